"""One column of stresses, under its law."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from relbayes._types import Array
from relbayes.data import LifeData
from relbayes.data.validation import ARRAYS, listed
from relbayes.distributions.exposure import Channel
from relbayes.errors import DataError
from relbayes.laws import Free, Law, LogLinear, Power, level_name

_MOST_FREE_LEVELS = 100


def _with_untested(levels: pd.Index, names: Sequence[str]) -> pd.Index:
    """A level whose factor is stated needs no data. Among numbers, its name is read as one."""
    tested = set(map(level_name, levels))
    others = pd.Index([name for name in dict.fromkeys(names) if name not in tested], dtype=object)
    numbers = pd.to_numeric(others, errors="coerce")
    if others.empty:
        return levels
    return levels.append(numbers if is_numeric_dtype(levels) and not numbers.hasnans else others)


class Stress:
    """One column under its law. Values are numbers, or under `Free` places among the `levels`."""

    def __init__(self, name: str, law: Law, table: LifeData, use: Any) -> None:
        self.name, self.law = name, law
        self.levels = pd.Index([])
        if isinstance(law, Free):
            column = self._column(table)
            ARRAYS.refuse(column.isna().to_numpy(), name, "is missing", "give every row a level")
            found = pd.Index(column.to_numpy()).unique()
            if law.known:
                found = _with_untested(found, [*law.known, level_name(use)])
            self.levels = found.sort_values(key=lambda x: x.map(str) if x.dtype == object else x)
            self._names = [level_name(level) for level in self.levels]
            if len(self.levels) > _MOST_FREE_LEVELS:
                raise DataError(
                    f"Column {name!r} has {len(self.levels):,} levels, too many to give each a "
                    "free factor. Use a law, such as rb.laws.Power()."
                )
        self.use = self.value(use, "use")
        self.tested = self.values(table)

    def _column(self, table: LifeData) -> pd.Series:
        covariates = table.covariates
        if self.name not in covariates:
            raise DataError(
                f"There is no column {self.name!r} of stresses; the covariates are "
                f"{listed(covariates, 20) or 'none'}."
            )
        return covariates[self.name]

    def values(self, table: LifeData) -> Array:
        """The stress of each row of the study's table, or of a simulated one."""
        column = self._column(table)
        if isinstance(self.law, Free):
            return self.levels.get_indexer(column.to_numpy())
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        remedy = f"correct it, or choose another law than {self.law}"
        bad = ~self.law.allows(values)
        ARRAYS.refuse(bad, self.name, f"is not {self.law.needs},", remedy, column.to_numpy())
        return values

    def value(self, given: Any, keyword: str) -> Any:
        """One stress that a user named in `use=` or `at=`."""
        if isinstance(self.law, Free):
            if level_name(given) not in self._names:
                raise DataError(
                    f"{keyword} has {self.name} = {level_name(given)!r}, but a free factor knows "
                    f"only the tested levels, {listed(self.levels, 20)}. Use a law to go beyond "
                    "them."
                )
            return self._names.index(level_name(given))
        numeric = isinstance(given, int | float | np.number) and not isinstance(given, bool)
        if not numeric or not self.law.allows(np.asarray(given, dtype=float)):
            raise DataError(f"In {keyword}, {self.name} must be {self.law.needs}; got {given!r}.")
        return float(given)

    def shown(self, value: Any) -> Any:
        """A value as the user wrote it."""
        return self.levels[value] if isinstance(self.law, Free) else value

    @cached_property
    def others(self) -> dict[int, str]:
        """The free levels but that of use: their places and names."""
        return {i: name for i, name in enumerate(self._names) if i != self.use}

    def design(self, values: Array) -> tuple[Array, Array]:
        """The x that the coefficient multiplies, and the part of log θ that is known."""
        law = self.law
        if isinstance(law, LogLinear):
            return law.design(values, self.use)
        assert isinstance(law, Free)
        x = (values[..., None] == np.array(list(self.others))).astype(float)
        if not law.known:
            return x, np.zeros(values.shape)
        if missing := [name for name in self.others.values() if name not in law.known]:
            raise DataError(f"factors has nothing for the level {self.name} = {missing[0]}.")
        if law.known.get(self._names[self.use], 1) != 1:
            raise DataError("The factor of the use level is 1: leave it out of factors.")
        return x, x @ np.log([law.known[name] for name in self.others.values()])

    def channel(self, columns: Sequence[str]) -> Channel:
        """How it reaches the graph when it changes with time."""
        if isinstance(self.law, Free):
            return Channel("levels", None, tuple(columns), len(self.others))
        if isinstance(self.law, LogLinear):
            return Channel(
                "linear", self.law, tuple(columns), idle_at_zero=isinstance(self.law, Power)
            )
        return Channel("raw", None, tuple(columns))

    @property
    def facts(self) -> Array:
        """The numbers that its channel needs."""
        known: Any = self.design(np.arange(len(self.levels)))[1] if len(self.levels) else []
        return np.array([self.use, *known], dtype=float)
