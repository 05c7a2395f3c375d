"""A model's life-distribution graph, evaluated for a batch of parameter values."""

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from relbayes._types import Array, Arrays, Tensor, Tensors, size_of
from relbayes.distributions.location_scale import STANDARDS
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.cache import cached
from relbayes.graphs.graph import Graph
from relbayes.graphs.lives import Lives
from relbayes.graphs.program import Program

_POINT = "@point"


class GraphLives(Lives):
    """`graph.life(params, conditions)`, delayed by the failure-free time `threshold`."""

    def __init__(
        self,
        graph: Graph,
        params: Arrays,
        conditions: Arrays,
        typical: float,
        *,
        threshold: float = 0.0,
        columnwise: bool = False,
    ) -> None:
        self._graph, self._params, self._inputs = graph, params, Inputs(conditions)
        self._threshold = threshold
        self._functions: dict[str, Batched | None] = {}
        self.size = size_of(params)
        self.floor = threshold if graph.positive_life else -np.inf
        self.typical, self.columnwise = typical, columnwise

    def log_survival(self, t: Array) -> Array:
        value = np.minimum(self._inside("log_survival", t), 0.0)
        if self._graph.proper_life:
            return np.where(t <= self.floor, 0.0, np.where(t == np.inf, -np.inf, value))
        return np.where(t < self.floor, 0.0, value)

    def log_pdf(self, t: Array) -> Array:
        return np.where((t < self.floor) | np.isinf(t), -np.inf, self._from_floor("log_pdf", t))

    def hazard(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(t < self.floor, 0.0, np.exp(self._from_floor("log_hazard", t)))

    def time_at(self, log_survival: Array) -> Array:
        time = self._run("time_at", log_survival)
        return super().time_at(log_survival) if time is None else time + self._threshold

    def mean(self) -> Array:
        mean = self._run("mean", np.zeros(1))
        return super().mean() if mean is None else mean.reshape(self.size, 1) + self._threshold

    def _from_floor(self, method: str, t: Array) -> Array:
        """A log density or hazard, with its limit from above at the earliest time itself.

        There it goes as a power of the time, so it is 0 or infinite unless that power is 0.
        """
        value, first = self._inside(method, t), np.asarray(t) == self.floor
        if not first.any() or self.floor == -np.inf or not self._graph.proper_life:
            return value
        early, later = (self._run(method, np.full(np.shape(t), x)) for x in (1e-300, 1e-200))
        assert early is not None
        with np.errstate(invalid="ignore"):
            change = np.nan_to_num(early - later)
        return np.where(first & (np.abs(change) > 1e-9), np.copysign(np.inf, change), value)

    def _inside(self, method: str, t: Array) -> Array:
        """A method of the graph, with the ends of the support replaced by times close to them."""
        t = t - self._threshold
        if not self._graph.proper_life:
            t = np.clip(t, 1e-30 * self.typical, 1e15 * self.typical)
        elif self._graph.positive_life:
            t = np.maximum(t, 1e-300)
        value = self._run(method, t)
        assert value is not None
        return value

    def _run(self, method: str, points: Array) -> Array | None:
        if method not in self._functions:
            self._functions[method] = self._function(method)
        if (function := self._functions[method]) is None:
            return None
        points = self._spread(np.asarray(points, dtype=float))
        variables = {
            name: np.broadcast_to(x, (len(points), *x.shape[1:]))
            for name, x in self._params.items()
        }
        return function({**variables, _POINT: points})[0]

    def _function(self, method: str) -> Batched | None:
        def build(variables: Tensors, conditions: Tensors) -> list[Tensor]:
            life = self._graph.life(variables, conditions)
            graph = life.mean() if method == "mean" else getattr(life, method)(variables[_POINT])
            return [] if graph is None else [graph]

        shapes = {**self._graph.shapes, _POINT: (None,)}
        function = Batched((method, self._graph), build, shapes, self._inputs)
        return function if function.n_outputs else None


def standard(name: str, curve: str, z: ArrayLike) -> Array:
    """One of the curves of a standard distribution, such as its "log_cdf", at any array."""

    def build() -> Program:
        x = pt.dvector()
        return Program([x], [getattr(STANDARDS[name], curve)(x)])

    z = np.asarray(z, dtype=float)
    return cached(("standard", name, curve), build)(z.ravel())[0].reshape(z.shape)
