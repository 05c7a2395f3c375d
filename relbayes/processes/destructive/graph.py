"""The graphs of y = intercept + slope × Λ + sigma × ε, with one reading of each unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.distributions.location_scale import STANDARDS, Standard
from relbayes.graphs.parameters import POSITIVE, Parameter
from relbayes.processes.graph import PathGraph


@dataclass(frozen=True)
class DestructiveGraph(PathGraph):
    """ε has the standard distribution `error`, and is a unit's own for life."""

    error: str = "normal"

    orders = MappingProxyType({"slope": 1.0})
    proper_life = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = Parameter("intercept"), Parameter("slope"), Parameter("sigma", POSITIVE)
        return (*own, *self.clock_parameters)

    @property
    def fixed(self) -> Mapping[str, float]:
        return {} if self.power is None else {"power": self.power}

    def path_terms(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        """log H′(z) − log sigma for an exact reading; log(1 − H(z)) or log H(z) if censored."""
        line = params["intercept"] + params["slope"] * self.exposure(params, block, data).sum(-1)
        z, curves = (block["y"] - line) / params["sigma"], STANDARDS[self.error]
        terms = curves.log_pdf(z) - pt.log(params["sigma"])
        for side, curve in ("right", curves.log_survival), ("left", curves.log_cdf):
            terms = pt.switch(block[side], curve(z), terms)
        return terms

    def passage(self, params: Tensors, conditions: Tensors) -> Distribution:
        sign, sigma = conditions["sign"], params["sigma"]
        start = (conditions["threshold"] - params["intercept"]) / sigma
        speed = pt.maximum(sign * params["slope"], 0.0) / sigma
        return LinePassage(STANDARDS[self.error], start, speed, sign)


@dataclass(frozen=True)
class LinePassage(Distribution):
    """When a unit's own line reaches the threshold, at z(t) = start − sign × speed × t.

    F(t) = H(z) for falling lines, whose `sign` is −1, and 1 − H(z) for rising ones.
    """

    error: Standard
    start: Tensor
    speed: Tensor
    sign: Tensor

    def _z(self, t: Tensor) -> Tensor:
        return self.start - self.sign * self.speed * t

    def log_survival(self, t: Tensor) -> Tensor:
        z = self._z(t)
        return pt.switch(self.sign < 0, self.error.log_survival(z), self.error.log_cdf(z))

    def log_pdf(self, t: Tensor) -> Tensor:
        return self.error.log_pdf(self._z(t)) + pt.log(self.speed)
