"""A Dirichlet prior in coordinates that NUTS can cross when most shares are nearly zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.distributions.special import log_sum_exp
from relbayes.priors.blocks import SinglePrior

SCORES = "weight_scores"


def _log_gamma_at(score: Tensor) -> Tensor:
    return score - pt.exp(-score)


def _score_at(log_gamma: Array) -> Array:
    return log_gamma + special.wrightomega(-log_gamma).real


def log_gamma_draws(shape: Array, rng: Rng, size: tuple[int, ...]) -> Array:
    """The logs of gamma variables, whose shapes may be so small that they would underflow."""
    shape = np.maximum(shape, 1e-300)
    return np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape


def _log_density(score: Tensor, shape: Tensor) -> Tensor:
    y = _log_gamma_at(score)
    return shape * y - pt.exp(y) - pt.gammaln(shape) + pt.softplus(-score)


def _draw(shape: Array, rng: Rng, size: tuple[int, ...]) -> Array:
    return _score_at(log_gamma_draws(shape, rng, size))


def _middle(variable: Tensor, size: Tensor, shape: Tensor) -> Tensor:
    return pt.full(size, pt.log(shape))


@dataclass(frozen=True)
class SparseDirichlet(SinglePrior):
    """w = g/Σg with g_k ~ Gamma(a), and log g = z − exp(−z): exactly Dirichlet(a, …, a).

    For a small a, log g has a tail of length 1/a on one side and a wall on the other, and no one
    step size suits both. The score z meets a wall of about the same width on each side.
    """

    structural = True

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        scores = pm.CustomDist(
            SCORES,
            numbers["a"],
            logp=_log_density,
            random=_draw,
            support_point=_middle,
            shape=self.parameter.shape,
            dims=self.parameter.dim,
        )
        y = _log_gamma_at(scores)
        return {self.name: pt.exp(y - log_sum_exp(y))}

    def start(self, values: Arrays) -> dict[str, Array]:
        total = self.numbers["a"] * self.parameter.shape[0]
        return {SCORES: _score_at(np.log(total * values[self.name]))}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        y = log_gamma_draws(self.numbers["a"], rng, (size, *self.parameter.shape))
        return {self.name: special.softmax(y, axis=1)}

    def describe(self) -> list[str]:
        return [f"{self.name} ~ Dirichlet({self.parameter.size} shares of {self.numbers['a']:.6g})"]

    def to_config(self) -> dict[str, Any]:
        return {**super().to_config(), "kind": "sparse-dirichlet"}
