"""The stresses and labels that a table keeps beside its own columns."""

import re
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data import validation as checks
from relbayes.data.reading import names
from relbayes.data.table import Table
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_LEVEL = re.compile(r"(?i)-?[0-9]+([.,][0-9]+)? ?([°º] ?[cf]|c|f|k?v|% ?rh)\b")


class TableWithCovariates(Table):
    """A table that keeps its other columns."""

    _covariates: pd.DataFrame | None = None

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the stresses and labels, a row for each row; it may have no columns."""
        if self._covariates is None:
            return pd.DataFrame(index=pd.RangeIndex(len(self)))
        return self._covariates.copy()


def covariate_frame(covariates: Any, rows: int, own: tuple[str, ...]) -> pd.DataFrame | None:
    """A table's own copy of the covariates, or None if there are none. `own` names are taken."""
    if covariates is None or (isinstance(covariates, pd.DataFrame) and not covariates.shape[1]):
        return None
    if isinstance(covariates, pd.Series) and covariates.name is not None:
        covariates = covariates.to_frame()
    if not isinstance(covariates, dict | pd.DataFrame):
        raise DataError("covariates must be a DataFrame, or a dict from names to columns.")
    columns = {}
    for key, values in covariates.items():
        name = str(key)
        if name in own or name in columns:
            raise DataError(f"The name of covariate {quoted(name)} is taken: rename that column.")
        array = checks.vector(values, name, rows)
        # A Series made from the original keeps its type, and its gaps among text.
        typed = isinstance(values, pd.Series | pd.Categorical | list | tuple)
        columns[name] = pd.Series(values if typed else array).reset_index(drop=True)
    return pd.DataFrame(columns, copy=True) if columns else None


def rows_of(covariates: pd.DataFrame | None, rows: np.ndarray | slice) -> pd.DataFrame | None:
    """Some rows of the covariates, by position or by mask."""
    return None if covariates is None else covariates.iloc[rows].reset_index(drop=True)


def stress_columns(covariates: pd.DataFrame, codes: np.ndarray) -> list[str]:
    """The covariates that look like a stress set at several levels. `codes` group rows by unit.

    A second reading, or a temperature that only drifts, has neither a few repeated levels nor
    units that differ far more than their own rows do.
    """
    found = []
    for name, column in covariates.items():
        given = column.dropna()
        levels = given.astype(str).unique()
        worded = all(_LEVEL.match(level) for level in levels[:20])
        if len(levels) < 2 or not (names.is_stress(name) or worded):
            continue
        if pd.api.types.is_numeric_dtype(given) and not pd.api.types.is_bool_dtype(given):
            within = given.groupby(codes[given.index]).agg(np.ptp).max()
            gap = np.diff(np.unique(given)).max()
            # Steps of less than 5% are a chamber's drift.
            stepped = 2 * len(levels) <= len(given) and gap > 0.05 * given.abs().max()
            if not (gap > 2 * within or (stepped and len(levels) <= 10)):
                continue
        found.append(name)
    return found
