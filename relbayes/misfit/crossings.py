"""Whether a degradation fit's life distribution agrees with the crossings in its own data."""

from typing import Any

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays
from relbayes.data.validation import counted

_SURPRISING = 0.005
_MOST_TIMES = 100


def crossing_doubt(study: Any, estimate: Arrays) -> str:
    """A warning if paths reach the threshold much sooner, or later, than the fit says.

    Until a unit crosses, each of its readings is a trial with the chance 1 − S(now)/S(before). So
    the comparison holds even if readings stop at a crossing, as a replicate's would not.
    """
    process, table = study.population, study.records.table
    gauge, paths = process.gauge, process.paths_of(table, table.time > 0)
    (age,) = process.ages(estimate, paths)
    grid = np.unique(age)
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, _MOST_TIMES).round().astype(int))]
    log_survival = np.interp(age, grid, process.log_survival_in_use(estimate, grid)[0].clip(-700))
    chance = -np.expm1(np.minimum(paths.steps(log_survival), 0))
    margin = process.margin(estimate)

    def counts(beyond: Array) -> tuple[int, float]:
        at_risk = paths.before(paths.running(beyond * 1.0), 0.0) == 0
        return int((beyond & at_risk).sum()), float(chance[at_risk].sum())

    distance = gauge.distance(paths.value)
    (surely, few), (perhaps, many) = counts(distance <= -margin), counts(distance <= margin)
    if surely and special.pdtrc(surely - 1, few) < _SURPRISING:
        seen, expected, way = surely, few, "long"
    elif special.pdtr(perhaps, many) < _SURPRISING:
        seen, expected, way = perhaps, many, "short"
    else:
        return ""
    return (
        f"The fit contradicts its own data: {counted(seen, 'path')} reached the threshold, where "
        f"it expects {expected:.2g} in the time that they were watched, so its lives are too "
        f'{way}. Try power="estimate", log=True or another model, and look at fit.plot().'
    )
