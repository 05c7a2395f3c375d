"""Whether the Dirichlet model's smoothing is fine enough for its data."""

from typing import Any

import numpy as np

from relbayes._types import Arrays, pick, size_of
from relbayes.data import LifeData

_DRAWS = 100
_GAP = 0.75  # over √n. A smooth distribution's sample seldom strays further from its own fit.
_NEGLIGIBLE = 0.02


def smoothing_doubt(study: Any, draws: Arrays, estimate: Arrays) -> str:
    """A warning if the fit is far from the exact process's mean, given the rescaled times.

    That mean is (M G + n F_n)/(M + n). The two are compared halfway up each of its jumps.
    """
    population, table = study.population, study.records.table
    if table.n_failed < 2 or table.entry.any() or table.inexact().any():
        return ""
    own, in_use = population.of_rows(estimate, np.arange(len(table))), study.lives(estimate)
    (lower,) = in_use.time_at(own.log_survival(table.time[None]))
    steps = LifeData.unchecked(
        lower, np.where(table.failed, lower, np.inf), table.count
    ).kaplan_meier()
    steps = steps.assign(cdf=(steps["cdf"] + steps["cdf"].shift(fill_value=0)) / 2)
    time, seen = steps[["time", "cdf"]].to_numpy()[:: len(steps) // 500 + 1].T
    some = pick(draws, slice(None, None, -(-size_of(draws) // _DRAWS)))
    size = population.family.resolution
    equal = {**some, "weights": np.full_like(some["weights"], 1 / size)}
    # Each draw is read at the stress of the failure itself, where the law's doubt does not blur it.
    failures = np.flatnonzero(table.failed)[np.argsort(lower[table.failed])]
    rows = failures[np.searchsorted(lower[failures], time).clip(max=len(failures) - 1)]
    smooth, base = (
        -np.expm1(population.of_rows(x, rows).log_survival(table.time[None, rows])).mean(axis=0)
        for x in (some, equal)
    )
    mass, n = population.family.concentration, table.n_units
    gap = np.abs(smooth - (mass * base + n * seen) / (mass + n)).max()
    if gap < max(_GAP / np.sqrt(n), _NEGLIGIBLE):
        return ""
    return (
        f"The smoothing is too coarse for these lives: the share failed is up to {gap:.2f} from "
        f"that of the exact Dirichlet process. Raise resolution from {size}, or "
        "use fit_minimum_distance(), which does not smooth."
    )
