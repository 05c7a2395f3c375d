"""Factors between stress levels by minimum distance, and the law that best fits them."""

import itertools
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.conditions.cells import described
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.graph import Acceleration
from relbayes.conditions.stress.starting_values import DesignMatrix
from relbayes.data import LifeData
from relbayes.errors import FitError
from relbayes.laws import Free
from relbayes.minimum_distance.censored_sample import Sample

_MOST_LEVELS = 100
_FEW_FAILURES = 5
_TABLE = 900  # differences between two samples, up to which it is quickest to list them all
# Shares this close to a half are taken to be a half, so that rounding does not pick an end.
_HALF = np.array([0.5 - 1e-12, 0.5 + 1e-12])


def log_factors_between(levels: Sample, first: Array, second: Array) -> Array:
    """For pairs of stacked samples, the Δ that minimises ∫ (F_1(y − Δ) − F_2(y))² dy in log time.

    It is the median of the differences of log times, weighted by the products of their jumps;
    or the midpoint, where that is an interval.
    """
    y, jumps = np.log(levels.time), levels.jumps
    if (cells := y.shape[1] ** 2) > _TABLE:
        atoms = [(row[p > 0], p[p > 0]) for row, p in zip(y, jumps, strict=True)]
        pairs = ((atoms[i], atoms[j]) for i, j in zip(first, second, strict=True))
        ends = [_quantiles_of_sums(-x[::-1], p[::-1], z, q, _HALF) for (x, p), (z, q) in pairs]
        return np.reshape(ends, (-1, 2)).mean(axis=1)
    gaps = (y[second, :, None] - y[first, None]).reshape(-1, cells)
    weights = (jumps[second, :, None] * jumps[first, None]).reshape(-1, cells)
    pair, order = np.arange(len(gaps))[:, None], np.argsort(gaps)
    place = (np.cumsum(weights[pair, order], axis=1)[:, None] < _HALF[:, None]).sum(axis=2)
    return gaps[pair, order[pair, place]].mean(axis=1)


def _quantiles_of_sums(x: Array, p: Array, y: Array, q: Array, shares: Array) -> Array:
    """Of x + y, for independent, sorted x and y, without the table of every pair.

    For each y, the candidates are the x from `start` to `stop`. Bisection leaves few of them.
    """
    below = np.append(0.0, np.cumsum(p))
    start, stop = np.zeros(len(y), dtype=int), np.full(len(y), len(x))
    low, high = x[0] + y[0], x[-1] + y[-1]
    for _ in range(100):
        if (stop - start).sum() <= max(len(y), 2000):
            break
        middle = (low + high) / 2
        cut = np.searchsorted(x, middle - y, "right")
        reached = q @ below[cut] >= shares
        if reached.all():
            high, stop = middle, cut
        elif not reached.any():
            low, start = middle, cut
        else:
            return np.concatenate([_quantiles_of_sums(x, p, y, q, s[None]) for s in shares])
    sizes = stop - start
    j = np.repeat(np.arange(len(y)), sizes)
    i = np.arange(len(j)) + (stop - np.cumsum(sizes))[j]
    sums = x[i] + y[j]
    order = np.argsort(sums)
    share = q @ below[start] + np.cumsum((p[i] * q[j])[order])
    return sums[order[np.minimum(np.searchsorted(share, shares), len(order) - 1)]]


class Levels:
    """A study's stress levels, each with its sample, and the law through their factors."""

    def __init__(self, table: LifeData, stresses: Stresses, fixed: Arrays) -> None:
        self._acceleration, self._level = stresses.acceleration, stresses.level
        self._count = int(self._level.max()) + 1
        _require_simple(table, self._acceleration, self._count)
        self._columns = stresses.columns_of(stresses.levels)
        self._design = DesignMatrix(self._acceleration.slopes, self._columns)
        layout = self._design.layout
        self._known = layout.join({name: fixed.get(name, np.nan) for name in layout.shapes})
        self.labels = [described(at) for at in stresses.settings(stresses.levels)]
        self.samples = self.split(np.arange(len(table)), table)
        # A free factor is the one to use stress, as in the source. A law draws on every pair.
        (first, *others), pairs = stresses.each.values(), []
        for pair in itertools.combinations(range(self._count), 2):
            if np.isnan(self._known).any() and (
                others or not isinstance(first.law, Free) or first.use in pair
            ):
                pairs.append(pair)
        self._pairs = np.array(pairs, dtype=int).reshape(-1, 2)

    def split(self, rows: Array, table: LifeData) -> list[Sample]:
        """The sample of each level, from a table whose rows are like these rows of the study."""
        masks = ((self._level[rows] == i) & (table.time > 0) for i in range(self._count))
        failed, censored = table.count * table.failed, table.count * ~table.failed
        return [Sample.of(table.time[m], failed[m], censored[m]) for m in masks]

    def slopes(self, levels: Sample, weights: Array | None = None) -> Array:
        """Least squares through the origin, of log θ_ij on the differences of the stresses' x.

        The `levels` are stacked samples. One without failures has no factor of its own, and takes
        the law's. A pair counts by the product of its levels' `weights`, equal by default.
        """
        design, free, slopes = self._design, np.isnan(self._known), np.nan_to_num(self._known)
        offset = self.log_factors(slopes)
        informed: Any = levels.failed.any(axis=1)
        i, j = self._pairs[informed[self._pairs].all(axis=1)].T
        shifts = log_factors_between(levels, i, j)
        root = np.ones(len(i)) if weights is None else np.sqrt(weights[i] * weights[j])
        x = root[:, None] * (design.x[j] - design.x[i]) / design.span
        found, _, rank, _ = np.linalg.lstsq(x[:, free], root * (shifts - (offset[j] - offset[i])))
        if rank < free.sum() or not any(informed):
            empty = [label for label, yes in zip(self.labels, informed, strict=True) if not yes]
            cause = f"{empty[0]} has no failures" if empty else "there are too few stress levels"
            raise FitError(
                f"Minimum distance cannot determine the factors, because {cause}. Use fit(), or "
                "state the law's coefficient."
            )
        slopes[free] = found / design.span[free]
        return slopes

    def log_factors(self, slopes: Array) -> Array:
        """log θ at each level."""
        return self._columns["offset"] + self._design.x @ slopes

    def params(self, slopes: Array) -> dict[str, Array]:
        """A batch of named values, from a (batch, slope) array."""
        return self._design.layout.split(slopes)

    @property
    def sparse(self) -> bool:
        """Whether factors are estimated from levels too small for a bootstrap to be trusted."""
        failures = [s.failed.sum() for s in self.samples if s.failed.any()]
        return bool(self._pairs.size and np.median(failures) < _FEW_FAILURES)

    @property
    def mostly_censored(self) -> list[str]:
        """Levels whose factor rests on the mass left on their last observation."""
        paired = set(self._pairs.ravel())
        return [
            self.labels[i]
            for i, s in enumerate(self.samples)
            if i in paired and s.failed.any() and s.reliability[-1] > 0.3
        ]


def _require_simple(table: LifeData, acceleration: Acceleration, levels: int) -> None:
    obstacles = {
        "failures known only within intervals": table.inexact().any(),
        "late entry": table.entry.any(),
        "a stress that changes the distribution's shape": bool(
            acceleration.clocks or acceleration.sigma_slopes
        ),
        f"more than {_MOST_LEVELS} stress levels": levels > _MOST_LEVELS,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise FitError(f"Minimum distance cannot handle {obstacle}. Use fit() or fit_mle().")
