"""The paths of one `DegradationData` table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relbayes._types import Array, Arrays, At, Labels, pick
from relbayes.conditions.stress.conditions import Stresses
from relbayes.data import DegradationData, LifeData
from relbayes.data.validation import counted
from relbayes.errors import DataError
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations
from relbayes.processes.base import PathProcess
from relbayes.processes.paths import Columns, Paths
from relbayes.processes.stressed import StressedStart
from relbayes.records.paths.layout import Layout
from relbayes.records.paths.statistics import summarise_paths
from relbayes.study import DataSummary, Observed, Records


@dataclass(frozen=True, eq=False)
class PathRecords(Records):
    table: DegradationData
    process: PathProcess
    paths: Paths

    @property
    def labels(self) -> Labels:
        return {**self.process.conditions.labels, "unit": self.paths.units.tolist()}

    @property
    def precision(self) -> str:  # type: ignore[override]
        step = self.process.gauge.rounding
        return f"as rounded to {step:g}" if step else super().precision

    @property
    def n_units(self) -> int:
        return len(self.paths.units)

    def _blocks(self, value: Array) -> Iterator[Columns]:
        # With the Jacobian of the log, likelihoods on either scale can be compared.
        jacobian = self.paths.total(-value * self.process.gauge.log)
        for block in self.process.columns(self.paths, value):
            readings = {"jacobian": jacobian[..., block.rows], **block.readings}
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
        return self.table.with_values(value)

    @cached_property
    def every(self) -> Paths:
        """All of the table's readings, be they measurements or not."""
        return self.process.paths_of(self.table, np.ones(len(self.table), dtype=bool))

    @cached_property
    def levels(self) -> list[tuple[str, At, Array]]:
        """If units stay at a few levels of stress: each one's label, `at`, and mask of units."""
        stresses, paths = self.process.stresses, self.every
        if stresses is None or paths.history is None or not paths.history.steady:
            return []
        aged = paths.time[paths.last] > 0
        found = stresses.levels(pick(paths.history.values, paths.last[aged]))
        place = np.maximum(np.cumsum(aged) - 1, 0)
        return [(label, at, aged & mask[place]) for label, at, mask in found]

    def pseudo_failure_times(self) -> LifeData:
        gauge, start = self.process.gauge, self.process.fixed_start
        stresses, history = self.process.stresses, self.every.history
        if history is not None and not history.steady:
            raise DataError(
                "Under step stress a path has no one line, so there are no pseudo failure times. "
                "Ask the fit for quantile() or remaining_life()."
            )
        lives = self.table.pseudo_failure_times(
            gauge.limit,
            intercept=None if start is None else gauge.readings(start),
            power=float(self._pilot.get("power", [gauge.power])[0]),
            log=gauge.log,
            rising=gauge.sign > 0,
        )
        if stresses is None or history is None:
            return lives
        own = stresses.shown(pick(history.values, self.every.last))
        lives = LifeData.from_intervals(lives.lower, lives.upper, covariates=own)
        return lives.with_time_label(self.time_label)

    def samples(self) -> list[tuple[str, LifeData, At]]:
        if self.process.stresses is None:
            return [("pseudo failure times", self.pseudo_failure_times(), None)]
        lives = self.pseudo_failure_times() if self.levels else None
        return [(label, lives.select(mask), at) for label, at, mask in self.levels if lives]

    def lives_under_stress(self) -> tuple[Stresses | None, LifeData | None]:
        """The laws, and any pseudo failure times, for a plot of life against stress."""
        if (stresses := self.process.stresses) is None or (history := self.every.history) is None:
            return None, None
        return stresses.of_lives(self.pseudo_failure_times() if history.steady else None)

    @cached_property
    def _pilot(self) -> Arrays:
        """Under stress, the clock's parameters by least squares."""
        if self.process.stresses is None:
            return {}
        return StressedStart(self.process, self.paths).pilot.params

    @cached_property
    def layout(self) -> Layout:
        """The design as a check sees it: on the clock of a pilot estimate, for every replicate."""
        return Layout.of(self.process, self.every, self._pilot, self.levels)

    def summarise(self, tables: DegradationData) -> DataSummary:
        return summarise_paths(tables, self.process.gauge, self.layout)

    def describe(self) -> list[str]:
        data, gauge = self.table, self.process.gauge
        facts = [f"{gauge}, which {counted(len(gauge.reached(data)), 'unit')} reached"]
        if self.process.fixed_start is not None or gauge.stated:
            facts.append(f"baseline {gauge.readings(gauge.baseline):g}")
        facts += self._scales()
        if idle := data.n_units - self.n_units:
            facts.append(f"{counted(idle, 'unit')} with no reading but the baseline")
        return [data.headline(), "; ".join(facts), *self._stresses()]

    def _scales(self) -> list[str]:
        gauge, power = self.process.gauge, self.process.graph.power
        facts = ["log of the readings"] * gauge.log
        facts += [f"rounded to {gauge.rounding:g}"] * bool(gauge.rounding)
        if (power, gauge.reference) != (1, 1):
            base = "t" if gauge.reference == 1 else f"(t/{gauge.reference:g})"
            facts.append(f"time scale {base}^{'power' if power is None else f'{power:g}'}")
        return facts

    def _stresses(self) -> list[str]:
        if (history := self.paths.history) is None:
            return []
        tested = [f"{label}: {counted(int(mask.sum()), 'unit')}" for label, _, mask in self.levels]
        kind = "stresses that differ by unit" if history.steady else "step stress"
        return ["; ".join(tested) or kind, *self.process.conditions.describe()]
