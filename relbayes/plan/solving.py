"""Solving a plan for its levels, and for the units or the duration that reach a precision."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from relbayes._types import Array
from relbayes.plan.arguments import MOST_UNITS
from relbayes.plan.information import PlannedTest
from relbayes.plan.levels import StressRange, apportioned
from relbayes.plan.life_test import LifeTest
from relbayes.plan.target import Target
from relbayes.results.text import figure

_SCANNED = 20


@dataclass(frozen=True, eq=False)
class Problem:
    """What is asked of a test.

    Attributes
    ----------
    gradient
        Of the log of the `target`.
    goal
        The precision factor to reach, for an interval of this `level`.
    units
        Their total, or None if it is to be solved for, in these `shares` by level.
    span, count
        Where the best levels are to be found, if they are, and how many of them.
    """

    target: Target
    gradient: Array
    level: float
    goal: float | None
    units: int | None
    shares: Array
    span: StressRange | None
    count: int = 2

    def variance(self, test: PlannedTest) -> float:
        return test.information.variance(test.units, self.gradient)

    def factor(self, variance: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(special.ndtri((1 + self.level) / 2) * np.sqrt(variance)))

    @property
    def _goal_variance(self) -> float:
        assert self.goal is not None
        return float(np.log(self.goal) / special.ndtri((1 + self.level) / 2)) ** 2

    def solved(self, test: PlannedTest, find_duration: bool = False) -> PlannedTest:
        """The test, with whatever was left open worked out."""
        if self.span is not None:
            assert isinstance(test, LifeTest)
            self.span.require_acceleration(test)
        test, shares = self._laid_out(self._long_enough(test) if find_duration else test)
        if test.information.variance(shares, self.gradient) == np.inf:
            raise ValueError(_undetermined(test))
        if self.units is not None:
            return test
        counts = least_units(
            lambda units: test.information.variance(units, self.gradient),
            shares,
            self._goal_variance,
            max(len(shares), 2),
        )
        if counts is None:
            raise ValueError(
                f"factor={self.goal!r} would take over {MOST_UNITS:.0e} units. Ask for less, or "
                "check that the duration and the planning values are in one unit of time."
            )
        return replace(test, units=counts)

    def _laid_out(self, test: PlannedTest) -> tuple[PlannedTest, Array]:
        """With the best levels, if those are sought, and the shares of the units."""
        if self.span is None:
            return test, self.shares
        assert isinstance(test, LifeTest)
        test, shares, _ = self.span.best(test, self.gradient, self.count)
        if self.units is not None:
            test = replace(test, units=apportioned(self.units, shares))
        return test, shares

    def _long_enough(self, test: PlannedTest) -> PlannedTest:
        shortest, longest = test.time_range()
        duration, variance = least_duration(
            lambda time: self.variance(self._laid_out(test.lasting(time))[0]),
            shortest,
            longest,
            self._goal_variance,
        )
        if self._goal_variance < variance < np.inf:
            assert self.units is not None
            needed = int(np.ceil(self.units * variance / self._goal_variance))
            raise ValueError(
                f"factor={self.goal:g} cannot be reached with units={self.units:,}, in any test up "
                f"to time {figure(longest)}, {test.LONGEST}. The best factor is "
                f"{self.factor(variance):.4g}, and the goal takes about {needed:,} units or more."
            )
        return test.lasting(duration)


def _undetermined(test: PlannedTest) -> str:
    """Why the information is singular."""
    study, failing = test.beliefs.study, test.failing
    free = ", ".join(name for name in study.graph.shapes if name not in study.fixed)
    if failing is not None and failing.max() < 1e-9:
        cause = (
            "next to no unit fails before it stops. Lengthen it, or check that the duration and "
            "the planning values are in one unit of time"
        )
    elif failing is None:
        cause = "its readings are too few. Add some, or simplify the model, or use fixed="
    else:
        cause = (
            "it has too few inspections, or too few levels at which units fail. Add some, or "
            "simplify the model, or use fixed="
        )
    return f"This test cannot determine all of {free} in the {study.title}: {cause}."


def least_units(
    variance: Callable[[Array], float], shares: Array, goal: float, fewest: int
) -> Array | None:
    """The units at each level, in these shares, whose `variance` is at most the `goal`."""
    if not (exact := variance(shares) / goal) < MOST_UNITS:
        return None
    # Rounding the shares to whole units can gain or lose a little.
    units = max(int(exact) - len(shares), fewest)
    while variance(counts := apportioned(units, shares)) > goal * (1 + 1e-9):
        units += 1 + units // 10**9
    return counts


def least_duration(
    variance: Callable[[float], float], shortest: float, longest: float, goal: float
) -> tuple[float, float]:
    """The shortest duration whose `variance` is at most the `goal`, and that variance.

    If there is none, they are the best that were found. With a fixed number of inspections the
    longest test is not the best, so the search works down from it until things only get worse.
    """
    tried: dict[float, float] = {}
    for duration in np.geomspace(longest, shortest, _SCANNED).tolist():
        tried[duration] = variance(duration)
        met = [x for x, own in tried.items() if own <= goal]
        if met and tried[duration] > goal:
            return _crossing(variance, duration, min(met), goal)
        if not met and tried[duration] > 4 * min(tried.values()):
            break
    if met:
        return duration, tried[duration]
    # The best duration may lie between two that were tried.
    times = list(tried)
    i = times.index(min(tried, key=tried.__getitem__))
    short, long = times[min(i + 1, len(times) - 1)], times[max(i - 1, 0)]
    if i == 0 or tried[times[i]] == np.inf:
        return times[i], tried[times[i]]
    found = optimize.minimize_scalar(
        lambda x: -goal / variance(x), bounds=(short, long), options={"xatol": 1e-3 * short}
    )
    best = variance(found.x)
    return (float(found.x), best) if best > goal else _crossing(variance, short, found.x, goal)


def _crossing(
    variance: Callable[[float], float], short: float, long: float, goal: float
) -> tuple[float, float]:
    def excess(log_time: float) -> float:
        return np.sqrt(goal / variance(float(np.exp(log_time)))) - 1

    found = optimize.brentq(excess, np.log(short), np.log(long), xtol=1e-7)
    return float(np.exp(found + 2e-7)), goal  # on the side of the root that meets the goal
