"""A life distribution reshaped by a Bernstein polynomial."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import log_sum_exp


@dataclass(frozen=True)
class Bernstein(Distribution):
    """F(t) = Σ w_k BetaCDF(G(t); k, K − k + 1), for `size` K weights. Equal weights give G.

    That beta function is the chance of k or more successes in K trials, so F, S and f are each
    one binomial sum of positive terms, which keeps its accuracy in both tails.
    """

    base: Distribution
    weights: Tensor
    size: int

    def log_pdf(self, t: Tensor) -> Tensor:
        mixed = self._binomial_mean(t, self.size * self.weights, self.size - 1, first=0)
        return self.base.log_pdf(t) + mixed

    def log_cdf(self, t: Tensor) -> Tensor:
        return self._binomial_mean(t, pt.cumsum(self.weights, axis=0), self.size, first=1)

    def log_survival(self, t: Tensor) -> Tensor:
        later = pt.cumsum(self.weights[::-1], axis=0)[::-1]
        cdf = pt.exp(self.log_cdf(t))
        late = self._binomial_mean(t, later, self.size, first=0)
        return pt.switch(cdf < 0.25, pt.log1p(-pt.minimum(cdf, 0.5)), late)

    def scaled(self, log_factor: Tensor) -> Distribution:
        return Bernstein(self.base.scaled(log_factor), self.weights, self.size)

    def _binomial_mean(self, t: Tensor, values: Tensor, trials: int, first: int) -> Tensor:
        """log Σ value_j Binomial(j; trials, G(t)), over K successive j from `first`."""
        j = first + np.arange(self.size, dtype=float)
        log_ways = -np.log(trials + 1.0) - special.betaln(j + 1, trials - j + 1)
        # The floors keep 0 × log 0, and its gradient, from being NaN.
        log_p, log_q = (
            pt.maximum(x, np.float64(-1e290))[..., None]
            for x in (self.base.log_cdf(t), self.base.log_survival(t))
        )
        scaled = pt.log(values + np.float64(1e-300)) + log_ways
        return log_sum_exp(scaled + j * log_p + (trials - j) * log_q)
