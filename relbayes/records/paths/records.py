"""The paths of one `DegradationData` table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relbayes._types import Array, At, Labels
from relbayes.data import DegradationData, LifeData
from relbayes.data.validation import counted
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations
from relbayes.processes.base import PathProcess
from relbayes.processes.paths import Columns, Paths
from relbayes.records.paths.statistics import summarise_paths
from relbayes.study import DataSummary, Observed, Records


@dataclass(frozen=True, eq=False)
class PathRecords(Records):
    table: DegradationData
    process: PathProcess
    paths: Paths

    @property
    def labels(self) -> Labels:
        return {"unit": self.paths.units.tolist()}

    @property
    def n_units(self) -> int:
        return len(self.paths.units)

    def _blocks(self, value: Array) -> Iterator[Columns]:
        # With the Jacobian of the log, likelihoods on either scale can be compared.
        jacobian = self.paths.total(-value * self.process.gauge.log)
        for block in self.process.columns(self.paths, value):
            readings = {**block.readings, "jacobian": jacobian[..., block.rows]}
            yield block._replace(readings={k: np.ascontiguousarray(x) for k, x in readings.items()})

    @cached_property
    def observations(self) -> Observations:
        blocks = {}
        for name, rows, design, readings, shared in self._blocks(self.paths.value):
            columns = {**design, **readings}
            by_term = tuple(key for key in columns if key not in shared)
            blocks[name] = Block(columns, rows, np.arange(len(rows)), by_term)
        return Observations(np.ones(self.n_units, np.int64), blocks, self.process.constants)

    @property
    def observed(self) -> Observed:
        readings = self.paths.padded(self.table.value[self.paths.taken])
        return Observed("value", ("unit", "reading"), readings)

    def inputs_of(self, replicates: Array) -> Inputs:
        common = self.process.constants
        stacked: dict[str, Array] = {}
        for name, rows, design, readings, _ in self._blocks(replicates):
            common |= {f"{name}.{key}": x for key, x in design.items()}
            common[f"{name}.weight"] = np.ones(len(rows))
            stacked |= {f"{name}.{key}": x for key, x in readings.items()}
        return Inputs(common, stacked)

    def tables_of(self, replicate: Array) -> DegradationData:
        value = self.table.value.copy()
        value[self.paths.taken] = self.process.gauge.readings(replicate[0])
        table = DegradationData(self.table.unit, self.table.time, value)
        return table.with_time_label(self.time_label)

    def pseudo_failure_times(self) -> LifeData:
        gauge, start = self.process.gauge, self.process.fixed_start
        return self.table.pseudo_failure_times(
            gauge.limit,
            intercept=None if start is None else gauge.readings(start),
            power=gauge.power,
            log=gauge.log,
            rising=gauge.sign > 0,
        )

    def samples(self) -> list[tuple[str, LifeData, At]]:
        return [("pseudo failure times", self.pseudo_failure_times(), None)]

    def summarise(self, tables: DegradationData) -> DataSummary:
        return summarise_paths(tables, self.process.gauge)

    def describe(self) -> list[str]:
        data, gauge, power = self.table, self.process.gauge, self.process.graph.power
        facts = [f"{gauge}, which {counted(len(gauge.reached(data)), 'unit')} reached"]
        if self.process.fixed_start is not None or gauge.stated:
            facts.append(f"baseline {gauge.readings(gauge.baseline):g}")
        if gauge.log:
            facts.append("log of the readings")
        if (power, gauge.reference) != (1, 1):
            base = "t" if gauge.reference == 1 else f"(t/{gauge.reference:g})"
            facts.append(f"time scale {base}^{'power' if power is None else f'{power:g}'}")
        if idle := data.n_units - self.n_units:
            facts.append(f"{counted(idle, 'unit')} with no reading but the baseline")
        return [data.headline(), "; ".join(facts)]
