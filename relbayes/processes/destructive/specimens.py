"""The readings of a destructive test: which are censored, and the limits that would repeat."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relbayes._types import Array
from relbayes.data import DegradationData
from relbayes.errors import DataError
from relbayes.processes.paths import Paths, refuse

_SIDES = {"none": 0, "exact": 0, "": 0, "right": 1, "left": -1}


@dataclass(frozen=True, eq=False)
class Specimens(Paths):
    """Paths of one reading each. One at or beyond its `lower` or `upper` limit is censored there.

    The limits are readings, and not on the modelled scale.
    """

    lower: Array = field(kw_only=True)
    upper: Array = field(kw_only=True)


def censoring_column(table: DegradationData) -> str | None:
    """The covariate that is called "censored", in any letter case, if there is one."""
    return next((x for x in table.covariates if x.strip().casefold() == "censored"), None)


def censored_sides(table: DegradationData) -> Array:
    """By reading: 1 if the true value is higher, −1 if it is lower, and 0 if it is exact."""
    if (name := censoring_column(table)) is None:
        for other, column in table.covariates.items():
            words = set(_words(column))
            sided = words & {"left", "right"} and words & {"none", "exact", ""}
            if sided or any("censor" in x for x in (other.casefold(), *words)):
                raise DataError(
                    f"Column {other!r} seems to say which readings are censored. Name it "
                    "'censored', with none, right or left on each row, or drop it."
                )
        return np.zeros(len(table), dtype=int)
    words = _words(table.covariates[name])
    remedy = f"column {name!r} takes none, right (the true value is higher) or left (it is lower)"
    unknown = ~words.isin(_SIDES).to_numpy()
    refuse(table, unknown, f"has {name} = {words.iloc[unknown.argmax()]!r}", remedy)
    return words.map(_SIDES).to_numpy(int)


def upper_limits(value: Array, censored: Array) -> Array:
    """The limit above which each reading would be censored.

    The highest is common to all if several readings stop at it, and no exact one passes it. Any
    other stays with its unit.
    """
    highest = value[censored].max(initial=-np.inf)
    common = (value[censored] == highest).sum() > 1 and not (value[~censored] > highest).any()
    return np.where(censored, value, np.where(common & (value < highest), highest, np.inf))


def _words(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip().str.casefold()
