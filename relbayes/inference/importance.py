"""Importance sampling of a posterior, from a Student t fitted to it. Nothing is compiled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from relbayes._compat import pareto_smoothed
from relbayes._types import Array, Rng
from relbayes.inference.density import Density
from relbayes.inference.ranks import effective_size

_FREEDOM = 6
_ROUNDS = 10
_LEAST_SHARE = 0.1  # of the proposals that they must be worth
HARMLESS = 10  # times the mean: a largest weight below this makes the tail's shape immaterial
PARETO_LIMIT = 0.7  # beyond this tail shape, an average of weights converges too slowly to use


def log_density(density: Density, x: Array) -> Array:
    """The unnormalised posterior where Laplace's approximation is N(0, I). It integrates to Z."""
    normal = density.approximation
    with np.errstate(all="ignore"):
        value = density.value(normal.centre + x @ normal.root.T)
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

    @cached_property
    def pareto_k(self) -> float:
        """The shape of their upper tail (Vehtari and others 2024)."""
        return float(pareto_smoothed(self.log[None])[1][0]) if self.effective else np.inf

    @property
    def largest(self) -> float:
        """As a multiple of the mean."""
        return float(self.shares.max() * len(self.log))

    @property
    def fault(self) -> str:
        """Why they are too uneven, or their tail too heavy, to be trusted; if they are."""
        if (share := self.effective / len(self.log)) < _LEAST_SHARE:
            return f"its draws are worth only {share:.1%} of their number"
        # Nearly equal weights can have any tail shape, to no effect.
        if self.largest < HARMLESS or self.pareto_k < PARETO_LIMIT:
            return ""
        return f"its Pareto k is {self.pareto_k:.2f}, above {PARETO_LIMIT}"

    @property
    def sound(self) -> bool:
        return not self.fault


def fitted_proposal(x: Array, shares: Array | None = None, freedom: float = _FREEDOM) -> Any:
    """The Student t with the mean of these points, and a little more than their covariance."""
    covariance = np.atleast_2d(np.cov(x.T, aweights=shares))
    shape = covariance * (1 - 1 / freedom) + 1e-8 * np.trace(covariance) * np.eye(x.shape[1])
    return stats.multivariate_t(np.average(x, axis=0, weights=shares), shape, df=freedom)


def weighed(density: Density, proposal: Any, size: int, rng: Rng) -> tuple[Array, Weights]:
    x = proposal.rvs(size, random_state=rng).reshape(size, -1)
    return x, Weights(log_density(density, x) - proposal.logpdf(x))


def adapted_proposal(density: Density, rng: Rng) -> tuple[Any, float]:
    """Start from Laplace's approximation, and match the weighted moments while that helps.

    Gives the best proposal, and the share of its draws that they are worth.
    """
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
    return best, record / size


class Resample(NamedTuple):
    """Equally weighted `points` in the density's coordinates, and which `proposal` each was."""

    points: Array
    proposal: Array
    weights: Weights


class UnsoundError(Exception):
    """Importance sampling cannot be trusted here. The message is a clause that says why."""


def resampled(density: Density, size: int, rng: Rng, *, plateaus: bool = False) -> Resample:
    """So many proposals are weighed that few of the `size` points kept are repeats.

    Where the likelihood may have `plateaus`, much of the posterior can lie beyond the proposals,
    and Pareto's k does not show it. Only nearly equal weights are then trusted, at the first try.
    """
    normal = density.approximation
    if not normal.at_mode:
        raise UnsoundError("the posterior has no isolated mode")
    proposal, share = adapted_proposal(density, rng)
    if share < _LEAST_SHARE / 2:
        raise UnsoundError(f"its draws are worth only {share:.1%} of their number")
    judged = max(size, 4000)  # fewer could not show a fault
    for freedom in 4, None:
        count = int(1.3 * judged / max(share, _LEAST_SHARE))
        x, weights = weighed(density, proposal, count, rng)
        if plateaus and weights.largest >= HARMLESS:
            raise UnsoundError(
                f"its largest weight is {weights.largest:,.0f} times the mean, in a model whose "
                "posterior may reach far beyond its peak"
            )
        if weights.sound:
            break
        if freedom is None or weights.effective < 20 * density.layout.size:
            raise UnsoundError(weights.fault)
        # The large sample has found more of the tails, and the next proposal covers them.
        proposal, share = fitted_proposal(x, weights.shares, freedom), 0.6 * share
    levels = (rng.random() + np.arange(judged)) / judged
    chosen = rng.permutation(np.cumsum(weights.shares)[:-1].searchsorted(levels))
    u = normal.centre + x[chosen] @ normal.root.T
    # Where the few heavy weights all lie in one tail, more of that tail is likely to be missing.
    uneven = weights.largest >= HARMLESS
    if uneven and (least := min(effective_size(column, chosen) for column in u.T)) < judged / 4:
        raise UnsoundError(f"for one parameter {judged:,} draws are worth only {least:,.0f}")
    return Resample(u[:size], chosen[:size], weights)
