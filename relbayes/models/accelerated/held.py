"""Maximum likelihood for the Dirichlet model, whose base is held while the rest is climbed.

The weights can mimic a change of the base's mu and sigma, so the data cannot determine both.
"""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays
from relbayes.errors import warn
from relbayes.graphs.batched import Inputs
from relbayes.graphs.likelihood import Likelihood
from relbayes.graphs.parameters import side_by_side
from relbayes.inference.bootstrap import refit
from relbayes.inference.maximum import Maximum
from relbayes.inference.newton import maximise
from relbayes.models.accelerated.model import AcceleratedMLE
from relbayes.results.fit import Question

_BASE = ("mu", "sigma")


def climb(model: Any, inputs: Inputs, start: Arrays, members: Array) -> tuple[Arrays, Array, Array]:
    """Climb from a batch of values, each on the data set `members` names, but for mu and sigma.

    Gives the estimates, their log-likelihoods, and whether each search came to rest.
    """
    likelihood = Likelihood(model._structure, inputs)
    coordinates = likelihood.coordinates
    parameters = model._structure.parameters
    point = side_by_side([p.support.coordinate(start[p.name]) for p in parameters])
    free = coordinates.layout.join({p.name: p.name not in _BASE for p in parameters}) > 0

    def objective(u: Array, searches: Array) -> tuple[Array, Array]:
        whole = point[searches]
        whole[:, free] = u
        value, slope = likelihood(whole, members[searches])
        return value, slope[:, free]

    steps = coordinates.steps({name: x[0] for name, x in start.items()}, model._scales())
    found = maximise(objective, point[:, free], np.diag(steps[free]))
    point[:, free] = found.point
    return coordinates.values(point), found.value, found.level


def _refit(maximum: Maximum, inputs: Inputs, size: int) -> tuple[Arrays, Array]:
    """Both stages again for each replicate: a base that never moved would pin life at use."""
    model: Any = maximum.model
    start = {name: np.repeat(x, size, axis=0) for name, x in maximum.params.items()}
    start["weights"] = np.full_like(start["weights"], 1 / start["weights"].shape[1])
    usable = np.ones(size, dtype=bool)
    if "mu" in start:
        first, usable = refit(model._parametric_maximum, inputs, size)
        for name, x in first.items():
            start[name][usable] = x[usable]
    params, _, rested = climb(model, inputs, start, np.arange(size))
    return params, usable & rested


class DirichletMLE(AcceleratedMLE):
    """The law and weights of greatest likelihood. Its intervals come from a bootstrap."""

    _default_method: ClassVar[str] = "bootstrap"
    _default_replicates: ClassVar[int] = 400
    _refit = staticmethod(_refit)

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, and the bootstrap's `std_error`, `lower` and `upper`."""
        if options.get("method") not in ("wald", "likelihood"):
            return super().summary(level, **options)
        _warn_no_curvature()
        return self._estimates().assign(std_error=np.nan, lower=np.nan, upper=np.nan)

    def _limits(
        self, question: Question, ends: list[float], method: str | None = None, **options: Any
    ) -> tuple[Array, list[Array]]:
        if method not in ("wald", "likelihood"):
            return super()._limits(question, ends, method, **options)
        _warn_no_curvature()
        (estimate,) = question.quantity(self._estimate, question.points)
        return estimate, [np.full(estimate.shape, np.nan) for _ in ends]

    def _estimates(self) -> pd.DataFrame:
        values = self._model._structure.with_aliases(self._estimate)
        rows = {label: values[name].ravel()[i] for label, name, i, _ in self._summary_rows()}
        return pd.DataFrame({"estimate": rows})

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self._model._headline()
        score = f"log-likelihood {self.log_likelihood:.4f}; summary() bootstraps the intervals"
        return [f"Maximum likelihood for {title}", *lines, score], self._estimates().round(10)


def _warn_no_curvature() -> None:
    warn(
        "Wald and likelihood-ratio intervals do not hold with weights at zero and the base held, "
        'so the limits are left empty. Use method="bootstrap", or fit().'
    )
