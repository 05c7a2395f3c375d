"""The groups of a table's rows that ran under the same conditions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, At, Values
from relbayes.data import LifeData
from relbayes.data.profiles import Profiles
from relbayes.graphs.observations import distinct
from relbayes.laws import level_name

# With fewer units to a level than this, on average, the conditions are taken to be continuous. A
# level's few units could not show how the study was censored, so all share one scheme.
_FEWEST_UNITS = 3
_MOST_STRATA = 40


def few_enough(levels: int, table: LifeData) -> bool:
    return bool(levels <= min(_MOST_STRATA, table.n_units // _FEWEST_UNITS))


def set_points(values: Array) -> Array:
    """Logged values of a stress, with those that lie within a hundredth of each other made one."""
    if values.dtype.kind != "f":
        return values
    distinct_values, place = np.unique(values, return_inverse=True)
    apart = ~(np.diff(distinct_values, prepend=-np.inf) < 0.01 * np.abs(distinct_values))
    return distinct_values[apart][np.cumsum(apart) - 1][place]


def described(at: Values) -> str:
    """Conditions in words: "temp_c = 85, volts = 35"."""
    words = {n: x.headline() if isinstance(x, Profiles) else level_name(x) for n, x in at.items()}
    return ", ".join(f"{name} = {x}" for name, x in words.items())


class Cells:
    """The combinations of some covariates that occur, if they are few."""

    def __init__(self, table: LifeData, names: Sequence[str]) -> None:
        self._names = list(names)
        self._grouped = bool(names) and few_enough(self._cell(table).max() + 1, table)
        self._settings = {label: at for label, at, _ in self._each(table)}

    def _cell(self, table: LifeData) -> Array:
        frame = table.covariates[self._names]
        codes = [
            pd.factorize(x, sort=x.dtype != object, use_na_sentinel=False)[0]
            for _, x in frame.items()
        ]
        return distinct(*codes)[1]

    def _each(self, table: LifeData) -> list[tuple[str, Any, Array]]:
        if not self._grouped:
            return [("", None, np.ones(len(table), dtype=bool))]
        cell, frame = self._cell(table), table.covariates[self._names].astype(object)
        masks = [cell == i for i in range(cell.max() + 1)]
        settings = [frame.iloc[mask.argmax()].dropna().to_dict() for mask in masks]
        return [(described(at), at, mask) for at, mask in zip(settings, masks, strict=True)]

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        return {label: mask for label, _, mask in self._each(table)}

    def setting(self, label: str) -> At:
        return self._settings[label]
