"""The questions that laws of stress add to a fit of readings or of answers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers, probabilities
from relbayes._types import Array, Arrays, At
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.column import Stress
from relbayes.conditions.stress.graph import changes_with_time
from relbayes.data.validation import listed
from relbayes.graphs.parameters import LOG
from relbayes.laws import Arrhenius, Power
from relbayes.results.fit import Fit, Question

_MEDIAN = np.array([0.5])


class StressedFit(Fit):
    """A fit whose model may have `stress=`. Without it, these questions are refused."""

    def acceleration_factor(
        self, at: At, level: float = 0.95, *, p: ArrayLike = 0.5, **options: Any
    ) -> pd.DataFrame:
        """Life in use over life at the stress `at`: the hours in use that one hour there equals.

        It is 1/θ. Under a `Formula` or a profile it is the ratio of the p quantiles.
        """
        self._stresses("acceleration_factor")
        question = Question(
            lambda params, p: self._speed(params, at, p),
            probabilities("p", p),
            LOG,
            kinked=self.lives_at_estimate(at).kinked,
        )
        return self._ask(question, "probability", level, **options)

    def q10(
        self,
        temperature: ArrayLike | None = None,
        level: float = 0.95,
        *,
        stress: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Life at each temperature, by default that of use, over life 10 °C hotter.

        Under Arrhenius's law Q10 falls as temperature rises, so each row is headed by its range.
        `stress` names the column of temperatures, if there is a doubt. Under a law that has no
        unit, such as `Linear`, they are taken to be in °C.
        """
        own = self._temperature("q10", stress)
        ten = _ten_degrees(own)
        low = numbers("temperature", own.shown(own.use) if temperature is None else temperature)

        def ratio(params: Arrays, low: Array) -> Array:
            ends = [[self._speed(params, {own.name: x + rise}) for x in low] for rise in (0, ten)]
            return np.hstack(ends[1]) / np.hstack(ends[0])

        answer = self._ask(Question(ratio, low, LOG), None, level, **options)
        return answer.set_axis(pd.Index([f"{x:g} to {x + ten:g}" for x in low], name=own.name))

    def _q10_in_words(self) -> list[str]:
        """A line for each temperature whose law says that it is one."""
        stresses = self.study.population.stresses
        lines = []
        for own in stresses.stresses.each.values() if stresses else ():
            if isinstance(own.law, Arrhenius):
                ends = own.use, own.use + _ten_degrees(own)
                low, high = (self._speed(self.estimate, {own.name: x}).item() for x in ends)
                lines.append(
                    f"Q10 is {high / low:.3g} from {own.name} = {ends[0]:g} to {ends[1]:g}"
                )
        return lines

    def _speed(self, params: Arrays, at: At, p: Array = _MEDIAN) -> Array:
        """As (batch, p): that quantile of life in use, over the same under `at`."""
        stresses = self.study.population.stresses
        laws, columns = stresses.acceleration, stresses.life_columns(at)
        if not (laws.clocks or changes_with_time(columns)):
            return batch_in_use(laws, params, columns, np.ones(len(p)))
        in_use, there = (self._lives(params, x, None).quantile(p) for x in (None, at))
        return in_use / there

    def _stresses(self, question: str) -> ClockStresses:
        if (stresses := self.study.population.stresses) is None:
            raise TypeError(f"{question}() needs a model with stress= and use=.")
        return stresses

    def _temperature(self, question: str, name: str | None) -> Stress:
        """The one named, or under Arrhenius's or Eyring's law, or else under no power law."""
        each = self._stresses(question).stresses.each
        found = [n for n, x in each.items() if isinstance(x.law, Arrhenius)]
        found = found or [n for n, x in each.items() if not isinstance(x.law, Power)]
        found = found if name is None else [n for n in each if n == name]
        if len(found) != 1:
            raise ValueError(f"Name the temperature with stress=: one of {listed(each, 20)}.")
        return each[found[0]]


def _ten_degrees(temperature: Stress) -> float:
    """10 °C in its own unit."""
    return 18.0 if temperature.law.to_config().get("unit") == "F" else 10.0
