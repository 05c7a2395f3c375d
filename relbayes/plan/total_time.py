"""Demonstration of a mean life, when the failure rate is constant."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import numbers
from relbayes._types import Array, forwarded
from relbayes.plan import plots, wording
from relbayes.plan.arguments import positive
from relbayes.plan.passing import PassOrFail
from relbayes.plots.style import Axes
from relbayes.results.text import figure


@dataclass(frozen=True, repr=False)
class MeanLifeDemonstration(PassOrFail):
    """A test of exponential lives that runs for `total_time`, summed over all its units.

    Its failures are Poisson, so showing a mean life θ with confidence C, and at most c failures,
    takes the time θ χ²(C; 2c + 2)/2, divided by any `acceleration`.
    """

    mean_life: float
    confidence: float
    total_time: float
    failures: int
    acceleration: float
    good: float | None

    requirement = forwarded("mean_life")

    @classmethod
    def solved(
        cls, mean_life: Any, confidence: Any, time: Any, failures: int, factor: float, good: Any
    ) -> Self:
        """With whichever of the first three is None worked out."""
        if [mean_life, confidence, time].count(None) != 1:
            raise ValueError(
                "Give two of mean_life, confidence and total_time, and the third is solved for."
            )
        mean_life = None if mean_life is None else positive("mean_life", mean_life)
        time = None if time is None else positive("total_time", time)
        if confidence is None:
            confidence = float(special.gammainc(failures + 1, time * factor / mean_life))
        else:
            means = float(special.gammaincinv(failures + 1, confidence)) / factor
            mean_life, time = mean_life or time / means, time or mean_life * means
        good = None if good is None else positive("good", good)
        return cls(mean_life, confidence, time, failures, factor, good)

    def passing(self, true: Any) -> Array:
        if ((means := numbers("The true mean life", true)) <= 0).any():
            raise ValueError(f"The true mean life must be above 0; got {true!r}.")
        return special.gammaincc(self.failures + 1, self.total_time * self.acceleration / means)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the chance of passing against the true mean life."""
        ends = special.gammainccinv(self.failures + 1, [0.005, 0.97])
        reach = [*(self.total_time * self.acceleration / ends), self.mean_life]
        reach += [] if self.good is None else [self.good]
        true = np.geomspace(min(reach) / 1.1, max(reach) * 1.1, 200)
        curves = {"this plan": self.passing(true)}
        return plots.operating_curve(self, true, curves, "true mean life", self._test, ax, log=True)

    @property
    def _test(self) -> str:
        time = f"{figure(self.total_time)}{wording.accelerated(self.acceleration)}"
        return f"run for a total time of {time}, and {wording.allowing(self.failures)}"

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        lines = [
            f"Demonstration: {self._test}",
            f"shows a mean life of {figure(self.mean_life)} with "
            f"{wording.percent(self.confidence)} confidence",
            "assumes a constant failure rate: it says nothing of wear-out beyond each unit's time",
        ]
        true = self.mean_life * np.array([1, 2, 5, 10])
        return lines, self._chances(true, "true mean life", figure)
