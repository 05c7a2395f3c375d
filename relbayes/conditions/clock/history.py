"""The stresses that led up to each reading."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relbayes._types import Array, Arrays, pick


@dataclass(frozen=True, eq=False)
class History:
    """Spells of constant stress, as (reading, spell): those since the unit's previous reading.

    Attributes
    ----------
    duration
        The length of each spell. A reading with fewer spells than others has some of length 0.
    columns
        What the laws read of each spell.
    values
        By stress, its value when each reading was taken.
    steady
        Whether every unit stays at one stress, so that each reading has a single spell.
    """

    duration: Array
    columns: Arrays
    values: Arrays
    steady: bool

    def __getitem__(self, readings: Array) -> Self:
        return replace(
            self,
            duration=self.duration[readings],
            columns=pick(self.columns, readings),
            values=pick(self.values, readings),
        )

    @property
    def latest(self) -> dict[str, Array]:
        """The columns in force when each reading was taken."""
        return {name: x[:, 0] for name, x in self.columns.items()}

    @property
    def tested(self) -> dict[str, Array]:
        """The columns of every spell in which time passed."""
        return pick(self.columns, self.duration > 0)

    def block(self, cells: Array, mask: Array) -> dict[str, Array]:
        """The graph's columns for paths whose readings are `cells`, wherever `mask` is true."""
        if self.steady:
            return {f"law {name}": x[cells[:, 0]] for name, x in self.latest.items()}
        columns = {f"law {name}": x[cells] for name, x in self.columns.items()}
        return {**columns, "spells": self.duration[cells] * mask[..., None]}


def spells_by_reading(reading: Array) -> tuple[Array, Array]:
    """From each spell's reading, in order, to (reading, spell) indices and a mask, latest first."""
    count = np.bincount(reading)
    back = np.arange(count.max())
    mask = back < count[:, None]
    return (np.cumsum(count) - 1)[:, None] - back * mask, mask
