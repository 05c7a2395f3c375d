"""The stresses, and the share of the units at each, that give the most precision."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from relbayes._types import Array
from relbayes.plan.life_test import LifeTest

MIDDLE_SHARE = 0.2
_LEAST_SHARE = 0.01  # at either end, so that the law can still be estimated
_TRIED = np.linspace(0, 0.99, 12)  # places of the lowest level, from use (0) to the highest (1)


class Allocation(NamedTuple):
    """A test's levels and `shares`, with the variance of the log target times the units."""

    test: LifeTest
    shares: Array
    variance: float


class StressRange(NamedTuple):
    """One stress, between its value in use and the highest that a test may have."""

    name: str
    use: float
    highest: float

    def require_acceleration(self, test: LifeTest) -> None:
        if test.log_life(self.name, self.highest) >= test.log_life(self.name, self.use):
            raise ValueError(
                f"At the planning values, life at highest={self.highest:g} is no shorter than in "
                "use, so that stress accelerates nothing. Check the sign of the law's coefficient."
            )

    def best(self, test: LifeTest, gradient: Array, count: int) -> Allocation:
        """The best plan of two levels, or of three whose middle one has a fixed share.

        The highest stress is always one of them. The lowest is found on a grid, then refined.
        """

        def at(place: float) -> Allocation:
            low = self.use + float(place) * (self.highest - self.use)
            middle = [self._middle(test, low)] if count == 3 else []
            levels = {self.name: [low, *middle, self.highest]}
            return _best_shares(test.with_levels(levels, np.full(count, 1000)), gradient)

        tried = [at(place) for place in _TRIED]
        i = int(np.argmin([x.variance for x in tried]))
        if tried[i].variance == np.inf:
            return tried[i]
        bounds = _TRIED[max(i - 1, 0)], _TRIED[min(i + 1, len(_TRIED) - 1)]
        found = optimize.minimize_scalar(
            lambda place: -1 / at(place).variance, bounds=bounds, options={"xatol": 1e-5}
        )
        return min(tried[i], at(found.x), key=lambda x: x.variance)

    def _middle(self, test: LifeTest, low: float) -> float:
        """The stress at which log life is halfway between those at `low` and at the highest."""
        goal = (test.log_life(self.name, low) + test.log_life(self.name, self.highest)) / 2
        return optimize.brentq(
            lambda x: test.log_life(self.name, x) - goal,
            low,
            self.highest,
            xtol=1e-9 * abs(self.highest - low),
        )


def _best_shares(test: LifeTest, gradient: Array) -> Allocation:
    """The variance is convex in the lowest level's share."""
    middle = [MIDDLE_SHARE] * (len(test.units) - 2)
    rest = 1 - sum(middle)

    def shares(low: float) -> Array:
        return np.array([low, *middle, rest - low])

    found = optimize.minimize_scalar(
        lambda low: -1 / test.information.variance(shares(low), gradient),
        bounds=(_LEAST_SHARE, rest - _LEAST_SHARE),
        options={"xatol": 1e-7},
    )
    return Allocation(test, shares(found.x), test.information.variance(shares(found.x), gradient))


def apportioned(units: int, shares: Array) -> Array:
    """Whole units nearest to these shares, by largest remainders, with one at least at each."""
    if units < len(shares):
        raise ValueError(f"units={units} cannot be spread over {len(shares)} levels.")
    exact = units * shares / shares.sum()
    counts = np.maximum(np.floor(exact), 1).astype(np.int64)
    while counts.sum() < units:
        counts[np.argmax(exact - counts)] += 1
    while counts.sum() > units:
        counts[np.argmax(np.where(counts > 1, counts - exact, -np.inf))] -= 1
    return counts
