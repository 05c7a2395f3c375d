"""The ten families with a `mu` and a `sigma`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from relbayes._threads import inner
from relbayes._types import Array, Tensors, Values, forwarded
from relbayes.distributions.location_scale import (
    LOCATION_SCALE,
    LocationScale,
    LocationScaleFamily,
)
from relbayes.errors import one_of
from relbayes.families.base import Extrapolation, FamilyStart, Spans
from relbayes.families.family import Family
from relbayes.graphs.parameters import POSITIVE, Alias, Parameter
from relbayes.priors.blocks import PriorBlock, SinglePrior
from relbayes.priors.prior import Prior
from relbayes.priors.share_failed import ShareFailed
from relbayes.study import NO_FAILURES, StartingValues

MU, SIGMA = Parameter("mu"), Parameter("sigma", POSITIVE)


@dataclass(frozen=True)
class MuSigmaFamily(Family):
    """(g(T) − mu)/sigma has a standard distribution."""

    form: LocationScaleFamily

    name = forwarded("form.name")

    proper_life = True

    @property
    def parameters(self) -> Mapping[str, str]:  # type: ignore[override]
        return {"mu": "real"} if self.form.sigma else {"mu": "real", "sigma": "positive"}

    @property
    def slow_start(self) -> bool:
        return self.form.standard_name == "lev"

    @property
    def special_cases(self) -> Mapping[str, bool]:
        return {"exponential": True, "rayleigh": True} if self.name == "weibull" else {}

    @property
    def aliases(self) -> tuple[Alias, ...]:
        weibull, own = self.name == "weibull", []
        if self.form.log:
            own.append(Alias("scale", MU, "exp", shown=self.form.standard_name == "sev"))
        if self.name in ("weibull", "loglogistic", "frechet"):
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
    """Look one of these families up, in any letter case."""
    choices = [family.name for family in LOCATION_SCALE.values() if family.log or not log_only]
    name = one_of("family", name.lower() if isinstance(name, str) else name, choices)
    return MuSigmaFamily(LOCATION_SCALE[name])


@dataclass(frozen=True, eq=False)
class MuSigmaStart(FamilyStart):
    """A closed-form estimate of mu and sigma, from times that are already less any threshold."""

    family: LocationScaleFamily
    spans: Spans

    @property
    def mu_sigma(self) -> tuple[float, float]:
        return self._estimate[:2]

    @cached_property
    def _estimate(self) -> tuple[float, float, float]:
        """mu, sigma, and the scatter itself, for which sigma has a stand-in if there is none."""
        family, (lower, upper, _, count) = self.family, self.spans
        failed = upper < np.inf
        seen = failed | (lower > 0 if family.log else lower != 0)
        if not seen.any():
            return 0.0, family.sigma or 1.0, 0.0
        if not seen.all():
            lower, upper, count, failed = (x[seen] for x in (lower, upper, count, failed))
        count, g = count.astype(float), np.log if family.log else np.positive
        spans = np.flatnonzero(failed & (lower < upper))
        with np.errstate(divide="ignore", invalid="ignore"):
            y = g(lower)
        y[spans] = g(np.where(lower[spans] > 0, lower[spans], upper[spans] / 2))
        widths = g(upper[spans]) - y[spans]
        y[spans] += widths / 2
        sigma = scatter = family.sigma or _spread(y, count, failed, count[spans] @ widths**2 / 12)
        if sigma <= 1e-12 * (size := max(last := y.max(), -y.min())):
            sigma = 1.0 if family.log else size / 2 or 1.0
        # The Weibull's own maximum in mu for this sigma, at which no term can overflow.
        y -= last
        y /= sigma
        exposure = inner(count, np.exp(y, out=y))
        mu = last + sigma * np.log(exposure / max(inner(count, failed), 0.5))
        return float(mu), float(sigma), scatter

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

    @cached_property
    def typical_sigma(self) -> float:
        """The failures' scatter as far as it can speak for sigma, and otherwise a stock value.

        One failure has no scatter, and late entry confines that of many to the ages watched.
        """
        (_, upper, entry, count), scatter = self.spans, self.mu_sigma[1]
        failed = upper < np.inf
        watched = 1 - np.maximum(entry[failed], 0) / np.maximum(upper[failed], 1e-300)
        trust = -np.expm1(-max(float(count[failed] @ watched**2) - 1, 0))
        stock = 1.0 if self.family.log else float(np.abs(self._ages).max()) / 2 or 1.0
        return (
            self.family.sigma
            or float(np.sqrt(trust * self._estimate[2] ** 2 + (1 - trust) * stock**2))
            or scatter
        )

    @cached_property
    def _ages(self) -> Array:
        """Where each row ends, on the scale of mu."""
        age = np.where(self.spans.upper < np.inf, self.spans.upper, self.spans.lower)
        return np.log(np.maximum(age, 1e-300)) if self.family.log else age

    @cached_property
    def weights(self) -> Array:
        """By the share that would have failed: where the data say most about the level of life."""
        z, count = (self._ages - self._ages.max()) / self.typical_sigma, self.spans.count
        hazard = np.exp(z) * max(count[self.spans.upper < np.inf].sum(), 0.5) / (count @ np.exp(z))
        return count * -np.expm1(-hazard)

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        sigma = Prior("LogNormal", mu=np.log(self.typical_sigma), sigma=1.5)
        return [SinglePrior(sigma, SIGMA), self.share_failed][bool(self.family.sigma) :]

    @property
    def share_failed(self) -> ShareFailed:
        family, typical, count = self.family, self.typical_sigma, self.spans.count
        reference, failed = np.average(self._ages, weights=self.weights), self.spans.upper < np.inf
        # A survivor counts in full once it has reached the reference age.
        running = count * np.exp(np.minimum((self._ages - reference) / typical, 0))
        failures = count[failed].sum()
        share = failures / (failures + running[~failed].sum())
        b = (1 - share) / 2 + share / 10
        # With no failures, a = 1 gives the classical bound. One or two bring it to Jeffreys's ½.
        a = b + 0.5 * 0.25**failures
        kind = family.sigma or "sigma", family.log, family.standard_name in ("normal", "lev")
        return ShareFailed("mu", *kind, float(reference), typical, float(share), float(a), float(b))

    @property
    def why_no_maximum(self) -> str | None:
        family, (lower, upper, entry, _) = self.family, self.spans
        failed = upper < np.inf
        watched = failed | (lower > entry)
        if not failed.any():
            return NO_FAILURES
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
        if self.test.family.log or self.way.additive:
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
        if way.additive:
            place = Prior("Normal", mu=mu, sigma=np.hypot(10 * sigma, way.sd))
        elif self.test.family.log:
            place = Prior("Normal", mu=mu, sigma=sd)
        else:  # here mu and sigma are times, which the factor multiplies
            place = Prior("LogNormal", mu=np.log(max(mu, sigma)), sigma=sd)
            sigma_sd = np.hypot(sigma_sd, way.sd)
        return {"mu": place, "sigma": Prior("LogNormal", mu=np.log(sigma), sigma=sigma_sd)}

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        test, way, plain = self.test, self.way, self.priors["sigma"].parameters
        centre = plain["mu"] + np.log(test.typical_sigma / test.mu_sigma[1])
        sigma = SinglePrior(Prior("LogNormal", mu=centre, sigma=plain["sigma"]), SIGMA)
        blocks: list[PriorBlock] = [] if test.family.sigma else [sigma]
        if way.laws is not None:
            blocks.append(
                replace(test.share_failed, additive=way.additive, **way.laws(test.weights))
            )
        return blocks


def _spread(y: Array, count: Array, failed: Array, blur: float) -> float:
    """The scatter of the failures, and of the survivors that outlast them, about their mean.

    `blur` is the sum of squares that intervals hide.
    """
    failures = count * failed
    if not failures.any():
        return 0.0
    gap = y - inner(failures, y) / failures.sum()
    used = np.multiply(count, failed | (gap > 0), out=failures)
    return float(np.sqrt((inner(used, np.square(gap, out=gap)) + blur) / used.sum()))
