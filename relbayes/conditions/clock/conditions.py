"""The stresses of a study of readings or of answers, under the laws of an accelerated test."""

import copy
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays, At, forwarded, pick
from relbayes.conditions.base import Conditions
from relbayes.conditions.cells import described
from relbayes.conditions.clock.history import History, spells_by_reading
from relbayes.conditions.stress.conditions import Stresses, read_laws
from relbayes.conditions.stress.graph import HISTORY
from relbayes.data import DegradationData, LifeData
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError
from relbayes.graphs.observations import distinct
from relbayes.laws import Law, LogLinear

_MOST_LEVELS = 8  # that are drawn and checked one by one


def stress_arguments(stress: Any, use: Any) -> dict[str, Any]:
    """`stress` and `use` as a model's recipe keeps them: both, checked, or neither."""
    if stress is None:
        if use is not None:
            raise ValueError("use= goes with stress=, which gives each column of stresses its law.")
        return {}
    laws = read_laws(stress)
    if not isinstance(use, Mapping) or set(use) != set(laws):
        example = ", ".join(f"{name!r}: ..." for name in laws)
        raise ValueError(f"use must give each stress in use, as in {{{example}}}; got {use!r}.")
    return {"stress": laws, "use": dict(use)}


def kept_columns(stresses: Iterable[str]) -> dict[str, list[str]]:
    """The reader's keyword that keeps these columns as covariates, whatever they look like."""
    return {"covariates": names} if (names := list(stresses)) else {}


class ClockStresses(Conditions):
    """Stresses that speed up the clock of a process, so that F_V(t) = F_0(a(V, t)).

    Parameters
    ----------
    rows
        The stresses that were tested, in any number of rows.
    taken
        The process's own parameters. A law's coefficient of such a name gets its column's too.

    Attributes
    ----------
    stresses
        The same laws as an accelerated life test holds them.
    """

    def __init__(
        self, rows: pd.DataFrame, stress: Mapping[str, Law], use: Any, taken: Any = ()
    ) -> None:
        self.laws = {name: _named_apart(law, name, taken) for name, law in stress.items()}
        self.names, self.use = tuple(stress), dict(use)
        self._stresses = Stresses(self._as_lives(rows), self.laws, use, False)
        self.acceleration, self.labels = self.stresses.acceleration, self.stresses.labels
        if both := {p.name for p in self.acceleration.parameters} & set(taken):
            raise ValueError(f"The model and a law both have a {min(both)}: rename the law's.")

    stresses = forwarded("_stresses")

    @classmethod
    def of_paths(
        cls,
        table: DegradationData,
        stress: Mapping[str, Law],
        use: Any,
        taken: Any = (),
        separate: bool = False,
    ) -> "ClockStresses":
        return cls(_Spells(table, use, separate).rows, stress, use, taken)

    def columns(self, at: At) -> Arrays:
        if HISTORY in (columns := self.life_columns(at)):
            raise ValueError(
                "This question takes constant stresses in at=. A profile serves those about the "
                "life of a new unit, such as cdf() and quantile()."
            )
        return columns

    def life_columns(self, at: At) -> Arrays:
        return self.stresses.columns(at)

    def describe(self) -> list[str]:
        return self.stresses.describe()

    def doubts(self, family: Any, estimate: Any) -> list[str]:
        return self.stresses.doubts(family, estimate)

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        self.stresses.require_rising_clock(params, at, t)

    def values_of(self, rows: pd.DataFrame) -> dict[str, Array]:
        """By stress, its checked value in each row."""
        table, values = self._as_lives(rows), {}
        for name, stress in self.stresses.each.items():
            values[name] = stress.values(table)
            if len(stress.levels) and (unknown := values[name] < 0).any():
                stress.value(rows[name].iloc[unknown.argmax()], "The table")
        return values

    def history(self, table: DegradationData, separate: bool = False) -> History:
        """What led up to each reading. If `separate`, each reading is of a unit of its own."""
        spells = _Spells(table, self.use, separate)
        values = self.values_of(spells.rows)
        level = distinct(*values.values())[1]
        changes = level != level[np.searchsorted(spells.path, spells.path)]
        if changes.any() and self.acceleration.clocks:
            unit = table.unit[spells.reading[changes]]
            raise DataError(
                f"The stress of unit {listed(pd.unique(unit))} changes, and a Formula holds only "
                "at one stress. Use a law that multiplies time, such as rb.laws.Power()."
            )
        index, mask = spells_by_reading(spells.reading)
        duration = spells.duration[index] * mask
        if steady := not changes.any():
            index, duration = index[:, :1], duration.sum(axis=1, keepdims=True)
        columns = pick(self.stresses.columns_of(values), index)
        return History(duration, columns, pick(values, index[:, 0]), steady)

    def levels(self, values: Arrays) -> list[tuple[str, dict[str, Any], Array]]:
        """For each level among these rows: its label, its `at` and a mask; or nothing, if many."""
        first, level = distinct(*values.values())
        if len(first) > _MOST_LEVELS:
            return []
        settings = self.stresses.settings(pick(values, first))
        return [(described(at), at, level == i) for i, at in enumerate(settings)]

    def shown(self, values: Arrays) -> dict[str, Array]:
        """These values as the user wrote them."""
        return {name: np.asarray(s.shown(values[name])) for name, s in self.stresses.each.items()}

    def of_lives(self, table: LifeData | None) -> tuple[Stresses, LifeData | None]:
        """The laws on these lives, if there are some that they can carry to another stress."""
        if table is None or (self.acceleration.clocks and len(self.names) > 1):
            return self.stresses, None
        return Stresses(table, self.laws, self.use, False), table

    def _as_lives(self, rows: pd.DataFrame) -> LifeData:
        _require_columns(rows, self.names)
        return LifeData(np.ones(len(rows)), covariates=rows[list(self.names)])


class _Spells:
    """Each row of a table of paths as the spell that it ends, whether or not it has a reading.

    A row at which no time has passed needs no stress, and is given that of a row near it.
    """

    def __init__(self, table: DegradationData, use: Mapping[str, Any], separate: bool) -> None:
        _require_columns(table.covariates, tuple(use))
        frame = table.to_frame()
        is_reading = frame["value"].notna().to_numpy()
        reading = np.cumsum(is_reading) - is_reading
        counts = frame[list(use)].notna().any(axis=1).to_numpy()
        if separate:  # under a label that several specimens share, a gap is no part of a history
            counts = counts & (np.bincount(table.codes) == 1)[table.codes[reading]]
        kept = is_reading | counts
        self.reading, time = reading[kept], frame["time"].to_numpy()[kept]
        self.path = self.reading if separate else table.codes[self.reading]
        opens = np.diff(self.path, prepend=-1) > 0
        self.duration = np.where(opens, time, np.diff(time, prepend=0.0))
        if not (passed := self.duration > 0).any():
            self.rows = pd.DataFrame(dict(use), range(len(time)))
            return
        for name in use:
            if (gap := passed & frame[name].isna().to_numpy()[kept]).any():
                first = gap.argmax()
                raise DataError(
                    f"Unit {quoted(table.unit[self.reading[first]])} has no {name} at time "
                    f"{time[first]:g}: give the stress that was in force up to each reading."
                )
        source = pd.Series(np.where(passed, np.arange(len(time)), np.nan))
        source = source.groupby(self.path).ffill().groupby(self.path).bfill()
        rows = np.flatnonzero(kept)[source.fillna(passed.argmax()).to_numpy(int)]
        self.rows = frame[list(use)].iloc[rows].reset_index(drop=True)


def _require_columns(covariates: pd.DataFrame, names: tuple[str, ...]) -> None:
    if missing := [name for name in names if name not in covariates]:
        raise DataError(
            f"There is no column {missing[0]!r} of stresses; the covariates are "
            f"{listed(covariates, 20) or 'none'}."
        )


def _named_apart(law: Law, column: str, taken: Any) -> Law:
    if not isinstance(law, LogLinear) or law.coefficient not in taken:
        return law
    other, suffix = copy.copy(law), re.sub(r"\W+", "_", column).strip("_")
    vars(other)["coefficient"] = f"{law.coefficient}_{suffix}"
    return other
