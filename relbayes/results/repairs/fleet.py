"""The systems that a forecast of repairs is about, and what each can expect."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays
from relbayes.data import LifeData, RecurrentData
from relbayes.errors import DataError
from relbayes.processes.power_law.process import PowerLaw
from relbayes.results.fleet import given_cohorts
from relbayes.results.forecast import Forecast
from relbayes.study import Study


class Fleet(NamedTuple):
    """Groups of `size` like systems, each with `events` in a watch from `entry` to its `age`.

    Attributes
    ----------
    wait
        How long from now the group enters service.
    place
        Its position among the study's own systems, or −1 if it is not one of them.
    """

    entry: Array
    age: Array
    events: Array
    size: Array
    wait: Array
    place: Array

    @classmethod
    def asked(cls, study: Study, asked: Forecast) -> Self:
        """The study's own systems, or the `fleet` that was given instead; and any `sales`."""
        study.population.conditions.columns(asked.at)
        if isinstance(asked.fleet, LifeData):
            raise DataError(
                "A fleet of repairable systems is a RecurrentData, or a table of `age` and `count`."
            )
        own = study.records.table
        known = own if asked.fleet is None else asked.fleet
        parts = [cls._recorded(known, own)] if isinstance(known, RecurrentData) else []
        for table, sales in (None if parts else known, False), (asked.sales, True):
            for x in [] if table is None else given_cohorts(study, table, None, sales=sales):
                age, none = x.age[0], np.zeros(x.age.shape[1])
                wait = none if x.sold is None else x.sold[0]
                parts.append(cls(age, age, none, x.count[0], wait, none.astype(np.int64) - 1))
        if not parts:
            raise DataError("The fleet is empty: it has no systems in service, and none to come.")
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def _recorded(cls, table: RecurrentData, own: RecurrentData) -> Self:
        mine, theirs = (np.array([*x.spells[:2], x.spells.total()]) for x in (table, own))
        place = pd.Index(own.systems).get_indexer(table.systems)
        place = np.where((mine == theirs[:, place]).all(axis=0), place, -1)
        entry, end, events = mine
        return cls(entry, end, events, np.ones(len(end)), np.zeros(len(end)), place)

    def part(self, groups: Any) -> Self:
        return type(self)(*(x[groups] for x in self))

    def outlook(
        self,
        process: PowerLaw,
        params: Arrays,
        horizon: float,
        warranty: float,
        replicated: Array | None = None,
    ) -> tuple[Array, Array]:
        """By (batch, group): the mean μ of the count within the horizon, and its θ.

        The count is negative binomial, with variance μ(1 + θ). `replicated` has the events of the
        study's own systems in each of its replicates, which then stand in for their records.
        """
        events = self.events
        if replicated is not None:
            events = np.where(self.place < 0, events, replicated[:, self.place])
        until = np.minimum(self.age + np.maximum(horizon - self.wait, 0), warranty)
        ahead = process.mean_count(params, until, self.age)
        frailty = process.frailties(params, self.entry, self.age, events)
        mean, odds = self.size * ahead * frailty.mean, ahead * frailty.scale
        return mean, np.broadcast_to(odds, mean.shape)
