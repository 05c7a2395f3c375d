"""The answers of one `SensoryData` table, as patterns that the quadrature has integrated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays, At, Labels
from relbayes.data import LifeData, SensoryData
from relbayes.data.validation import counted
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.graph import Graph
from relbayes.graphs.observations import Block, Observations
from relbayes.processes.sensory.answers import ACCEPTED, Ages, Answers
from relbayes.processes.sensory.process import Sensory
from relbayes.processes.sensory.quadrature import Quadrature
from relbayes.records.panels.statistics import summarise_panel
from relbayes.study import DataSummary, Observed, Records

_CHECKED_PATTERNS = 128
_SHARED_PATTERNS = 4096


@dataclass(frozen=True, eq=False)
class PanelRecords(Records):
    table: SensoryData
    process: Sensory
    answers: Answers
    quadrature: Any  # a `Quadrature`, or under estimated laws a `SlidingRule`

    @property
    def labels(self) -> Labels:
        return {"consumer": self.table.consumers.tolist()}

    @property
    def n_failures(self) -> int:
        return len(np.unique(self.table.codes[~self.table.accepted]))

    @cached_property
    def patterns(self) -> tuple[Answers, Array]:
        return self.answers.patterns()

    @cached_property
    def ages(self) -> Ages:
        return Ages.of(self.table.time)

    @property
    def ages_index(self) -> pd.Index:
        """What heads each group of `ages` in a table."""
        return pd.Index(self.ages.time, name="time")

    @cached_property
    def observations(self) -> Observations:
        patterns, pattern = self.patterns
        blocks = {"patterns": Block({}, np.arange(len(pattern)), pattern)}
        return Observations(np.ones(len(pattern), int), blocks, self.quadrature.inputs(patterns))

    def log_probabilities(self, inputs: Inputs) -> Callable[[Arrays], Array]:
        """From a batch of parameter values to the log-probability of each pattern in `inputs`."""
        return _log_probabilities(self.process.graph, inputs)

    @cached_property
    def quadrature_errors(self) -> Callable[[Arrays], Array]:
        """How far ℓ is from that of a rule twice as fine. Very many patterns are sampled."""
        patterns, pattern = self.patterns
        rows = slice(None, None, -(-len(patterns) // _CHECKED_PATTERNS))
        weights = np.bincount(pattern)[rows] * np.sqrt(rows.step)
        inputs = replace(self.quadrature, resolution=2 * self.quadrature.resolution).inputs(
            patterns[rows]
        )
        own, finer = map(self.log_probabilities, (self.observations.inputs, Inputs(inputs)))
        return lambda params: np.abs((own(params)[:, rows] - finer(params)) @ weights)

    def acceptance_curve(self, t: Array, at: At, near: Arrays) -> Callable[[Arrays], Array]:
        """The share who accept at each time, for parameter values `near` these."""
        self.process.conditions.columns(at)
        return self._acceptance(self.process.graph, self.quadrature, t)

    def _acceptance(self, graph: Graph, rule: Quadrature, t: Array) -> Callable[[Arrays], Array]:
        """The probability of the pattern that is one acceptance, at each time."""
        stored = (t > 0) & (t < np.inf)
        time = np.where(stored, t, self.table.time[0])[:, None]
        inputs = rule.inputs(Answers(time, np.full(time.shape, ACCEPTED)))
        log_share = _log_probabilities(graph, Inputs(inputs))
        return lambda params: np.where(stored, np.exp(np.minimum(log_share(params), 0)), t <= 0)

    @cached_property
    def share_patterns(self) -> bool:
        """Whether the design allows so few patterns that one table can hold them all."""
        first = np.unique(self.answers.designs, return_index=True)[1]
        samples = self.answers.asked[first].sum(axis=1)
        return (2.0 ** np.minimum(samples, 60)).sum() <= _SHARED_PATTERNS

    @property
    def replicate_width(self) -> int:
        table = 0 if self.share_patterns else self.observations.constants["table"].size
        return self.answers.time.size + table

    def stacked(self, patterns: Answers, counts: Array) -> Inputs:
        """The inputs for several panels, given as their counts of the patterns."""
        common = self.quadrature.inputs(patterns)
        if self.share_patterns:
            return Inputs(common, {"patterns.weight": counts})
        # Each panel has few of the patterns, and gets a table of its own.
        own = own_patterns(counts)
        table = common.pop("table").reshape(len(common["mu nodes"]), len(patterns), -1)
        stacked = {
            "table": table[:, own].swapaxes(0, 1).reshape(len(counts), len(table), -1),
            "log peak": common.pop("log peak")[own],
            "patterns.weight": np.take_along_axis(counts, own, axis=1),
        }
        return Inputs(common, stacked)

    def inputs_of(self, replicates: Array) -> Inputs:
        return self.stacked(*self.answers.repeated(replicates))

    def tables_of(self, replicate: Array) -> SensoryData:
        return self.table.with_answers(replicate[0][self.answers.asked] == ACCEPTED)

    @property
    def observed(self) -> Observed:
        # ArviZ keeps the name "sample" for itself.
        return Observed("accepted", ("consumer", "tasting"), self.answers.answer.astype(float))

    def samples(self) -> list[tuple[str, LifeData, At]]:
        return [("", self.table.to_intervals(), None)]

    def summarise(self, tables: SensoryData) -> DataSummary:
        return summarise_panel(tables, Answers.of(tables), self.ages)

    def describe(self) -> list[str]:
        times, inconsistent = self.answers.times, int((~self.answers.consistent).sum())
        return [
            self.table.headline(),
            f"{counted(len(times), 'storage time')}, {times[0]:g} to {times[-1]:g}; "
            f"{counted(inconsistent, 'consumer')} answered inconsistently",
            f"rejection time: where a consumer's acceptance is {self.process.acceptance:g}",
        ]


def _log_probabilities(graph: Graph, inputs: Inputs) -> Callable[[Arrays], Array]:
    function = Batched(
        ("patterns", graph),
        lambda values, data: [graph.log_likelihood(values, data)["patterns"]],
        graph.shapes,
        Inputs({name: x for name, x in inputs.common.items() if name != "patterns.weight"}),
    )
    return lambda params: function(params)[0]


def own_patterns(counts: Array) -> Array:
    """As (panel, place): the patterns that each panel has, filled out with some that it lacks."""
    return np.argsort(-counts, axis=1)[:, : (counts > 0).sum(axis=1).max()]
