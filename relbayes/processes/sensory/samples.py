"""The samples of a panel that were stored under stress."""

from dataclasses import dataclass
from typing import Self

from relbayes._types import Array, Arrays, pick
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.graph import Acceleration
from relbayes.data import SensoryData
from relbayes.graphs.observations import distinct


@dataclass(frozen=True, eq=False)
class Samples:
    """The distinct pairs of stresses and storage time, in that order.

    Attributes
    ----------
    values, columns, level
        Each one's stresses, what the laws read of them, and their number among the levels.
    of_row
        Which of them each row of the table is an answer on.
    """

    laws: Acceleration
    time: Array
    values: Arrays
    columns: Arrays
    level: Array
    of_row: Array

    @classmethod
    def of(cls, table: SensoryData, conditions: ClockStresses) -> Self:
        values = conditions.values_of(table.covariates)
        first, of_row = distinct(*values.values(), table.time)
        values = pick(values, first)
        columns, level = conditions.stresses.columns_of(values), distinct(*values.values())[1]
        return cls(conditions.acceleration, table.time[first], values, columns, level, of_row)

    def in_use(self, params: Arrays) -> Array:
        """The time in use that each one's storage equals, as (batch, sample)."""
        return batch_in_use(self.laws, params, self.columns, self.time)
