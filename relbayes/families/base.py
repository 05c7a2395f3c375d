"""What a family supplies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from relbayes._types import Array, Arrays, Tensors, forwarded
from relbayes.data import LifeData
from relbayes.distributions.base import Distribution
from relbayes.graphs.graph import Traits
from relbayes.graphs.parameters import Alias, Parameter, log_aliases
from relbayes.priors.in_test import InTest
from relbayes.study import StartingValues


class Spans(NamedTuple):
    """Rows of `count` units, watched from age `entry`, that failed in (lower, upper]."""

    lower: Array
    upper: Array
    entry: Array
    count: Array  # type: ignore[assignment]

    @classmethod
    def of(cls, table: LifeData) -> "Spans":
        return cls(table.lower, table.upper, table.entry, table.count)

    def at(self, rows: Array) -> "Spans":
        return Spans(*(x[rows] for x in self))

    @property
    def failed(self) -> Array:
        return self.upper < np.inf

    @property
    def age(self) -> Array:
        """Where each row ends: the middle of a failure's span, or a survivor's time."""
        return np.where(self.failed, (self.lower + self.upper) / 2, self.lower)

    def failing(self, rows: Array) -> "Spans":
        """With only these failures. The others survive to the start of their spans."""
        return self._replace(upper=np.where(rows, self.upper, np.inf))

    def less(self, threshold: float) -> "Spans":
        return Spans(
            self.lower - threshold, self.upper - threshold, self.entry - threshold, self.count
        )


class Extrapolation(NamedTuple):
    """The way from the middle of a test to the conditions of use.

    Attributes
    ----------
    log_factor
        Log life in the test, less log life in use.
    lever
        How many times further a sizeable change of the parameters moves life in use.
    sd, spread_sd
        What the laws' priors add to the prior sd of log life in use, and of its log spread.
    laws
        From the rows' weights to the `log_factor`, `slopes` and `sigma_slopes` at their centre.
        None if the laws are not linear.
    additive
        The effects move time itself, so that `log_factor` is a difference of lives.
    """

    log_factor: float
    lever: float
    sd: float
    spread_sd: float
    laws: Callable[[Array], dict[str, Any]] | None
    additive: bool = False

    def to_rows(self, weights: Array) -> InTest:
        """The way to the centre of these rows."""
        if self.laws is None:
            return InTest(self.log_factor)
        centre = self.laws(weights)
        return InTest(centre["log_factor"], centre["slopes"])


NO_WAY = Extrapolation(0.0, 1.0, 0.0, 0.0, None)  # for lives that were seen in use


class FamilyStart(StartingValues):
    """A family's starting values, from lives on one clock."""

    @property
    @abstractmethod
    def scatter(self) -> float:
        """The spread of log life."""

    @abstractmethod
    def extrapolated(self, way: Extrapolation) -> StartingValues:
        """Those for life in use, if the lives were of a test."""


class Extended(StartingValues):
    """A start that adds to an `inner` one. Whatever a subclass leaves unsaid is that one's."""

    inner: Any

    scatter = forwarded("inner.scatter")
    values = forwarded("inner.values")
    scales = forwarded("inner.scales")
    priors = forwarded("inner.priors")
    preferred_priors = forwarded("inner.preferred_priors")
    why_no_maximum = forwarded("inner.why_no_maximum")
    likely_cause = forwarded("inner.likely_cause")
    sampled_as = forwarded("inner.sampled_as")
    canonical = forwarded("inner.canonical")
    admissible = forwarded("inner.admissible")
    exchanged = forwarded("inner.exchanged")
    sheared = forwarded("inner.sheared")


class BaseFamily(Traits, ABC):
    """A life distribution and its parameters. Equal families share their functions."""

    fails_at_once = False
    longest = 1e250

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def free_parameters(self) -> tuple[Parameter, ...]: ...

    @abstractmethod
    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        """The distribution. `inputs` include the family's own `constants`."""

    @abstractmethod
    def start(self, spans: Spans) -> FamilyStart: ...

    @property
    def aliases(self) -> tuple[Alias, ...]:
        return log_aliases(self.free_parameters)

    @property
    def constants(self) -> Arrays:
        """Known numbers, which reach the graph as inputs so that they cost no compilation."""
        return {}

    @property
    def slow_start(self) -> bool:
        """Whether a very early failure is impossible, or too unlikely for floating point."""
        return False

    @property
    def parts(self) -> tuple[str, ...]:
        """The modes or the populations that it is made of, as `only()` names them."""
        return ()

    def restricted(self, kept: tuple[str, ...]) -> Arrays:
        """The inputs under which `life` is that of these parts alone."""
        return {f"only {name}": np.ones(()) for name in kept}

    def shares(self, params: Arrays) -> Arrays:
        """If its parts are populations: each one's share of the units, by name."""
        return {}

    @property
    def special_cases(self) -> Mapping[str, bool]:
        """By name, the families that it includes, and whether each is an interior point of it."""
        return {}

    def recorded(self, spans: Spans) -> Spans:
        """The spans as its likelihood reads them."""
        return spans

    def to_config(self) -> Any:
        return self.name
