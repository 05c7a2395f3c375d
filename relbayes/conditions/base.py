"""What conditions supply. The base class stands for units that all ran alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, At, Labels, Values, pick
from relbayes.data import LifeData
from relbayes.data.causes import Causes
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.competing import Competing
from relbayes.families.graph import LifeGraph
from relbayes.study import Estimate, StartingValues


@dataclass(frozen=True)
class Subset:
    """The rows that share a formula for their life, and what it reads of each.

    `rows` is a mask and `columns` are indexed by row, both over the whole table.
    """

    rows: Array
    columns: Arrays = field(default_factory=dict)

    def at(self, rows: Array) -> dict[str, Array]:
        return pick(self.columns, rows)


class Conditions:
    """The circumstances of a table's rows, and of the unit that a question is about.

    Attributes
    ----------
    names
        The keys that `at` takes.
    covariates
        The columns that a replicate keeps. The rest describe particular units.
    constants
        Inputs of the graph that do not vary by row.
    labels
        Along the dimension of each vector parameter, its levels.
    irregular
        Whether they are known to make Wald intervals fail.
    """

    irregular = False

    names: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    surveyed = 0  # units asked for their use rates
    constants: Arrays = MappingProxyType({})
    labels: Labels = MappingProxyType({})

    def __init__(self, model: str = "model") -> None:
        self._model = model

    @property
    def stresses(self) -> Any:
        """The `Stresses` among them, if any."""
        return None

    @property
    def varies(self) -> bool:
        """Whether rows differ in a way that changes the life of a unit like them."""
        return bool(self.covariates)

    @property
    def meaning(self) -> Values:
        """What the family's parameters describe, beyond what the model's arguments say."""
        return {}

    def require_meaning(self, part: Any) -> None:
        """Refuse, by name, a family or process on which these conditions cannot act."""

    def graph(self, family: BaseFamily) -> LifeGraph:
        return LifeGraph(family)

    def start(self, family: BaseFamily, spans: Spans) -> StartingValues:
        return family.start(spans)

    def causes(self, family: Competing, table: LifeData) -> Causes:
        return family.causes(table)

    def start_by_mode(self, family: Competing, spans: Spans, causes: Causes) -> StartingValues:
        return family.start_by_mode(spans, causes, self.start_of_mode)

    def start_of_mode(self, mode: str, family: BaseFamily, spans: Spans) -> StartingValues:
        return self.of_mode(mode).start(family, spans)

    def of_mode(self, mode: str) -> "Conditions":
        """Those that act on one of several competing modes."""
        return self

    def doubts(self, family: BaseFamily, estimate: Estimate) -> list[str]:
        """What the way that the units were tested leaves unsettled."""
        return []

    def beyond_the_data(self, at: At) -> str:
        """A warning, if a question about `at` is an extrapolation that nobody planned."""
        return ""

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        """Which rows follow which formula. Each row is in one subset."""
        return {"all": Subset(np.ones(rows, dtype=bool))}

    def columns(self, at: At) -> Arrays:
        """What the graph reads for one unit used under `at`."""
        if at:
            raise ValueError(f"A {self._model} has no stress or use rate for at= to set.")
        return {}

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        """By label, the rows that share a censoring scheme, in the table or in a replicate."""
        return {"": np.ones(len(table), dtype=bool)}

    def of_stratum(self, label: str) -> At:
        """The conditions under which a stratum's units ran."""
        return None

    def in_service(self, rows: int) -> Array:
        """A mask of the rows whose units are in service, as opposed to on test."""
        return np.ones(rows, dtype=bool)

    def describe(self) -> list[str]:
        return []

    def life_columns(self, at: At) -> Arrays:
        """Those for a new unit's life, which may be asked for under more than `columns` allows."""
        return self.columns(at)

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        """Refuse parameter values at which time would not run forwards."""

    def require_own_time_in_use(self) -> None:
        """Refuse an elicited prior if the family's parameters are not those of life in use."""


def require_family(part: Any, conditions: str) -> None:
    if not isinstance(part, BaseFamily):
        raise ValueError(f"The {part.name} process cannot take {conditions}: only a family can.")
