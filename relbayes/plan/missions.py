"""From the reliability over one mission to that over a longer or shorter test."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from relbayes._types import Array
from relbayes.distributions.location_scale import LocationScaleFamily
from relbayes.families.reading import family_of
from relbayes.graphs.graph_lives import standard
from relbayes.plan.arguments import positive, refuse_given


@dataclass(frozen=True)
class KnownShape:
    """A family of log life whose sigma is assumed, under the `name` that the user gave it.

    With Φ the family's standard cdf, a unit that survives one mission with probability R fails
    within k of them with probability q = Φ(Φ⁻¹(1 − R) + log k / sigma).
    """

    family: LocationScaleFamily
    name: str
    value: float

    @classmethod
    def read(cls, family: Any, shape: Any, sigma: Any) -> Self | None:
        """None if no sigma is stated, and the family has none of its own."""
        kind = family_of(family)
        form = kind.location_scale
        others = {p.name for p in kind.free_parameters} - {"mu", "sigma"}
        if form is None or not form.log or others:
            raise ValueError(
                f"The {kind.name} family cannot carry a reliability from one mission to several: "
                'that takes a location and a scale of log life, as "weibull" and "lognormal" have.'
            )
        if form.sigma:
            refuse_given(f"the {kind.name} family fixes it", shape=shape, sigma=sigma)
            return cls(form, "shape", 1 / form.sigma)
        if shape is None:
            return None if sigma is None else cls(form, "sigma", positive("sigma", sigma))
        refuse_given("shape= says the same, as 1/sigma", sigma=sigma)
        if all(alias.name != "shape" for alias in kind.aliases):
            raise ValueError(f"The {kind.name} family has no shape: give its sigma=.")
        return cls(form, "shape", positive("shape", shape))

    @property
    def sigma(self) -> float:
        return self.value if self.name == "sigma" else 1 / self.value

    def at(self, value: float) -> Self:
        return replace(self, value=positive(self.name, value))

    def z(self, log_survival: Any) -> Array:
        with np.errstate(all="ignore"):
            return standard(self.family.standard_name, "z_at", log_survival)

    def missions(self, log_reliability: float, log_survival: float) -> float:
        """The k over which the log of a unit's survival falls this far."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.sigma * (self.z(log_survival) - self.z(log_reliability))))

    def __str__(self) -> str:
        return f"{self.family.name} life with {self.name} {self.value:.4g}"


def required(shape: KnownShape | None, why: str) -> KnownShape:
    if shape is None:
        raise ValueError(
            f"{why} needs the Weibull shape=, or another family= with its sigma=, to say how "
            "reliability falls with time."
        )
    return shape


def log_survival_over(missions: float, log_reliability: Any, shape: KnownShape | None) -> Array:
    """log(1 − q) over so many missions. One mission assumes no family."""
    if abs(missions - 1) < 1e-15:
        return np.asarray(log_reliability, dtype=float)
    shape = required(shape, "A test that is not worth exactly one mission")
    z = shape.z(log_reliability) + np.log(missions) / shape.sigma
    with np.errstate(all="ignore"):
        return standard(shape.family.standard_name, "log_survival", z)
