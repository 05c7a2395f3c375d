"""Competing modes under use rates: a lab test for each mode, and one field in which all act."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, At, Values, within
from relbayes.conditions.base import Subset
from relbayes.conditions.use_rate.conditions import Rates, stacked
from relbayes.conditions.use_rate.graph import UseRateGraph
from relbayes.conditions.use_rate.modes_graph import RATE, RHO, RatesByModeGraph
from relbayes.conditions.use_rate.starting_values import UseRateStart
from relbayes.data import LifeData, UseRates
from relbayes.data.causes import Causes, label_of
from relbayes.data.validation import ARRAYS, listed, quoted
from relbayes.errors import DataError
from relbayes.families.base import BaseFamily, Extended, Spans
from relbayes.families.competing import Competing
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.polar_spreads import Spreads
from relbayes.priors.prior import Prior
from relbayes.study import StartingValues

TEST = "test"  # the covariate of a lab table that names the one mode which each unit is tested for
_EVERY = ""


def lab_tests(given: Any, family: Competing) -> LifeData:
    """One table of lab tests, from itself or from a dict of them by mode."""
    if not isinstance(given, Mapping):
        return LifeData.coerce(given)
    tables = {label_of(mode): LifeData.coerce(x) for mode, x in given.items()}
    if not tables or not set(tables) <= set(family.parts):
        raise ValueError(
            f"The lab tests are of {listed(tables) or 'no mode'}, but the modes are "
            f"{listed(family.parts, 20)}."
        )
    columns = {TEST: np.repeat(list(tables), [len(x) for x in tables.values()])}
    if family.column:
        causes = (_causes(family, x, required=False) for x in tables.values())
        columns[family.column] = np.concatenate([x.written for x in causes])
    label = next(iter(tables.values())).time_label
    return stacked(tables.values(), columns).with_time_label(label)


def _causes(family: Competing, table: LifeData, required: bool) -> Causes:
    """A test for one mode needs no column of modes."""
    try:
        named = family.column is None or bool(table.mode_column(family.column))
    except DataError:
        named = required
    return family.causes(table, labelled=named)


class RatesByMode(Rates):
    """A unit in a test for one mode can fail only by that. If it fails otherwise, it is a survivor.

    Attributes
    ----------
    test
        For each row, the mode that it was tested for; empty where all modes act.
    """

    def __init__(
        self,
        sources: Mapping[str, LifeData],
        rates: UseRates | str | None,
        family: Competing,
        shared: bool,
    ) -> None:
        super().__init__(sources, rates)
        self._family = family
        self._kind = "known" if self.rates is not None else "shared" if shared else "correlated"
        tests, tables, causes = zip(*(self._read(*x) for x in sources.items()), strict=True)
        self.test, self.table = np.concatenate(tests), stacked(tables)
        label = np.concatenate([x.label for x in causes])
        self._causes = causes[0].with_rows(
            family.column, label, self.table.count, self.test == _EVERY
        )

    def _read(self, source: str, table: LifeData) -> tuple[Array, LifeData, Causes]:
        modes, test = self._family.parts, np.full(len(table), _EVERY, dtype=object)
        if source != "field" and TEST in table.covariates:
            test[:] = [label_of(x) or _EVERY for x in table.covariates[TEST]]
            remedy = f"give the mode that the unit was tested for, one of {listed(modes, 20)}"
            ARRAYS.refuse(
                ~pd.Series(test).isin([*modes, _EVERY]).to_numpy(), TEST, "is no mode", remedy, test
            )
        causes = _causes(self._family, table, required=(test == _EVERY).any())
        own, label = pd.Index(modes).get_indexer(test), causes.label
        label = np.where((own >= 0) & (label == len(causes.labels) - 1), own, label)
        unsure = (own >= 0) & (label >= len(modes))
        ARRAYS.refuse(
            unsure, str(causes.column), "is masked in a test for one mode", "give its mode"
        )
        label = np.where((own >= 0) & (label != own), -1, label)
        upper = np.where(label < 0, np.inf, table.upper)
        lives = LifeData.unchecked(table.lower, upper, table.count, table.entry, None, table.limit)
        return test, lives, causes.with_rows(causes.column, label, table.count, test == _EVERY)

    def _acting(self, mode: str) -> Array:
        return (self.test == mode) | (self.test == _EVERY)

    def _redesigned(self, mode: str) -> bool:
        return bool((self._acting(mode) & (self.source == "redesign")).any())

    def require_meaning(self, part: Any) -> None:
        if self.survey is not None:
            raise ValueError(
                "Competing modes cannot take a survey of use rates: give its shares as "
                "probabilities."
            )
        if self.rates is None and [x.name for x in part.members.values()] != ["lognormal"] * 2:
            raise ValueError(
                f"Lognormal use rates take two lognormal modes, and not {part.name}. For others, "
                "give a table of rates."
            )
        if self._kind == "correlated" and not np.isnan(self.own[self.source == "field"]).all():
            raise ValueError(
                "Each mode has a use rate of its own, so one column 'rate' cannot give them. Drop "
                "it, or use shared_rate=True."
            )
        for mode, own in zip(part.parts, part.members.values(), strict=True):
            if self._redesigned(mode):
                super().require_meaning(own)
            if not (self._acting(mode) & (self.source == "lab")).any():
                raise ValueError(f"No lab unit was tested for the mode {quoted(mode)}.")

    def graph(self, family: Any) -> RatesByModeGraph:  # type: ignore[override]
        each = (
            UseRateGraph(own, self.rates is None, 0, self._redesigned(mode))
            for mode, own in zip(family.parts, family.members.values(), strict=True)
        )
        return RatesByModeGraph(family, tuple(each), self._kind)

    def causes(self, family: Competing, table: LifeData) -> Causes:
        return self._causes

    def start_by_mode(self, family: Competing, spans: Spans, causes: Causes) -> StartingValues:
        start = super().start_by_mode(family, spans, causes)
        return start if self.rates else _Start(start, next(iter(family.members)), self._kind)

    def start_of_mode(self, mode: str, family: BaseFamily, spans: Spans) -> StartingValues:
        rows, new = self._acting(mode), self.source == "redesign"
        return UseRateStart(family, spans.at(rows), self.own[rows], new[rows], self.rates)

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        subsets = {}
        for name, subset in super().subsets(rows).items():
            for i, test in enumerate((_EVERY, *self._family.parts)):
                alone = self._family.restricted((test,)) if test else {}
                columns = {**subset.columns, **{key: np.ones(rows) for key in alone}}
                subsets[f"{name} {i}"] = Subset(subset.rows & (self.test == test), columns)
        return {name: subset for name, subset in subsets.items() if subset.rows.any()}

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        each = super().strata(table).items()
        return {
            label: rows & own
            for name, rows in each
            for label, own in _by_test(name, self.test, rows)
        }

    def split(self, tables: Any) -> Mapping[str, LifeData]:
        read = ((name, *self._read(name, x)[:2]) for name, x in super().split(tables).items())
        return {
            label: lives.select(own)
            for name, test, lives in read
            for label, own in _by_test(name, test, slice(None))
        }

    def covariates_of(self, source: str, rows: Array) -> dict[str, Array]:
        tests = {TEST: self.test[rows]} if TEST in self.sources[source].covariates else {}
        return super().covariates_of(source, rows) | ({} if source == "field" else tests)

    def of_stratum(self, label: str) -> At:
        return super().of_stratum(label.partition(" ")[0])

    def __str__(self) -> str:
        kinds = {"shared": "one lognormal rate", "correlated": "correlated lognormal rates"}
        return kinds.get(self._kind) or super().__str__()


def _by_test(source: str, test: Array, rows: Any) -> list[tuple[str, Array]]:
    return [(f"{source} {x}".strip(), test == x) for x in dict.fromkeys(test[rows])]


@dataclass(frozen=True, eq=False)
class _Start(Extended):
    """The modes' own starts, with rho; or with the `first` mode's rates, if those are shared."""

    inner: Any
    first: str
    kind: str

    def _with_rates(self, named: Values, rho: Any) -> dict[str, Any]:
        own = within(self.first, named)
        return {**named, **{name: own[name] for name in RATE}, RHO.name: rho}

    @property
    def values(self) -> list[Values]:
        return [self._with_rates(x, 0.3) for x in self.inner.values]

    @property
    def scales(self) -> Values:
        return self._with_rates(self.inner.scales, 1.0)

    @property
    def priors(self) -> dict[str, Prior]:
        return self._with_rates(self.inner.priors, Prior("Uniform", lower=-1, upper=1))

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        own = self.inner.preferred_priors
        return [x for x in own if self.kind == "correlated" or not isinstance(x, Spreads)]
