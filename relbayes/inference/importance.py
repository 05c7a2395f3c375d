"""Importance sampling of a posterior, from a Student t fitted to it. Nothing is compiled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from relbayes._compat import pareto_smoothed
from relbayes._types import Array, Rng
from relbayes.inference.density import Density

_FREEDOM = 6
_ROUNDS = 10
PARETO_LIMIT = 0.7  # beyond this tail shape, an average of weights converges too slowly to use


def log_density(density: Density, x: Array) -> Array:
    """The unnormalised posterior where Laplace's approximation is N(0, I). It integrates to Z."""
    normal = density.approximation
    with np.errstate(all="ignore"):
        value = density(normal.centre + x @ normal.root.T)[0]
    return np.where(value < np.inf, value, -np.inf) + np.linalg.slogdet(normal.root)[1]


@dataclass(frozen=True)
class Weights:
    """The logs of importance ratios."""

    log: Array

    @cached_property
    def shares(self) -> Array:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(special.softmax(self.log))

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.shares @ self.shares)) if self.shares.any() else 0.0

    @property
    def log_mean(self) -> tuple[float, float]:
        """The log of the mean ratio, and its standard error."""
        error = np.sqrt(len(self.log)) * self.shares.std(ddof=1) if self.effective else np.inf
        return float(special.logsumexp(self.log) - np.log(len(self.log))), float(error)

    @property
    def sound(self) -> bool:
        """Whether they are even enough, and their tail light enough, to be trusted."""
        share = self.effective / len(self.log)
        if share < 0.1:
            return False
        # Nearly equal weights can have any tail shape, to no effect.
        return share > 0.5 or pareto_smoothed(self.log[None])[1][0] < PARETO_LIMIT


def fitted_proposal(x: Array, shares: Array | None = None, freedom: float = _FREEDOM) -> Any:
    """The Student t with the mean of these points, and a little more than their covariance."""
    covariance = np.atleast_2d(np.cov(x.T, aweights=shares))
    shape = covariance * (1 - 1 / freedom) + 1e-8 * np.trace(covariance) * np.eye(x.shape[1])
    return stats.multivariate_t(np.average(x, axis=0, weights=shares), shape, df=freedom)


def weighed(density: Density, proposal: Any, size: int, rng: Rng) -> tuple[Array, Weights]:
    x = proposal.rvs(size, random_state=rng).reshape(size, -1)
    return x, Weights(log_density(density, x) - proposal.logpdf(x))


def adapted_proposal(density: Density, rng: Rng) -> Any:
    """Start from Laplace's approximation, and match the weighted moments while that helps."""
    dimensions = density.layout.size
    size = max(2000, 200 * dimensions)
    proposal = best = stats.multivariate_t(np.zeros(dimensions), df=_FREEDOM)
    record = 0.0
    for _ in range(_ROUNDS):
        x, weights = weighed(density, proposal, size, rng)
        settled = record > 0.2 * size and weights.effective < 1.1 * record
        if weights.effective > record:
            best, record = proposal, weights.effective
        if settled or record > 0.75 * size or np.isfinite(weights.log).sum() <= size / 10:
            break
        while weights.effective < size / 10:  # flattened, so that a few points cannot decide
            weights = Weights(0.7 * weights.log)
        proposal = fitted_proposal(x, weights.shares)
    return best


def resampled(density: Density, size: int, rng: Rng) -> Array | None:
    """Posterior points in the density's coordinates, or None if the weights are not sound."""
    x, weights = weighed(density, adapted_proposal(density, rng), 6 * size, rng)
    if not weights.sound:
        return None
    chosen = np.cumsum(weights.shares)[:-1].searchsorted((rng.random() + np.arange(size)) / size)
    normal = density.approximation
    return normal.centre + x[rng.permutation(chosen)] @ normal.root.T
