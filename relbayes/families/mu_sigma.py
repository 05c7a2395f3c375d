"""The eight families with a `mu` and a `sigma`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Tensors, Values, forwarded
from relbayes.distributions.location_scale import (
    LOCATION_SCALE,
    LocationScale,
    LocationScaleFamily,
)
from relbayes.errors import one_of
from relbayes.families.base import Extrapolation, Family, FamilyStart, Spans
from relbayes.graphs.parameters import POSITIVE, Alias, Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.share_failed import ShareFailed
from relbayes.study import StartingValues

MU, SIGMA = Parameter("mu"), Parameter("sigma", POSITIVE)
_HEAVY = 0.2  # censoring is heavy when a smaller share of the units failed


@dataclass(frozen=True)
class MuSigmaFamily(Family):
    """(g(T) − mu)/sigma has a standard distribution."""

    form: LocationScaleFamily

    name = forwarded("form.name")

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (MU,) if self.form.sigma else (MU, SIGMA)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        weibull, own = self.name == "weibull", []
        if self.form.log:
            own.append(Alias("scale", MU, "exp", shown=self.form.standard_name == "sev"))
        if weibull or self.name == "loglogistic":
            own.append(Alias("shape", SIGMA, "reciprocal", shown=weibull))
        return (*own, *super().aliases)

    @property
    def fixed(self) -> dict[str, float]:
        return {"sigma": self.form.sigma} if self.form.sigma else {}

    location_scale = forwarded("form")
    positive_life = forwarded("form.log")

    def life(self, params: Tensors, inputs: Tensors) -> LocationScale:
        sigma = pt.constant(self.form.sigma, dtype="float64") if self.fixed else params["sigma"]
        return LocationScale(self.form, params["mu"], sigma)

    def start(self, spans: Spans) -> "MuSigmaStart":
        return MuSigmaStart(self.form, spans)


def family_named(name: object, *, log_only: bool = False) -> MuSigmaFamily:
    """Look a family up, in any letter case."""
    choices = [family.name for family in LOCATION_SCALE.values() if family.log or not log_only]
    name = one_of("family", name.lower() if isinstance(name, str) else name, choices)
    return MuSigmaFamily(LOCATION_SCALE[name])


@dataclass(frozen=True, eq=False)
class MuSigmaStart(FamilyStart):
    """A closed-form estimate of mu and sigma, from times that are already less any threshold."""

    family: LocationScaleFamily
    spans: Spans

    @cached_property
    def mu_sigma(self) -> tuple[float, float]:
        family, (lower, upper, _, count) = self.family, self.spans
        failed = upper < np.inf
        seen = failed | (lower > 0 if family.log else lower != 0)
        if not seen.any():
            return 0.0, family.sigma or 1.0
        if not seen.all():
            lower, upper, count, failed = (x[seen] for x in (lower, upper, count, failed))
        count, g = count.astype(float), np.log if family.log else np.positive
        spans = np.flatnonzero(failed & (lower < upper))
        y = lower.copy()
        y[spans] = np.where(lower[spans] > 0, lower[spans], upper[spans] / 2)
        y = g(y)
        widths = g(upper[spans]) - y[spans]
        y[spans] += widths / 2
        sigma = family.sigma or _spread(y, count, failed, count[spans] @ widths**2 / 12)
        if sigma <= 1e-12 * np.abs(y).max():
            sigma = 1.0 if family.log else np.abs(y).max() / 2 or 1.0
        # The Weibull's own maximum in mu for this sigma, at which no term can overflow.
        exposure = count @ np.exp((y - y.max()) / sigma)
        mu = y.max() + sigma * np.log(exposure / max(count @ failed, 0.5))
        return float(mu), float(sigma)

    @property
    def scatter(self) -> float:
        mu, sigma = self.mu_sigma
        return sigma if self.family.log else sigma / max(abs(mu), sigma)

    @property
    def values(self) -> list[Values]:
        return [dict(zip(("mu", "sigma"), self.mu_sigma, strict=True))]

    @property
    def scales(self) -> Values:
        return {"mu": self.mu_sigma[1]}

    @property
    def priors(self) -> dict[str, Prior]:
        """One sd is 10 sigma for mu (a factor of 150 at least), and a factor of 4.5 for sigma."""
        mu, sigma = self.mu_sigma
        width = max(10 * sigma, 5.0) if self.family.log else 10 * sigma
        return {
            "mu": Prior("Normal", mu=mu, sigma=width),
            "sigma": Prior("LogNormal", mu=np.log(sigma), sigma=1.5),
        }

    @property
    def joint_prior(self) -> PriorBlock | None:
        """For heavy censoring by time. Under a stop at a failure, a prior flat in mu is exact."""
        (lower, upper, entry, count), sigma = self.spans, self.mu_sigma[1]
        failed = upper < np.inf
        running = ~failed & (lower > np.maximum(entry, 0))
        age, failures = lower[running], count[failed].sum()
        if failures >= _HEAVY * (failures + count[running].sum()) or self.why_no_maximum:
            return None
        if (age == upper[failed].max()).all():
            return None
        # Weighted by cumulative hazard, the age at which the share failed is best known.
        y = np.log(age) if self.family.log else age
        reference = np.average(y, weights=count[running] * np.exp((y - y.max()) / sigma))
        return ShareFailed(self.family, float(reference), sigma)

    @property
    def why_no_maximum(self) -> str | None:
        family, (lower, upper, entry, _) = self.family, self.spans
        failed = upper < np.inf
        watched = failed | (lower > entry)
        if not failed.any():
            return "there are no failures"
        if (failed & (lower < upper) & (lower <= entry))[watched].all():
            return "every unit had already failed when it was first inspected"
        if family.sigma or lower[watched].max() > upper.min():
            return None
        if (lower < upper)[failed].any():
            return "all the failures could have come at one time that no survivor outlasts"
        return "every failure is at one time, which no survivor outlasts"

    def extrapolated(self, way: Extrapolation) -> StartingValues:
        return _InUse(self, way)


@dataclass(frozen=True)
class _InUse(StartingValues):
    """However far use lies from the test, the prior on mu cannot hold a law's slope back."""

    test: MuSigmaStart
    way: Extrapolation

    @property
    def values(self) -> list[Values]:
        (values,), log_factor = self.test.values, self.way.log_factor
        if self.test.family.log:
            return [{**values, "mu": values["mu"] - log_factor}]
        return [{name: x * np.exp(-log_factor) for name, x in values.items()}]

    @property
    def scales(self) -> Values:
        return {"mu": self.way.lever * self.values[0]["sigma"]}

    @property
    def priors(self) -> Mapping[str, Prior]:
        (mu, sigma), way = self.values[0].values(), self.way
        sd, sigma_sd = (
            np.hypot(max(10 * self.test.scatter, 5.0), way.sd),
            np.hypot(1.5, way.spread_sd),
        )
        if self.test.family.log:
            place = Prior("Normal", mu=mu, sigma=sd)
        else:  # here mu and sigma are times, which the factor multiplies
            place = Prior("LogNormal", mu=np.log(max(mu, sigma)), sigma=sd)
            sigma_sd = np.hypot(sigma_sd, way.sd)
        return {"mu": place, "sigma": Prior("LogNormal", mu=np.log(sigma), sigma=sigma_sd)}


def _spread(y: Array, count: Array, failed: Array, blur: float) -> float:
    """The scatter of the failures, and of the survivors that outlast them, about their mean.

    `blur` is the sum of squares that intervals hide.
    """
    failures = count * failed
    if not failures.any():
        return 0.0
    gap = y - failures @ y / failures.sum()
    used = count * (failed | (gap > 0))
    return float(np.sqrt((used @ gap**2 + blur) / used.sum()))
