"""Fits of a destructive test."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import number, numbers
from relbayes._types import Array, Arrays, At
from relbayes.conditions.clock.graph import time_in_use
from relbayes.conditions.stress.column import Stress
from relbayes.graphs.graph_lives import standard
from relbayes.laws import Free
from relbayes.results.degradation import ReadingFit
from relbayes.results.fit import Question
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_REACH = 12.0  # a temperature is sought within sinh of this many tested ranges of use
_HALVINGS = 60


class DestructiveFit(ReadingFit):
    """A fit of a `DestructiveModel`."""

    def thermal_index(
        self,
        time: ArrayLike,
        retained: float = 0.5,
        level: float = 0.95,
        *,
        stress: str | None = None,
        at: At = None,
        **options: Any,
    ) -> pd.DataFrame:
        """The temperature at which the median reading takes `time` to fall to a share of its start.

        If that fall takes t₀ in use, it is the V with a(V, time) = t₀. It does not depend on the
        threshold. A limit is infinite if the readings may not fall at all.

        Parameters
        ----------
        time : float or list
            In the unit of the data; customarily 100,000 hours.
        retained : float
            The share. For readings that rise it is a multiple, above 1.
        stress : str, optional
            The column of temperatures, if there is a doubt.
        at : dict, optional
            Any other stresses, which are by default as in use.
        """
        own, sign = self._temperature("thermal_index", stress), self.study.population.gauge.sign
        if isinstance(own.law, Free):
            raise ValueError("A thermal index needs a law of temperature, and not free factors.")
        if sign * (number("retained", retained, 0, strict=True) - 1) <= 0:
            way = (
                "rise, so retained must be above" if sign > 0 else "fall, so retained must be below"
            )
            raise ValueError(f"These readings {way} 1; got {retained!r}.")
        if not ((times := numbers("time", time)) > 0).all() or np.isinf(times).any():
            raise ValueError(f"time must be above 0, and finite; got {time!r}.")
        if isinstance(at, dict) and own.name in at:
            raise ValueError(f"The thermal index is the value of {own.name}: leave it out of at=.")

        def index(params: Arrays, t: Array) -> Array:
            return self._solved(own, params, t, self._time_to_retain(params, retained), at)

        return self._ask(Question(index, times), "time", level, **options)

    def _time_to_retain(self, params: Arrays, retained: float) -> Array:
        """In use, as (batch, 1)."""
        gauge, graph = self.study.population.gauge, self.study.graph
        start = params["intercept"] + params["sigma"] * standard(graph.error, "z_at", -np.log(2))
        change = np.log(retained) if gauge.log else (retained - 1) * start
        exposure = np.where(change * params["slope"] > 0, change / params["slope"], np.inf)
        return gauge.reference * (exposure ** (1 / params.get("power", graph.power)))[:, None]

    def _solved(self, own: Stress, params: Arrays, t: Array, goal: Array, at: At) -> Array:
        """By bisection: the temperature at which each t equals the time `goal` in use."""
        stresses = self.study.population.stresses.stresses
        held, laws = stresses.values_at(at), stresses.acceleration
        each = {p.name: params[p.name][:, None] for p in laws.parameters}
        width = np.ptp(np.append(own.tested, own.use)) or 1.0
        low, high = (np.full((len(goal), len(t)), x) for x in (-_REACH, _REACH))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            value = own.use + width * np.sinh(middle)
            columns = stresses.columns_of({**held, own.name: value})
            hot = time_in_use(laws, each, columns, t, np) > goal
            hot = np.where(own.law.allows(value), hot, middle > 0)
            low, high = np.where(hot, low, middle), np.where(hot, middle, high)
        # A search that ends at the edge of what the law allows has found no such temperature.
        inside = [own.law.allows(own.use + width * np.sinh(middle + x)) for x in (-1e-9, 1e-9)]
        found = inside[0] & inside[1] & (np.abs(middle) < _REACH - 1e-9)
        return np.where(found, value, np.copysign(np.inf, middle))

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        lines, table = super()._display()
        share = self.lives_at_estimate().cdf(np.zeros(1)).item()
        lines.append(f"at the estimates, a share of {share:.3g} starts beyond the threshold")
        if self.study.population.gauge.sign * self.params["slope"] <= 0:
            lines[-1] += ", and the rest never reach it"
        return lines, table


class DestructivePosterior(DestructiveFit, Posterior):
    """The posterior of a `DestructiveModel`."""


class DestructiveMLE(DestructiveFit, MLE):
    """The maximum-likelihood fit of a `DestructiveModel`."""
