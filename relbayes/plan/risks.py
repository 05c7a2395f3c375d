"""The chance of passing and the two Bayesian risks, averaged over a prior."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.plan.binomial import pass_probability


class Risks(NamedTuple):
    """P(pass), P(requirement not met | pass) and P(requirement met | fail)."""

    assurance: float
    consumer_risk: float
    producer_risk: float


@dataclass(frozen=True, eq=False)
class Product(ABC):
    """A prior, as far as one requirement and one length of test are concerned.

    `borderline` is the log survival, over the test, of a typical unit that just meets the
    requirement, which is what a classical plan guards against.
    """

    origin: str
    borderline: float

    @property
    @abstractmethod
    def meets(self) -> float:
        """The prior probability that the requirement is met."""

    @abstractmethod
    def risks(self, units: int, failures: int) -> Risks:
        """A risk is NaN if what it is conditional on cannot happen."""

    def errors(self, units: int, failures: int) -> Risks:
        """Their Monte Carlo standard errors."""
        return Risks(0.0, 0.0, 0.0)

    def passing_draws(self, units: int, failures: int) -> float:
        """How many draws, in effect, the consumer's risk rests on."""
        return np.inf


def _ratio(part: float, whole: float) -> float:
    return float(min(max(part / whole, 0.0), 1.0)) if whole > 1e-300 else np.nan


@dataclass(frozen=True, eq=False)
class BetaProduct(Product):
    """R ~ Beta(a, b), tested for one mission.

    The failures j are beta-binomial, and given them R ~ Beta(a + n − j, b + j).
    """

    a: float
    b: float
    requirement: float

    @property
    def meets(self) -> float:
        return float(special.betaincc(self.a, self.b, self.requirement))

    def risks(self, units: int, failures: int) -> Risks:
        if failures >= units:
            return Risks(1.0, float(special.betainc(self.a, self.b, self.requirement)), np.nan)
        j = np.arange(failures + 1)
        a, b = self.a + units - j, self.b + j
        log_ways = np.append(0, np.cumsum(np.log((units - j[:-1]) / j[1:])))
        log_chance = log_ways + special.betaln(a, b) - special.betaln(self.a, self.b)
        missed = float(special.softmax(log_chance) @ special.betainc(a, b, self.requirement))
        passes = float(np.exp(log_chance).sum())
        return Risks(passes, missed, _ratio(self.meets - passes * (1 - missed), 1 - passes))


@dataclass(frozen=True, eq=False)
class DrawnProduct(Product):
    """By draw: whether the requirement is `met`, and a unit's `log_survival` over the test."""

    met: Array
    log_survival: Array

    @property
    def meets(self) -> float:
        return float(self.met.mean())

    def _weighted(self, units: int, failures: int) -> list[tuple[Array, Array]]:
        """Each of the three is a weighted mean over the draws: its values and their weights."""
        passes = pass_probability(self.log_survival, units, failures)
        return [(passes, np.ones(len(passes))), (~self.met, passes), (self.met, 1 - passes)]

    def risks(self, units: int, failures: int) -> Risks:
        return Risks(*(_ratio((x * w).sum(), w.sum()) for x, w in self._weighted(units, failures)))

    def errors(self, units: int, failures: int) -> Risks:
        """By the means of √N batches of neighbouring draws, which allows for a sampler's memory."""
        count, errors = int(np.sqrt(len(self.met))), []
        starts = np.arange(count) * len(self.met) // count
        for mean, (x, w) in zip(
            self.risks(units, failures), self._weighted(units, failures), strict=True
        ):
            sums = np.add.reduceat((x - mean) * w, starts) / max(w.sum(), 1e-300)
            errors.append(float(np.sqrt(count / (count - 1) * (sums**2).sum())))
        return Risks(*errors)

    def passing_draws(self, units: int, failures: int) -> float:
        passes = pass_probability(self.log_survival, units, failures)
        weights = passes / max(passes.max(), 1e-300)
        return float(weights.sum() ** 2 / max((weights**2).sum(), 1.0))
