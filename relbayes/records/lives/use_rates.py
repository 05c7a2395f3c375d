"""Lab and field lives as one table, followed by a row for each rate of any survey."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relbayes._types import Array, At, forwarded
from relbayes.data import LifeData, UseRates
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations
from relbayes.records.lives.records import LifeRecords
from relbayes.study import DataSummary, Observed


class LabAndField(NamedTuple):
    """A replicate of both studies. `field` is None for a model of the lab alone."""

    lab: LifeData
    field: LifeData | None


class Studies(NamedTuple):
    """A replicate of every study, where there is also a survey or a redesign."""

    lab: LifeData
    field: LifeData | None
    rates: UseRates | str | None
    redesign: LifeData | None


class UseRateRecords(LifeRecords):
    _rates = forwarded("population.conditions")

    @property
    def tables(self) -> LabAndField | Studies:
        return self._joined(self._rates.sources, self._rates.given)

    @property
    def time_label(self) -> str:
        sources = self._rates.sources
        if "field" in sources:
            return sources["field"].time_label
        return sources["lab"].time_label if self._rates.given is None else "time in the field"

    @property
    def axis_label(self) -> str:
        lab, field = self._rates.sources["lab"].time_label, self.time_label
        return lab if lab == field else f"{lab} (lab), {field} (use)"

    @cached_property
    def observations(self) -> Observations:
        lives, counts = super().observations, self._rates.survey
        if counts is None:
            return lives
        terms = np.arange(len(counts))
        block = Block({"constant": _constant(counts)}, len(lives.count) + terms, terms)
        blocks = {**lives.blocks, "survey": block}
        return Observations(np.append(lives.count, counts), blocks, lives.constants)

    @property
    def observed(self) -> Observed:
        if self._rates.survey is None:
            return super().observed
        lives, counts = super().observed, self._rates.survey
        copies = np.append(self.design.copies, np.ones(len(counts), int))
        return Observed("time_or_count", ("row",), np.append(lives.values, counts), copies)

    def inputs_of(self, replicates: Any) -> Inputs:
        lives = super().inputs_of(replicates)
        if self._rates.survey is None:
            return lives
        counts = replicates.survey
        own = {"survey.weight": counts.astype(float), "survey.constant": _constant(counts)}
        return Inputs(lives.common, {**lives.stacked, **own})

    def tables_of(self, replicate: Any) -> LabAndField | Studies:
        (rows, table), rates, sources = self.rows_of(replicate), self._rates, {}
        for name, like in rates.sources.items():
            own = rates.source[rows] == name
            lower, upper, count, entry = (
                x[own] for x in (table.lower, table.upper, table.count, table.entry)
            )
            covariates = table.covariates[own].assign(**rates.covariates_of(name, rows[own]))
            simulated = LifeData.unchecked(lower, upper, count, entry, covariates, table.limit[own])
            sources[name] = simulated.with_time_label(like.time_label)
        if rates.survey is None:
            return self._joined(sources, rates.given)
        return self._joined(sources, UseRates(rates.constants["rates"], count=replicate.survey[0]))

    def by_stratum(self, tables: Any) -> Mapping[str, LifeData]:
        return self._rates.split(tables)

    def in_which_modes_compete(self, tables: Any) -> LifeData | None:
        return tables.field

    def samples(self) -> list[tuple[str, LifeData, At]]:
        """A lab test of one mode is of no life that the whole product has."""
        if self.design.causes is None:
            return super().samples()
        field = self._rates.sources.get("field")
        return [] if field is None else [("field", field, self._rates.of_stratum("field"))]

    def summarise(self, tables: Any) -> DataSummary:
        summary = super().summarise(tables)
        if self._rates.survey is None:
            return summary
        own = {"survey: mean rate": float(tables.rates.rate @ tables.rates.probability)}
        return summary._replace(statistics={**summary.statistics, **own})

    def describe(self) -> list[str]:
        lines, rates = super().describe(), self._rates.rates
        if rates is not None and rates.count is not None:
            lines.append(f"survey: {rates.headline()}")
        if self._rates.redesign:
            lines.append('questions are about the redesign, unless at={"design": "old"}')
        return lines

    def _joined(self, sources: Mapping[str, LifeData], rates: Any) -> LabAndField | Studies:
        if self._rates.survey is None and not self._rates.redesign:
            return LabAndField(sources["lab"], sources.get("field"))
        return Studies(sources["lab"], sources.get("field"), rates, sources.get("redesign"))


def _constant(counts: Array) -> Array:
    """log(N!/Π n_i!), shared equally among the N units."""
    total = counts.sum(axis=-1, keepdims=True)
    log_ways = special.gammaln(total + 1) - special.gammaln(counts + 1).sum(axis=-1, keepdims=True)
    return np.broadcast_to(log_ways / total, counts.shape).copy()
