"""Accelerated lives from one family."""

from collections.abc import Mapping
from typing import Any

from relbayes.data import LifeData
from relbayes.data.table import Source
from relbayes.distributions.families import family_named
from relbayes.models.accelerated.model import AcceleratedModel
from relbayes.models.accelerated.structure import AcceleratedStructure, Acceleration
from relbayes.models.life_data_model import CensoringArgument


class ALTModel(AcceleratedModel):
    """Lives at stress V with F_V(t) = F_0(a(V, t)), where F_0, life in use, is from a family.

    `mu` and `sigma` are those of F_0. Questions are about use, unless `at=` names other stresses.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Times under any censoring, with a column for each stress. None need be at use stress.
    stress : dict
        From each such column to its law in `rb.laws`. The factors of several multiply.
    use : dict
        The value of each stress in use.
    family : str
        As for `LifeModel`. Stress multiplies time in every family, the normal included.
    sigma_varies : bool
        Let log sigma be linear in the same function of each stress, with a `sigma_slope`.
    priors : dict or elicited prior, optional
        For `mu` and `sigma` at use stress, and for the laws' coefficients.
    censoring : Censoring, str or dict, optional
        The scheme of simulated repeats, or a dict of them by level, as in "temp_c = 80".
    """

    def __init__(
        self,
        data: LifeData | Source,
        stress: Mapping[str, Any],
        use: Mapping[str, Any],
        family: str = "lognormal",
        *,
        sigma_varies: bool = False,
        priors: Any = None,
        censoring: CensoringArgument = None,
    ) -> None:
        kind = family_named(family)
        options = {"family": kind.name, "priors": priors, "censoring": censoring}
        super().__init__(kind, data, stress, use, sigma_varies, **options)

    def _structure_for(self, acceleration: Acceleration) -> AcceleratedStructure:
        return AcceleratedStructure(self._family, acceleration)

    def _name(self) -> str:
        return self._family.name
