"""The parameters mu and sigma of a life family: their graph, starting values and priors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.distributions.families import Family, LocationScale
from relbayes.graphs.parameters import POSITIVE, Alias, Parameter
from relbayes.models.life_terms import LifeDataStructure
from relbayes.priors.prior import Prior

MU, SIGMA = Parameter("mu"), Parameter("sigma", POSITIVE)


@dataclass(frozen=True)
class FamilyStructure(LifeDataStructure):
    """Lives from one family."""

    family: Family

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (MU,) if self.family.sigma else (MU, SIGMA)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        weibull, own = self.family.name == "weibull", []
        if self.family.log:
            own.append(Alias("scale", MU, "exp", shown=self.family.standard_name == "sev"))
        if SIGMA in self.parameters and (weibull or self.family.name == "loglogistic"):
            own.append(Alias("shape", SIGMA, "reciprocal", shown=weibull))
        return (*own, *super().aliases)

    @property
    def fixed(self) -> dict[str, float]:
        return {"sigma": self.family.sigma} if self.family.sigma else {}

    @property
    def positive_life(self) -> bool:
        return self.family.log

    def sigma(self, params: Tensors) -> Tensor:
        return (
            pt.constant(self.family.sigma, dtype="float64")
            if self.family.sigma
            else params["sigma"]
        )

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return LocationScale(self.family, params["mu"], self.sigma(params))


@dataclass(frozen=True)
class Rough:
    """A closed-form estimate of mu and sigma. It starts searches and scales the default priors."""

    family: Family
    mu: float
    sigma: float

    @classmethod
    def of(cls, family: Family, lower: Array, upper: Array, count: Array) -> Self:
        """From rows whose times are already less any threshold, and on one clock."""
        failed = upper < np.inf
        seen = failed | (lower > 0 if family.log else lower != 0)
        if not seen.any():
            return cls(family, 0.0, family.sigma or 1.0)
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
        return cls(family, float(mu), float(sigma))

    @property
    def values(self) -> dict[str, float]:
        return {"mu": self.mu} if self.family.sigma else {"mu": self.mu, "sigma": self.sigma}

    @property
    def priors(self) -> dict[str, Prior]:
        """One sd is 10 sigma for mu (a factor of 150 at least), and a factor of 4.5 for sigma."""
        width = max(10 * self.sigma, 5.0) if self.family.log else 10 * self.sigma
        return {
            "mu": Prior("Normal", mu=self.mu, sigma=width),
            "sigma": Prior("LogNormal", mu=np.log(self.sigma), sigma=1.5),
        }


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


def why_no_maximum(family: Family, lower: Array, upper: Array, entry: Array) -> str | None:
    """The classical cases in which rows on one clock leave mu or sigma undetermined."""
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
