"""Limits for a count of repairs, set where they cover in replicates of the study.

Each replicate is refitted and makes its own forecast, from its own records. Limits are indexed by
a score that allows for the error of that replicate's estimate, as its own information measures it.
The score is then nearly a pivot, so what covers in the replicates covers in the data too.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.optimiser import curvature
from relbayes.results.repairs.counts import RepairCounts, first_count

_STEP = 1e-4  # in the log of a parameter


class Uncertainty(NamedTuple):
    """A batch of estimates, and the covariance of the logs of those `names` among them.

    They are the shape and the scale, unless fixed. The frailty is nearly independent of both, and
    on its boundary it has no such covariance.
    """

    params: Arrays
    names: tuple[str, ...]
    covariance: Array

    @classmethod
    def of(cls, likelihood: Likelihood, params: Arrays, members: Array) -> Self:
        """`members` says which of the likelihood's data sets each estimate is of."""
        free = [p.name for p in likelihood.coordinates.parameters]
        point = np.column_stack(
            [p.support.coordinate(params[p.name]) for p in likelihood.coordinates.parameters]
        )
        kept = [i for i, name in enumerate(free) if name != "frailty_sd"]
        information = curvature(likelihood, point, np.eye(len(free)), members)[:, kept][..., kept]
        covariance = np.linalg.pinv(np.nan_to_num(information), hermitian=True)
        return cls(params, tuple(free[i] for i in kept), covariance)

    def log_variance(self, mean: Callable[[Arrays], Array]) -> Array:
        """By the delta method, the variance of the log of a (batch, column) function."""
        centre = mean(self.params)
        slopes = np.zeros((*centre.shape, len(self.names)))
        for i, name in enumerate(self.names):
            moved = mean({**self.params, name: self.params[name] * np.exp(_STEP)})
            np.divide(moved - centre, _STEP * centre, out=slopes[..., i], where=centre > 0)
        return np.einsum("bci,bij,bcj->bc", slopes, self.covariance, slopes)


class Estimates(NamedTuple):
    """Plug-in forecasts: each one's mean, its θ, and the variance of the log of that mean."""

    mean: Array
    odds: Array
    log_variance: Array

    def score(self, k: Array) -> Array:
        """The signed root likelihood ratio between k + ½ repairs and the forecast.

        Both are taken as Poisson counts: the future with the forecast's dispersion, and the data as
        the number of events that would give its mean as precisely as they do.
        """
        mean = np.clip(self.mean, 1e-100, 1e100)
        future, past = 1 / (1 + self.odds), 1 / (np.maximum(self.log_variance, 1e-10) * mean)
        pooled = (future * (k + 0.5) + past * mean) / (future + past)
        deviance = future * special.kl_div(k + 0.5, pooled) + past * special.kl_div(mean, pooled)
        return np.sign(k + 0.5 - mean) * np.sqrt(2 * np.maximum(deviance, 0))


def calibrated_limit(
    own: Estimates, refitted: Estimates, true: RepairCounts, plug_in: int, p: float, upper: bool
) -> int:
    """The limit with probability p below it, which is never inside the `plug_in` limit.

    `own` is the data's forecast, `refitted` each replicate's, and `true` what its fleet would do.
    """

    def reaches(k: Array) -> np.bool_:
        """Whether the replicates' limits that score as k does in the data have p beneath them."""
        wanted, beyond = own.score(k), np.greater_equal if upper else np.greater
        limits = first_count(lambda j: beyond(refitted.score(j), wanted), refitted.mean)
        return true.cdf(limits if upper else limits - 1).mean() >= p

    if upper:
        return int(first_count(lambda k: k >= plug_in and reaches(k), plug_in))
    return int(first_count(lambda k: k >= plug_in or reaches(k), plug_in))
