"""What the classical demonstrations share: their two risks, and the search that holds both."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._types import Array
from relbayes.results.text import Printable

_MOST_FAILURES = 2000


class PassOrFail(Printable):
    """A test that is passed with at most so many `failures`."""

    failures: int
    good: float | None

    @property
    @abstractmethod
    def requirement(self) -> float: ...

    @abstractmethod
    def passing(self, true: Any) -> Array:
        """The chance of passing at each true value, or an error if one is impossible."""

    def pass_probability(self, true: ArrayLike) -> Any:
        """The chance that a product passes, by its true reliability or mean life.

        It is a float for one number, and an array for a list.
        """
        chances = self.passing(true)
        return chances if np.ndim(true) else float(chances[0])

    @property
    def consumer_risk(self) -> float:
        """The chance that a product which only just meets the requirement passes."""
        return self.pass_probability(self.requirement)

    @property
    def producer_risk(self) -> float | None:
        """The chance that the `good` product fails the test, if one was named."""
        return None if self.good is None else 1 - self.pass_probability(self.good)

    @property
    def attained_confidence(self) -> float:
        """1 − `consumer_risk`. Whole units take it a little beyond what was asked."""
        return 1 - self.consumer_risk

    def _chances(self, true: Array, heading: str, written: Callable[[float], str]) -> pd.DataFrame:
        """The printed table: at these values and at the `good` one."""
        values = sorted([*true, *([] if self.good is None else [self.good])])
        rows = {written(x): round(self.pass_probability(x), 4) for x in values}
        return pd.DataFrame([rows], ["chance of passing"]).rename_axis(columns=heading)


Plan = TypeVar("Plan", bound=PassOrFail)


def holding_both_risks(smallest: Callable[[int], Plan], pass_probability: float) -> Plan:
    """The first of the `smallest` plans, by failures allowed, that a good product passes enough.

    A plan grows with the failures that it allows, so that one is the least of all.
    """
    for failures in range(_MOST_FAILURES + 1):
        plan = smallest(failures)
        if plan.good is None:
            raise ValueError(
                "pass_probability= needs good=, the product that should pass so often."
            )
        if plan.good <= plan.requirement:
            raise ValueError(
                f"good={plan.good:.12g} is no better than the requirement, {plan.requirement:.12g},"
                " so no test can both pass the one and fail the other."
            )
        if plan.pass_probability(plan.good) >= pass_probability:
            return plan
    raise ValueError(
        f"good={plan.good:.12g} is too close to the requirement, {plan.requirement:.12g}: a test "
        f"that allows {_MOST_FAILURES:,} failures still passes it less often than "
        f"pass_probability={pass_probability:g}. Lower that or the confidence, or raise good."
    )
