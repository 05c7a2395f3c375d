"""Maximum likelihood."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, Values, pick
from relbayes.errors import FitError, warn
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.optimiser import curvature, maximise, whitening
from relbayes.study import NO_FAILURES, Study

_USE_FIT = "Use fit(), where the prior supplies what the data cannot."
_USE_WEIBAYES = (
    " If the Weibull shape is known, rb.weibayes(data, shape) gives the classical bound."
)


class Maximum:
    """The log-likelihood at and around its maximum, `values`."""

    def __init__(self, study: Study, values: Values, likelihood: Likelihood | None = None) -> None:
        self.study = study
        self.params = {name: np.asarray(values[name])[None] for name in study.graph.shapes}
        self.likelihood = likelihood or study.likelihood()
        self.coordinates = self.likelihood.coordinates
        self.point = self.coordinates.point(values)
        self._steps = np.diag(self.coordinates.steps(values, study.start.scales))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.study, pick(self.params, 0))

    @cached_property
    def value(self) -> float:
        return float(self.likelihood(self.point[None])[0][0])

    @cached_property
    def _information(self) -> Array:
        return curvature(self.likelihood, self.point[None], self._steps, np.zeros(1, int))[0]

    @cached_property
    def root(self) -> Array:
        """R, where R Rᵀ is the inverse of the observed information; vast along a ridge."""
        return whitening(self._information, self._steps, widest=1e6)

    @cached_property
    def search_root(self) -> Array:
        """The same, but cut to moves that are safe to take."""
        return whitening(self._information, self._steps, widest=3.0)

    @property
    def flat(self) -> bool:
        """Whether some combination of the parameters is not determined."""
        diagonal = np.diag(self._information)
        if not np.isfinite(self._information).all() or diagonal.min() < 1e-8:
            return True
        correlation = self._information / np.sqrt(np.outer(diagonal, diagonal))
        return bool(np.linalg.eigvalsh(correlation)[0] < 1e-8)

    @property
    def on_edge(self) -> list[str]:
        """The parameters whose estimates lie on the boundary of what they may be."""
        scales = self.study.start.scales
        return [
            p.name
            for p in self.coordinates.parameters
            if p.support.on_edge(self.params[p.name], scales.get(p.name, 1.0)).any()
        ]

    def warn_if_irregular(self) -> None:
        if edge := self.on_edge:
            values = ", ".join(
                name if self.params[name].ndim > 1 else f"{name} = {self.params[name][0]:.3g}"
                for name in edge
            )
            problem = f"The estimate lies on the boundary ({values})"
        elif self.flat:
            problem = "The likelihood is flat at the estimate, so not every parameter is determined"
        else:
            return
        warn(
            f"{problem}, and Wald intervals cannot be trusted there. Use fit(), "
            'method="bootstrap", or a simpler model.'
        )


def find_maximum(study: Study, starts: Sequence[Values] | None = None) -> Maximum:
    """The best maximum reached from `starts`, by default the model's own, or a `FitError`."""
    study.require_own_likelihood("Maximum likelihood")
    if reason := study.why_no_maximum:
        bound = _USE_WEIBAYES if reason == NO_FAILURES else ""
        raise FitError(f"The likelihood has no finite maximum: {reason}. {_USE_FIT}{bound}")
    likelihood = study.likelihood()
    coordinates, starts = likelihood.coordinates, starts or study.starts
    steps = np.diag(coordinates.steps(starts[0], study.start.scales))
    optimum = maximise(likelihood, np.array([coordinates.point(start) for start in starts]), steps)
    values, kept = study.canonical(coordinates.values(optimum.point))
    accepted = kept & (optimum.level if study.graph.ridges else optimum.peaked)
    if accepted.any():
        best = np.argmax(np.where(accepted, optimum.value, -np.inf))
        maximum = Maximum(study, pick(values, best), likelihood)
        if study.graph.ridges or not maximum.flat:
            return maximum
    evident = f" ({reason})" if (reason := study.start.why_no_maximum) else ""
    raise FitError(
        "The likelihood has no finite maximum that could be found: it keeps rising, or is flat, "
        f"in some direction, so these data do not determine every parameter{evident}. {_USE_FIT}"
    )
