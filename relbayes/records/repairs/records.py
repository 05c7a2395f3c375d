"""The systems of one `RecurrentData` table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relbayes._types import Array, At, Labels
from relbayes.data import LifeData, RecurrentData
from relbayes.designs.watches import Histories
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations
from relbayes.records.repairs.statistics import summarise_repairs
from relbayes.study import DataSummary, Observed, Records


@dataclass(frozen=True, eq=False)
class RepairRecords(Records):
    """The independent unit is the system, if it was watched for some time.

    With `frailty`, the graph also reads the rank of each event in its system.
    """

    table: RecurrentData
    frailty: bool

    @property
    def labels(self) -> Labels:
        systems = self.table.systems[self.table.spells.watched].tolist()
        return {"system": systems, "statistic": ["events", "sum of log ages"]}

    @property
    def n_units(self) -> int:
        return int(self.table.spells.watched.sum())

    @property
    def n_failures(self) -> int:
        return self.table.n_events

    @cached_property
    def _watches(self) -> dict[str, Array]:
        entry, end = (x[self.table.spells.watched] for x in self.table.spells[:2])
        return {
            "log_end": np.log(end),
            "from_new": (entry == 0).astype(float),
            "log_entry_share": np.log(np.where(entry > 0, entry, end) / end),
        }

    @cached_property
    def observed(self) -> Observed:
        spells = self.table.spells
        sufficient = np.column_stack([spells.total(), spells.total(np.log(spells.age))])
        return Observed("record", ("system", "statistic"), sufficient[spells.watched])

    @cached_property
    def observations(self) -> Observations:
        (events, log_ages), rows = self.observed.values.T, np.arange(self.n_units)
        columns = {"events": events, "log_ages": log_ages, **self._watches}
        blocks = {"systems": Block.of(rows, columns)}
        if self.frailty:
            owner = rows.repeat(events.astype(np.int64))
            rank = np.arange(len(owner)) - owner.searchsorted(owner)
            blocks["ranks"] = Block({"rank": np.arange(events.max())}, owner, rank, ("rank",))
        return Observations(np.ones(self.n_units, np.int64), blocks)

    def inputs_of(self, replicates: Histories) -> Inputs:
        events, log_ages = (
            x.compress(self.table.spells.watched, axis=1)
            for x in (replicates.events, replicates.log_ages)
        )
        common = {f"systems.{name}": x for name, x in self._watches.items()}
        common["systems.weight"] = np.ones(self.n_units)
        stacked = {"systems.events": events.astype(float), "systems.log_ages": log_ages}
        if self.frailty:
            # Rank i weighs as many as the systems with more than i events.
            width = max(events.max(), 1) + 1
            cells = (events + width * np.arange(len(events))[:, None]).ravel()
            tally = np.bincount(cells, minlength=width * len(events)).reshape(-1, width)
            common["ranks.rank"] = np.arange(width - 1.0)
            stacked["ranks.weight"] = self.n_units - tally.cumsum(axis=1, dtype=float)[:, :-1]
        return Inputs(common, stacked)

    def tables_of(self, replicate: Histories) -> RecurrentData:
        assert replicate.each is not None
        entry, end, rows = *self.table.spells[:2], np.arange(self.table.n_systems)
        owner = rows.repeat(replicate.events[0])
        # Rounding must not put an event outside its watch.
        age = np.clip(np.exp(replicate.each), np.nextafter(entry[owner], np.inf), end[owner])
        system, events = np.append(rows, owner), np.repeat([0, 1], [len(rows), len(owner)])
        table = RecurrentData(
            self.table.systems[system], np.append(end, age), events, entry[system]
        )
        return table.with_time_label(self.time_label)

    def describe(self) -> list[str]:
        return [self.table.headline()]

    def summarise(self, tables: RecurrentData) -> DataSummary:
        return summarise_repairs(tables)

    def samples(self) -> list[tuple[str, LifeData, At]]:
        """The first events of the systems that were watched from new."""
        spells = self.table.spells
        first = spells.end.copy()
        np.minimum.at(first, spells.owner, spells.age)
        if not (kept := spells.watched & (spells.entry == 0)).any():
            return []
        return [("first events", LifeData(first[kept], spells.total()[kept] > 0), None)]
