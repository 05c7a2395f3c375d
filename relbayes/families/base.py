"""What a family supplies, and the likelihood of censored lives that follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from relbayes._types import Array, Arrays, Tensor, Tensors, forwarded
from relbayes.data import LifeData
from relbayes.distributions.base import Distribution
from relbayes.graphs.graph import Graph, Traits
from relbayes.graphs.parameters import Alias, Parameter, log_aliases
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
    """

    log_factor: float
    lever: float
    sd: float
    spread_sd: float
    laws: Callable[[Array], dict[str, Any]] | None


class FamilyStart(StartingValues):
    """A family's starting values, from lives on one clock."""

    @property
    @abstractmethod
    def scatter(self) -> float:
        """The spread of log life."""

    @abstractmethod
    def extrapolated(self, way: Extrapolation) -> StartingValues:
        """Those for life in use, if the lives were of a test."""


class BaseFamily(Traits, ABC):
    """A life distribution and its parameters. Equal families share their functions."""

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


_FORMULAS = {
    "exact": lambda life, x: life.log_pdf(x["time"]),
    "right": lambda life, x: life.log_survival(x["time"]),
    "left": lambda life, x: life.log_cdf(x["time"]),
    "interval": lambda life, x: life.log_between(x["time"], x["upper"]),
    "entry": lambda life, x: -life.log_survival(x["time"]),
}


@dataclass(frozen=True)
class LifeGraph(Graph):
    """Lives from one family. Conditions that change them supply a subclass.

    A row (lower, upper, entry) contributes f(t) if it is exact and S(lower) − S(upper) if not, over
    S(entry). Each kind of term is a block of its own, so that no row pays for another's formula.
    """

    family: BaseFamily

    parameters = forwarded("family.free_parameters")
    aliases = forwarded("family.aliases")
    fixed = forwarded("family.fixed")
    location_scale = forwarded("family.location_scale")
    positive_life = forwarded("family.positive_life")
    proper_life = forwarded("family.proper_life")
    ridges = forwarded("family.ridges")

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """In the likelihood each column has an entry for every term; in a question, just one."""
        return self.family.life(params, conditions)

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        constants = {name: x for name, x in data.items() if "." not in name}
        terms = {}
        for block in (name.removesuffix(".weight") for name in data if name.endswith(".weight")):
            if (kind := block.rpartition(" ")[2]) in _FORMULAS:
                own = {n.partition(".")[2]: x for n, x in data.items() if n.startswith(f"{block}.")}
                terms[block] = _FORMULAS[kind](self.life(params, constants | own), own)
        return terms
