"""Confidence limits from the signed root of the likelihood ratio, calibrated by simulation.

A likelihood limit takes that root to be standard normal, which with few failures it is not. So the
study is replicated at the likeliest parameters that give the limit, each replicate is fitted both
freely and with the quantity held at its true value, and the limit is moved to where the replicates'
roots put it. For a quantile from a complete or type II test the root is a pivot, and this is exact.

Replicating at the estimate instead fails under type I censoring, where the root's distribution
changes quickly with the share failed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from relbayes._types import Array, Rng
from relbayes.errors import warn
from relbayes.graphs.likelihood import Likelihood
from relbayes.graphs.parameters import POSITIVE, REAL
from relbayes.inference.bootstrap import replicate_width
from relbayes.inference.chunks import Run
from relbayes.inference.confidence import Quantity, likelihood_limit
from relbayes.inference.maximum import Maximum
from relbayes.inference.optimiser import maximise, whitening
from relbayes.inference.search import search

_STEP = 1e-4  # in standard errors
_MOST_CALIBRATED = 7  # points of one question; between them the critical value is interpolated
_FEWEST_ROOTS = 10

# From a value of the quantity to a cheaper function that is constant wherever it has that value.
Contour = Callable[[float], Quantity]


class _Surface:
    """The coordinates at which a `constraint` is as it is at `point`.

    One coordinate is solved for, given the rest. That is the one which moves the constraint most,
    and for choice one that does not fold back, so that the solution is unique.
    """

    def __init__(self, maximum: Maximum, constraint: Quantity, point: Array) -> None:
        self._values, self._constraint, self._point = maximum.coordinates.values, constraint, point
        precision = np.linalg.inv(maximum.search_root @ maximum.search_root.T)
        self._steps = _STEP / np.sqrt(np.diag(precision))
        (self._target,), (slopes,) = self._with_slopes(point[None])
        plain = {p.name: p.support in (REAL, POSITIVE) for p in maximum.coordinates.parameters}
        preference = 0.1 + maximum.coordinates.layout.join(plain)
        self._solved = int(np.argmax(np.abs(slopes) * self._steps * preference))
        self._rest = np.arange(len(point)) != self._solved
        self._tilt = -slopes[self._rest] / slopes[self._solved]
        self.regular = bool(np.isfinite(self._tilt).all() and slopes[self._solved])
        self._precision, self._slope = precision, slopes[self._solved]

    def highest(self, likelihood: Likelihood, size: int) -> Array:
        """The greatest log-likelihood on the surface, for each of `size` replicates, or NaN."""
        rest, solved = self._rest, self._solved
        if not rest.any():
            return likelihood(np.tile(self._point, (size, 1)))[0]

        def objective(v: Array, members: Array) -> tuple[Array, Array]:
            u = self._on_surface(v)
            (value, gradient), slopes = likelihood(u, members), self._with_slopes(u)[1]
            along = gradient[:, [solved]] * slopes[:, rest] / slopes[:, [solved]]
            return value, gradient[:, rest] - along

        tangents = np.insert(np.eye(rest.sum()), solved, self._tilt, axis=0)
        root = whitening(tangents.T @ self._precision @ tangents, np.eye(rest.sum()), widest=1e150)
        optimum = maximise(
            objective, np.tile(self._point[rest], (size, 1)), root, 40, whitened=True
        )
        return np.where(np.isfinite(optimum.value), optimum.value, np.nan)

    def _at(self, u: Array) -> Array:
        return self._constraint(self._values(u))[:, 0]

    def _with_slopes(self, u: Array) -> tuple[Array, Array]:
        moves = np.vstack([0 * self._steps, np.diag(self._steps)])
        values = self._at((u + moves[:, None]).reshape(-1, u.shape[1])).reshape(len(moves), -1)
        return values[0], (values[1:] - values[0]).T / self._steps

    def _on_surface(self, v: Array) -> Array:
        """By secants, from the tangent plane. A point with no solution is NaN."""
        i, step = self._solved, self._steps[self._solved]
        u = np.insert(v, i, self._point[i] + (v - self._point[self._rest]) @ self._tilt, axis=1)
        miss, active = self._at(u) - self._target, np.arange(len(u))
        move = np.clip(-miss / self._slope, -1e5 * step, 1e5 * step) + 1e-3 * step
        for _ in range(12):
            u[active, i] += move
            now = self._at(u[active]) - self._target
            move = np.where(
                now == 0, 0.0, np.clip(move * now / (miss - now), -1e5 * step, 1e5 * step)
            )
            settled = np.abs(move) < 1e-2 * step
            u[active[settled | np.isnan(move)], i] += move[settled | np.isnan(move)]
            going = ~settled & ~np.isnan(move)
            active, move, miss = active[going], move[going], now[going]
            if not active.size:
                break
        u[active] = np.nan
        return u


def _roots(
    maximum: Maximum, quantity: Quantity, surface: _Surface, point: Array, size: int, rng: Rng
) -> Array:
    """The signed roots of replicates at `point`, positive where the truth exceeds the estimate."""
    study, values = maximum.study, maximum.coordinates.values
    truth = values(point[None])
    likelihood = study.likelihood(study.replicates(truth, size, rng))
    free = search(study, likelihood, np.tile(point, (size, 1)), maximum.search_root, whitened=True)
    root = np.sqrt(2 * np.maximum(free.value - surface.highest(likelihood, size), 0))
    root *= np.sign(quantity(truth) - quantity(free.params))[:, 0]
    return root[free.accepted & ~np.isnan(root)]


def critical_value(
    maximum: Maximum, quantity: Quantity, contour: Contour | None, p: float, run: Run
) -> tuple[float, float]:
    """The p quantile of the signed root, and the share of the replicates that had one."""
    value, point = likelihood_limit(maximum, quantity, z := special.ndtri(p))
    if point is None:
        return z, 1.0
    surface = _Surface(maximum, contour(value) if contour else quantity, point)
    if not surface.regular:  # on the edge of its range, a quantity has nowhere further to go
        return z, 1.0
    task = partial(_roots, maximum, quantity, surface, point)
    roots = np.concatenate(run._replace(executor=None).in_chunks(task, replicate_width(maximum)))
    if len(roots) >= _FEWEST_ROOTS:
        z = float(np.quantile(roots, p, method="weibull"))
    return z, len(roots) / run.replicates


def calibrated_limits(
    maximum: Maximum,
    columns: list[Quantity],
    contour: Contour | None,
    order: Array | None,
    ends: list[float],
    run: Run,
) -> list[Array]:
    """For each p, the limit of each one-column quantity. `order` sorts them along any curve."""
    count, limits, least = len(columns), [], 1.0
    anchors = np.linspace(0, count - 1, count if order is None else _MOST_CALIBRATED)
    anchors, order = (
        np.unique(anchors.round().astype(int)),
        np.arange(count) if order is None else order,
    )
    for p in ends:
        with np.errstate(all="ignore"):
            found = [critical_value(maximum, columns[order[i]], contour, p, run) for i in anchors]
        critical, kept = np.transpose(found)
        each = zip(columns, np.interp(np.argsort(order), anchors, critical), strict=True)
        limits.append(np.array([likelihood_limit(maximum, q, z).value for q, z in each]))
        least = min(least, kept.min())
    if least < 0.5:
        warn(
            f"At a limit, {1 - least:.0%} of the replicates have no finite maximum, as with too "
            "few failures, so the calibration is doubtful. Prefer fit(), or rb.weibayes()."
        )
    return limits
