"""The number of repairs in a fleet: a sum of independent negative binomials.

A system's count has mean μ and variance μ(1 + θ). Systems of one θ sum to a negative binomial, and
any fleet nearly does. So P(K ≤ k) is that of the negative binomial with the fleet's mean and
variance, plus a Fourier series for what that leaves out, from the characteristic function
φ(ω) = Π (1 + θ(1 − e^{iω}))^(−μ/θ). For that series, systems of similar θ are taken together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.errors import FitError
from relbayes.inference.counts import least

_CLASSES, _CLASSES_PER_DOUBLING = 16, 3
_FREQUENCIES = 128
_NEGLIGIBLE_SKEW = 0.003  # which moves no probability by more than 0.0002
_POISSON = 1e-9  # a θ that is as good as 0
_MOST = 2.0**52  # beyond it a float cannot count


@dataclass(frozen=True)
class RepairCounts:
    """A batch of counts, from the (batch, class) sums of the systems' μ and of their μθ."""

    means: Array
    excesses: Array

    @classmethod
    def of(cls, mean: Array, odds: Array) -> Self:
        """From each system's μ and θ, as (batch, system)."""
        if mean.shape[1] == 1 or not odds.any():
            return cls(*(x.sum(axis=1, keepdims=True) for x in (mean, mean * odds)))
        with np.errstate(all="ignore"):
            doublings = np.nan_to_num(np.log2(odds.max(axis=1, keepdims=True) / odds))
        kind = np.minimum(doublings, (_CLASSES - 1) / _CLASSES_PER_DOUBLING) * _CLASSES_PER_DOUBLING
        cell = (kind.astype(np.int64) + _CLASSES * np.arange(len(mean))[:, None]).ravel()
        sums = (np.bincount(cell, x.ravel(), _CLASSES * len(mean)) for x in (mean, mean * odds))
        return cls(*(x.reshape(-1, _CLASSES) for x in sums))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Several batches as one."""
        width = max(x.means.shape[1] for x in parts)

        def stacked(arrays: list[Array]) -> Array:
            return np.vstack([np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in arrays])

        return cls(stacked([x.means for x in parts]), stacked([x.excesses for x in parts]))

    @cached_property
    def mean(self) -> Array:
        return self.means.sum(axis=1)

    @cached_property
    def odds(self) -> Array:
        """The fleet's θ: its variance is mean × (1 + odds)."""
        return _ratio(self.excesses.sum(axis=1), self.mean)

    def cdf(self, k: Array | float) -> Array:
        """P(K ≤ k) for each member, at one k for all or one for each."""
        k, odds = np.broadcast_to(k, self.mean.shape), self.odds
        size, varied = np.maximum(k + 1, 1), (odds > _POISSON) & (self.mean > 0)
        chance = np.empty(len(k))
        chance[~varied] = special.gammaincc(size[~varied], self.mean[~varied])
        odds = odds[varied]
        chance[varied] = special.betainc(self.mean[varied] / odds, size[varied], 1 / (1 + odds))
        members, first, width, series = self._remainder
        if len(members):
            turn = np.exp(-2j * np.pi * np.clip(k[members] - first + 1, 0, width) / width)
            waves = turn * np.polynomial.polynomial.polyval(turn, series, tensor=False)
            chance[members] += (waves - series.sum(axis=0)).real
        return np.where(k < 0, 0.0, chance)

    def quantile(self, p: float) -> int:
        """The least k with P(K ≤ k) ≥ p, when the members are mixed in equal shares."""
        return int(first_count(lambda k: self.cdf(k).mean() >= p, np.median(self.mean)))

    @cached_property
    def _remainder(self) -> tuple[Array, Array, Array, Array]:
        """The members that need a series; its first count, its period, and its coefficients."""
        each, variance = _ratio(self.excesses, self.means), self.mean * (1 + self.odds)
        skew = 2 * (self.means * (each - self.odds[:, None]) ** 2).sum(axis=1)
        members = np.flatnonzero(skew > _NEGLIGIBLE_SKEW * variance**1.5)
        means, each, mean, odds = (x[members] for x in (self.means, each, self.mean, self.odds))
        spread = np.sqrt(variance[members])
        first = np.maximum(np.floor(mean - 6 * spread), 0)
        half = np.ceil((mean + 6 * spread + 12 * (1 + each.max(axis=1)) - first) / 2)
        width, order = 2 * half + 1, np.arange(1, _FREQUENCIES + 1)[:, None]
        used = order <= half
        angle = (2 * np.pi * np.minimum(order, half) / width)[: used.any(axis=1).sum()]
        step = -np.expm1(1j * angle)

        def log_phi(mean: Array, odds: Array) -> Array:
            odds = np.maximum(odds, _POISSON)
            return -mean / odds * special.log1p(odds * step)

        filled = np.flatnonzero(means.any(axis=0))
        exact = sum((log_phi(means[:, i], each[:, i]) for i in filled), -1j * angle * first)
        gap = np.exp(exact) - np.exp(log_phi(mean, odds) - 1j * angle * first)
        series = np.where(used[: len(angle)], 2 / width * gap / np.expm1(-1j * angle), 0)
        return members, first, width, series


def _ratio(x: Array, y: Array) -> Array:
    return np.divide(x, y, out=np.zeros(x.shape), where=y > 0)


def first_count(holds: Callable[[Array], Any], guess: Array | float) -> Array:
    """The least count from 0 for which `holds`, which must then hold for all greater ones."""
    low = np.zeros(np.shape(guess))
    high = np.floor(np.minimum(guess, _MOST))
    while (short := ~np.asarray(holds(high)) & (high < _MOST)).any():
        low = np.where(short, high + 1, low)
        high = np.where(short, np.minimum(2 * high + 1, _MOST), high)
    found = least(holds, low, high)
    if not np.ndim(found) and not found < _MOST:
        raise FitError(
            "A limit of this forecast is too large to count, since the data say too little of so "
            "distant an age. Shorten the horizon, or state priors= and use fit()."
        )
    return found
