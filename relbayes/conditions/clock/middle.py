"""The middle of a test, where the data tell a rate apart from the laws' coefficients.

In use the two lie along a narrow, curved ridge. So searches and samplers move at the middle, and
default priors are stated there, while every parameter that a user sees describes use.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Tensor, Tensors, Values, prefixed, within
from relbayes.conditions.clock.graph import time_in_use
from relbayes.conditions.stress.graph import Acceleration
from relbayes.graphs.graph import Graph
from relbayes.graphs.likelihood import Coordinates


@dataclass(frozen=True, eq=False)
class Middle:
    """The mean of each of the laws' columns, and the `time` at which a formula is read.

    Attributes
    ----------
    power
        That of the process's clock, or None if it is a parameter.
    numbers
        The columns and the time.
    """

    laws: Acceleration
    power: float | None
    numbers: Arrays

    @classmethod
    def of(cls, laws: Acceleration, power: float | None, tested: Arrays, time: float) -> Self:
        columns = {name: np.asarray(x.mean(axis=0)) for name, x in tested.items()}
        return cls(laws, power, {**columns, "time": np.asarray(time)})

    def speed(self, params: Any, numbers: Any = None, module: Any = np) -> Any:
        """The time in use that one unit of time at the middle equals."""
        numbers = self.numbers if numbers is None else numbers
        return time_in_use(self.laws, params, numbers, numbers["time"], module) / numbers["time"]

    def to_use(self, order: float, params: Any, numbers: Any = None, module: Any = np) -> Any:
        """κ^−order, which takes to use a parameter that grows as that power of the rate κ."""
        power = params["power"] if self.power is None else self.power
        return module.exp(-order * power * module.log(self.speed(params, numbers, module)))


class MiddleCoordinates(Coordinates):
    """Coordinates in which the parameters named in `orders` are as at the `middle`.

    The `scales` of those parameters are their sizeable moves there.
    """

    def __init__(
        self,
        graph: Graph,
        fixed: Arrays,
        middle: Middle,
        orders: Mapping[str, float],
        scales: Values,
    ) -> None:
        self._middle, self._scales = middle, scales
        self._orders = {n: k for n, k in orders.items() if n in graph.shapes and n not in fixed}
        # Like a fixed value, the middle is an input, so another test costs no new graph.
        super().__init__(graph, {**fixed, **prefixed("middle ", middle.numbers)})

    def symbols(self, u: Tensors, data: Tensors) -> dict[str, Tensor]:
        values, numbers = super().symbols(u, data), within("fixed middle ", data)
        return values | {
            name: values[name] * self._middle.to_use(order, values, numbers, pt)
            for name, order in self._orders.items()
        }

    def point(self, values: Values) -> Array:
        return super().point(self._at_middle(values))

    def steps(self, values: Values, scales: Values) -> Array:
        return super().steps(self._at_middle(values), {**scales, **self._scales})

    def _at_middle(self, values: Values) -> Values:
        own = {name: np.asarray(x) for name, x in values.items()}
        return own | {n: own[n] / self._middle.to_use(k, own) for n, k in self._orders.items()}
