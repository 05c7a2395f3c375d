"""Lives of a population in which not all units are alike, or none fails at first."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import log_sum


def _log_survival(failed: Tensor, parts: list[Tensor]) -> Tensor:
    """log(1 − failed) while that is accurate, and then the log of the sum of the log `parts`."""
    return pt.switch(failed < 0.25, pt.log1p(-pt.minimum(failed, 0.5)), log_sum(parts))


@dataclass(frozen=True)
class Limited(Distribution):
    """F = p G: only the share p of `weak` units can fail."""

    weak: Distribution
    p: Tensor

    def log_pdf(self, t: Tensor) -> Tensor:
        return pt.log(self.p) + self.weak.log_pdf(t)

    def log_cdf(self, t: Tensor) -> Tensor:
        return pt.log(self.p) + self.weak.log_cdf(t)

    def log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        return pt.log(self.p) + self.weak.log_between(lower, upper)

    def log_survival(self, t: Tensor) -> Tensor:
        weak, some = self.weak.log_survival(t), self.p < 1
        sound = pt.switch(some, pt.log1p(-pt.switch(some, self.p, 0.0)), -np.inf)
        return _log_survival(-self.p * pt.expm1(weak), [sound, pt.log(self.p) + weak])

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        share = -pt.expm1(log_survival) / self.p
        weak = pt.switch(self.p < 1, pt.log1p(-pt.minimum(share, 1.0)), log_survival)
        time = self.weak.time_at(weak)
        return None if time is None else pt.switch(pt.isinf(weak), np.inf, time)

    def mean(self) -> Tensor:
        weak = self.weak.mean()
        return pt.switch(self.p < 1, np.float64(np.inf), np.nan if weak is None else weak)


@dataclass(frozen=True)
class TwoLives(Distribution):
    """F = w F₁ + (1 − w) F₂."""

    first: Distribution
    second: Distribution
    w: Tensor

    def _weighted(self, first: Tensor, second: Tensor) -> list[Tensor]:
        return [pt.log(self.w) + first, pt.log1p(-self.w) + second]

    def log_pdf(self, t: Tensor) -> Tensor:
        return log_sum(self._weighted(self.first.log_pdf(t), self.second.log_pdf(t)))

    def log_cdf(self, t: Tensor) -> Tensor:
        return log_sum(self._weighted(self.first.log_cdf(t), self.second.log_cdf(t)))

    def log_survival(self, t: Tensor) -> Tensor:
        first, second = self.first.log_survival(t), self.second.log_survival(t)
        failed = -self.w * pt.expm1(first) - (1 - self.w) * pt.expm1(second)
        return _log_survival(failed, self._weighted(first, second))

    def mean(self) -> Tensor | None:
        first, second = self.first.mean(), self.second.mean()
        return None if first is None or second is None else self.w * first + (1 - self.w) * second


@dataclass(frozen=True)
class Delayed(Distribution):
    """T − threshold follows `inner`."""

    inner: Distribution
    threshold: Tensor

    def _after(self, method: str, t: Tensor, before: float) -> Tensor:
        started = t > self.threshold
        # Before the start any positive time will do, so long as its gradient is finite.
        value = getattr(self.inner, method)(pt.switch(started, t - self.threshold, self.threshold))
        return pt.switch(started, value, before)

    def log_pdf(self, t: Tensor) -> Tensor:
        return self._after("log_pdf", t, -np.inf)

    def log_survival(self, t: Tensor) -> Tensor:
        return self._after("log_survival", t, 0.0)

    def log_cdf(self, t: Tensor) -> Tensor:
        return self._after("log_cdf", t, -np.inf)

    def log_hazard(self, t: Tensor) -> Tensor:
        return self._after("log_hazard", t, -np.inf)

    def log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        return pt.switch(upper > self.threshold, super().log_between(lower, upper), -np.inf)

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        time = self.inner.time_at(log_survival)
        return None if time is None else self.threshold + time

    def mean(self) -> Tensor | None:
        mean = self.inner.mean()
        return None if mean is None else self.threshold + mean
