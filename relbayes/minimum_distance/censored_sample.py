"""The right-censored sample of one stress level, or of all of them rescaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from relbayes._types import Array, Rng

_NEVER_MERGED = 2000


@dataclass(frozen=True)
class Sample:
    """Distinct times in order, with how many units `failed` and were `censored` at each."""

    time: Array
    failed: Array
    censored: Array

    @classmethod
    def of(cls, time: Array, failed: Array, censored: Array) -> Self:
        """A factor always ties two rescaled times, and rounding must not put them in an order."""
        order = np.argsort(time)
        time = time[order]
        first = np.diff(time, prepend=-np.inf) > 1e-13 * time
        group = np.cumsum(first) - 1
        return cls(time[first], *(np.bincount(group, x[order]) for x in (failed, censored)))

    @classmethod
    def pooled(cls, samples: Sequence["Sample"], factors: Array) -> Self:
        """All of them at use stress, each divided by its factor."""
        columns = (
            (s.time / factor, s.failed, s.censored)
            for s, factor in zip(samples, factors, strict=True)
        )
        return cls.of(*map(np.concatenate, zip(*columns, strict=True)))

    @classmethod
    def stacked(cls, samples: Sequence["Sample"]) -> Self:
        """A row for each, padded in front with times at which no unit was seen."""
        table = np.zeros((3, len(samples), max(len(s.time) for s in samples)))
        table[0] = 1.0
        for i, s in enumerate(samples):
            table[:, i, table.shape[2] - len(s.time) :] = s.time, s.failed, s.censored
        return cls(*table)

    @cached_property
    def beyond(self) -> Array:
        """The units at each time or later, followed by 0."""
        units = self.failed + self.censored
        later = np.zeros((*units.shape[:-1], units.shape[-1] + 1))
        later[..., :-1] = np.cumsum(units[..., ::-1], axis=-1)[..., ::-1]
        return later

    @property
    def size(self) -> float:
        return float(self.beyond[0])

    @cached_property
    def reliability(self) -> Array:
        """Kaplan and Meier's estimate just after each time. At a tie, failure comes first."""
        with np.errstate(invalid="ignore"):  # a row may be all padding
            return np.cumprod((self.beyond[..., 1:] + self.censored) / self.beyond[..., :-1], -1)

    @cached_property
    def jumps(self) -> Array:
        """Of that estimate, with what is left over on the last observation."""
        return -np.diff(self.reliability[..., :-1], prepend=1.0, append=0.0)

    def reweighted(self, rng: Rng) -> Self:
        """Each unit given an exponential weight: a bootstrap that never loses all failures."""
        weights = rng.gamma(np.stack([self.failed, self.censored], axis=-2))
        return type(self)(self.time, weights[..., 0, :], weights[..., 1, :])

    def merged(self) -> Self:
        """A vast sample with neighbours merged, in groups a fraction of a standard error wide.

        The arcsine of the rank has the same standard error everywhere, so the tails stay whole.
        """
        if len(self.time) <= _NEVER_MERGED:
            return self
        rank = np.arcsin(np.sqrt(self.beyond[:-1] / self.size)) / (np.pi / 2)
        group = (rank * np.clip(12 * np.sqrt(self.size), 1000, 4000)).astype(int)
        units = np.stack([np.bincount(group, x) for x in (self.failed, self.censored)])
        totals = np.stack([np.bincount(group, x * self.time) for x in (self.failed, self.censored)])
        kind, _ = kept = np.nonzero(units)
        return self.of(totals[kept] / units[kept], units[kept] * (1 - kind), units[kept] * kind)
