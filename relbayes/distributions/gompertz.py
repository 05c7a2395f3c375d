"""The Gompertz distribution, whose hazard grows or decays exponentially."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import exprel


@dataclass(frozen=True)
class Gompertz(Distribution):
    """The hazard is rate × exp(growth × t). If growth < 0, a share exp(rate/growth) never fails."""

    rate: Tensor
    growth: Tensor

    def log_hazard(self, t: Tensor) -> Tensor:
        return pt.log(self.rate) + self.growth * t

    def log_survival(self, t: Tensor) -> Tensor:
        return -self.rate * (t * exprel(self.growth * t))

    def log_pdf(self, t: Tensor) -> Tensor:
        return self.log_hazard(t) + self.log_survival(t)

    def time_at(self, log_survival: Tensor) -> Tensor:
        steady = -log_survival / self.rate
        y = self.growth * steady
        time = pt.switch(pt.eq(self.growth, 0), steady, pt.log1p(y) / self.growth)
        return pt.switch(y <= -1, np.inf, time)

    def mean(self) -> Tensor:
        return pt.switch(self.growth < 0, np.float64(np.inf), np.nan)
