"""The member of a life family that has given moments or percentiles."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from relbayes._types import Array
from relbayes.distributions.location_scale import LocationScaleFamily
from relbayes.graphs.graph_lives import standard

_STANDARD_SD = {"normal": 1.0, "logistic": np.pi / np.sqrt(3)}
_STANDARD_SD |= dict.fromkeys(("sev", "lev"), np.pi / np.sqrt(6))


def z_at(family: LocationScaleFamily, p: float) -> float:
    """The standard distribution's quantile."""
    return float(standard(family.standard_name, "z_at", np.log1p(-p)))


def linear(family: LocationScaleFamily, t: ArrayLike) -> Array:
    """g(t): time on the scale where mu is a location."""
    return np.log(t) if family.log else np.asarray(t, dtype=float)


def moments(family: LocationScaleFamily, mu: ArrayLike, sigma: ArrayLike) -> tuple[Array, Array]:
    """The mean and standard deviation of life, infinite where the tail is too heavy."""
    mu, sigma = np.asarray(mu), np.asarray(sigma)
    if not family.log:
        return mu + sigma * family.standard.mean, sigma * _STANDARD_SD[family.standard_name]
    first, second = (standard(family.standard_name, "log_mgf", k * sigma) for k in (1, 2))
    with np.errstate(all="ignore"):
        mean = np.exp(mu + first)
        return mean, np.where(second < np.inf, mean * np.sqrt(np.expm1(second - 2 * first)), np.inf)


def with_moments(family: LocationScaleFamily, mean: float, sd: float) -> tuple[float, float]:
    """The mu and sigma of this mean and, unless the family fixes sigma, this standard deviation."""
    sigma = family.sigma or sd / _STANDARD_SD[family.standard_name]
    if not family.log:
        return mean - sigma * family.standard.mean, sigma
    if not family.sigma:
        # Below this the ratio is linear in sigma, and a difference of log-gammas is mostly noise.
        sigma = sigma / mean if sd < 1e-5 * mean else _sigma_of_ratio(family, sd / mean)
    return float(np.log(mean) - standard(family.standard_name, "log_mgf", sigma)), sigma


def _sigma_of_ratio(family: LocationScaleFamily, ratio: float) -> float:
    def excess(log_sigma: float) -> float:
        mean, sd = moments(family, 0.0, np.exp(log_sigma))
        return float(np.log(sd / mean / ratio)) if sd < np.inf else 1e3

    return float(np.exp(optimize.brentq(excess, np.log(1e-6), np.log(100), xtol=1e-13)))


def mean_with_median(family: LocationScaleFamily, median: float, sd: float) -> float:
    """The mean of the member with this median and standard deviation."""
    z = z_at(family, 0.5)
    if not family.log:
        return median + sd / _STANDARD_SD[family.standard_name] * (family.standard.mean - z)

    def at(log_sigma: float) -> tuple[Array, Array]:
        return moments(family, np.log(median) - z * np.exp(log_sigma), np.exp(log_sigma))

    def excess(log_sigma: float) -> float:
        return float(np.clip(np.nan_to_num(at(log_sigma)[1] / sd), 0, 1e3)) - 1

    return float(at(optimize.brentq(excess, np.log(1e-12), np.log(100), xtol=1e-13))[0])
