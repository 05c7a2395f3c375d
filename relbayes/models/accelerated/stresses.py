"""A study's stresses: checked, grouped into levels, and turned into the columns of the graph."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from relbayes import laws
from relbayes._types import Array, At
from relbayes.data import LifeData
from relbayes.data.validation import ARRAYS, listed
from relbayes.errors import DataError
from relbayes.graphs.observations import distinct
from relbayes.graphs.parameters import POSITIVE, REAL, Parameter
from relbayes.laws import Formula, Free, _Law, _level_name, _LogLinear
from relbayes.models.accelerated.structure import Acceleration, Clock, column_of

_MOST_FREE_LEVELS = 100
_VARIABLES = ("mu", "sigma", "log_sigma", "scale", "shape", "weights", "weight_scores", "time")
_RESERVED = (*_VARIABLES, "life", "row", "component", "level", "chain", "draw")


def read_laws(stress: Any) -> dict[str, _Law]:
    if not isinstance(stress, Mapping) or not stress:
        raise ValueError(
            "stress must be a dict from each stress's column to its law, as in "
            f'{{"temp_c": rb.laws.Arrhenius("C")}}; got {stress!r}.'
        )
    return {str(name): laws.read_law(law) for name, law in stress.items()}


def _with_untested(levels: pd.Index, names: Sequence[str]) -> pd.Index:
    """A level whose factor is stated needs no data. Among numbers, its name is read as one."""
    tested = set(map(_level_name, levels))
    others = pd.Index([name for name in dict.fromkeys(names) if name not in tested], dtype=object)
    numbers = pd.to_numeric(others, errors="coerce")
    if others.empty:
        return levels
    return levels.append(numbers if is_numeric_dtype(levels) and not numbers.hasnans else others)


class Stress:
    """One column under its law. Values are numbers, or under `Free` places among the `levels`."""

    def __init__(self, name: str, law: _Law, table: LifeData, use: Any) -> None:
        self.name, self.law = name, law
        self.levels = pd.Index([])
        if isinstance(law, Free):
            column = self._column(table)
            ARRAYS.refuse(column.isna().to_numpy(), name, "is missing", "give every row a level")
            found = pd.Index(column.to_numpy()).unique()
            if law._known:
                found = _with_untested(found, [*law._known, _level_name(use)])
            self.levels = found.sort_values(key=lambda x: x.map(str) if x.dtype == object else x)
            self._names = [_level_name(level) for level in self.levels]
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
        bad = ~self.law._allows(values)
        ARRAYS.refuse(bad, self.name, f"is not {self.law._needs},", remedy, column.to_numpy())
        return values

    def value(self, given: Any, keyword: str) -> Any:
        """One stress that a user named in `use=` or `at=`."""
        if isinstance(self.law, Free):
            if _level_name(given) not in self._names:
                raise DataError(
                    f"{keyword} has {self.name} = {given!r}, but a free factor knows only the "
                    f"tested levels, {listed(self.levels, 20)}. Use a law to go beyond them."
                )
            return self._names.index(_level_name(given))
        numeric = isinstance(given, int | float | np.number) and not isinstance(given, bool)
        if not numeric or not self.law._allows(np.asarray(given, dtype=float)):
            raise DataError(f"In {keyword}, {self.name} must be {self.law._needs}; got {given!r}.")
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
        if isinstance(law, _LogLinear):
            use = np.asarray(self.use)
            x = law._x(values) - law._x(use)
            return x, law._offset(values) - law._offset(use) + (law._known or 0.0) * x
        assert isinstance(law, Free)
        x = (values[..., None] == np.array(list(self.others))).astype(float)
        if not law._known:
            return x, np.zeros(values.shape)
        if missing := [name for name in self.others.values() if name not in law._known]:
            raise DataError(f"factors has nothing for the level {self.name} = {missing[0]}.")
        if law._known.get(self._names[self.use], 1) != 1:
            raise DataError("The factor of the use level is 1: leave it out of factors.")
        return x, x @ np.log([law._known[name] for name in self.others.values()])


class Stresses:
    """All the stresses of a study.

    Attributes
    ----------
    acceleration
        The laws' share of the graph.
    labels
        Along the dimension of each free factor, its levels.
    rough
        The user's value for each coefficient of a formula.
    """

    def __init__(
        self, table: LifeData, by_name: Mapping[str, _Law], use: Any, sigma_varies: bool
    ) -> None:
        if not isinstance(use, Mapping) or set(use) != set(by_name):
            example = ", ".join(f"{name!r}: ..." for name in by_name)
            raise ValueError(f"use must give each stress in use, as in {{{example}}}; got {use!r}.")
        self.each = {name: Stress(name, law, table, use[name]) for name, law in by_name.items()}
        self.labels: dict[str, list[str]] = {}
        self.rough: dict[str, float] = {}
        self._readers: dict[str, Sequence[str]] = {}  # each stress's columns
        self.acceleration = self._acceleration(sigma_varies)
        self.tested = self.columns({name: s.tested for name, s in self.each.items()})

    def _acceleration(self, sigma_varies: bool) -> Acceleration:
        def roles(law: Any) -> list[str]:
            if isinstance(law, Formula):
                return list(law._rough)
            own = [law._coefficient] if law._known is None else []
            return own + ["sigma_slope"] * sigma_varies + ["level"] * isinstance(law, Free)

        wanted = Counter(role for s in self.each.values() for role in roles(s.law))
        slopes: list[Parameter] = []
        sigma_slopes: list[Parameter] = []
        clocks = []
        for i, s in enumerate(self.each.values()):
            # A name that two stresses would share takes its column's as a suffix.
            suffix = "_" + re.sub(r"\W+", "_", s.name).strip("_")
            names = {role: role + suffix * (wanted[role] > 1) for role in roles(s.law)}
            if isinstance(s.law, Formula):
                own = {
                    symbol: Parameter(name, POSITIVE if symbol in s.law._positive else REAL)
                    for symbol, name in names.items()
                }
                self.rough |= {names[symbol]: x for symbol, x in s.law._rough.items()}
                columns = self._readers[s.name] = f"stress {i}", f"use {i}"
                clocks.append(Clock(s.law._expression, columns, tuple(own.items())))
                continue
            dim = names.pop("level", None)
            size = len(s.others) if dim else None
            if dim and not size:
                raise DataError(f"Column {s.name!r} has a single level, so nothing accelerates.")
            if dim and names:
                self.labels[dim] = list(s.others.values())
            for role, name in names.items():
                kind = sigma_slopes if role == "sigma_slope" else slopes
                kind.append(Parameter(name, REAL, size, dim))
            self._readers[s.name] = [column_of(name) for name in names.values()]
        acceleration = Acceleration(tuple(slopes), tuple(sigma_slopes), tuple(clocks))
        taken = Counter([*_RESERVED, *(p.name for p in acceleration.parameters)])
        if clashes := [name for name, uses in taken.items() if uses > 1]:
            raise ValueError(
                f"The name {clashes[0]!r} is taken: rename that coefficient or column."
            )
        return acceleration

    def columns(self, values: Mapping[str, Any]) -> dict[str, Array]:
        """What the graph reads, from one value of each stress or from a vector of them."""
        columns: dict[str, Array] = {}
        offset = np.zeros(())
        for name, value in zip(values, np.broadcast_arrays(*values.values()), strict=True):
            s = self.each[name]
            if isinstance(s.law, Formula):
                both = value.astype(float), np.full(value.shape, s.use)
                columns |= dict(zip(self._readers[name], both, strict=True))
            else:
                x, known = s.design(value)
                columns |= dict.fromkeys(self._readers[name], np.asarray(x))
                offset = offset + known
        return {"offset": np.broadcast_to(offset, value.shape).astype(float), **columns}

    def values_at(self, at: At) -> dict[str, Any]:
        """Each stress under `at`. One that it leaves out is as in use."""
        at = {} if at is None else at
        if not isinstance(at, Mapping) or not set(at) <= set(self.each):
            raise ValueError(f"at= is a dict that sets any of {listed(self.each, 20)}; got {at!r}.")
        return {n: s.value(at[n], "at") if n in at else s.use for n, s in self.each.items()}

    def levels_of(self, table: LifeData) -> tuple[dict[str, Array], Array]:
        """The distinct combinations of stresses, in order, and which of them each row has."""
        values = {name: s.values(table) for name, s in self.each.items()}
        first, level = distinct(*values.values())
        return {name: x[first] for name, x in values.items()}, level

    def at_level(self, levels: Mapping[str, Array], i: int) -> dict[str, Any]:
        return {name: s.shown(levels[name][i]) for name, s in self.each.items()}


def described(at: Mapping[str, Any]) -> str:
    """Conditions in words: "temp_c = 85, volts = 35"."""
    return ", ".join(f"{name} = {_level_name(value)}" for name, value in at.items())
