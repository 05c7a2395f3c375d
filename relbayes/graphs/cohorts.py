"""Units in service, and each one's chance of failing within a horizon."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.graphs.lives import Lives


@dataclass(frozen=True)
class Cohorts:
    """Groups of like units, in the columns of `age` and `count`.

    These have one row, or one for each replicate of a study.

    Attributes
    ----------
    lives
        From a batch of parameter values to the groups' life distributions.
    sold
        For units not yet in service, how long from now each group starts, at age 0.
    """

    lives: Callable[[Arrays], Lives]
    age: Array
    count: Array
    sold: Array | None = None

    def repeated(self, size: int) -> Self:
        """The same groups in each of `size` replicates."""
        return replace(self, count=self.count.repeat(size, axis=0))

    def of_replicates(self, kept: Array) -> Self:
        """The same groups in only some of the replicates."""
        age, count = (x[kept] if len(x) == len(kept) else x for x in (self.age, self.count))
        return replace(self, age=age, count=count)

    def exposures(
        self, params: Arrays, horizons: Array, warranty: float
    ) -> Iterator[tuple[Array, Array]]:
        """For each horizon h: the units at risk, and ρ = 1 − S(age + h)/S(age), by (batch, group).

        A unit is not at risk before its sale, nor after the age `warranty`.
        """
        lives = self.lives(params)
        waits = 0.0 if self.sold is None else self.sold
        reached = lives.log_survival(self.age) if self.sold is None else 0.0
        for horizon in horizons:
            end = np.minimum(self.age + np.maximum(horizon - waits, 0), warranty)
            at_risk = (end > self.age) & (self.count > 0)
            with np.errstate(invalid="ignore"):
                drop = np.minimum(lives.log_survival(end) - reached, 0)
            # A unit older than the model allows is taken to fail at once.
            chance = np.where(np.isneginf(reached), 1.0, -np.expm1(drop))
            chance = chance * lives.counted_share(self.age, end)
            count, chance = np.broadcast_arrays(self.count * at_risk, np.where(at_risk, chance, 0))
            yield count, chance


def exposures(
    fleet: Sequence[Cohorts], params: Arrays, horizons: Array, warranty: float
) -> Iterator[tuple[Array, Array]]:
    """`Cohorts.exposures`, with the groups of the whole fleet side by side."""
    for parts in zip(*(x.exposures(params, horizons, warranty) for x in fleet), strict=True):
        size = max(len(count) for count, _ in parts)
        count, chance = (
            np.hstack([np.broadcast_to(x, (size, x.shape[1])) for x in column], dtype=float)
            for column in zip(*parts, strict=True)
        )
        yield count, chance
