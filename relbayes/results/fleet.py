"""The fleet of a forecast, from what its user says of it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, At, Values
from relbayes.conditions.regression.conditions import Regression
from relbayes.data import LifeData
from relbayes.data import validation as checks
from relbayes.data.validation import ARRAYS, listed
from relbayes.errors import DataError, warn
from relbayes.graphs.cohorts import Cohorts
from relbayes.graphs.observations import distinct
from relbayes.study import Study


def given_cohorts(study: Study, table: Any, at: At, *, sales: bool) -> list[Cohorts]:
    """A table of units in service, or of sales to come, as cohorts under the model's laws."""
    name, clock = ("sales", "time") if sales else ("fleet", "age")
    if isinstance(table, LifeData) and not sales:
        columns = _survivors(table, study.population.conditions.names)
    else:
        columns = _columns(table, name, clock, study.population.conditions.names)
    lengths = [len(x) for x in columns.values() if pd.api.types.is_list_like(x)]
    time = checks.floats(columns.pop(clock), clock, ARRAYS, max(lengths, default=1))
    checks.require_ages(time, clock, ARRAYS)
    count = checks.counts(columns.pop("count", 1), ARRAYS, len(time))
    cohorts, doubts = [], set()
    for rows, own in _by_conditions(columns, len(time)):
        first, group = distinct(time[rows])
        times, units = time[rows][first][None], np.bincount(group, count[rows])[None]
        setting = {**(at or {}), **own} or None
        lives = partial(study.lives, at=setting)
        if isinstance(conditions := study.population.conditions, Regression):
            doubts.add(conditions.beyond_the_data(setting))
            doubts.add("" if sales else conditions.doubt_of_fleet(setting, times.max()))
        age, sold = (np.zeros(times.shape), times) if sales else (times, None)
        cohorts.append(Cohorts(lives, age, units, sold))
    if doubt := max(doubts, default=""):
        warn(doubt)
    return cohorts


def _survivors(table: LifeData, conditions: tuple[str, ...]) -> dict[str, Any]:
    running, covariates = ~table.failed, table.covariates
    own = {name: covariates[name][running] for name in conditions if table.has_condition(name)}
    return {"age": table.time[running], "count": table.count[running], **own}


def _columns(table: Any, name: str, clock: str, conditions: tuple[str, ...]) -> dict[str, Any]:
    example = f'{name}={{"{clock}": [0, 30], "count": [500, 400]}}'
    if not isinstance(table, Mapping | pd.DataFrame):
        raise DataError(f"{name} must be a dict or a DataFrame, as in {example}.")
    columns, known = dict(table.items()), (clock, "count", *conditions)
    if clock not in columns:
        raise DataError(f"{name} needs a column {clock!r}, as in {example}.")
    # A misspelt count or stress would change the answer, so nothing is passed over.
    if unknown := [column for column in columns if column not in known]:
        raise DataError(f"{name} takes the columns {listed(known, 20)}, not {listed(unknown)}.")
    return columns


def _by_conditions(columns: Values, rows: int) -> list[tuple[Array, dict[str, Any]]]:
    """The rows that share their conditions of use, and those. A gap leaves one unsaid."""
    frame = pd.DataFrame({n: checks.vector(x, n, rows).tolist() for n, x in columns.items()})
    if frame.empty:
        return [(np.arange(rows), {})] if rows else []
    groups = frame.groupby(list(frame), dropna=False, sort=False)
    return [
        (x.index.to_numpy(), x[:1].dropna(axis=1).to_dict("index")[x.index[0]]) for _, x in groups
    ]
