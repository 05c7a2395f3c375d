"""The readings of a destructive test."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from relbayes._types import Array, At, Labels
from relbayes.conditions.stress.conditions import Stresses
from relbayes.data import DegradationData, LifeData
from relbayes.data.validation import counted
from relbayes.processes.destructive.process import Destructive
from relbayes.processes.destructive.specimens import Specimens, censored_sides, censoring_column
from relbayes.processes.paths import Paths
from relbayes.records.paths.records import PathRecords
from relbayes.records.paths.statistics import summarise_specimens
from relbayes.study import DataSummary


@dataclass(frozen=True, eq=False)
class SpecimenRecords(PathRecords):
    """The independent unit is the reading."""

    process: Destructive
    paths: Specimens

    @property
    def labels(self) -> Labels:
        """Readings that share a label are numbered instead."""
        shared = not pd.Index(self.paths.units).is_unique
        return {**super().labels, **({"unit": range(self.n_units)} if shared else {})}

    @cached_property
    def sides(self) -> Array:
        return censored_sides(self.table)

    @property
    def precision(self) -> str:  # type: ignore[override]
        return "as censored" if self.sides.any() else super().precision

    @cached_property
    def every(self) -> Paths:
        return self.process.specimens(self.table, np.ones(len(self.table), dtype=bool))

    def tables_of(self, replicate: Array) -> DegradationData:
        paths, (left, right) = self.paths, self.process.censored(self.paths, replicate[0])
        value, sides = self.table.value.copy(), np.full(len(self.table), "none", dtype=object)
        drawn = self.process.gauge.readings(replicate[0])
        value[paths.taken] = np.select([left, right], [paths.lower, paths.upper], drawn)
        sides[paths.taken] = np.select([left, right], ["left", "right"], "none")
        name = censoring_column(self.table)
        return self.table.with_values(value, **({name: sides} if name else {}))

    def samples(self) -> list[tuple[str, LifeData, At]]:
        return []

    def lives_under_stress(self) -> tuple[Stresses | None, LifeData | None]:
        return self.process.stresses.of_lives(None) if self.process.stresses else (None, None)

    def summarise(self, tables: DegradationData) -> DataSummary:
        censored = np.mean(censored_sides(tables) != 0) if self.sides.any() else np.nan
        return summarise_specimens(
            tables, self.process.gauge, self.layout, self.paths.taken, float(censored)
        )

    def describe(self) -> list[str]:
        table, sides = self.table, {"right": self.sides > 0, "left": self.sides < 0}
        times = f"{table.time.min():g} to {table.time.max():g}"
        counts = [f"{counted(len(table), 'reading')} at times {times}"]
        counts += [f"{x.sum():,} {side}-censored" for side, x in sides.items() if x.any()]
        facts = [str(self.process.gauge), *self._scales()]
        if nominal := len(table) - self.n_units:
            facts.append(f"the {nominal:,} equal readings at time 0 are left out")
        return [", ".join(counts), "; ".join(facts), *self._stresses()]
