"""The ten location–scale families: z = (g(t) − mu) / sigma, with g the log or the identity."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr, ndtri_exp

Curve = Callable[[Tensor], Tensor]


class Standard(NamedTuple):
    """The distribution of z."""

    log_pdf: Curve
    log_survival: Curve
    log_cdf: Curve
    z_at: Curve  # the inverse of log_survival
    log_mgf: Curve  # log E[exp(s z)]
    mean: float


def _sev_log_cdf(z: Tensor) -> Tensor:
    # Beyond the clip the function is z, or 0, to within rounding.
    return pt.switch(z < -36, z, pt.log1mexp(-pt.exp(pt.clip(z, -40.0, 6.5))))


def _lev_z_at(log_s: Tensor) -> Tensor:
    return pt.switch(log_s < -36, -log_s, -pt.log(-pt.log1mexp(log_s)))


def _logistic_log_mgf(s: Tensor) -> Tensor:
    return pt.switch(s < 1, pt.gammaln(1 + s) + pt.gammaln(1 - s), np.inf)


STANDARDS = {
    "sev": Standard(
        log_pdf=lambda z: z - pt.exp(z),
        log_survival=lambda z: -pt.exp(z),
        log_cdf=_sev_log_cdf,
        z_at=lambda log_s: pt.log(-log_s),
        log_mgf=lambda s: pt.gammaln(1 + s),
        mean=-np.euler_gamma,
    ),
    "lev": Standard(
        log_pdf=lambda z: -z - pt.exp(-z),
        log_survival=lambda z: _sev_log_cdf(-z),
        log_cdf=lambda z: -pt.exp(-z),
        z_at=_lev_z_at,
        log_mgf=lambda s: pt.switch(s < 1, pt.gammaln(1 - s), np.inf),
        mean=np.euler_gamma,
    ),
    "normal": Standard(
        log_pdf=lambda z: -0.5 * pt.sqr(z) - LOG_ROOT_TWO_PI,
        log_survival=lambda z: log_ndtr(-z),
        log_cdf=log_ndtr,
        z_at=lambda log_s: -ndtri_exp(log_s),
        log_mgf=lambda s: 0.5 * pt.sqr(s),
        mean=0.0,
    ),
    "logistic": Standard(
        log_pdf=lambda z: z - 2 * pt.softplus(z),
        log_survival=lambda z: -pt.softplus(z),
        log_cdf=lambda z: -pt.softplus(-z),
        z_at=lambda log_s: pt.log1mexp(log_s) - log_s,
        log_mgf=_logistic_log_mgf,
        mean=0.0,
    ),
}


@dataclass(frozen=True)
class LocationScaleFamily:
    """A standard distribution, whether it describes log time, and sigma if that is fixed."""

    name: str
    standard_name: str = field(repr=False)
    log: bool = field(repr=False)
    sigma: float | None = field(default=None, repr=False)

    @property
    def standard(self) -> Standard:
        return STANDARDS[self.standard_name]


LOCATION_SCALE = {
    family.name: family
    for family in (
        LocationScaleFamily("weibull", "sev", log=True),
        LocationScaleFamily("lognormal", "normal", log=True),
        LocationScaleFamily("loglogistic", "logistic", log=True),
        LocationScaleFamily("exponential", "sev", log=True, sigma=1.0),
        LocationScaleFamily("rayleigh", "sev", log=True, sigma=0.5),
        LocationScaleFamily("normal", "normal", log=False),
        LocationScaleFamily("sev", "sev", log=False),
        LocationScaleFamily("logistic", "logistic", log=False),
        LocationScaleFamily("frechet", "lev", log=True),
        LocationScaleFamily("lev", "lev", log=False),
    )
}


@dataclass(frozen=True)
class LocationScale(Distribution):
    """A member of a family."""

    family: LocationScaleFamily
    mu: Tensor
    sigma: Tensor

    def z(self, t: Tensor) -> Tensor:
        return ((pt.log(t) if self.family.log else t) - self.mu) / self.sigma

    def log_pdf(self, t: Tensor) -> Tensor:
        log_density = self.family.standard.log_pdf(self.z(t)) - pt.log(self.sigma)
        return log_density - pt.log(t) if self.family.log else log_density

    def log_survival(self, t: Tensor) -> Tensor:
        return self.family.standard.log_survival(self.z(t))

    def log_cdf(self, t: Tensor) -> Tensor:
        return self.family.standard.log_cdf(self.z(t))

    def log_hazard(self, t: Tensor) -> Tensor:
        if self.family.standard_name != "sev":
            return super().log_hazard(t)
        return self.z(t) - pt.log(self.sigma * t if self.family.log else self.sigma)

    def time_at(self, log_survival: Tensor) -> Tensor:
        y = self.mu + self.sigma * self.family.standard.z_at(log_survival)
        return pt.exp(y) if self.family.log else y

    def mean(self) -> Tensor:
        if self.family.log:
            return pt.exp(self.mu + self.family.standard.log_mgf(self.sigma))
        return self.mu + self.sigma * self.family.standard.mean

    def scaled(self, log_factor: Tensor) -> "LocationScale":
        if self.family.log:
            return LocationScale(self.family, self.mu + log_factor, self.sigma)
        factor = pt.exp(log_factor)
        return LocationScale(self.family, self.mu * factor, self.sigma * factor)
