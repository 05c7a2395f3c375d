"""The normal-gamma and uniform priors of Gutiérrez, Aguirre and Christen, for one family."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.distributions.location_scale import LocationScaleFamily
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr
from relbayes.graphs.graph_lives import standard
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.matching import linear


class Chart(NamedTuple):
    """The variables that a family's elicited prior is stated in: r1 for place, r2 for spread.

    r2 is 1/sigma² for the normal and lognormal, and otherwise 1/sigma. r1 is mu, or the Weibull's
    scale, or, when `anchored`, the quantile mu + z sigma. A family that fixes sigma has no r1,
    and its r2 is the rate scale^(−1/sigma).
    """

    family: LocationScaleFamily
    anchored: bool = False

    @property
    def positive(self) -> bool:
        """Whether r1 is a scale."""
        return self.family.name == "weibull" and not self.anchored

    @property
    def power(self) -> float:
        return 2.0 if self.family.standard_name == "normal" else 1.0

    @property
    def names(self) -> tuple[str | None, str]:
        if self.family.sigma:
            return None, "failure_rate" if self.family.sigma == 1 else "inverse_squared_scale"
        r2 = "precision" if self.power == 2 else "shape" if self.family.log else "inverse_sigma"
        if self.anchored:
            return "log_b_life" if self.family.log else "b_life", r2
        return "scale" if self.positive else "mu", r2

    def variables(self, mu: Any, sigma: Any, z: float = 0.0) -> tuple[Any, Any]:
        """(r1, r2)."""
        if self.family.sigma:
            return None, np.exp(-mu / self.family.sigma)
        return np.exp(mu) if self.positive else mu + z * sigma, sigma**-self.power

    def parameters(self, r1: Any, r2: Any, z: Any, module: Any = np) -> dict[str, Any]:
        """The way back. `module` is NumPy or `pytensor.tensor`."""
        if self.family.sigma:
            return {"mu": -self.family.sigma * module.log(r2)}
        sigma = 1 / (module.sqrt(r2) if self.power == 2 else r2)
        if self.anchored:
            return {"mu": r1 - z * sigma, "sigma": sigma}
        return {"mu": module.log(r1) if self.positive else r1, "sigma": sigma}


@dataclass(frozen=True)
class ElicitedBlock(PriorBlock):
    """A joint prior for mu and sigma. `z` is the standard quantile of an anchored chart."""

    chart: Chart
    hyperparameters: dict[str, float]
    z: float = 0.0

    @abstractmethod
    def _declared(self, numbers: Tensors) -> tuple[Tensor, Tensor]:
        """r1 and r2 as PyMC variables."""

    @abstractmethod
    def _at(self, first: Array, second: Array) -> tuple[Array | None, Array]:
        """r1 and r2 from two independent standard normal scores."""

    @abstractmethod
    def has_moment(self, order: int) -> bool:
        """False if the prior's own tails make this moment of life infinite."""

    @property
    def covers(self) -> tuple[str, ...]:
        return ("mu",) if self.chart.family.sigma else ("mu", "sigma")

    @property
    def form(self) -> Hashable:
        return type(self), self.chart

    @property
    def numbers(self) -> Arrays:
        anchor = {"z": self.z} if self.chart.anchored else {}
        return {name: np.asarray(x) for name, x in (self.hyperparameters | anchor).items()}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        return self.chart.parameters(*self._declared(numbers), numbers.get("z"), pt)

    def start(self, values: Arrays) -> dict[str, Array]:
        point = self.chart.variables(values["mu"], values.get("sigma"), self.z)
        return {n: np.asarray(x) for n, x in zip(self.chart.names, point, strict=True) if n}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return self.chart.parameters(*self._at(*rng.normal(size=(2, size))), self.z)

    def to_config(self) -> dict[str, Any]:
        kind = "elicited-uniform" if isinstance(self, Uniform) else "elicited-normal-gamma"
        return {
            "kind": kind,
            "anchored": self.chart.anchored,
            "z": self.z,
            "numbers": self.hyperparameters,
        }

    def nodes(self) -> tuple[dict[str, Array], Array]:
        """Parameter values and weights that integrate over the prior."""
        first = np.zeros(1) if self.chart.family.sigma else np.linspace(-6, 6, 241)
        second = np.linspace(-12, 12, 481 if self.chart.family.sigma else 61)
        weights = np.exp(-(first[:, None] ** 2 + second**2) / 2)
        values = self.chart.parameters(*self._at(first[:, None], second), self.z)
        flat = {name: np.broadcast_to(x, weights.shape).ravel() for name, x in values.items()}
        return flat, weights.ravel() / weights.sum()

    def predictive_cdf(self, t: Array) -> Array:
        """F(t), averaged over the prior."""
        family, (values, weights) = self.chart.family, self.nodes()
        z = (linear(family, t)[:, None] - values["mu"]) / values.get("sigma", family.sigma)
        return -np.expm1(standard(family.standard_name, "log_survival", z)) @ weights


class NormalGamma(ElicitedBlock):
    """r2 ~ Gamma(alpha, rate beta), and r1 | r2 ~ Normal(m, variance 1/(k r2))."""

    def _declared(self, numbers: Tensors) -> tuple[Tensor, Tensor]:
        place, spread = self.chart.names
        r2 = pm.Gamma(spread, alpha=numbers["alpha"], beta=numbers["beta"])
        if place is None:
            return None, r2
        normal = _positive_normal if self.chart.positive else pm.Normal
        return normal(place, numbers["m"], 1 / pt.sqrt(numbers["k"] * r2)), r2

    def _at(self, first: Array, second: Array) -> tuple[Array | None, Array]:
        h, tail = self.hyperparameters, special.ndtr(-np.abs(second))
        low, high = special.gammaincinv(h["alpha"], tail), special.gammainccinv(h["alpha"], tail)
        r2 = np.where(second < 0, low, high) / h["beta"]
        if self.chart.family.sigma:
            return None, r2
        sd = 1 / np.sqrt(h["k"] * r2)
        if self.chart.positive:
            first = -special.ndtri_exp(special.log_ndtr(-first) + special.log_ndtr(h["m"] / sd))
        return h["m"] + sd * first, r2

    def has_moment(self, order: int) -> bool:
        family = self.chart.family
        if family.log and not family.sigma:
            return False
        return self.hyperparameters["alpha"] > order * (family.sigma or 1 / self.chart.power)

    def describe(self) -> list[str]:
        (place, spread), h = self.chart.names, self.hyperparameters
        lines = [f"{spread} ~ Gamma(alpha={h['alpha']:.6g}, beta={h['beta']:.6g})"]
        if place:
            normal = f"Normal(m={h['m']:.6g}, variance 1/(k {spread}), k={h['k']:.6g})"
            lines.append(f"{place} ~ {normal}{', positive' if self.chart.positive else ''}")
        return [f"{line}  (elicited)" for line in lines]


class Uniform(ElicitedBlock):
    """r1 and r2 independent, each between its `lower` and `upper` end."""

    def _ends(self, numbers: Any) -> list[tuple[str, Any, Any]]:
        named = zip(self.chart.names, ("r1", "r2"), strict=True)
        return [(name, numbers[f"{r}_lower"], numbers[f"{r}_upper"]) for name, r in named if name]

    def _declared(self, numbers: Tensors) -> tuple[Tensor, Tensor]:
        variables = [pm.Uniform(*each) for each in self._ends(numbers)]
        return variables[0], variables[-1]

    def _at(self, first: Array, second: Array) -> tuple[Array | None, Array]:
        each = [stats.uniform(a, b - a) for _, a, b in self._ends(self.hyperparameters)]
        return each[0].ppf(special.ndtr(first)), each[-1].ppf(special.ndtr(second))

    def has_moment(self, order: int) -> bool:
        return True

    def describe(self) -> list[str]:
        return [
            f"{name} ~ Uniform(lower={a:.6g}, upper={b:.6g})  (elicited)"
            for name, a, b in self._ends(self.hyperparameters)
        ]


def _positive_normal(name: str, mean: Tensor, sd: Tensor) -> Tensor:
    """PyMC's own truncated normal calls SciPy, which keeps a sampler out of the disk cache."""

    def draw(mean: Tensor, sd: Tensor, size: Tensor) -> Tensor:
        root, share = np.sqrt(2.0), pm.Uniform.dist(0.0, 1.0, size=size)
        return mean + root * sd * pt.erfcinv(share * pt.erfc(-mean / sd / root))

    def log_density(x: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
        whole = -0.5 * pt.sqr((x - mean) / sd) - pt.log(sd) - np.float64(LOG_ROOT_TWO_PI)
        return pt.switch(x > 0, whole - log_ndtr(mean / sd), -np.inf)

    return pm.CustomDist(
        name,
        mean,
        sd,
        dist=draw,
        logp=log_density,
        support_point=lambda variable, size, mean, sd: pt.full_like(variable, mean),
        default_transform=pm.distributions.transforms.log,
    )
