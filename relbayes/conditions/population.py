"""Lives from a family, under their conditions."""

import copy
from functools import partialmethod
from typing import Any, Self

import numpy as np

from relbayes._types import Array, Arrays, At, Rng, Values
from relbayes.conditions.base import Conditions
from relbayes.conditions.stress.graph import changes_with_time
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.elicited import matched
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.mode_lives import ModeLives
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.reading import LIFE, user_blocks
from relbayes.study import Estimate, Population


class LifePopulation(Population):
    """The lives of units like those of some `rows`, of about a `typical` length.

    Nothing fails before the known `delay`.

    Attributes
    ----------
    kept, counted_mode
        The parts of the family that questions are about, if not all; and the one mode whose
        failures a forecast counts. The likelihood and replicates are always of the `whole`.
    """

    conditions: Conditions
    kept: tuple[str, ...] | None = None
    counted_mode: int | None = None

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

    @property
    def irregular(self) -> bool:
        return super().irregular or self.conditions.irregular

    def doubts(self, estimate: Estimate) -> list[str]:
        return self.conditions.doubts(self.family, estimate)

    def with_new_effects(self, params: Arrays, size: int, rng: Rng) -> Arrays:
        """What `of_rows` needs for so many replicates of the study."""
        return params

    def asked_about(self, kept: tuple[str, ...] | None, counted_mode: int | None = None) -> Self:
        other = copy.copy(self)
        other.kept, other.counted_mode = kept, counted_mode
        return other

    @property
    def whole(self) -> Self:
        return self if self.kept is None else self.asked_about(None)

    def lives(self, params: Arrays, at: At = None) -> Lives:
        columns = self.conditions.columns(at)
        self.conditions.require_rising_clock(params, at, self.typical)
        return self.under(params, columns)

    def under(self, params: Arrays, columns: Arrays, columnwise: bool = False) -> Lives:
        asked = {} if self.kept is None else self.family.restricted(self.kept)
        given = self.graph, params, {**self.constants, **columns, **asked}, self.typical
        kind = ModeLives if isinstance(self.family, Competing) else GraphLives
        kinked = changes_with_time(columns)
        lives = kind(*given, threshold=self.threshold, columnwise=columnwise, kinked=kinked)
        if isinstance(lives, ModeLives):
            lives.counted_mode = self.counted_mode
        return lives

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
        return user_blocks(
            self.graph, priors, self.threshold, lambda x: matched(x, self.family, self.threshold)
        )


class _Piecewise:
    """A law whose columns come from several distributions."""

    def __init__(self, pieces: list[tuple[Array, Lives]]) -> None:
        self._pieces = pieces

    def _joined(self, method: str, *points: Array) -> Array:
        columns = np.concatenate([np.flatnonzero(mask) for mask, _ in self._pieces])
        each = [getattr(x, method)(*(t[:, mask] for t in points)) for mask, x in self._pieces]
        return np.concatenate(each, axis=1)[:, np.argsort(columns)]

    log_survival = partialmethod(_joined, "log_survival")
    log_pdf = partialmethod(_joined, "log_pdf")
    time_at = partialmethod(_joined, "time_at")
    causes = partialmethod(_joined, "causes")
