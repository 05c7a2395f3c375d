"""A repairable system's one life distribution is that of its first event, and must say so."""

from typing import Any, NoReturn

import pandas as pd

from relbayes._types import Age, At
from relbayes.results.distribution import Life
from relbayes.results.fit import Fit, Interval

FIRST_EVENT = "first event"


class FirstEventInterval(Interval):
    """An interval for the age of a new system at its first event."""


class FirstEventLife(Life):
    """The distribution of the age of a new system at its first event."""

    @classmethod
    def of(cls, life: Life) -> "FirstEventLife":
        named = object.__new__(cls)
        vars(named).update(vars(life))
        return named

    def __repr__(self) -> str:
        return super().__repr__().replace("Life distribution", "Time to the first event", 1)


class FirstEventFit(Fit):
    """The questions of a life distribution: labelled where they have a meaning, or else refused."""

    def cdf(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """The share of new systems that have had their first event by age t."""
        return super().cdf(*arguments, **options).rename_axis(columns=FIRST_EVENT)

    def reliability(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """The share of new systems with no event by age t: (1 + vM(t))^(−1/v), or exp(−M(t))."""
        return (
            super()
            .reliability(*arguments, **options)
            .rename_axis(columns=f"survival to the {FIRST_EVENT}")
        )

    def quantile(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """The age by which the share p of new systems have had their first event."""
        return super().quantile(*arguments, **options).rename_axis(columns=FIRST_EVENT)

    def predict_interval(self, *arguments: Any, **options: Any) -> Interval:
        """An interval that holds the age of one new system at its first event."""
        return FirstEventInterval(*super().predict_interval(*arguments, **options))

    def life(self, *, at: At = None, age: Age = None) -> Life:
        """The distribution of the age of a new system at its first event."""
        return FirstEventLife.of(super().life(at=at, age=age))

    def hazard(self, *arguments: Any, **options: Any) -> NoReturn:
        """Refused: ask for `rate`."""
        raise TypeError(
            "hazard() is for units that fail once, and a repairable system fails again. Use "
            "rate(t) for its events per unit of time, or life().hazard(t) for its first event."
        )

    def mean_life(self, *arguments: Any, **options: Any) -> NoReturn:
        """Refused: ask for `rate`, whose reciprocal is the mean time between failures at an age."""
        raise TypeError(
            "mean_life() has no meaning for a repairable system, which has no single mean time "
            "between failures unless its shape is 1. Use 1 / rate(t) for that at age t, or "
            "life().mean() for the mean age at the first event."
        )
