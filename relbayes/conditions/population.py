"""Lives from a family, under their conditions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, At, Values
from relbayes.conditions.base import Conditions
from relbayes.families.base import BaseFamily
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.reading import LIFE, user_blocks
from relbayes.study import Population


class LifePopulation(Population):
    """The lives of units like those of some `rows`, of about a `typical` length.

    Nothing fails before the known `delay`.
    """

    conditions: Conditions

    def __init__(
        self,
        family: BaseFamily,
        conditions: Conditions,
        rows: int,
        typical: float,
        delay: float = 0.0,
    ) -> None:
        conditions.require_meaning(family)
        self.family, self.conditions, self.graph = family, conditions, conditions.graph(family)
        self.typical, self.threshold = typical, delay
        self.subsets = conditions.subsets(rows)
        self.constants = {**family.constants, **conditions.constants}

    def lives(self, params: Arrays, at: At = None) -> Lives:
        columns = self.conditions.columns(at)
        self.conditions.require_rising_clock(params, at, self.typical)
        return self.under(params, columns)

    def under(self, params: Arrays, columns: Arrays, columnwise: bool = False) -> Lives:
        given = self.graph, params, {**self.constants, **columns}, self.typical
        return GraphLives(*given, threshold=self.threshold, columnwise=columnwise)

    def of_rows(self, params: Arrays, rows: Array) -> Any:
        """The life distribution of each of these rows, in the columns."""
        pieces = [
            (mask, self.under(params, subset.at(rows[mask]), bool(subset.columns)))
            for subset in self.subsets.values()
            if (mask := subset.rows[rows]).any()
        ]
        return pieces[0][1] if len(pieces) == 1 else _Piecewise(pieces)

    def read_priors(self, priors: Values) -> list[PriorBlock]:
        if LIFE in priors:
            self.conditions.require_own_time_in_use()
        return user_blocks(self.graph, priors, self.threshold)


class _Piecewise:
    """A law whose columns come from several distributions."""

    def __init__(self, pieces: list[tuple[Array, Lives]]) -> None:
        self._pieces = pieces

    def log_survival(self, t: Array) -> Array:
        return self._joined(lambda lives, mask: lives.log_survival(t[:, mask]))

    def time_at(self, log_survival: Array) -> Array:
        return self._joined(lambda lives, mask: lives.time_at(log_survival[:, mask]))

    def _joined(self, answer: Callable[[Lives, Array], Array]) -> Array:
        columns = np.concatenate([np.flatnonzero(mask) for mask, _ in self._pieces])
        values = np.concatenate([answer(lives, mask) for mask, lives in self._pieces], axis=1)
        return values[:, np.argsort(columns)]
