"""Observed and expected failures in each step of a step-stress test."""

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays
from relbayes.conditions.population import LifePopulation
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.data import LifeData
from relbayes.data.profiles import PROFILE

_AT_ONCE = 200_000  # pairs of a step and a row


def failures_by_step(
    population: LifePopulation, params: Arrays, table: LifeData, stresses: ProfileStresses
) -> pd.DataFrame:
    profiles = stresses.histories.profiles
    observed, expected = np.zeros((2, len(profiles)))
    for which in range(len(profiles.names)):
        steps, rows = (
            np.flatnonzero(profiles.which == which),
            np.flatnonzero(stresses.which == which),
        )
        if not rows.size:
            continue
        period, last = profiles.period[steps[0]], table.time[rows].max()
        cycles = np.arange(0, max(last, 1e-300), period) if period < np.inf else np.zeros(1)
        starts = (cycles[:, None] + profiles.start[steps]).ravel()
        step, law = np.resize(steps, len(starts)), population.of_rows(params, rows)
        found = np.maximum(np.searchsorted(starts, table.time[rows]) - 1, 0)
        np.add.at(observed, step[found], (table.count * table.failed)[rows])
        edges = np.append(starts, np.inf)
        parts = np.array_split(edges, len(edges) * len(rows) // _AT_ONCE + 1)
        met: list[Array] = [
            -law.log_survival(np.clip(x[:, None], table.entry[rows], table.time[rows]))
            @ table.count[rows]
            for x in parts
            if x.size
        ]
        np.add.at(expected, step, np.diff(np.concatenate(met)))
    frame = profiles.to_frame()
    index = [name for name in (PROFILE, "start") if name in frame]
    return (
        frame[[*index, *profiles.covariates]]
        .assign(observed=observed, expected=expected)
        .set_index(index)
    )
