"""The one log-likelihood graph, as the functions that estimators call."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.observations import Observations
from relbayes.graphs.parameters import Layout, side_by_side
from relbayes.graphs.structure import Structure


def log_likelihood(structure: Structure, inputs: Inputs, params: Arrays) -> Array:
    """ℓ for each member of a batch of parameter values."""
    function = Batched(
        ("log-likelihood", structure),
        lambda values, data: [structure.total_log_likelihood(values, data)],
        structure.shapes,
        inputs,
    )
    return function(params)[0]


def unit_log_likelihood(structure: Structure, observations: Observations, params: Arrays) -> Array:
    """The log-likelihood of one unit of each row, as (batch, row). ℓ is its sum by count."""

    def build(values: Tensors, data: Tensors) -> list[Tensor]:
        terms = structure.log_likelihood(values, data)
        return [terms[name] for name in observations.blocks]

    terms = Batched(("terms", structure), build, structure.shapes, observations.inputs)(params)
    return observations.by_row(dict(zip(observations.blocks, terms, strict=True)))


class Coordinates:
    """The map between parameter values and the unconstrained vector that is optimised."""

    def __init__(self, structure: Structure) -> None:
        self._parameters = structure.parameters
        self.layout = Layout({p.name: p.coordinate_shape for p in self._parameters})
        self._values = Batched(
            ("coordinates", structure),
            lambda u, _: list(map(structure.values(u).get, structure.shapes)),
            self.layout.shapes,
            Inputs(),
        )

    def values(self, u: Array) -> dict[str, Array]:
        """A batch of parameter values, from a (batch, coordinate) array."""
        return dict(zip(self.layout.shapes, self._values(self.layout.split(u)), strict=True))

    def point(self, values: Mapping[str, Any]) -> Array:
        """The coordinates of one set of values."""
        return self.layout.join(
            {p.name: p.support.coordinate(np.asarray(values[p.name])) for p in self._parameters}
        )

    def steps(self, values: Mapping[str, Any], scales: Mapping[str, Any]) -> Array:
        """A sizeable move in each coordinate, which standardises the search."""
        return self.layout.join(
            {
                p.name: p.support.step(values[p.name], scales.get(p.name, 1.0))
                for p in self._parameters
            }
        )


class Likelihood:
    """ℓ and its gradient in the unconstrained coordinates: what maximum likelihood climbs.

    It is the sum over the `portions` of the data.
    """

    def __init__(self, structure: Structure, *portions: Inputs) -> None:
        self.coordinates = coordinates = Coordinates(structure)
        self._functions = [
            Batched(
                ("score", structure),
                lambda u, data: [structure.total_log_likelihood(structure.values(u), data)],
                coordinates.layout.shapes,
                inputs,
                differentiate=True,
            )
            for inputs in portions
        ]

    def __call__(self, u: Array, members: Array | None = None) -> tuple[Array, Array]:
        variables = self.coordinates.layout.split(u)
        parts = [function(variables, members) for function in self._functions]
        with np.errstate(invalid="ignore", over="ignore"):
            value, *slopes = (reduce(np.add, x) for x in zip(*parts, strict=True))
        return value, side_by_side(slopes)
