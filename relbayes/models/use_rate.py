"""Cycles to failure seen in the lab, and calendar time to failure seen in the field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from relbayes._arguments import number
from relbayes._types import Array, Arrays, At, Tensors
from relbayes.data import LifeData, UseRates
from relbayes.data._checks import ARRAYS
from relbayes.data.table import Source, Table
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.families import LocationScale, family_named
from relbayes.models.life_data_model import CensoringArgument, LifeDataModel
from relbayes.models.life_terms import Part
from relbayes.models.location_scale import FamilyStructure, Rough, why_no_maximum
from relbayes.priors.prior import Prior


class LabAndField(NamedTuple):
    """A repeat of both studies. `field` is None for a model of the lab alone."""

    lab: LifeData
    field: LifeData | None


@dataclass(frozen=True)
class UseRateStructure(FamilyStructure):
    """T = C/R. A lab unit is one whose rate is known to be 1."""

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        mu, sigma = params["mu"], self.sigma(params)
        if "log_rate" in conditions:
            return LocationScale(self.family, mu - conditions["log_rate"], sigma)
        at_each_rate = LocationScale(self.family, mu - pt.log(conditions["rates"]), sigma)
        return Mixture(pt.log(conditions["shares"]), at_each_rate)


class UseRateModel(LifeDataModel):
    """Lab cycles C from a log family, and field lives T = C/R for units used at rates R.

    A field unit of unknown rate has F(t) = Σ π_i Φ((log(R_i t) − mu)/sigma). Questions are about
    such a unit, unless `at={"rate": r}` names its rate; a rate of 1 asks about cycles.

    Parameters
    ----------
    lab : LifeData, DataFrame or path
        Cycles to failure.
    field : LifeData, DataFrame or path, optional
        Times to failure. A covariate `rate` gives the rates that are known, with gaps elsewhere.
    rates : UseRates, DataFrame, path or float
        The distribution of cycles for each unit of field time, or the one rate of every unit.
    family : str
        "lognormal", "weibull", "loglogistic", "exponential" or "rayleigh".
    priors : dict, optional
        As for `LifeModel`, on the scale of cycles.
    censoring : Censoring, str or dict, optional
        The scheme of simulated repeats, or a dict of them under "lab" and "field".
    """

    _table_types: ClassVar[Mapping[str, type[Table]]] = {
        "lab": LifeData,
        "field": LifeData,
        "rates": UseRates,
    }

    def __init__(
        self,
        lab: LifeData | Source,
        field: LifeData | Source | None = None,
        rates: UseRates | Source | float | None = None,
        family: str = "lognormal",
        *,
        priors: Any = None,
        censoring: CensoringArgument = None,
    ) -> None:
        lab = LifeData._coerce(lab)
        field = None if field is None else LifeData._coerce(field)
        self._family = family_named(family, log_only=True)
        self._rates = _read_rates(rates)
        table = _stacked(lab, field)
        self._in_field = np.arange(len(table)) >= len(lab)
        self._unit_rates = np.append(
            np.ones(len(lab)), [] if field is None else _known_rates(field)
        )
        unknown = np.isnan(self._unit_rates)
        parts = {"known": Part(~unknown, {"log_rate": np.log(self._unit_rates)})}
        strata = {"lab": ~self._in_field}
        used = self._rates.probability > 0
        super().__init__(
            UseRateStructure(self._family),
            table,
            parts=parts | ({"mixed": Part(unknown)} if unknown.any() else {}),
            strata=strata | ({} if field is None else {"field": self._in_field}),
            constants={"rates": self._rates.rate[used], "shares": self._rates.probability[used]},
            lab=lab,
            field=field,
            rates=self._rates,
            family=self._family.name,
            priors=priors,
            censoring=censoring,
        )

    @property
    def lab(self) -> LifeData:
        """The lab's table."""
        return self._arguments["lab"]

    @property
    def field(self) -> LifeData | None:
        """The field's table, if there is one."""
        return self._arguments["field"]

    def _title(self) -> str:
        rates = self._rates.rate
        what = f"rate {rates[0]:g}" if len(rates) == 1 else f"{len(rates)} known rates"
        return f"UseRateModel ({self._family.name} cycles, {what})"

    def _conditions(self, at: At) -> Arrays:
        if not at:
            return {}
        if not isinstance(at, Mapping) or set(at) != {"rate"}:
            raise ValueError(f'at= sets the use rate, as in {{"rate": 5}}; got {at!r}.')
        return {"log_rate": np.log(np.asarray(number("The rate", at["rate"], 0, strict=True)))}

    @cached_property
    def _cycles(self) -> tuple[Array, Array, Array]:
        """Each row's ends and entry in cycles, at the typical rate where its own is unknown."""
        typical = np.exp(self._rates.probability @ np.log(self._rates.rate))
        rate = np.where(np.isnan(self._unit_rates), typical, self._unit_rates)
        return self._table.lower * rate, self._table.upper * rate, self._table.entry * rate

    @cached_property
    def _rough(self) -> Rough:
        return Rough.of(self._family, *self._cycles[:2], self._table.count)

    def _default_priors(self) -> Mapping[str, Prior]:
        return self._rough.priors

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        return [self._rough.values]

    def _scales(self) -> Mapping[str, Any]:
        return {"mu": self._rough.sigma}

    def _why_no_maximum(self) -> str | None:
        if "mixed" in self._parts and len(self._rates) > 1 and self._table.n_failed:
            return None
        return why_no_maximum(self._family, *self._cycles)

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> LabAndField:
        rows, table = self._simulated_rows(params, rng)

        def source(mask: Array, like: LifeData, known_rates: bool) -> LifeData:
            columns = (x[mask] for x in (table.lower, table.upper, table.count, table.entry))
            rates = {"rate": self._unit_rates[rows[mask]]} if known_rates else None
            return LifeData._simulated(*columns, covariates=rates)._set(time_label=like.time_label)

        in_field, field = self._in_field[rows], self.field
        return LabAndField(
            source(~in_field, self.lab, known_rates=False),
            field and source(in_field, field, known_rates="rate" in field.covariates),
        )


def _read_rates(rates: Any) -> UseRates:
    if rates is None:
        raise ValueError("Give rates=: a table of use rates, or the one rate of every unit.")
    if isinstance(rates, Real):
        return UseRates([number("rates", rates, 0, strict=True)], [1.0])
    return UseRates._coerce(rates)


def _known_rates(field: LifeData) -> Array:
    """Each field row's own rate, or NaN."""
    if "rate" not in field.covariates:
        return np.full(len(field), np.nan)
    column = field.covariates["rate"]
    rates = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = column.notna().to_numpy() & ~((rates > 0) & (rates < np.inf))
    ARRAYS.refuse(bad, "rate", "is not a positive number", "leave it empty where it is unknown")
    return rates


def _stacked(lab: LifeData, field: LifeData | None) -> LifeData:
    if field is None:
        return lab
    names = ("lower", "upper", "count", "entry")
    return LifeData._simulated(*(np.append(getattr(lab, n), getattr(field, n)) for n in names))
