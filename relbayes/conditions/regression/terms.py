"""The terms of one formula, as coefficients and the columns that they multiply."""

import itertools
import math
from collections.abc import Collection
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from relbayes._types import Array, Values
from relbayes.conditions.regression.covariates import Covariates
from relbayes.conditions.regression.formula import Factor, Formula, Term
from relbayes.conditions.stress.graph import column_of
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError
from relbayes.graphs.parameters import REAL, Parameter

_MOST_COLUMNS = 500
_DEPENDENT = 1e-9  # of a column's own length: what is left of it beside the others, or less

Cell = tuple[int | None, ...]  # for each factor of a term, a level's place or None for a number


class Coded(NamedTuple):
    """A term, the `cells` that have a coefficient, and the parameter that holds those."""

    text: str
    term: Term
    cells: list[Cell]
    parameter: Parameter

    @property
    def columns(self) -> frozenset[str]:
        return frozenset(name for factor in self.term for name in factor.columns)


def _product(term: Term, cell: Cell, values: Values) -> Array:
    each = zip(term, cell, strict=True)
    factors = [values[f.text] if i is None else values[f.text] == i for f, i in each]
    return np.prod(np.broadcast_arrays(*factors), axis=0, dtype=float)


def _left_over(x: Array, basis: Array) -> Array:
    """What orthonormal columns do not explain of x. Doing it twice removes the rounding."""
    for _ in range(2):
        x = x - basis @ (basis.T @ x)
    return x


def _movable(terms: tuple[Term, ...]) -> set[Factor]:
    """The factors whose origin does not matter: each term with one is there without it too."""
    present = {frozenset(term) for term in (*terms, ())}
    factors = {factor for term in terms for factor in term}
    return {f for f in factors if all(term - {f} in present for term in present)}


class Terms:
    """Every column is 0 at the reference. A coefficient is in the units of its columns.

    A number is measured from its reference inside interactions too, wherever that leaves the model
    as it is. So a main effect is that at the reference. `laws` are the columns of any stresses.
    """

    def __init__(
        self,
        formula: Formula,
        covariates: Covariates,
        prefix: str,
        taken: Collection[str],
        laws: Values = MappingProxyType({}),
    ) -> None:
        self._covariates, self.each = covariates, list[Coded]()
        self.labels: dict[str, list[str]] = {}
        rows = len(next(iter(covariates.tested.values()), [1]))
        self._basis = np.full((rows, 1), rows**-0.5)
        self._laws = [(name, x) for name, own in laws.items() for x in np.atleast_2d(own.T)]
        self._laws = [(name, x) for name, x in self._laws if formula.terms and self._adds(x)]
        self._centred = _movable(formula.terms)
        for term in formula.terms:
            text = ":".join(factor.text for factor in term)
            # A slash would start a new group in a saved file.
            name = prefix + " over ".join(part.strip() for part in text.split("/"))
            name += "_coefficient" * (name in taken)
            cells, levels = self._cells(text, term), [covariates.levels(f) for f in term]
            if any(levels):
                own = (
                    ":".join(x[i] for x, i in zip(levels, cell, strict=True) if i is not None)
                    for cell in cells
                )
                self.labels[f"{name}_level"] = list(own)
            vector = (len(cells), f"{name}_level") if any(levels) else (None, None)
            self.each.append(Coded(text, term, cells, Parameter(name, REAL, *vector)))
        del self._basis
        self.parameters = tuple(x.parameter for x in self.each)
        self.tested = self._columns(covariates.tested)

    def _all_cells(self, term: Term) -> list[Cell]:
        each = [range(len(self._covariates.levels(factor))) or [None] for factor in term]
        if math.prod(map(len, each)) + sum(len(x.cells) for x in self.each) > _MOST_COLUMNS:
            raise DataError(f"The formula has more than {_MOST_COLUMNS} coefficients.")
        return list(itertools.product(*each))

    def _cells(self, text: str, term: Term) -> list[Cell]:
        """Those beyond the first levels, and any others that no earlier term has spoken for."""
        cells: list[Cell] = []
        for cell in sorted(self._all_cells(term), key=lambda cell: cell.count(0)):
            x = _product(term, cell, self._covariates.tested)
            if self._adds(x):
                cells.append(cell)
            elif 0 not in cell or len(self._all_cells(term)) == 1:
                raise DataError(self._determined(text, x))
        return sorted(cells)

    def _adds(self, x: Array) -> bool:
        """Whether this column is new. If so, it joins the basis."""
        left = _left_over(x, self._basis)
        if new := (length := np.linalg.norm(left)) > _DEPENDENT * np.linalg.norm(x):
            self._basis = np.column_stack([self._basis, left / length])
        return bool(new)

    def _determined(self, text: str, x: Array) -> str:
        """Why a term's column adds nothing."""
        if not x.any() and ":" in text:
            return f"Some combination of the levels of {quoted(text)} has no units. Drop the term."
        if np.ptp(x) <= _DEPENDENT * np.abs(x).max():
            return f"The term {quoted(text)} is the same for every unit. Drop it from the formula."
        columns = self._laws + [
            (own.text, _product(own.term, cell, self._covariates.tested))
            for own in self.each
            for cell in own.cells
        ]
        earlier = np.column_stack([(v - v.mean()) / v.std() for _, v in columns])
        weights = np.abs(np.linalg.lstsq(earlier, (x - x.mean()) / x.std())[0])
        others = dict.fromkeys(
            name for (name, _), w in zip(columns, weights, strict=True) if w > 1e-6
        )
        return (
            f"In these data the term {quoted(text)} follows from "
            f"{listed(others, 20) or 'its other levels'}, so their effects cannot be told apart. "
            "Drop one from the formula."
        )

    def _factors_at(self, at: Values) -> dict[str, Array]:
        return {f.text: self._covariates.factor_at(f, at) for own in self.each for f in own.term}

    def _columns(self, values: Values) -> dict[str, Array]:
        reference, columns = self._factors_at({}), {}
        origins = {
            f.text: reference[f.text] for f in self._centred if not self._covariates.levels(f)
        }
        values, reference = (
            {text: x[text] - origins.get(text, 0) for text in reference}
            for x in (values, reference)
        )
        for own in self.each:
            each = [
                _product(own.term, c, values) - _product(own.term, c, reference) for c in own.cells
            ]
            columns[column_of(own.parameter.name)] = (
                np.stack(each, axis=-1) if own.parameter.size else np.asarray(each[0])
            )
        return columns

    def columns(self, at: Values) -> dict[str, Array]:
        return self._columns(self._factors_at(at))

    @property
    def matrix(self) -> Array:
        """By (row, coefficient)."""
        return np.column_stack(list(self.tested.values()))

    def prior_root(self, width: float, seen: Array | None = None) -> Array:
        """A square root of the covariance of the coefficients' default prior.

        Each term is taken with all its levels, and less whatever its own lower-order terms explain.
        Those parts get independent normal effects, so neither the origin of a column nor the names
        of its levels can matter. Across a part's range one sd is `width`, or three times the change
        that the `seen` coefficients make along it.
        """
        x = self.matrix - self.matrix.mean(axis=0)
        sizes = np.linalg.norm(x, axis=0)
        owners = [own for own in self.each for _ in own.cells]
        fitted, parts = x @ (np.zeros(len(sizes)) if seen is None else seen), []
        for own in self.each:
            lower = [
                i for i, y in enumerate(owners[: owners.index(own)]) if y.columns <= own.columns
            ]
            whole = np.column_stack(
                [_product(own.term, c, self._covariates.tested) for c in self._all_cells(own.term)]
            )
            part = _left_over(whole - whole.mean(axis=0), np.linalg.qr(x[:, lower])[0])
            change = np.ptp(part @ np.linalg.lstsq(part, fitted, rcond=1e-9)[0])
            reach = np.ptp(part, axis=0).max() * (np.sqrt(2) if own.parameter.size else 1)
            parts.append(part * max(width, 3 * change) / reach)
        effects = np.linalg.lstsq(x / sizes, np.column_stack(parts))[0]
        return np.linalg.qr(effects.T)[1].T / sizes[:, None]
