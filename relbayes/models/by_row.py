"""Life data whose parameters have a value for each row, as in a user's own hierarchy."""

import copy
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Arrays, Tensor, Tensors, forwarded, pick
from relbayes.conditions.base import Subset
from relbayes.conditions.population import LifePopulation
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.distributions.base import Distribution
from relbayes.families.graph import LifeGraph
from relbayes.graphs.graph import Graph
from relbayes.graphs.observations import Observations
from relbayes.study import Study


def require_can_vary(study: Study, names: Collection[str]) -> None:
    population = study.population
    if not names:
        return
    scalars = all(not study.graph.shapes[name] for name in names)
    if not (type(population) is LifePopulation and scalars) or (
        isinstance(population.conditions, Rates) and "mixed" in population.subsets
    ):
        raise ValueError(
            f"{', '.join(names)} cannot vary by row in {study.title}: only a scalar parameter of "
            "life data can, where there are no lots and every use rate is known. Give one value."
        )


def terms_by_row(
    graph: Graph, observations: Observations, params: Tensors, by_row: Tensors
) -> dict[str, Tensor]:
    """Each block's terms, with one for each of its rows, since rows no longer share them."""
    constants, terms = {name: pt.constant(x) for name, x in observations.constants.items()}, {}
    for name, block in observations.blocks.items():
        columns = {**pick(block.columns, block.terms), "weight": np.ones(len(block.rows))}
        data = constants | {f"{name}.{key}": pt.constant(x) for key, x in columns.items()}
        own = {key: x[block.rows] for key, x in by_row.items()}
        terms[name] = graph.log_likelihood({**params, **own}, data)[name]
    return terms


@dataclass(frozen=True)
class _ByRow(LifeGraph):
    """A graph that reads these `names` from each row's columns."""

    inner: LifeGraph
    names: tuple[str, ...]

    parameters = forwarded("inner.parameters")

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        own = {name: conditions[f"own {name}"] for name in self.names}
        return self.inner.life({**params, **own}, conditions)


def with_values_by_row(population: Any, by_row: Arrays) -> LifePopulation:
    columns, varied = {f"own {name}": x for name, x in by_row.items()}, copy.copy(population)
    varied.graph = _ByRow(population.family, population.graph, tuple(by_row))
    varied.subsets = {
        n: Subset(x.rows, {**x.columns, **columns}) for n, x in varied.subsets.items()
    }
    return varied
