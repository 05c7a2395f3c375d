"""Cycles to failure seen in the lab, and calendar time to failure seen in the field."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from relbayes._arguments import flag, number
from relbayes._types import Values
from relbayes.assembly import life_study
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.conditions.use_rate.modes import RatesByMode, lab_tests
from relbayes.data import LifeData, UseRates
from relbayes.data.table import Source
from relbayes.designs.lives import CensoringArgument
from relbayes.errors import DataError
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.models.life import CensoredModel
from relbayes.models.recipe import argument


class UseRateModel(CensoredModel):
    """Lab cycles C from a log family, and field lives T = C/R for units used at rates R.

    A field unit of unknown rate has F(t) = Σ π_i Φ((log(R_i t) − mu)/sigma). Questions are about
    such a unit, unless `at={"rate": r}` names its rate; a rate of 1 asks about cycles.

    Parameters
    ----------
    lab : LifeData, DataFrame or path
        Cycles to failure. For competing modes, a dict of such tests by mode; or one table, whose
        covariate `test` names the mode that each unit was tested for.
    field : LifeData, DataFrame or path, optional
        Times to failure. A covariate `rate` gives the rates that are known, with gaps elsewhere.
    rates : UseRates, DataFrame, path, float or "lognormal"
        The cycles for each unit of field time. A table of probabilities, or one number, is taken
        as known. A survey's counts make the shares a parameter, `rate_share`. "lognormal" learns
        `rate_mu` and `rate_sigma` from the gap between lab and field. It may be left out if every
        field unit's rate is known, or, with no field, to have answers in cycles.
    family : str or Family
        Any family of positive times. Lognormal rates need one with a mu and a sigma, or two
        lognormal `Competing` modes, whose rates are then correlated by `rho`.
    redesign : LifeData, DataFrame or path, optional
        Lab cycles of a new design that will meet the same rates. It gets `redesign_mu` and
        `redesign_sigma`, and questions are about it, unless `at={"design": "old"}`. For competing
        modes it is given like `lab`, for those that were redesigned.
    shared_rate : bool
        Give two competing modes one lognormal rate, and not one each.
    priors : dict, optional
        As for `LifeModel`, on the scale of cycles, and for the parameters named above.
    censoring : Censoring, str or dict, optional
        The scheme of simulated replicates, or a dict of them under "lab", "field" and "redesign".
    fixed : dict, optional
        Known values of any parameters, as in {"sigma": 1}, for every estimator.
    """

    TABLE_WORDS: ClassVar[Mapping[str, tuple[str, ...]]] = {"rates": ("lognormal",)}

    def __init__(
        self,
        lab: LifeData | Source | Values,
        field: LifeData | Source | None = None,
        rates: UseRates | Source | float | None = None,
        family: str | BaseFamily = "lognormal",
        *,
        redesign: LifeData | Source | Values | None = None,
        shared_rate: bool = False,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        kind, given = family_of(family, log_only=True), {"field": field, "redesign": redesign}
        tables = {"lab": lab} | {name: x for name, x in given.items() if x is not None}
        rates, shared = _read_rates(rates), flag("shared_rate", shared_rate)
        if isinstance(kind, Competing):
            sources = {
                name: LifeData.coerce(x) if name == "field" else lab_tests(x, kind)
                for name, x in tables.items()
            }
            conditions: Rates = RatesByMode(sources, rates, kind, shared)
        elif shared:
            raise ValueError("shared_rate= is for competing modes, which this family lacks.")
        else:
            sources = {name: LifeData.coerce(x) for name, x in tables.items()}
            conditions = Rates(sources, rates)
        title = f"UseRateModel ({kind.name} cycles, {conditions})"
        study = life_study(title, conditions.table, kind, conditions, censoring)
        super().__init__(
            study,
            **given | sources | {"rates": conditions.given},
            **{"shared_rate": True} if shared else {},
            family=kind,
            priors=priors,
            fixed=fixed,
        )

    lab = argument("lab", "The lab's table.")

    field = argument("field", "The field's table, if there is one.")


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
    return table if table.count is None else _merged(table)


def _merged(survey: UseRates) -> UseRates:
    """The survey with one row for each rate, and as a known rate if it has only one."""
    rates, group = np.unique(survey.rate, return_inverse=True)
    if len(rates) == 1:
        return UseRates(rates, [1.0])
    return (
        survey
        if len(rates) == len(survey)
        else UseRates(rates, count=np.bincount(group, survey.count))
    )
