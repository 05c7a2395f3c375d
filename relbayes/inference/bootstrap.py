"""Refits of replicate data sets, in batches, on the model's own log-likelihood graph."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Rng, size_of
from relbayes.errors import FitError, warn
from relbayes.graphs.batched import Inputs
from relbayes.inference.chunks import Run
from relbayes.inference.maximum import Maximum
from relbayes.inference.search import search

Refit = Callable[[Maximum, Inputs, int], tuple[Arrays, Array]]


class Refits(NamedTuple):
    """The estimates from the replicates that have a finite maximum, and how many had none."""

    params: Arrays
    failed: int

    @property
    def size(self) -> int:
        return size_of(self.params)

    def report(self) -> None:
        """Say that replicates were left out, if any were."""
        total = self.size + self.failed
        if self.size < min(total, 10):
            raise FitError(
                f"{self.failed:,} of {total:,} replicates have no finite maximum, which leaves "
                "too few to use. Use fit()."
            )
        if self.failed > total / 200:  # fewer cannot move a limit by much
            warn(
                f"{self.failed:,} of {total:,} replicates ({self.failed / total:.1%}) have no "
                "finite maximum, as with too few failures, and are left out. If that share is "
                'more than a few per cent, prefer fit() or method="weighted-bootstrap".'
            )


def refit(maximum: Maximum, inputs: Inputs, size: int) -> tuple[Arrays, Array]:
    """Maximise `size` stacked data sets. Gives the estimates, and which are finite maxima."""
    study, start = maximum.study, np.tile(maximum.point, (size, 1))
    found = search(study, study.likelihood(inputs), start, maximum.search_root, whitened=True)
    return found.params, found.accepted


def replicate_width(maximum: Maximum) -> int:
    """About how many numbers one replicate data set holds."""
    one = maximum.study.replicates(maximum.params, 1, np.random.default_rng(0))
    return sum(x.size for x in one.stacked.values())


def _chunk(
    maximum: Maximum, weighted: bool, refit: Refit, size: int, rng: Rng
) -> tuple[Arrays, Array]:
    study = maximum.study
    if weighted:
        # A row's weight is the sum of its units' Dirichlet(1, ..., 1) weights.
        count = study.observations.count
        weights = rng.gamma(count, size=(size, len(count)))
        weights *= count.sum() / weights.sum(axis=1, keepdims=True)
        return refit(maximum, study.observations.reweighted(weights), size)
    return refit(maximum, study.replicates(maximum.params, size, rng), size)


def bootstrap(maximum: Maximum, run: Run, weighted: bool, refit: Refit = refit) -> Refits:
    """Refit replicates simulated at the estimate, or else reweightings of the data."""
    width = len(maximum.study.observations.count) if weighted else replicate_width(maximum)
    chunks = run.in_chunks(functools.partial(_chunk, maximum, weighted, refit), width)
    params = {name: np.concatenate([x[name][ok] for x, ok in chunks]) for name in maximum.params}
    return Refits(params, failed=sum(int((~ok).sum()) for _, ok in chunks))


def percentile(values: Array, p: float) -> Array:
    """A quantile of each column, some of whose entries may be infinite."""
    with np.errstate(invalid="ignore"):
        between = np.quantile(values, p, axis=0)
    if np.isnan(between).any():
        return np.where(
            np.isnan(between), np.quantile(values, p, axis=0, method="nearest"), between
        )
    return between


def bias_corrected(values: Array, estimate: Array, p: float) -> Array:
    """Efron's bias-corrected percentile: the quantile of the refits at Φ(2 z₀ + Φ⁻¹(p))."""
    below = ((values < estimate).sum(axis=0) + (values == estimate).sum(axis=0) / 2 + 0.5) / (
        len(values) + 1
    )
    levels = special.ndtr(2 * special.ndtri(below) + special.ndtri(p))
    return np.array([percentile(column, q) for column, q in zip(values.T, levels, strict=True)])
