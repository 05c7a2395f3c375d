"""A life distribution reshaped by a Bernstein polynomial."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution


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
        k, last = np.arange(self.size, dtype=float), first + self.size - 1
        log_ways = -np.log(trials + 1.0) - special.betaln(first + k + 1, trials - first - k + 1)
        # The floors keep 0 × log 0, and its gradient, from being NaN.
        log_p, log_q = (
            pt.maximum(x, np.float64(-1e290))
            for x in (self.base.log_cdf(t), self.base.log_survival(t))
        )
        # It is a polynomial in the odds p/q. The power at its larger end is taken out as a factor,
        # so the other powers are at most 1; and beyond the clip they are 0.
        late = log_p > log_q
        end = pt.switch(late, np.float64(last), np.float64(first))
        log_odds = pt.clip(log_p - log_q, np.float64(-750), np.float64(750))
        terms = pt.exp(log_ways + (k - (end - first)[..., None]) * log_odds[..., None])
        total = terms @ (values + np.float64(1e-300))
        return pt.log(total) + end * log_p + (trials - end) * log_q
