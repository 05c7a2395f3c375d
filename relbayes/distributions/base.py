"""What a life distribution has to provide, and mixtures of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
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
        """The mean life. It is found by quadrature if this is None, and wherever it is NaN."""
        return None

    def scaled(self, log_factor: Tensor) -> "Distribution":
        """Every life multiplied by exp(log_factor): how conditions change a unit's clock."""
        return Scaled(self, log_factor)


@dataclass(frozen=True)
class Scaled(Distribution):
    """The life exp(log_factor) × T, where T follows `inner`."""

    inner: Distribution
    log_factor: Tensor

    def _own(self, t: Tensor) -> Tensor:
        return t * pt.exp(-self.log_factor)

    def _longer(self, time: Tensor | None) -> Tensor | None:
        return None if time is None else time * pt.exp(self.log_factor)

    def log_pdf(self, t: Tensor) -> Tensor:
        return self.inner.log_pdf(self._own(t)) - self.log_factor

    def log_survival(self, t: Tensor) -> Tensor:
        return self.inner.log_survival(self._own(t))

    def log_cdf(self, t: Tensor) -> Tensor:
        return self.inner.log_cdf(self._own(t))

    def log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        return self.inner.log_between(self._own(lower), self._own(upper))

    def log_hazard(self, t: Tensor) -> Tensor:
        return self.inner.log_hazard(self._own(t)) - self.log_factor

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        return self._longer(self.inner.time_at(log_survival))

    def mean(self) -> Tensor | None:
        return self._longer(self.inner.mean())


@dataclass(frozen=True)
class Retimed(Distribution):
    """F(t) = F_0(a(t)), for an increasing `clock` a, whose `log_rate` is log a′(t)."""

    inner: Distribution
    clock: Callable[[Tensor], Tensor]
    log_rate: Callable[[Tensor], Tensor]
    known_mean: Tensor = None

    def log_pdf(self, t: Tensor) -> Tensor:
        return self.inner.log_pdf(self.clock(t)) + self.log_rate(t)

    def log_survival(self, t: Tensor) -> Tensor:
        return self.inner.log_survival(self.clock(t))

    def log_cdf(self, t: Tensor) -> Tensor:
        return self.inner.log_cdf(self.clock(t))

    def mean(self) -> Tensor | None:
        return self.known_mean


@dataclass(frozen=True)
class Mixture(Distribution):
    """F(t) = Σ w_k F_k(t), where the parameters of `components` run over k on their last axis."""

    log_weights: Tensor
    components: Distribution
    known_mean: Tensor = None  # for one that rests on a tail which the components do not reach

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
        if self.known_mean is not None or (means := self.components.mean()) is None:
            return self.known_mean
        return (pt.exp(self.log_weights) * means).sum(axis=-1)
