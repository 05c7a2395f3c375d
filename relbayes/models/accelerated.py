"""Accelerated life tests: failures at high stress, carried back to the conditions of use."""

from collections.abc import Mapping
from typing import Any, ClassVar

from relbayes._arguments import flag
from relbayes._types import Values
from relbayes.assembly import life_study
from relbayes.conditions.stress.conditions import Stresses, read_laws
from relbayes.conditions.stress.histories import require_stresses
from relbayes.conditions.stress.modes import read_laws_by_mode, stresses_by_mode
from relbayes.conditions.stress.profiles import ProfileStresses, refuse_steps_as_rows
from relbayes.data import LifeData
from relbayes.data.profiles import Profiles
from relbayes.data.table import Source
from relbayes.data.validation import ARRAYS
from relbayes.designs.lives import CensoringArgument
from relbayes.errors import one_of
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.models.formulas import Formulas
from relbayes.models.life import CensoredModel, with_threshold
from relbayes.models.recipe import argument
from relbayes.results.accelerated import AcceleratedMLE, AcceleratedPosterior

_NO_FORMULAS = Formulas.read(None, None, None)


def _read_profiles(profiles: Any, multipliers: Any, laws: Values) -> tuple[Profiles | None, Any]:
    if multipliers is not None and (
        profiles is None
        or not isinstance(multipliers, Mapping)
        or not set(multipliers) <= set(laws)
    ):
        raise ValueError(
            "multipliers is a dict from a stress in profiles= to the column of the data that "
            f"multiplies it; got {multipliers!r}."
        )
    if profiles is None:
        return None, None
    require_stresses(table := Profiles.coerce(profiles), laws)
    return table, dict(multipliers) if multipliers else None


def _table(data: Any, stress: Any, formulas: Formulas, profiles: Any, multipliers: Any) -> LifeData:
    """The columns that the model needs are kept as covariates, whatever they look like."""
    steady = list(map(str, stress)) if profiles is None and isinstance(stress, Mapping) else []
    needed = [*steady, *formulas.columns, *(multipliers or {}).values()]
    return LifeData.coerce(data, **{"covariates": needed} if needed else {})


class AcceleratedModel(CensoredModel):
    """Lives from any `kind` of family, under laws of stress."""

    FITS: ClassVar[tuple[Any, ...]] = (AcceleratedPosterior, AcceleratedMLE)

    def __init__(
        self,
        kind: BaseFamily,
        described: str,
        test: tuple[Any, ...],
        formulas: Formulas = _NO_FORMULAS,
        profiles: Any = None,
        multipliers: Any = None,
        **own: Any,
    ) -> None:
        data, stress, use, sigma_varies, censoring = test
        sigma_varies = flag("sigma_varies", sigma_varies)
        laws: Any = (
            read_laws_by_mode(stress, kind.parts)
            if isinstance(kind, Competing)
            else read_laws(stress)
        )
        profiles, multipliers = _read_profiles(profiles, multipliers, laws)
        data = _table(data, stress, formulas, profiles, multipliers)
        if kind.positive_life:
            ARRAYS.refuse(data.upper <= 0, "time", "has a failure at or before 0", "correct it")

        def build(laws: Any, use: Any) -> Stresses:
            if profiles is None:
                return Stresses(data, laws, use, sigma_varies)
            return ProfileStresses(data, laws, use, sigma_varies, profiles, multipliers or {})

        base = (
            stresses_by_mode(kind, laws, use, build)
            if isinstance(kind, Competing)
            else build(laws, use)
        )
        if profiles is None and kind.name != "exponential":  # which has no memory
            refuse_steps_as_rows(data, base.stresses)
        conditions, terms = formulas.upon(base, data, kind)
        title = f"{type(self).__name__} ({described}{formulas.in_title})"
        study = life_study(title, data, kind, conditions, censoring)
        own |= terms | (
            {} if profiles is None else {"profiles": profiles, "multipliers": multipliers}
        )
        super().__init__(
            study, data=data, stress=laws, use=dict(use), sigma_varies=sigma_varies, **own
        )

    data = argument("data", "The table that the model is of.")


class ALTModel(AcceleratedModel):
    """Lives at stress V with F_V(t) = F_0(a(V, t)), where F_0, life in use, is from a family.

    `mu` and `sigma` are those of F_0. Questions are about use, unless `at=` names other stresses,
    or is a table of steps.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Times under any censoring, with a column for each stress. None need be at use stress.
    stress : dict
        From each such column to its law in `rb.laws`. The factors of several multiply. Competing
        modes each get coefficients of their own, and a dict by mode gives them different laws.
    use : dict
        The value of each stress in use.
    family : str or Family
        As for `LifeModel`. Stress multiplies time in every family, the normal included.
    sigma_varies : bool
        Let log sigma be linear in the same function of each stress, with a `sigma_slope`.
    profiles : DataFrame, dict or path, optional
        Stresses that change with time, which age a unit by cumulative exposure. A row is a step:
        its `start`, each stress, and the `profile` that it is of, if there are several; the data
        then have a column `profile`. Optional columns mark a step as a `ramp` to the next or as
        `rest`, and give the `period` after which a profile repeats.
    multipliers : dict, optional
        From a stress in the profiles to the column of each unit's own constant that multiplies it.
    formula, sigma_formula, reference : optional
        Further terms, and lots, as for `LifeModel`. Here they multiply time in every family.
    threshold, resolution : "estimate" and float, optional
        As for `LifeModel`. The threshold is that in use, and stress shortens it like any life.
    priors : dict or elicited prior, optional
        For `mu` and `sigma` at use stress, and for the laws' coefficients.
    censoring : Censoring, str or dict, optional
        The scheme of simulated replicates, or a dict of them by level, as in "temp_c = 80".
    fixed : dict, optional
        Known values of any parameters, as in {"activation_energy": 0.7}, for every estimator.
    """

    def __init__(
        self,
        data: LifeData | Source,
        stress: Values,
        use: Values,
        family: str | BaseFamily = "lognormal",
        *,
        sigma_varies: bool = False,
        profiles: Profiles | Source | Values | None = None,
        multipliers: Values | None = None,
        formula: str | None = None,
        sigma_formula: str | None = None,
        reference: Values | None = None,
        threshold: str | None = None,
        resolution: float | None = None,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        given, formulas = family_of(family), Formulas.read(formula, sigma_formula, reference)
        if threshold is not None:
            one_of("threshold", threshold, ("estimate",))
            data = _table(data, stress, formulas, profiles, multipliers)
        kind, estimated = with_threshold(given, data, threshold, resolution)  # type: ignore[arg-type]
        test = data, stress, use, sigma_varies, censoring
        super().__init__(
            kind,
            kind.name,
            test,
            formulas,
            profiles,
            multipliers,
            family=given,
            **estimated,
            priors=priors,
            fixed=fixed,
        )
