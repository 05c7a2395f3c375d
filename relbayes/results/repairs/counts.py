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
_BLOCK, _MOST_FREQUENCIES = 32, 1024
_NEGLIGIBLE_TERM = 3e-6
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
            # The two means are equal, so the difference of the cdfs has no constant term.
            included = k[members] - first + 1
            turn = np.exp(-2j * np.pi * included / width)
            waves = turn * np.polynomial.polynomial.polyval(turn, series, tensor=False)
            chance[members] += np.where((included > 0) & (included < width), waves.real, 0)
        return np.where(k < 0, 0.0, chance.clip(0, 1))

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
        series, active = [], np.arange(len(members))
        # Most series end within the first block of frequencies. One of great frailty needs more.
        for start in range(1, _MOST_FREQUENCIES, _BLOCK):
            order, own = np.arange(start, start + _BLOCK)[:, None], half[active]
            angle = 2 * np.pi * np.minimum(order, own) / (2 * own + 1)
            exact = _characteristic(means[active], each[active], first[active], angle)
            near = _characteristic(mean[active, None], odds[active, None], first[active], angle)
            terms = (order <= own) * (exact - near) / (own + 0.5) / np.expm1(-1j * angle)
            series.append(np.zeros((_BLOCK, len(members)), complex))
            series[-1][:, active] = terms
            if not (active := active[np.abs(terms[-4:]).max(axis=0) > _NEGLIGIBLE_TERM]).size:
                break
        return members, first, 2 * half + 1, np.vstack(series)


def _characteristic(means: Array, odds: Array, first: Array, angle: Array) -> Array:
    """φ of each count less `first`, from (batch, class) arrays, at (frequency, batch) angles."""
    log_phi, step, odds = -1j * angle * first, -np.expm1(1j * angle), np.maximum(odds, _POISSON)
    for i in np.flatnonzero(means.any(axis=0)):
        log_phi -= means[:, i] / odds[:, i] * special.log1p(odds[:, i] * step)
    return np.exp(log_phi)


def _ratio(x: Array, y: Array) -> Array:
    return np.divide(x, y, out=np.zeros(x.shape), where=(y > 0) & (y < np.inf))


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
