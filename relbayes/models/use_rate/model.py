"""The use-rate model: its tables, priors and repeats."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from relbayes._arguments import number
from relbayes._types import Array, Arrays, At
from relbayes.data import LifeData, UseRates
from relbayes.data.replicates import Replicates
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS
from relbayes.distributions.families import family_named
from relbayes.errors import DataError, one_of
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Observations
from relbayes.inference.summaries import DataSummary
from relbayes.models.in_service import InServiceModel
from relbayes.models.life_data_model import CensoringArgument
from relbayes.models.life_terms import Part
from relbayes.models.location_scale import Rough, why_no_maximum
from relbayes.models.use_rate import survey
from relbayes.models.use_rate.spreads import Spreads
from relbayes.models.use_rate.structure import REDESIGN, UseRateStructure
from relbayes.plots.style import plain
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.results.fit import Fit


class LabAndField(NamedTuple):
    """A repeat of both studies. `field` is None for a model of the lab alone."""

    lab: LifeData
    field: LifeData | None


class Studies(NamedTuple):
    """A repeat of every study, where there is also a survey or a redesign."""

    lab: LifeData
    field: LifeData | None
    rates: UseRates | str | None
    redesign: LifeData | None


class UseRateModel(InServiceModel):
    """Lab cycles C from a log family, and field lives T = C/R for units used at rates R.

    A field unit of unknown rate has F(t) = Σ π_i Φ((log(R_i t) − mu)/sigma). Questions are about
    such a unit, unless `at={"rate": r}` names its rate; a rate of 1 asks about cycles.

    Parameters
    ----------
    lab : LifeData, DataFrame or path
        Cycles to failure.
    field : LifeData, DataFrame or path, optional
        Times to failure. A covariate `rate` gives the rates that are known, with gaps elsewhere.
    rates : UseRates, DataFrame, path, float or "lognormal"
        The cycles for each unit of field time. A table of probabilities, or one number, is taken
        as known. A survey's counts make the shares a parameter, `rate_share`. "lognormal" learns
        `rate_mu` and `rate_sigma` from the gap between lab and field. It may be left out if every
        field unit's rate is known, or, with no field, to have answers in cycles.
    family : str
        "lognormal", "weibull", "loglogistic", "exponential" or "rayleigh".
    redesign : LifeData, DataFrame or path, optional
        Lab cycles of a new design that will meet the same rates. It gets `redesign_mu` and
        `redesign_sigma`, and questions are about it, unless `at={"design": "old"}`.
    priors : dict, optional
        As for `LifeModel`, on the scale of cycles, and for the parameters named above.
    censoring : Censoring, str or dict, optional
        The scheme of simulated repeats, or a dict of them under "lab", "field" and "redesign".
    """

    _table_types: ClassVar[Mapping[str, type[Table]]] = {
        "lab": LifeData,
        "field": LifeData,
        "rates": UseRates,
        "redesign": LifeData,
    }
    _table_words: ClassVar[Mapping[str, tuple[str, ...]]] = {"rates": ("lognormal",)}

    def __init__(
        self,
        lab: LifeData | Source,
        field: LifeData | Source | None = None,
        rates: UseRates | Source | float | None = None,
        family: str = "lognormal",
        *,
        redesign: LifeData | Source | None = None,
        priors: Any = None,
        censoring: CensoringArgument = None,
    ) -> None:
        given = {"field": field, "redesign": redesign}
        sources = {"lab": LifeData.coerce(lab)}
        sources |= {name: LifeData.coerce(x) for name, x in given.items() if x is not None}
        self._sources, self._family = sources, family_named(family, log_only=True)
        rates = _read_rates(rates)
        # None stands for lognormal rates, and for no survey.
        self._rates = None if isinstance(rates, str) else rates or _own_rates(sources.get("field"))
        self._survey = None if self._rates is None else self._rates.count
        self._unit_rates = np.concatenate(
            [_known_rates(x) if name == "field" else np.ones(len(x)) for name, x in sources.items()]
        )
        self._source = np.repeat(list(sources), [len(x) for x in sources.values()])
        unknown, new = np.isnan(self._unit_rates), self._source == "redesign"
        log_rate = {"log_rate": np.log(self._unit_rates)}
        parts = {
            "known": Part(~unknown & ~new, log_rate),
            "mixed": Part(unknown),
            "redesign": Part(new, {**log_rate, "redesigned": np.ones(len(new))}),
        }
        surveyed = 0 if self._survey is None else len(self._survey)
        super().__init__(
            UseRateStructure(self._family, self._rates is None, surveyed, "redesign" in sources),
            _stacked(list(sources.values())),
            parts={name: part for name, part in parts.items() if part.rows.any()},
            strata={name: self._source == name for name in sources},
            constants=_rate_constants(self._rates),
            lab=sources["lab"],
            field=sources.get("field"),
            rates=rates,
            family=self._family.name,
            redesign=sources.get("redesign"),
            priors=priors,
            censoring=censoring,
        )

    @property
    def lab(self) -> LifeData:
        """The lab's table."""
        return self._sources["lab"]

    @property
    def field(self) -> LifeData | None:
        """The field's table, if there is one."""
        return self._sources.get("field")

    # Questions

    @property
    def _condition_names(self) -> tuple[str, ...]:
        return ("rate", "design") if "redesign" in self._sources else ("rate",)

    def _conditions(self, at: At) -> Arrays:
        at = at or {}
        if not isinstance(at, Mapping) or not set(at) <= set(self._condition_names):
            design = ', or the design, as in {"design": "old"}' * ("redesign" in self._sources)
            raise ValueError(f'at= sets the use rate, as in {{"rate": 5}}{design}; got {at!r}.')
        conditions = {}
        if "rate" in at:
            rate = number("The rate", at["rate"], 0, strict=True)
            conditions["log_rate"] = np.asarray(np.log(rate))
        design = one_of("The design", at.get("design", "new"), ("old", "new"))
        if "redesign" in self._sources and design == "new":
            conditions["redesigned"] = np.ones(())
        return conditions

    def _at_of(self, label: str) -> At:
        old = "redesign" in self._sources and label != "redesign"
        return ({} if label == "field" else {"rate": 1}) | ({"design": "old"} if old else {})

    @property
    def _in_service(self) -> Array:
        return self._source == "field"

    # Starting values and priors

    def _in_cycles(self, rows: Array) -> tuple[Array, Array, Array]:
        """These rows' ends and entry in cycles, at the typical rate where their own is unknown."""
        rates, table = self._rates, self._table
        typical = 1.0 if rates is None else np.exp(rates.probability @ np.log(rates.rate))
        rate = np.nan_to_num(self._unit_rates[rows], nan=float(typical))
        return table.lower[rows] * rate, table.upper[rows] * rate, table.entry[rows] * rate

    def _rough(self, rows: Array) -> Rough:
        lower, upper, _ = self._in_cycles(rows)
        return Rough.of(self._family, lower, upper, self._table.count[rows])

    @cached_property
    def _designs(self) -> dict[str, Array]:
        """By the prefix of a design's parameters, the rows that are of its cycles."""
        new = self._source == "redesign"
        old = self._parts["known"].rows if self._rates is None else ~new
        return {"": old, REDESIGN: new} if new.any() else {"": old}

    @cached_property
    def _cycles(self) -> dict[str, Rough]:
        return {prefix: self._rough(rows) for prefix, rows in self._designs.items()}

    @cached_property
    def _rough_rate_mu(self) -> float:
        mixed = self._parts.get("mixed")
        return 0.0 if mixed is None else self._cycles[""].mu - self._rough(mixed.rows).mu

    def _default_priors(self) -> Mapping[str, Prior]:
        priors = {p + name: x for p, own in self._cycles.items() for name, x in own.priors.items()}
        if self._rates is None:
            width = priors["mu"].parameters["sigma"]
            priors["rate_mu"] = Prior("Normal", mu=self._rough_rate_mu, sigma=width)
            priors["rate_sigma"] = Prior("HalfNormal", sigma=2)
        if self._survey is not None:
            priors["rate_share"] = Prior("Dirichlet", a=np.full(len(self._survey), 0.5))
        return priors

    def _joint_default(self) -> PriorBlock | None:
        if self._rates is not None or self._family.sigma:
            return None
        return Spreads(float(np.hypot(self._cycles[""].sigma, 0.5)))

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        start = {p + name: x for p, own in self._cycles.items() for name, x in own.values.items()}
        if self._rates is None:
            spreads = self._cycles[""].sigma, 1.0, 3.0
            return [{**start, "rate_mu": self._rough_rate_mu, "rate_sigma": x} for x in spreads]
        if self._survey is not None:
            return [{**start, "rate_share": (self._survey + 0.5) / (self._survey + 0.5).sum()}]
        return [start]

    def _scales(self) -> Mapping[str, Any]:
        scales = {f"{prefix}mu": own.sigma for prefix, own in self._cycles.items()}
        return {**scales, "rate_mu": scales["mu"], "rate_sigma": scales["mu"]}

    def _why_no_maximum(self) -> str | None:
        mixed = self._parts.get("mixed")
        if self._rates is None and (mixed is None or not self._table.failed[mixed.rows].any()):
            return "the rates are learnt from field failures of unknown rate, and there are none"
        # Rows of unknown rate are on no one clock, so only a lack of failures is evident there.
        blurred = mixed is not None and self._rates is not None and len(self._rates) > 1
        for prefix, rows in self._designs.items():
            if blurred and not prefix and self._table.failed[rows].any():
                continue
            if reason := why_no_maximum(self._family, *self._in_cycles(rows)):
                where = "for the redesign " if prefix else "in the lab " * (self._rates is None)
                return where + reason
        return None

    # The survey's rows follow those of the lives

    @cached_property
    def _observations(self) -> Observations:
        lives = super()._observations
        return lives if self._survey is None else survey.with_survey(lives, self._survey)

    @property
    def _n_units(self) -> int:
        return int(self._observations.count.sum())

    def _labels(self) -> Mapping[str, Sequence[Any]]:
        if self._survey is None:
            return {}
        rates = self._constants["rates"]
        return {"rate": (rates if (rates % 1).any() else rates.astype(int)).tolist()}

    def _observed(self) -> Array:
        return np.append(super()._observed(), [] if self._survey is None else self._survey)

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]:
        return "time" if self._survey is None else "time_or_count", ("row",)

    def _draw_observed(self, params: Arrays, rng: np.random.Generator) -> Array:
        times = super()._draw_observed(params, rng)
        if self._survey is None:
            return times
        return np.append(times, survey.repeated(self._survey, params["rate_share"], 1, rng))

    # Repeats, and how they are compared

    def _studies(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, Replicates]:
        inputs, repeats = super()._studies(params, size, rng)
        if self._survey is not None:
            counts = survey.repeated(self._survey, params["rate_share"], size, rng)
            inputs = survey.with_surveys(inputs, counts)
        return inputs, repeats

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> LabAndField | Studies:
        rows, table = self._simulated_rows(params, rng)
        sources = {}
        for name, like in self._sources.items():
            own = self._source[rows] == name
            columns = [x[own] for x in (table.lower, table.upper, table.count, table.entry)]
            has_rates = name == "field" and "rate" in like.covariates
            columns.append({"rate": self._unit_rates[rows[own]]} if has_rates else None)
            sources[name] = LifeData.unchecked(*columns).with_time_label(like.time_label)
        if self._survey is None:
            return self._as_data(sources, self._arguments["rates"])
        (counts,) = survey.repeated(self._survey, params["rate_share"], 1, rng)
        return self._as_data(sources, UseRates(self._constants["rates"], count=counts))

    def _as_data(self, sources: Mapping[str, LifeData], rates: Any) -> LabAndField | Studies:
        if self._survey is None and "redesign" not in sources:
            return LabAndField(sources["lab"], sources.get("field"))
        return Studies(sources["lab"], sources.get("field"), rates, sources.get("redesign"))

    @property
    def _own_data(self) -> LabAndField | Studies:
        return self._as_data(self._sources, self._arguments["rates"])

    def _by_stratum(self, data: Any) -> Mapping[str, LifeData]:
        return {name: getattr(data, name) for name in self._sources}

    def _summarise(self, data: Any) -> DataSummary:
        summary = replace(super()._summarise(data), x_label=self._both_clocks)
        if self._survey is None:
            return summary
        own = {"survey: mean rate": float(data.rates.rate @ data.rates.probability)}
        return replace(summary, statistics={**summary.statistics, **own})

    # Words and pictures

    @property
    def _time_label(self) -> str:
        if self.field is not None:
            return self.field.time_label
        return self.lab.time_label if self._arguments["rates"] is None else "time in the field"

    @property
    def _both_clocks(self) -> str:
        lab, field = self.lab.time_label, self._time_label
        return lab if lab == field else f"{lab} (lab), {field} (use)"

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        ax = super()._plot(fit, ax, **options)
        ax.set_xlabel(plain(self._both_clocks))
        return ax

    def _title(self) -> str:
        if self._rates is None:
            what = "lognormal rates"
        elif len(self._rates) == 1:
            what = f"rate {self._rates.rate[0]:g}"
        else:
            what = f"{len(self._rates):,} {'known' if self._survey is None else 'surveyed'} rates"
        return f"UseRateModel ({self._family.name} cycles, {what})"

    def _headline(self) -> list[str]:
        lines = super()._headline()
        if self._survey is not None:
            lines.append(f"survey: {self._arguments['rates'].headline()}")
        if "redesign" in self._sources:
            lines.append('questions are about the redesign, unless at={"design": "old"}')
        return lines


def _read_rates(rates: Any) -> UseRates | str | None:
    if rates is None:
        return None
    if isinstance(rates, str) and rates.lower() == "lognormal":
        return "lognormal"
    if isinstance(rates, str) and not Path(rates).suffix and not Path(rates).exists():
        raise DataError(f'rates= is a table, a file, a number or "lognormal"; got {rates!r}.')
    if isinstance(rates, Real):
        return UseRates([number("rates", rates, 0, strict=True)], [1.0])
    table = UseRates.coerce(rates)
    return table if table.count is None else survey.merged(table)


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


def _stacked(tables: Sequence[LifeData]) -> LifeData:
    names = ("lower", "upper", "count", "entry")
    return LifeData.unchecked(*(np.concatenate([getattr(x, n) for x in tables]) for n in names))
