"""Accelerated life tests: failures at high stress, carried back to the conditions of use."""

from typing import Any, ClassVar

from relbayes._arguments import flag
from relbayes._types import Values
from relbayes.assembly import life_study
from relbayes.conditions.stress.conditions import Stresses, read_laws
from relbayes.conditions.stress.modes import StressesByMode, read_laws_by_mode
from relbayes.data import LifeData
from relbayes.data.table import Source
from relbayes.data.validation import ARRAYS
from relbayes.designs.lives import CensoringArgument
from relbayes.errors import one_of
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.models.life import CensoredModel, with_threshold
from relbayes.models.recipe import argument
from relbayes.results.accelerated import AcceleratedMLE, AcceleratedPosterior


class AcceleratedModel(CensoredModel):
    """Lives from any `kind` of family, under laws of stress."""

    FITS: ClassVar[tuple[Any, ...]] = (AcceleratedPosterior, AcceleratedMLE)

    def __init__(self, kind: BaseFamily, described: str, test: tuple[Any, ...], **own: Any) -> None:
        data, stress, use, sigma_varies, censoring = test
        sigma_varies, modes = flag("sigma_varies", sigma_varies), isinstance(kind, Competing)
        laws: Any = read_laws_by_mode(stress, kind.parts) if modes else read_laws(stress)
        data = LifeData.coerce(data, covariates=list(laws))
        if kind.positive_life:
            ARRAYS.refuse(data.upper <= 0, "time", "has a failure at or before 0", "correct it")
        if isinstance(kind, Competing):
            stresses: Stresses = StressesByMode(data, laws, use, sigma_varies, kind)
        else:
            stresses = Stresses(data, laws, use, sigma_varies)
        study = life_study(f"{type(self).__name__} ({described})", data, kind, stresses, censoring)
        super().__init__(
            study, data=data, stress=laws, use=dict(use), sigma_varies=sigma_varies, **own
        )

    data = argument("data", "The table that the model is of.")


class ALTModel(AcceleratedModel):
    """Lives at stress V with F_V(t) = F_0(a(V, t)), where F_0, life in use, is from a family.

    `mu` and `sigma` are those of F_0. Questions are about use, unless `at=` names other stresses.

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
    threshold, resolution : "estimate" and float, optional
        As for `LifeModel`. The threshold is that in use, and stress shortens it like any life.
    priors : dict or elicited prior, optional
        For `mu` and `sigma` at use stress, and for the laws' coefficients.
    censoring : Censoring, str or dict, optional
        The scheme of simulated repeats, or a dict of them by level, as in "temp_c = 80".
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
        threshold: str | None = None,
        resolution: float | None = None,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        given = family_of(family)
        if threshold is not None:
            one_of("threshold", threshold, ("estimate",))
            data = LifeData.coerce(data, covariates=list(read_laws(stress)))
        kind, estimated = with_threshold(given, data, threshold, resolution)  # type: ignore[arg-type]
        test = data, stress, use, sigma_varies, censoring
        super().__init__(
            kind, kind.name, test, family=given, **estimated, priors=priors, fixed=fixed
        )
