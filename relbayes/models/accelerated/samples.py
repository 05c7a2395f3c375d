"""What the minimum-distance estimators work on: right-censored samples and stated distributions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from relbayes._types import Array
from relbayes.distributions.families import Family, family_named
from relbayes.graphs.graph_lives import GraphLives
from relbayes.models.location_scale import FamilyStructure

_NEVER_MERGED = 2000


@dataclass(frozen=True)
class Stated:
    """One member of a log family."""

    family: Family
    mu: float
    sigma: float

    @classmethod
    def read(cls, name: str, given: Any) -> Self:
        if not isinstance(given, Mapping) or "family" not in given:
            raise ValueError(
                f'A stated {name} looks like {{"family": "lognormal", "mu": 7.5, "sigma": 0.1}} or '
                f'{{"family": "weibull", "scale": 1800, "shape": 20}}; got {given!r}.'
            )
        family = family_named(given["family"], log_only=True)
        try:
            values = FamilyStructure(family).checked(
                {key: x for key, x in given.items() if key != "family"}
            )
        except ValueError as error:
            raise ValueError(f"The {name} is not fully stated: {error}") from None
        return cls(family, float(values["mu"][0]), family.sigma or float(values["sigma"][0]))

    @property
    def params(self) -> dict[str, Array]:
        values = {"mu": self.mu, "sigma": self.sigma}
        return {name: np.array([values[name]]) for name in FamilyStructure(self.family).shapes}

    @cached_property
    def lives(self) -> GraphLives:
        return GraphLives(FamilyStructure(self.family), self.params, {}, 1.0)

    def log_survival(self, t: Array) -> Array:
        return self.lives.log_survival(t.reshape(1, -1)).reshape(t.shape)

    def time_at(self, log_survival: Array) -> Array:
        return self.lives.time_at(log_survival.reshape(1, -1)).reshape(log_survival.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.family, self.mu, self.sigma)

    def __str__(self) -> str:
        return f"{self.family.name}(mu={self.mu:.6g}, sigma={self.sigma:.6g})"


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

    @cached_property
    def beyond(self) -> Array:
        """The units at each time or later, followed by 0."""
        return np.append(np.cumsum((self.failed + self.censored)[::-1])[::-1], 0.0)

    @property
    def size(self) -> float:
        return float(self.beyond[0])

    @cached_property
    def reliability(self) -> Array:
        """Kaplan and Meier's estimate just after each time. At a tie, failure comes first."""
        return np.cumprod((self.beyond[1:] + self.censored) / self.beyond[:-1])

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """That estimate's jumps by log time, with what is left over on the last observation."""
        jumps = -np.diff(self.reliability[:-1], prepend=1.0, append=0.0)
        return np.log(self.time[jumps > 0]), jumps[jumps > 0]

    def reweighted(self, rng: np.random.Generator) -> Self:
        """Each unit given an exponential weight: a bootstrap that never loses all failures."""
        return type(self)(self.time, rng.gamma(self.failed), rng.gamma(self.censored))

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
