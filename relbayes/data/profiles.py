"""Stresses that change with time: steps, ramps, duty cycles and rest."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from relbayes.data import validation as checks
from relbayes.data.causes import label_of
from relbayes.data.covariates import Covariates, covariate_frame
from relbayes.data.reading import labels
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.sheet import Sheet
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS, Origin, counted, listed
from relbayes.errors import DataError

PROFILE = "profile"
_OWN = (PROFILE, "start", "ramp", "rest", "period")
_WORDS = {"true": 1, "yes": 1, "false": 0, "no": 0, "": 0}


class Profiles(Table, Covariates):
    """A row is a step, which covers (its start, the next start]. The covariates are the stresses.

    Attributes
    ----------
    names, which
        The profiles, and each step's place among them. A single one may have the name "".
    ramp, rest
        Whether the stress moves linearly to the next step's, and whether a step adds no exposure.
    period
        The time after which a step's profile starts again, which may be infinite.
    """

    names: np.ndarray
    which: np.ndarray
    start: np.ndarray
    ramp: np.ndarray
    rest: np.ndarray
    period: np.ndarray

    _content = ("start", "which", "names", "ramp", "rest", "period", "_covariates")

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Its columns have fixed names, so the keywords are only those of a file's layout."""
        sheet = open_sheet(source, keywords, (), {}, lambda header: header in _OWN)
        return read_or_ask(sheet, cls._from_sheet)

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        return cls._filled(labels.covariates(sheet, sheet.columns, (), {}), sheet.origin())

    @classmethod
    def coerce(cls, data: Any, **keywords: Any) -> Self:
        if not isinstance(data, Mapping):
            return super().coerce(data, **keywords)
        steps = max((len(x) for x in data.values() if pd.api.types.is_list_like(x)), default=1)
        columns = {name: checks.vector(x, name, steps).tolist() for name, x in data.items()}
        return cls._filled(pd.DataFrame(columns))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        return cls._filled(frame, time_label=time_label)

    def _fill(self, frame: pd.DataFrame, origin: Origin = ARRAYS) -> Self:
        if "start" not in frame or frame.empty:
            raise DataError(
                "A table of profiles has a row for each step, with a column 'start' and one for "
                f"each stress. Its columns are {listed(frame, 12) or 'none'}."
            )
        start = checks.floats(frame["start"], "start", origin)
        checks.require_ages(start, "start", origin)
        named = [label_of(x) for x in frame[PROFILE]] if PROFILE in frame else [""] * len(frame)
        origin.refuse(
            pd.isna(np.array(named, object)), PROFILE, "is missing", "name it on every row"
        )
        which, names = pd.factorize(np.array(named, dtype=object))
        steps = pd.Series(start).groupby(which)
        before, last = steps.shift().to_numpy(), steps.shift(-1).isna().to_numpy()
        remedy = "a profile must say what the stress is from time 0"
        origin.refuse(np.isnan(before) & (start > 0), "start", "begins after 0", remedy, start)
        remedy = "give each profile's steps in order, each with a start of its own"
        origin.refuse(start <= before, "start", "does not rise", remedy, start)

        ramp, rest = (_flags(frame, name, origin) for name in ("ramp", "rest"))
        given = checks.floats(frame.get("period", np.nan), "period", origin, len(frame))
        period = pd.Series(given).groupby(which).transform("max").fillna(np.inf).to_numpy(copy=True)
        origin.refuse(given < period, "period", "differs within a profile", "give it once", given)
        remedy = "it is the length of a whole cycle, so it comes after the last start"
        origin.refuse(period <= start, "period", "is too short", remedy, period)
        ramp &= ~rest & ~(last & (period == np.inf))  # the last point of a ramp is held
        order = np.argsort(which, kind="stable")
        stresses = frame.drop(columns=list(_OWN), errors="ignore").iloc[order]
        columns = {"which": which, "start": start, "ramp": ramp, "rest": rest, "period": period}
        return self._set(
            **{name: x[order] for name, x in columns.items()},
            names=np.array(names, dtype=object),
            _covariates=covariate_frame(stresses, len(frame), _OWN),
        )

    def to_frame(self) -> pd.DataFrame:
        named = {PROFILE: self.names[self.which]} if self.names[0] else {}
        own = {"start": self.start, "ramp": self.ramp, "rest": self.rest, "period": self.period}
        return pd.concat([pd.DataFrame(named | own), self.covariates], axis=1)

    def headline(self) -> str:
        kinds = {"ramps": self.ramp, "rest": self.rest, "cycles": self.period < np.inf}
        also = ", ".join(kind for kind, x in kinds.items() if x.any())
        size = f"{counted(len(self.names), 'profile')} of {counted(len(self), 'step')}"
        return size + f", with {also}" * bool(also)


def _flags(frame: pd.DataFrame, name: str, origin: Origin) -> np.ndarray:
    """A column of yes and no, in which an empty cell is no."""
    cells = [_WORDS.get((label_of(x) or "").lower(), x) for x in frame.get(name, [0] * len(frame))]
    return checks.flags(np.array(cells, dtype=object), name, origin, len(frame))
