"""The rows of one `LifeData` table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, At, forwarded, pick
from relbayes.conditions.population import LifePopulation
from relbayes.data import LifeData, spans
from relbayes.data.validation import ARRAYS
from relbayes.designs.lives import LifeDesign
from relbayes.designs.strata import Replicates
from relbayes.families.competing import Competing
from relbayes.families.graph import RESOLUTION
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Observations, distinct
from relbayes.records.lives.statistics import (
    MOST_GROUPS,
    Outcomes,
    summarise_lives,
    summarise_modes,
)
from relbayes.records.lives.terms import life_blocks, replicate_inputs
from relbayes.study import DataSummary, Observed, Records


@dataclass(frozen=True, eq=False)
class LifeRecords(Records):
    table: LifeData
    population: LifePopulation
    design: LifeDesign

    labels = forwarded("population.conditions.labels")
    n_failures = forwarded("table.n_failed")

    @property
    def truncated(self) -> bool:  # type: ignore[override]
        return bool(self.table.truncated().any())

    @property
    def explained(self) -> Array:
        """By row and mode, whether it may be the cause. The modes' names play no part."""
        if (causes := self.design.causes) is None or not causes.informative:
            return np.zeros(0)
        return np.unique(causes.by_row, axis=1)

    @property
    def axis_label(self) -> str:
        """The heading of an axis on which every stratum is drawn."""
        return self.time_label

    @cached_property
    def observations(self) -> Observations:
        return self.by_unit

    @cached_property
    def by_unit(self) -> Observations:
        blocks = life_blocks(self.table, self.population, self.design.causes)
        return Observations(self.table.count, blocks, self.population.constants)

    @property
    def observed(self) -> Observed:
        table, copies = self.table, self.design.copies
        facts = {
            "time": table.failed * 1,
            "count": table.count // copies,
            "entry": table.entry,
            "lower": table.lower,
        }
        rows = np.repeat(np.arange(len(table)), copies)
        return Observed("time", ("row",), table.time[rows], copies, pick(facts, rows))

    def inputs_of(self, replicates: Replicates) -> Inputs:
        return replicate_inputs(replicates, self.table, self.population, self.design.causes)

    def tables_of(self, replicate: Replicates) -> Any:
        return self.rows_of(replicate)[1]

    def rows_of(self, drawn: Replicates) -> tuple[Array, LifeData]:
        """The row of the study that each row of a single replicate is like, and its table."""
        table, causes = self.table, self.design.causes
        rows, lower, upper, count, label = self._columns_of(drawn)
        covariates = table.covariates[list(self.population.conditions.covariates)].iloc[rows]
        if causes is not None and causes.column:
            covariates = covariates.assign(**{causes.column: causes.texts(label)})
        columns = count, table.entry[rows], covariates, table.limit[rows]
        simulated = LifeData.unchecked(lower, upper, *columns)
        return rows, simulated.with_time_label(table.time_label)

    def _columns_of(self, drawn: Replicates) -> tuple[Array, ...]:
        table, idle = self.table, np.flatnonzero(self.design.idle)
        rows = np.concatenate([drawn.failure_row, drawn.survivor_row, idle])
        lower = np.concatenate([drawn.lower[0], drawn.end[0], table.lower[idle]])
        upper = np.append(drawn.upper[0], np.full(len(rows) - len(drawn.failure_row), np.inf))
        count = np.concatenate([drawn.failed[0], drawn.survivors[0], table.count[idle]])
        label = np.full(len(rows), -1)
        label[: drawn.label.size] = drawn.label.ravel()
        rows, lower, upper, label, count = (
            x[count > 0] for x in (rows, lower, upper, label, count)
        )
        if (lower < upper)[upper < np.inf].any():  # failures found at one inspection share a row
            first, group = distinct(rows, lower, upper, label)
            rows, lower, upper, label = (x[first] for x in (rows, lower, upper, label))
            count = np.bincount(group, count)
        return rows, lower, upper, count, label

    def by_stratum(self, tables: Any) -> Mapping[str, LifeData]:
        strata = self.population.conditions.strata(tables).items()
        return {
            label: tables if mask.all() else tables.select(mask)
            for label, mask in strata
            if mask.any()
        }

    def samples(self) -> list[tuple[str, LifeData, At]]:
        conditions, groups = self.population.conditions, self.design.groups
        # Rows under a continuous stress are of no one distribution.
        if len(groups) > MOST_GROUPS or ("" in groups and conditions.varies):
            return []
        strata = self.by_stratum(self.tables).items()
        return [(label, table, conditions.of_stratum(label)) for label, table in strata]

    def summarise(self, tables: Any) -> DataSummary:
        log = self.population.family.positive_life
        summary = summarise_lives(self.table, self.by_stratum(tables), log, self.axis_label)
        family, table = self.population.family, self.in_which_modes_compete(tables)
        if not isinstance(family, Competing) or table is None:
            return summary
        own = summarise_modes(table, family.causes(table))
        return summary._replace(statistics={**summary.statistics, **own})

    def summary_of(self, replicate: Replicates) -> DataSummary:
        """Where the lives alone are summarised, no table of covariates need be built."""
        if type(self).summarise is not LifeRecords.summarise or self.design.causes is not None:
            return super().summary_of(replicate)
        rows, lower, upper, count, _ = self._columns_of(replicate)
        spans.require_order(lower, upper, ARRAYS)
        masks = ((label, mask[rows]) for label, mask in self.design.groups.items())
        groups = {label: Outcomes(lower[x], upper[x], count[x]) for label, x in masks if x.any()}
        log = self.population.family.positive_life
        return summarise_lives(self.table, groups, log, self.axis_label)

    def in_which_modes_compete(self, tables: Any) -> LifeData | None:
        return tables

    def describe(self) -> list[str]:
        groups, strata = self.design.groups, self.design.strata
        lines = self.population.conditions.describe()
        if len(groups) > 2:
            lines.append(self.table.headline())
        for label, mask in list(groups.items())[:12]:
            scheme = f"; censoring: {strata[label].scheme}" if label in strata else ""
            lines.append(f"{label and f'{label}: '}{self.table.select(mask).headline()}{scheme}")
        if len(groups) > 12:
            lines.append(f"and {len(groups) - 12:,} more groups")
        if self.design.causes is not None:
            lines.append(self.design.causes.describe())
        if resolution := self.population.constants.get(RESOLUTION):
            lines.append(
                f"resolution {resolution:g}: an exact time t stands for t ± {resolution / 2:g}"
            )
        return lines
