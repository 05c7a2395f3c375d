"""A planned test of any kind, and the large-sample variance that its information implies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from relbayes._types import Array, Values, pick
from relbayes.graphs.lives import Lives
from relbayes.inference.optimiser import whitening
from relbayes.models.recipe import Recipe
from relbayes.plan.beliefs import Beliefs
from relbayes.study import Lazy, Study

_SINGULAR = 1e-11  # the least eigenvalue, once the information has a unit diagonal
_INSIDE = 0.1  # of a sizeable move


def among_failing(lives: Lives, shares: list[float]) -> Array:
    """Quantiles of one distribution, among the units that ever fail."""
    return lives.quantile(lives.cdf(np.array([np.inf]))[0] * shares)[0]


class UnitInformation(NamedTuple):
    """The expected information of one unit at each level, in the optimiser's coordinates."""

    by_level: Array

    def total(self, units: Array) -> Array:
        return np.tensordot(units, self.by_level, axes=1)

    def variance(self, units: Array, gradient: Array) -> float:
        """gᵀ I⁻¹ g, with I = Σ units × information. It is infinite if I is singular."""
        total = self.total(units)
        scale = np.sqrt(np.diag(total))
        if not (scale > 1e-100).all():
            return np.inf
        values, vectors = np.linalg.eigh(total / np.outer(scale, scale))
        if values[0] < _SINGULAR:
            return np.inf
        return float(((gradient / scale) @ vectors) ** 2 @ (1 / values))


@dataclass(frozen=True, eq=False)
class PlannedTest(Lazy, ABC):
    """A model's `recipe`, `beliefs` about its parameters, and a design.

    Attributes
    ----------
    units, duration
        For each level. A test without stresses has one.
    schedule
        When units are inspected or read, as shares of the duration.
    """

    LONGEST: ClassVar[str]  # the end of `time_range`, in words

    recipe: Recipe
    beliefs: Beliefs
    units: Array
    duration: Array | None
    schedule: Array | None

    @property
    @abstractmethod
    def study(self) -> Study:
        """The model's study of a table that holds the design, and no outcome."""

    @property
    @abstractmethod
    def information(self) -> UnitInformation: ...

    @abstractmethod
    def time_range(self) -> tuple[float, float]:
        """The shortest and the longest duration that are worth trying."""

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """A row for each level."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def pilot(self) -> Study:
        """A study with typical data, for a family whose rules for an estimate depend on them."""
        return self.study

    @property
    def failing(self) -> Array | None:
        """The share expected to fail at each level, if the test learns from failures."""
        return None

    def failures_in(self, replicates: Any) -> Array | None:
        """Their number, as (replicate, level)."""
        return None

    @property
    def scales(self) -> Values:
        """A sizeable change in each parameter that has a unit."""
        return self.beliefs.study.start.scales

    def lasting(self, duration: float) -> Self:
        return replace(self, duration=np.full(len(self.units), duration))

    @cached_property
    def steps(self) -> Array:
        """A sizeable move in each of the optimiser's coordinates."""
        coordinates = self.beliefs.study.likelihood().coordinates
        return coordinates.steps(pick(self.beliefs.centre, 0), self.scales)

    @cached_property
    def on_edge(self) -> list[str]:
        """The parameters whose planning values are on their boundary, as a spread of 0 is."""
        study, centre = self.beliefs.study, self.beliefs.centre
        return [
            p.name
            for p in study.graph.parameters
            if p.name not in study.fixed
            and p.support.on_edge(centre[p.name], self.scales.get(p.name, 1.0)).any()
        ]

    @cached_property
    def regular(self) -> dict[str, Array]:
        """The planning values, moved just inside any boundary, where the score would vanish."""
        if not self.on_edge:
            return self.beliefs.centre
        coordinates = self.beliefs.study.likelihood().coordinates
        point = coordinates.point(pick(self.beliefs.centre, 0))
        for cut in (coordinates.layout.slices[name] for name in self.on_edge):
            point[cut] += _INSIDE * self.steps[cut]
        return coordinates.values(point[None])

    @property
    def search_root(self) -> Array:
        """Moves of about one standard error each, cut to those that are safe to take."""
        steps = np.diag(self.steps)
        return whitening(steps @ self.information.total(self.units) @ steps, steps, widest=3.0)
