"""Whether the laws of stress pass through the lives of the tested levels."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from relbayes.assembly import life_study, with_family
from relbayes.conditions.stress.conditions import Stresses
from relbayes.data import LifeData
from relbayes.errors import DataError, FitError
from relbayes.inference.maximum import find_maximum
from relbayes.laws import Free


def lack_of_fit(study: Any) -> tuple[float, int] | None:
    """The likelihood ratio against a free factor for each level, and its degrees of freedom.

    It is None where there are no levels to spare, or either fit has no maximum.
    """
    stresses, table = study.population.conditions, study.records.table
    if not isinstance(stresses, Stresses) or not stresses.grouped or not table.n_failed:
        return None
    family = getattr(study.population.family, "base", study.population.family)
    # With a factor of its own, a level with no failures adds nothing to the log-likelihood.
    kept = np.isin(stresses.level, stresses.level[table.failed])
    level = stresses.level[kept]
    rows = table.lower[kept], table.upper[kept], table.count[kept], table.entry[kept]
    try:
        null = find_maximum(with_family(study, family))
        failing = LifeData.unchecked(*rows, {"group": level}, table.limit[kept])
        varies = bool(stresses.acceleration.sigma_slopes)
        free = Stresses(failing, {"group": Free()}, {"group": level[0]}, varies)
        known = {} if varies else {n: x for n, x in study.fixed.items() if n == "sigma"}
        full = find_maximum(replace(life_study("", failing, family, free), fixed=known))
    except (FitError, DataError):
        return None
    freedom = len(full.point) + stresses.level.max() + 1 - len(set(level)) - len(null.point)
    return (max(2 * (full.value - null.value), 0.0), int(freedom)) if freedom > 0 else None


def chi_square_row(statistic: float, freedom: int) -> tuple[float, ...]:
    """As a row of a check: the statistic, its 2.5%, 50% and 97.5% points, and its p-value."""
    points = special.chdtri(freedom, [0.975, 0.5, 0.025])
    return statistic, *points, special.chdtrc(freedom, statistic)
