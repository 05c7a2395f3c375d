"""The design of a life study: a censoring scheme for each stratum."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays, Rng, size_of
from relbayes.conditions.base import Subset
from relbayes.conditions.population import LifePopulation
from relbayes.data.causes import Causes
from relbayes.data.censoring import Censoring, scheme_of
from relbayes.designs.recording import labelled, rounded
from relbayes.designs.strata import Replicates, Stratum
from relbayes.families.base import Spans
from relbayes.families.graph import RESOLUTION
from relbayes.graphs.cohorts import Cohorts
from relbayes.graphs.observations import distinct
from relbayes.study import Design

MOST_UNITS = 10_000
CensoringArgument = Censoring | str | Mapping[Any, Any] | None


@dataclass(frozen=True, eq=False)
class LifeDesign(Design):
    """Rows of `units`, in `groups` that each follow their `censoring`, or else the one seen.

    Before there are data, the units are all survivors and the censoring is stated in full. So many
    further units are `surveyed` for their use rates. A row with a finite `limit` is on record only
    because it failed by then. Where some units may never fail, a study ends at `forever`.
    `lots` give each row's place among the lots, if there are any.
    """

    units: Spans
    subsets: Mapping[str, Subset]
    groups: Mapping[str, Array]
    censoring: Any
    in_service: Array
    surveyed: int = 0
    limit: Array | float = np.inf
    causes: Causes | None = None
    forever: float = np.inf
    lots: Array | None = None

    def __post_init__(self) -> None:
        if self.censoring is not None:
            _ = self.strata  # a scheme that cannot fit the data is refused now

    @cached_property
    def idle(self) -> Array:
        """Survivors that were watched for no time at all. They say nothing of the design."""
        return (self.units.upper == np.inf) & (self.units.lower == self.units.entry)

    @cached_property
    def strata(self) -> dict[str, Stratum]:
        kind, given = np.zeros(len(self.idle)), self.censoring
        for i, subset in enumerate(self.subsets.values()):
            within = distinct(*subset.at(subset.rows).values())[1] if subset.columns else 0
            kind[subset.rows] = i * len(kind) + within
        strata, truncated = {}, self.limits < np.inf
        for label, mask in self.groups.items():
            if (rows := np.flatnonzero(mask & ~self.idle & ~truncated)).size:
                units = self.units.at(rows)
                scheme = scheme_of(*units, given.get(label) if isinstance(given, dict) else given)
                ends = None if self._lots_ends is None else self._lots_ends[rows]
                strata[label] = Stratum(scheme, rows, *units, kind[rows], None, self.forever, ends)
            if (rows := np.flatnonzero(mask & truncated)).size:
                name = f"{label} truncated".strip() if label in strata else label
                strata[name] = self._truncated(rows, kind[rows])
        return strata

    @cached_property
    def _lots_ends(self) -> Array | None:
        """By row, the age of its lot's survivors: if each lot was watched to an age of its own."""
        if self.lots is None:
            return None
        running = self.units.upper == np.inf
        ages = pd.Series(np.where(running & ~self.idle, self.units.lower, np.nan))
        ends = ages.groupby(self.lots).transform("max").to_numpy()
        return None if (ages < ends).any() or (self.units.upper > ends)[~running].any() else ends

    @cached_property
    def limits(self) -> Array:
        return np.broadcast_to(self.limit, self.idle.shape)

    def _truncated(self, rows: Array, kind: Array) -> Stratum:
        """All of these fail, so that the only censoring is by any inspections."""
        units, limit = self.units.at(rows), self.limits[rows]
        scheme = scheme_of(*units, None)
        if scheme.at is not None:
            scheme = Censoring(scheme.kind, [*scheme.at, limit.max()])
        return Stratum(scheme, rows, *units, kind, limit)

    def replicate(
        self, population: LifePopulation, params: Arrays, size: int, rng: Rng
    ) -> Replicates:
        law = partial(population.whole.of_rows, population.with_new_effects(params, size, rng))
        lives = Replicates.join([s.simulate(law, size, rng) for s in self.strata.values()])
        if resolution := population.constants.get(RESOLUTION):
            lives = rounded(lives, float(resolution), self.units.entry, self.limits)
        if self.causes is not None:
            lives = labelled(
                lives, self.causes, law, population.threshold + population.typical, rng
            )
        return lives._replace(survey=self._survey(params, size, rng))

    @property
    def at_once(self) -> int:
        return int(np.clip(200_000 // self.units.count.sum(), 1, 100))

    def one_by_one(self, population: LifePopulation, params: Arrays, rng: Rng) -> list[Replicates]:
        drawn = self.replicate(population, params, size := size_of(params), rng)
        return [
            Replicates(*(x[i : i + 1] if x.ndim == 2 and len(x) > 1 else x for x in drawn))
            for i in range(size)
        ]

    @property
    def copies(self) -> Array:
        """Each unit is observed on its own, unless there are too many."""
        count = self.units.count
        return count if count.sum() <= MOST_UNITS else np.ones_like(count)

    def draw_units(self, population: LifePopulation, params: Arrays, rng: Rng) -> Array:
        """For each entry of the observed variable: its life, and the time that is on record."""
        copies = self.copies
        rows = np.repeat(np.arange(len(copies)), copies)
        times = np.array([np.full(len(rows), np.inf), self.units.entry[rows]])  # as idle rows have
        law = partial(population.whole.of_rows, population.with_new_effects(params, 1, rng))
        for stratum in self.strata.values():
            times[:, np.isin(rows, stratum.row)] = stratum.some_units(law, copies[stratum.row], rng)
        return times

    def draw_observed(self, population: LifePopulation, params: Arrays, rng: Rng) -> Array:
        times = self.draw_units(population, params, rng)[1]
        if (lots := getattr(population.conditions, "lots", None)) is not None:
            rows = np.repeat(np.arange(len(self.copies)), self.copies)
            total = np.bincount(lots.place[rows], times * (self.units.count / self.copies)[rows])
            return total / lots.units
        return np.append(times, self._survey(params, 1, rng))

    def _survey(self, params: Arrays, size: int, rng: Rng) -> Array:
        if not self.surveyed:
            return np.zeros((size, 0))
        shares = params["rate_share"]
        return rng.multinomial(self.surveyed, shares / shares.sum(axis=1, keepdims=True), size=size)

    def survivors(self, population: LifePopulation) -> list[Cohorts]:
        return self._running(population, self.units.upper == np.inf)

    def survivors_of(self, population: LifePopulation, replicates: Replicates) -> list[Cohorts]:
        age = np.where(np.isfinite(replicates.end), replicates.end, 0.0)
        size, age = len(age), age[:1] if (age == age[0]).all() else age
        drawn = self._cohorts(population, replicates.survivor_row, age, replicates.survivors)
        return [*drawn, *(x.repeated(size) for x in self._running(population, self.idle))]

    def _running(self, population: LifePopulation, mask: Array) -> list[Cohorts]:
        """These survivors, with those of one age and one law merged."""
        age, cohorts = self.units.lower, []
        for subset in self.subsets.values():
            if (rows := np.flatnonzero(mask & subset.rows & self.in_service)).size:
                first, group = distinct(age[rows], *subset.at(rows).values())
                count = np.bincount(group, self.units.count[rows])
                cohorts += self._cohorts(
                    population, rows[first], age[rows[first]][None], count[None]
                )
        return cohorts

    def _cohorts(
        self, population: LifePopulation, rows: Array, age: Array, count: Array
    ) -> list[Cohorts]:
        """Groups of units, each like one row."""
        cohorts = []
        for subset in self.subsets.values():
            if (own := (subset.rows & self.in_service)[rows]).any():
                columns = subset.at(rows[own])
                lives = partial(population.under, columns=columns, columnwise=bool(columns))
                cohorts.append(Cohorts(lives, age[:, own], count[:, own]))
        return cohorts


def read_censoring(given: CensoringArgument, strata: Mapping[str, Array]) -> Any:
    """None, one scheme for every stratum, or a dict of schemes by label."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or "kind" in given or "" in strata:
        return Censoring.coerce(given)
    if unknown := [label for label in given if label not in strata]:
        raise ValueError(
            f"censoring names {unknown[0]!r}, but the groups are {', '.join(map(repr, strata))}."
        )
    return {label: Censoring.coerce(scheme) for label, scheme in given.items()}
