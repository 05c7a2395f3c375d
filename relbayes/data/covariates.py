"""The stresses and labels that a table keeps beside its own columns."""

import re
from collections.abc import Callable, Collection, Sized
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from relbayes.data import validation as checks
from relbayes.data.reading import names
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError, warn

_MOST_STEPS = 10
# A change of less than this share of a stress is a chamber's drift.
_DRIFT = 0.05
_LEVEL = re.compile(r"(?i)-?[0-9]+([.,][0-9]+)? ?([°º] ?[cf]|c|f|k?v|% ?rh)\b")


class Covariates(Sized):
    """What a table has if it keeps its other columns."""

    _covariates: pd.DataFrame | None = None

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the stresses and labels, a row for each row; it may have no columns."""
        if self._covariates is None:
            return pd.DataFrame(index=pd.RangeIndex(len(self)))
        return self._covariates.copy()


class GroupedCovariates(Covariates):
    """What a table has if its rows are grouped by unit, perhaps under several stresses."""

    codes: np.ndarray
    notes: tuple[str, ...]
    _changed: Callable[..., Self]
    _pooled = False

    def stress_columns(self) -> list[str]:
        """The covariates that look like a stress set at several levels."""
        return [name for name, x in self.covariates.items() if _is_stress(name, x, self.codes)]

    def pooled(self, modelled: Collection[str] = ()) -> Self:
        """The table for a model of only these stresses, with a warning if it seems to have others.

        The table that is returned warns no more, as a model is rebuilt from it many times.
        """
        stresses = [] if self._pooled else [x for x in self.stress_columns() if x not in modelled]
        if not stresses:
            return self
        finding = f"The model ignores {listed(stresses)}, which looks like a stress"
        warn(
            f"{finding}, and so pools all its levels. Give it a law with stress= and use=, or drop "
            "the column if it does not change how units age."
        )
        return self._changed(_pooled=True, notes=(*self.notes, f"{finding}."))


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


def _is_stress(name: str, column: pd.Series, codes: np.ndarray) -> bool:
    """Whether a column is named as a stress, or has levels such as 40 °C, and was set at several.

    A second reading, or a temperature that only drifts, has neither a few repeated levels nor
    units that differ far more than their own rows do.
    """
    given = column.dropna()
    numeric = pd.api.types.is_numeric_dtype(given) and not pd.api.types.is_bool_dtype(given)
    worded = not numeric and all(_LEVEL.match(str(level)) for level in given[:20])
    if not (names.is_stress(name) or worded) or names.is_clock(name):
        return False
    levels = given.unique() if numeric else given.astype(str).unique()
    if len(levels) < 2 or not numeric:
        return len(levels) > 1
    by_unit = given.groupby(codes[given.index])
    gap = np.diff(np.sort(np.asarray(levels, float))).max()
    few = len(levels) <= min(_MOST_STEPS, len(given) / 2)
    stepped = few and gap > _DRIFT * given.abs().max()
    return bool(stepped or gap > 2 * (by_unit.max() - by_unit.min()).max())


def sets_rate(name: str, column: pd.Series, codes: np.ndarray, log_rate: np.ndarray) -> bool:
    """Whether each unit has one of a few numbers, which explain its rate far beyond chance."""
    if column.dtype.kind not in "iuf" or names.is_label(name) or column.nunique() > _MOST_STEPS:
        return False
    by_unit = column.groupby(codes)
    if (by_unit.nunique() > 1).any():
        return False
    rates = pd.DataFrame({"level": by_unit.first(), "rate": log_rate})[
        np.isfinite(log_rate)
    ].dropna()
    means, levels = rates.groupby("level")["rate"].transform("mean"), rates["level"].nunique()
    if not 1 < levels <= len(rates) / 2 or np.ptp(means) < np.log(2):
        return False
    spare, within = len(rates) - levels, ((rates["rate"] - means) ** 2).sum()
    between = ((means - means.mean()) ** 2).sum() / (levels - 1)
    return bool(special.fdtrc(levels - 1, spare, between * spare / max(within, 1e-300)) < 1e-4)
