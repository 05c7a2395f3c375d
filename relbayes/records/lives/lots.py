"""Lives in lots. The lot is the independent unit, for cross-validation and for reweighting."""

from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, Labels, forwarded
from relbayes.conditions.regression.lot_graph import SCATTER, quadrature
from relbayes.graphs.batched import Inputs
from relbayes.graphs.lot_observations import LotObservations
from relbayes.records.lives.records import LifeRecords
from relbayes.records.lives.statistics import summarise_lots
from relbayes.study import DataSummary, Observed

_FEW_LOTS = 10  # below which Wald intervals are warned of


class LotRecords(LifeRecords):
    lots = forwarded("population.conditions.lots")
    n_units = forwarded("table.n_units")

    @property
    def labels(self) -> Labels:  # type: ignore[override]
        return {**self.population.conditions.labels, "lot": self.lots.labels}

    @property
    def too_few(self) -> str:
        conditions: Any = self.population.conditions
        return conditions.lots_in_words * (self.lots.spare + 1 < _FEW_LOTS)

    @property
    def _constants(self) -> Arrays:
        conditions: Any = self.population.conditions
        return {**quadrature(conditions.refinement), SCATTER: np.asarray(conditions.scatter)}

    @cached_property
    def observations(self) -> LotObservations:
        graph: Any = self.population.graph
        cost = 1 if graph.proportional and not self.table.inexact().any() else 10
        return LotObservations.of(self.by_unit, len(self.lots.labels), self._constants, cost)

    @property
    def outcomes(self) -> Array:
        return super().observed.values

    @property
    def observed(self) -> Observed:
        return Observed(
            "mean_time",
            ("lot",),
            np.bincount(self.lots.place, self.table.time * self.table.count) / self.lots.units,
        )

    def inputs_of(self, replicates: Any) -> Inputs:
        lives, observed = super().inputs_of(replicates), self.observations.inputs.common
        lots = {name: x for name, x in observed.items() if name.startswith("lots.")}
        return Inputs({**lives.common, **self._constants, **lots}, lives.stacked)

    def summarise(self, tables: Any) -> DataSummary:
        summary = super().summarise(tables)
        own = summarise_lots(tables, self.lots.name, self.population.family.positive_life)
        return summary._replace(statistics={**summary.statistics, **own})
