"""What a life distribution has to provide, and mixtures of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.special import log_sum_exp


class Distribution(ABC):
    """A life distribution with symbolic parameters. Every method is elementwise in time.

    Times lie inside the support: callers deal with zero, infinity and thresholds.
    """

    @abstractmethod
    def log_pdf(self, t: Tensor) -> Tensor:
        """log f(t), on the time scale."""

    @abstractmethod
    def log_survival(self, t: Tensor) -> Tensor:
        """log S(t). It must keep its relative accuracy near 0, since F is taken from it."""

    def log_cdf(self, t: Tensor) -> Tensor:
        """log F(t)."""
        return pt.log1mexp(self.log_survival(t))

    def log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        """log(S(lower) − S(upper)), as a difference in whichever tail is the smaller."""
        survival = self.log_survival(lower)
        early = survival > -0.5
        # Choosing before subtracting keeps an underflow in the other tail out of the gradient.
        larger = pt.switch(early, self.log_cdf(upper), survival)
        smaller = pt.switch(early, self.log_cdf(lower), self.log_survival(upper))
        return larger + pt.log1mexp(smaller - larger)

    def log_hazard(self, t: Tensor) -> Tensor:
        """log f(t) − log S(t). Where the two grow too fast to subtract, a subclass does better."""
        return self.log_pdf(t) - self.log_survival(t)

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        """The inverse of `log_survival`, or None to have it found numerically."""
        return None

    def mean(self) -> Tensor | None:
        """The mean life, or None to have it found by quadrature."""
        return None


@dataclass(frozen=True)
class Mixture(Distribution):
    """F(t) = Σ w_k F_k(t), where the parameters of `components` run over k on their last axis."""

    log_weights: Tensor
    components: Distribution

    def log_pdf(self, t: Tensor) -> Tensor:
        return log_sum_exp(self.log_weights + self.components.log_pdf(t[..., None]))

    def log_cdf(self, t: Tensor) -> Tensor:
        return log_sum_exp(self.log_weights + self.components.log_cdf(t[..., None]))

    def log_survival(self, t: Tensor) -> Tensor:
        each = self.components.log_survival(t[..., None])
        cdf = -(pt.exp(self.log_weights) * pt.expm1(each)).sum(axis=-1)
        return pt.switch(
            cdf < 0.25, pt.log1p(-pt.minimum(cdf, 0.5)), log_sum_exp(self.log_weights + each)
        )

    def mean(self) -> Tensor | None:
        means = self.components.mean()
        return None if means is None else (pt.exp(self.log_weights) * means).sum(axis=-1)
