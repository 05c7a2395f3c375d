"""The use rates of a lab test, the field, and a redesign's own lab test."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import number
from relbayes._types import Array, Arrays, At
from relbayes.conditions.base import Conditions, Subset, require_family
from relbayes.conditions.use_rate.graph import UseRateGraph
from relbayes.conditions.use_rate.starting_values import UseRateStart
from relbayes.data import LifeData, UseRates
from relbayes.data.validation import ARRAYS
from relbayes.errors import one_of
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.mu_sigma import MuSigmaFamily


class Rates(Conditions):
    """The rates of the `sources`, which are "lab", "field" and "redesign", stacked in one `table`.

    Attributes
    ----------
    rates
        Those of a unit whose own is unknown. None stands for lognormal rates.
    survey
        Their counts, if they come from a survey.
    source, own
        Each row's source, and its own rate or NaN.
    """

    def __init__(self, sources: Mapping[str, LifeData], rates: UseRates | str | None) -> None:
        self.sources, self.given, self.redesign = sources, rates, "redesign" in sources
        self.rates = None if isinstance(rates, str) else rates or _own_rates(sources.get("field"))
        self.survey = None if self.rates is None else self.rates.count
        self.source = np.repeat(list(sources), [len(x) for x in sources.values()])
        self.own = np.concatenate(
            [_known_rates(x) if name == "field" else np.ones(len(x)) for name, x in sources.items()]
        )
        self.table = stacked(sources.values())
        self.names = ("rate", "design") if self.redesign else ("rate",)
        self.constants = _rate_constants(self.rates)
        if self.survey is not None:
            rate, self.surveyed = self.constants["rates"], self.survey.sum()
            self.labels = {"rate": (rate if (rate % 1).any() else rate.astype(int)).tolist()}

    def require_meaning(self, part: Any) -> None:
        require_family(part, "use rates")
        if not part.positive_life:
            raise ValueError(f"Use rates need positive cycles, which the {part.name} family lacks.")
        if (self.rates is None or self.redesign) and not isinstance(part, MuSigmaFamily):
            what = "a redesign" if self.redesign else "lognormal use rates"
            raise ValueError(
                f"The {part.name} family cannot take {what}: only a log family with a mu and a "
                "sigma can."
            )

    def graph(self, family: BaseFamily) -> UseRateGraph:
        surveyed = 0 if self.survey is None else len(self.survey)
        return UseRateGraph(family, self.rates is None, surveyed, self.redesign)

    def start(self, family: BaseFamily, spans: Spans) -> UseRateStart:
        return UseRateStart(family, spans, self.own, self.source == "redesign", self.rates)

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        unknown, new = np.isnan(self.own), self.source == "redesign"
        log_rate = {"log_rate": np.log(self.own)}
        subsets = {
            "known": Subset(~unknown & ~new, log_rate),
            "mixed": Subset(unknown),
            "redesign": Subset(new, {**log_rate, "redesigned": np.ones(rows)}),
        }
        return {name: subset for name, subset in subsets.items() if subset.rows.any()}

    def columns(self, at: At) -> Arrays:
        at = at or {}
        if not isinstance(at, Mapping) or not set(at) <= set(self.names):
            design = ', or the design, as in {"design": "old"}' * self.redesign
            raise ValueError(f'at= sets the use rate, as in {{"rate": 5}}{design}; got {at!r}.')
        conditions = {}
        if "rate" in at:
            rate = number("The rate", at["rate"], 0, strict=True)
            conditions["log_rate"] = np.asarray(np.log(rate))
        design = one_of("The design", at.get("design", "new"), ("old", "new"))
        if self.redesign and design == "new":
            conditions["redesigned"] = np.ones(())
        return conditions

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        return {name: self.source == name for name in self.sources}

    def split(self, tables: Any) -> Mapping[str, LifeData]:
        """The strata of the study's tables, or of a replicate's."""
        return {name: getattr(tables, name) for name in self.sources}

    def covariates_of(self, source: str, rows: Array) -> dict[str, Array]:
        """What a replicate of one source keeps, of these rows of the stacked table."""
        has_rates = source == "field" and "rate" in self.sources[source].covariates
        return {"rate": self.own[rows]} if has_rates else {}

    def of_stratum(self, label: str) -> At:
        old = self.redesign and label != "redesign"
        return ({} if label == "field" else {"rate": 1}) | ({"design": "old"} if old else {})

    def in_service(self, rows: int) -> Array:
        return self.source == "field"

    def __str__(self) -> str:
        if self.rates is None:
            return "lognormal rates"
        if len(self.rates) == 1:
            return f"rate {self.rates.rate[0]:g}"
        return f"{len(self.rates):,} {'known' if self.survey is None else 'surveyed'} rates"


def stacked(tables: Collection[LifeData], covariates: Any = None) -> LifeData:
    lower, upper, count, entry, limit = (
        np.concatenate([getattr(x, name) for x in tables])
        for name in ("lower", "upper", "count", "entry", "limit")
    )
    return LifeData.unchecked(lower, upper, count, entry, covariates, limit)


def _own_rates(field: LifeData | None) -> UseRates:
    """With no rates given: those of the field's own units, or else the lab's."""
    if field is None:
        return UseRates([1.0], [1.0])
    if np.isnan(known := _known_rates(field)).any():
        raise ValueError(
            "Some field units have no known rate, so give rates=: a table of use rates, the one "
            'rate of every unit, or "lognormal" to learn them.'
        )
    rates, group = np.unique(known, return_inverse=True)
    return UseRates(rates, np.bincount(group, field.count) / field.n_units)


def _rate_constants(rates: UseRates | None) -> Arrays:
    if rates is None:
        return {}
    if rates.count is not None:
        return {"rates": rates.rate}
    used = rates.probability > 0
    return {"rates": rates.rate[used], "shares": rates.probability[used]}


def _known_rates(field: LifeData) -> Array:
    """Each field row's own rate, or NaN."""
    if not field.has_condition("rate"):
        return np.full(len(field), np.nan)
    column = field.covariates["rate"]
    rates = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = column.notna().to_numpy() & ~((rates > 0) & (rates < np.inf))
    ARRAYS.refuse(bad, "rate", "is not a positive number", "leave it empty where it is unknown")
    return rates
