"""The columns that formulas read, and the reference at which a family's parameters apply."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import number
from relbayes._types import Array, Values
from relbayes.conditions.regression.formula import Factor
from relbayes.data import LifeData
from relbayes.data.causes import label_of
from relbayes.data.reading import names
from relbayes.data.validation import ARRAYS, listed, quoted
from relbayes.errors import DataError, warn

_MOST_LEVELS = 200


def column_named(table: LifeData, name: str) -> pd.Series:
    if name not in (frame := table.covariates):
        raise DataError(
            f"The formula names {quoted(name)}, but the covariates are "
            f"{listed(frame, 20) or 'none'}."
        )
    column = frame[name]
    gap = (
        column.isna() | (column == "")
        if not pd.api.types.is_numeric_dtype(column)
        else column.isna()
    )
    ARRAYS.refuse(
        gap.to_numpy(bool), name, "is missing", "fill it in, or leave those rows out with select()"
    )
    return column


def levels_of(column: pd.Series) -> tuple[list[str], Array]:
    """Its distinct labels, and each row's place among them.

    Numbers come in order of size, and then text by the alphabet. The order does not depend on the
    column's type, which saving may change.
    """
    codes, cells = pd.factorize(column)
    labels = [label_of(x) or "" for x in cells]
    sizes = pd.to_numeric(pd.Series(labels), errors="coerce").fillna(np.inf)
    levels = list(dict.fromkeys(label for _, label in sorted(zip(sizes, labels, strict=True))))
    return levels, pd.Index(levels).get_indexer(labels)[codes]


class Covariate:
    """One column: numbers, or places among its `levels`, the first of which is the reference."""

    def __init__(self, table: LifeData, name: str, declared: bool, reference: Any) -> None:
        self.name, column = name, column_named(table, name).infer_objects()
        self.levels: list[str] = []
        if column.dtype.kind in "mM":
            raise DataError(
                f"Column {quoted(name)} holds dates or durations: give numbers, or text."
            )
        if declared or column.dtype.kind not in "iuf":
            self.levels, self.values = self._categories(column, declared, reference)
        else:
            self.values = column.to_numpy(float)
            ARRAYS.refuse(np.isinf(self.values), name, "is infinite", "correct it")
        self.stated = reference is not None or bool(self.levels)
        mean = float(np.average(self.values, weights=table.count))
        self.reference = 0 if self.levels else mean if reference is None else self.value(reference)

    def _categories(self, column: pd.Series, declared: bool, first: Any) -> tuple[list[str], Array]:
        levels, places = levels_of(column)
        odd = pd.to_numeric(pd.Series(levels), errors="coerce").isna().to_numpy()
        if not declared and column.dtype.kind != "b" and odd.mean() < 0.25:
            remedy = f"correct it, or write C({self.name}) if the column holds labels"
            ARRAYS.refuse(
                odd[places], self.name, "has text among numbers", remedy, column.to_numpy()
            )
        if len(levels) > _MOST_LEVELS:
            raise DataError(
                f"Column {quoted(self.name)} has {len(levels):,} levels, too many to give each a "
                f"coefficient. Write (1 | {self.name})."
            )
        self.levels = levels
        if first is None and isinstance(column.dtype, pd.CategoricalDtype):
            first = column.cat.remove_unused_categories().cat.categories[0]
        chosen = 0 if first is None else self.value(first)
        order = [chosen, *(i for i in range(len(levels)) if i != chosen)]
        return [levels[i] for i in order], np.argsort(order)[places]

    def value(self, given: Any) -> Any:
        """One that a user named, in `at=` or `reference=`."""
        if not self.levels:
            return number(self.name, given)
        if (label := label_of(given) if np.ndim(given) == 0 else None) not in self.levels:
            raise DataError(
                f"{quoted(self.name)} has no level {quoted(given)}; its levels are "
                f"{listed(self.levels, 20)}."
            )
        return self.levels.index(label or "")


class Covariates(dict[str, Covariate]):
    """By column. A numeric factor's reference is its mean, unless all its columns' are stated."""

    def __init__(self, table: LifeData, factors: Iterable[Factor], reference: Any) -> None:
        factors, reference = list(dict.fromkeys(factors)), {} if reference is None else reference
        columns = list(dict.fromkeys(name for factor in factors for name in factor.columns))
        if not isinstance(reference, Mapping) or not set(reference) <= set(columns):
            raise ValueError(
                f"reference is a dict that sets any of {listed(columns, 20) or 'no column'}; got "
                f"{reference!r}."
            )
        declared = {x.columns[0] for x in factors if x.categorical}
        plain = {name for x in factors if not x.categorical for name in x.columns}
        super().__init__(
            {x: Covariate(table, x, x in declared - plain, reference.get(x)) for x in columns}
        )
        # A column may be a number in one term, and a label in another.
        self._as_labels = {x: Covariate(table, x, True, reference.get(x)) for x in declared & plain}
        self.tested = {
            x.text: self._evaluated(x, {c.name: c.values for c in self._of(x)}) for x in factors
        }
        self._factors, self._references = factors, {}
        for factor in factors:
            values, own = self.tested[factor.text], self._of(factor)
            ARRAYS.refuse(
                ~np.isfinite(values),
                factor.text,
                "is not finite",
                "correct the column, or the formula",
            )
            stated = all(x.stated for x in own)
            self._references[factor.text] = (
                self._at(factor, {}) if stated else np.average(values, weights=table.count)
            )
            if not factor.expression and not own[0].levels and _looks_like_labels(own[0]):
                warn(
                    f"The formula takes {quoted(factor.text)} for a measurement, but it looks like "
                    f"a label. If it is one, write C({factor.text}) or (1 | {factor.text})."
                )

    def _of(self, factor: Factor) -> list[Covariate]:
        views = self._as_labels if factor.categorical else {}
        return [views.get(name, self[name]) for name in factor.columns]

    def levels(self, factor: Factor) -> list[str]:
        return [] if factor.expression else self._of(factor)[0].levels

    def _evaluated(self, factor: Factor, values: Values) -> Array:
        if factor.expression is None:
            return np.asarray(values[factor.columns[0]])
        if labels := [name for name in factor.columns if self[name].levels]:
            raise DataError(f"{factor.text} needs numbers, but {quoted(labels[0])} holds labels.")
        given = (np.asarray(values[name], dtype=float) for name in factor.columns)
        with np.errstate(all="ignore"):
            return np.asarray(factor.expression(dict(zip(factor.symbols, given, strict=True))))

    def _at(self, factor: Factor, at: Values) -> Array:
        values = {
            x.name: x.value(at[x.name]) if x.name in at else x.reference for x in self._of(factor)
        }
        if not np.isfinite(value := self._evaluated(factor, values)):
            raise DataError(f"{factor.text} is not finite at {values}.")
        return value

    def factor_at(self, factor: Factor, at: Values) -> Array:
        """Where `at` sets none of its columns, it is at its reference."""
        if at.keys().isdisjoint(factor.columns):
            return np.asarray(self._references[factor.text])
        return self._at(factor, at)

    def constant_within(self, group: Array) -> dict[str, list[Any]]:
        """For each column that varies only between these groups, its value in each."""
        first = np.unique(group, return_index=True)[1]
        return {
            name: [x.levels[i] for i in x.values[first]] if x.levels else list(x.values[first])
            for name, x in self.items()
            if (x.values == x.values[first][group]).all()
        }

    def outside(self, at: Values) -> list[str]:
        """The numeric columns that `at`, or a stated reference, sets beyond the data."""
        found = []
        for name, x in self.items():
            value, low, high = (
                x.value(at[name]) if name in at else x.reference,
                x.values.min(),
                x.values.max(),
            )
            if not x.levels and not low - 1e-9 * (high - low) <= value <= high + 1e-9 * (
                high - low
            ):
                found.append(
                    f"{name} = {value:g} lies outside the data, which run from {low:g} to {high:g}"
                )
        return found

    @property
    def reference(self) -> dict[str, Any]:
        """By factor, as plain data."""
        each = ((f.text, self.levels(f)) for f in self._factors)
        return {text: x[0] if x else float(self._references[text]) for text, x in each}


def _looks_like_labels(covariate: Covariate) -> bool:
    named = names.is_label(covariate.name) and not names.is_stress(covariate.name)
    return named and not (covariate.values % 1).any() and len(np.unique(covariate.values)) > 2
