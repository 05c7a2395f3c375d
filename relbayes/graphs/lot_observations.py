"""Observations whose independent units are whole lots."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relbayes._types import Array, Arrays, pick
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations, batch_count


@dataclass(frozen=True)
class LotObservations(Observations):
    """A row is a lot. The terms of its units are among the constants, sorted by their `lot`.

    `by_term` names each block's arrays. `cost` is about how many numbers a term takes.
    """

    by_term: dict[str, list[str]] = field(default_factory=dict)
    cost: int = 1

    @classmethod
    def of(cls, units: Observations, lots: int, constants: Arrays, cost: int) -> "LotObservations":
        inputs, by_term, every = {**units.inputs.common, **constants}, {}, np.arange(lots)
        for name, block in units.blocks.items():
            keys = by_term[name] = [f"{name}.{column}" for column in (*block.columns, "weight")]
            inputs |= pick(
                {key: inputs[key] for key in keys}, np.argsort(block.columns["lot"], kind="stable")
            )
        blocks = {"lots": Block({"place": every * 1.0}, every, every)}
        return cls(np.ones(lots, dtype=int), blocks, inputs, by_term, cost)

    def between(self, first: int, last: int) -> Inputs:
        """The inputs of the lots from `first` up to `last` alone."""
        inputs = dict(self.inputs.common)
        for name, keys in self.by_term.items():
            cut = slice(*np.searchsorted(inputs[f"{name}.lot"], [first, last]))
            inputs |= {key: inputs[key][cut] for key in keys}
            inputs[f"{name}.lot"] = inputs[f"{name}.lot"] - first
        return Inputs(
            inputs | {key: inputs[key][first:last] for key in ("lots.place", "lots.weight")}
        )

    @cached_property
    def edges(self) -> Array:
        """Where the lots are cut into batches of about equal work."""
        lots = len(self.count)
        terms = sum(
            np.bincount(self.constants[f"{name}.lot"], minlength=lots) for name in self.by_term
        )
        work = np.cumsum(terms + np.ones(lots))
        goals = np.linspace(0, work[-1], batch_count(int(work[-1]) * self.cost) + 1)[1:-1]
        return np.unique([0, *np.searchsorted(work, goals), lots])

    @property
    def batches(self) -> list[Inputs]:
        return [self.between(*ends) for ends in itertools.pairwise(self.edges)]
