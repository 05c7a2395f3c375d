"""The one log-likelihood graph, as the functions that estimators call."""

from functools import reduce

import numpy as np
import pytensor.tensor as pt

from relbayes._threads import on_every_core
from relbayes._types import Array, Arrays, Tensor, Tensors, Values
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.graph import Graph
from relbayes.graphs.observations import Observations
from relbayes.graphs.parameters import Layout, side_by_side


def log_likelihood(graph: Graph, inputs: Inputs, params: Arrays) -> Array:
    """ℓ for each member of a batch of parameter values."""
    function = Batched(
        ("log-likelihood", graph),
        lambda values, data: [graph.total_log_likelihood(values, data)],
        graph.shapes,
        inputs,
    )
    return function(params)[0]


def unit_log_likelihood(graph: Graph, observations: Observations, params: Arrays) -> Array:
    """The log-likelihood of one unit of each row, as (batch, row). ℓ is its sum by count."""

    def build(values: Tensors, data: Tensors) -> list[Tensor]:
        terms = graph.log_likelihood(values, data)
        return [terms[name] for name in observations.blocks]

    terms = Batched(("terms", graph), build, graph.shapes, observations.inputs)(params)
    return observations.by_row(dict(zip(observations.blocks, terms, strict=True)))


class Coordinates:
    """The map between parameter values and the unconstrained vector that is optimised.

    A `fixed` parameter has no coordinate. Its value is an input, so another costs no new graph.
    """

    def __init__(self, graph: Graph, fixed: Arrays) -> None:
        self.parameters = [p for p in graph.parameters if p.name not in fixed]
        self.layout = Layout({p.name: p.coordinate_shape for p in self.parameters})
        self.inputs = {f"fixed {name}": x for name, x in fixed.items()}
        self._graph = graph
        self._values = Batched(
            ("coordinates", graph),
            lambda u, data: list(self.symbols(u, data).values()),
            self.layout.shapes,
            Inputs(self.inputs),
        )

    def symbols(self, u: Tensors, data: Tensors) -> dict[str, Tensor]:
        shapes = {n: shape for n, shape in self._graph.shapes.items() if n not in u}
        known = {n: pt.specify_shape(data[f"fixed {n}"], shape) for n, shape in shapes.items()}
        return self._graph.values(u, known)

    def values(self, u: Array) -> dict[str, Array]:
        """A batch of parameter values, from a (batch, coordinate) array."""
        return dict(zip(self._graph.shapes, self._values(self.layout.split(u)), strict=True))

    def point(self, values: Values) -> Array:
        """The coordinates of one set of values."""
        return self.layout.join(
            {p.name: p.support.coordinate(np.asarray(values[p.name])) for p in self.parameters}
        )

    def steps(self, values: Values, scales: Values) -> Array:
        """A sizeable move in each coordinate, which standardises the search."""
        return self.layout.join(
            {
                p.name: p.support.step(values[p.name], scales.get(p.name, 1.0))
                for p in self.parameters
            }
        )


class Likelihood:
    """ℓ and its gradient in the unconstrained coordinates: what the optimiser maximises.

    It is the sum over the `batches` of the data. Other `coordinates` bring their own `fixed`.
    """

    def __init__(
        self,
        graph: Graph,
        *batches: Inputs,
        fixed: Arrays | None = None,
        coordinates: Coordinates | None = None,
    ) -> None:
        self.coordinates = coordinates = coordinates or Coordinates(graph, fixed or {})
        self._functions = [
            Batched(
                ("score", graph),
                lambda u, data: [graph.total_log_likelihood(coordinates.symbols(u, data), data)],
                coordinates.layout.shapes,
                Inputs({**inputs.common, **coordinates.inputs}, inputs.stacked),
                differentiate=True,
            )
            for inputs in batches
        ]

    def __call__(self, u: Array, members: Array | None = None) -> tuple[Array, Array]:
        variables = self.coordinates.layout.split(u)
        parts = list(on_every_core(lambda function: function(variables, members), self._functions))
        with np.errstate(invalid="ignore", over="ignore"):
            value, *slopes = (reduce(np.add, x) for x in zip(*parts, strict=True))
        return value, side_by_side(slopes)
