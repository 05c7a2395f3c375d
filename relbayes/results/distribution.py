"""A life distribution with labelled answers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from relbayes._arguments import number, numbers, probabilities
from relbayes._types import Age, Array, At, Values
from relbayes.graphs.lives import Lives
from relbayes.study import Study


def checked_age(age: Age) -> float | None:
    return None if age is None else number("age", age, 0)


class Life:
    """The life distribution at one set of parameter values, or at every posterior draw.

    Each method returns an `xarray.DataArray`. It has a dimension `time` or `probability` when
    given a list, and the dimensions `chain` and `draw` for a posterior.
    """

    def __init__(self, lives: Lives, draws: Mapping[str, Any] | None = None) -> None:
        self._lives, self._draws = lives, dict(draws or {})

    def cdf(self, t: ArrayLike) -> xr.DataArray:
        """F(t), the share failed by time t."""
        return self._over_time(self._lives.cdf, t)

    def reliability(self, t: ArrayLike) -> xr.DataArray:
        """S(t) = 1 − F(t)."""
        return self._over_time(self._lives.reliability, t)

    def pdf(self, t: ArrayLike) -> xr.DataArray:
        """The density f(t)."""
        return self._over_time(self._lives.pdf, t)

    def hazard(self, t: ArrayLike) -> xr.DataArray:
        """f(t)/S(t)."""
        return self._over_time(self._lives.hazard, t)

    def quantile(self, p: ArrayLike) -> xr.DataArray:
        """The time by which the share p has failed."""
        points = probabilities("p", p)
        answer = self._labelled(self._lives.quantile(points), "quantile", probability=points)
        return answer if np.ndim(p) else answer.squeeze("probability")

    def mean(self) -> xr.DataArray:
        """The mean life."""
        return self._labelled(self._lives.mean(), "mean")

    def __repr__(self) -> str:
        b10, median = np.median(self._lives.quantile(np.array([0.1, 0.5])), axis=0)
        over = f" (medians of {self._lives.size:,} draws)" if self._draws else ""
        return f"Life distribution: B10 {b10:.6g}, median {median:.6g}{over}"

    def _over_time(self, function: Callable[[Array], Array], t: ArrayLike) -> xr.DataArray:
        points = numbers("t", t)
        answer = self._labelled(function(points), function.__name__, time=points)
        return answer if np.ndim(t) else answer.squeeze("time")

    def _labelled(self, values: Array, name: str, **points: Array) -> xr.DataArray:
        coords = {**self._draws, **points}
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(values.reshape(shape), coords, list(coords), name)


def labelled_life(study: Study, given: Values, at: At, age: Age) -> Life:
    """At parameter values with dimensions of their own, which the answers keep.

    The last dimension of a vector parameter runs along its values.
    """
    graph, values = study.graph, study.graph.labelled(given, study.fixed)
    own = {name: x.dims[x.ndim - len(graph.shapes[name]) :] for name, x in values.items()}
    grids = (x.isel(dict.fromkeys(own[name], 0), drop=True) for name, x in values.items())
    grid = xr.broadcast(*xr.align(*grids, join="exact"))[0]
    batch = {}
    for name, shape in graph.shapes.items():
        x = values[name].broadcast_like(grid).transpose(*grid.dims, ...)
        if x.shape[grid.ndim :] != shape:
            raise ValueError(f"The last dimension of {name} must have {shape[0]} values.")
        batch[name] = x.to_numpy().reshape(-1, *shape)
    labels = {str(dim): grid[dim].to_numpy() for dim in grid.dims}
    return Life(study.lives(batch, at).given(checked_age(age)), labels)
