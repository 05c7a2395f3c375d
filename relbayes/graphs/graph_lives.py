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
        kinked: bool = False,
    ) -> None:
        self._graph, self._params, self._inputs = graph, params, Inputs(conditions)
        self._threshold, self._proper = threshold, graph.proper_life and not kinked
        self.kinked = kinked  # and then its history may end at rest, after which no unit fails
        self._functions: dict[str, Batched | None] = {}
        self.size = size_of(params)
        self.floor = threshold if graph.positive_life else -np.inf
        self.typical, self.columnwise = typical, columnwise

    def log_survival(self, t: Array) -> Array:
        value = np.minimum(self._inside("log_survival", t), 0.0)
        if self._graph.fails_at_once:
            return np.where(t < self.floor, 0.0, value)
        if self._proper:
            value = np.where(t == np.inf, -np.inf, value)
        return np.where(t <= self.floor, 0.0, value)

    def log_pdf(self, t: Array) -> Array:
        return np.where((t < self.floor) | np.isinf(t), -np.inf, self._from_floor("log_pdf", t))

    def hazard(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(t < self.floor, 0.0, np.exp(self._from_floor("log_hazard", t)))

    def time_at(self, log_survival: Array) -> Array:
        """The distribution's own inverse, or a search where it has none or gives NaN."""
        if (time := self._run("time_at", log_survival)) is None:
            return super().time_at(log_survival)
        time = time + self._threshold
        if (left := np.isnan(time) & ~np.isnan(log_survival)).any():
            return np.where(left, super().time_at(np.where(left, log_survival, 0.0)), time)
        return time

    def mean(self) -> Array:
        if (mean := self._run("mean", np.zeros(1))) is None:
            return super().mean()
        mean = mean.reshape(self.size, 1) + self._threshold
        return np.where(np.isnan(mean), super().mean(), mean) if np.isnan(mean).any() else mean

    def _from_floor(self, method: str, t: Array) -> Array:
        """A log density or hazard, with its limit from above at the earliest time itself.

        There it goes as a power of the time, so it is 0 or infinite unless that power is 0.
        """
        value, first = self._inside(method, t), np.asarray(t) == self.floor
        if not first.any() or self.floor == -np.inf or self._graph.fails_at_once:
            return value
        early, later = (self._run(method, np.full(np.shape(t), x)) for x in (1e-300, 1e-200))
        assert early is not None
        with np.errstate(invalid="ignore"):
            change = np.nan_to_num(early - later)
        return np.where(first & (np.abs(change) > 1e-9), np.copysign(np.inf, change), value)

    def _inside(self, method: str, t: Array) -> Array:
        """A method of the graph, with the ends of the support replaced by times close to them."""
        t = t - self._threshold
        if not self._proper:
            t = np.minimum(t, self._graph.longest * self.typical)
        if self._graph.positive_life:
            t = np.maximum(t, 1e-30 * self.typical if self._graph.fails_at_once else 1e-300)
        value = self._run(method, t)
        assert value is not None
        return value

    def _run(self, method: str, *points: Array) -> Array | None:
        """A method of the graph's distribution. If it gives a list, that is the last axis."""
        names = [f"@point {i}" for i in range(len(points))]
        if method not in self._functions:
            self._functions[method] = self._function(method, names)
        if (function := self._functions[method]) is None:
            return None
        spread = [self._spread(np.asarray(x, dtype=float)) for x in points]
        variables = {
            name: np.broadcast_to(x, (len(spread[0]), *x.shape[1:]))
            for name, x in self._params.items()
        }
        values = function(variables | dict(zip(names, spread, strict=True)))
        return values[0] if len(values) == 1 else np.stack(values, axis=-1)

    def _function(self, method: str, points: list[str]) -> Batched | None:
        def build(variables: Tensors, conditions: Tensors) -> list[Tensor]:
            life = self._graph.life(variables, conditions)
            arguments = [] if method == "mean" else [variables[name] for name in points]
            graph = getattr(life, method)(*arguments)
            return [] if graph is None else graph if isinstance(graph, list) else [graph]

        # Besides the parameters there may be vectors of latent effects.
        latent = [name for name in self._params if name not in self._graph.shapes]
        shapes = {**self._graph.shapes, **dict.fromkeys([*latent, *points], (None,))}
        function = Batched((method, self._graph), build, shapes, self._inputs)
        return function if function.n_outputs else None


def standard(name: str, curve: str, z: ArrayLike) -> Array:
    """One of the curves of a standard distribution, such as its "log_cdf", at any array."""

    def build() -> Program:
        x = pt.dvector()
        return Program([x], [getattr(STANDARDS[name], curve)(x)])

    z = np.asarray(z, dtype=float)
    return cached(("standard", name, curve), build)(z.ravel())[0].reshape(z.shape)
