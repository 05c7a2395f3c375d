"""The answers of a panel whose samples were stored under stress."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays, At, Labels, forwarded, pick
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.conditions import Stresses
from relbayes.data import LifeData, SensoryData
from relbayes.graphs.batched import Inputs
from relbayes.processes.sensory.answers import Ages, Answers
from relbayes.processes.sensory.graph import ShelfLifeGraph
from relbayes.processes.sensory.quadrature import Quadrature
from relbayes.processes.sensory.sliding import SlidingRule
from relbayes.records.panels.records import PanelRecords, own_patterns
from relbayes.records.panels.statistics import summarise_panel
from relbayes.study import DataSummary


@dataclass(frozen=True, eq=False)
class StorageRecords(PanelRecords):
    _samples, _stresses = forwarded("answers.samples"), forwarded("process.stresses")

    @property
    def labels(self) -> Labels:
        return {**self._stresses.labels, **super().labels}

    @cached_property
    def ages(self) -> Ages:
        return Ages.of(self.table.time, self._samples.level[self._samples.of_row])

    @property
    def ages_index(self) -> pd.Index:
        first = np.searchsorted(self._samples.level, self.ages.level)
        stresses = self._stresses.shown(pick(self._samples.values, first))
        return pd.MultiIndex.from_frame(pd.DataFrame({**stresses, "time": self.ages.time}))

    @cached_property
    def levels(self) -> list[tuple[str, Any, Array]]:
        """If there are few levels of stress: each one's label, `at`, and mask of rows."""
        return self._stresses.levels(pick(self._samples.values, self._samples.of_row))

    def acceptance_curve(self, t: Array, at: At, near: Arrays) -> Callable[[Arrays], Array]:
        """Storage at `at` is like use with every μ moved by log θ, which needs no laws."""
        process, own = self.process, self.process.graph
        graph, columns = (
            ShelfLifeGraph(own.family, own.random, own.shifted),
            self._stresses.columns(at),
        )

        def curve(t: Array) -> Callable[[Arrays], Array]:
            time = np.where((t[:1] > 0) & (t[:1] < np.inf), t[:1], 1.0)

            def moved(params: Arrays) -> Arrays:
                speed = batch_in_use(self._samples.laws, params, columns, time)[:, 0] / time
                return {**params, "mu": params["mu"] - np.log(speed)}

            outline = replace(process.outline, centre=float(moved(near)["mu"][0]))
            rule = Quadrature(process.link, own.random, outline, 1, self.quadrature.resolution)
            shares = self._acceptance(graph, rule, t)
            return lambda params: shares(moved(params))

        # Under a formula, θ changes with time.
        curves = [curve(x) for x in (t[:, None] if self._samples.laws.clocks else [t])]
        return lambda params: np.hstack([x(params) for x in curves])

    @property
    def replicate_width(self) -> int:
        sliding = isinstance(self.quadrature, SlidingRule)
        return 4 * self.answers.time.size if sliding else super().replicate_width

    def stacked(self, patterns: Answers, counts: Array) -> Inputs:
        if not isinstance(self.quadrature, SlidingRule):
            return super().stacked(patterns, counts)
        own = own_patterns(counts)
        common = self.quadrature.inputs(patterns, most=own.shape[1])
        stacked = {n: common.pop(n)[own] for n in SlidingRule.BY_PATTERN if n in common}
        return Inputs(common, {**stacked, "patterns.weight": np.take_along_axis(counts, own, 1)})

    def samples(self) -> list[tuple[str, LifeData, At]]:
        """Each level's own intervals. A consumer is in several, so they are only for drawing."""
        table = self.table
        return [
            (
                label,
                SensoryData(table.codes[x], table.time[x], table.accepted[x]).to_intervals(),
                at,
            )
            for label, at, x in self.levels
        ]

    def lives_under_stress(self) -> tuple[Stresses, LifeData | None]:
        return self._stresses.of_lives(None)

    def summarise(self, tables: SensoryData) -> DataSummary:
        summary = summarise_panel(tables, Answers.of(tables, self._samples), self.ages)
        ages, times, curves = self.ages, np.unique(self.ages.time), {}
        shares, statistics = summary.curves[""], dict(summary.statistics)
        for level, (label, _, rows) in enumerate(self.levels):
            own = ages.level == level
            curves[label] = np.interp(times, ages.time[own], shares[own], np.nan, np.nan)
            statistics[f"share accepted at {label}"] = tables.accepted[rows].mean()
        overall = {"": np.array([shares[ages.time == x].mean() for x in times])}
        return summary._replace(statistics=statistics, x=times, curves=curves or overall)

    def describe(self) -> list[str]:
        stored = "; ".join(label for label, *_ in self.levels) or "many levels of stress"
        return [*super().describe(), f"stored at {stored}", *self._stresses.describe()]
