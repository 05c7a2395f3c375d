"""A degradation test that has no data yet."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import number
from relbayes._sizes import checked_size
from relbayes._types import Array, Values, pick
from relbayes.data import DegradationData
from relbayes.data.validation import counted
from relbayes.errors import DataError, FitError
from relbayes.models.recipe import Recipe
from relbayes.plan.information import PlannedTest, UnitInformation, among_failing
from relbayes.results.text import figure
from relbayes.study import Study

FEWEST_PATHS = 2  # a lone path's reading at time 0 could not be told from a baseline
_SCORES = 40_000
_PILOT_PATHS = 30


def with_gauge(recipe: Recipe, earlier: Any) -> Recipe:
    """The recipe, with what its model would otherwise learn from the data."""
    options = dict(recipe.arguments)
    if earlier is not None:
        gauge = earlier.study.population.gauge
        if gauge.stated:
            options["baseline"] = float(gauge.readings(gauge.baseline))
        elif "intercept" not in earlier.study.graph.shapes and not gauge.common_start:
            options["baseline"] = float(gauge.readings(np.median(gauge.origins)))
    if options.get("power") == "estimate" and options.get("reference_time") is None:
        raise ValueError(
            'With power="estimate", give reference_time=: the planning values mean nothing '
            "without it."
        )
    return recipe._replace(arguments=options)


def stand_in_model(recipe: Recipe, units: int, times: Array, intercept: Any = None) -> Any:
    """The model of made-up paths, read at these times, that go halfway to the threshold.

    They start at the `intercept`, on the modelled scale, or else at the baseline. A reading at
    time 0 is a measurement, unless the baseline is stated or the model takes it as exact.
    """
    options = recipe.arguments
    log, baseline = options.get("log", False), options.get("baseline")

    def modelled(name: str) -> float:
        value = number(name, options[name], 0 if log else -np.inf, strict=True)
        return float(np.log(value)) if log else value

    start = 0.0 if baseline is None else modelled("baseline")
    start = start if intercept is None else float(intercept[0])
    distance = modelled("threshold") - start
    rising = bool(distance > 0) if options.get("rising") is None else options["rising"]

    def read_at(times: Array) -> Any:
        unit, time = np.repeat(np.arange(units), len(times)), np.tile(times, units)
        # Paths differ by a hair, since readings that are all equal at time 0 count as a baseline.
        value = start + distance * (time / times[-1] / 2 + 1e-9 * (unit % 2))
        table = DegradationData(unit, time, np.exp(value) if log else value)
        return recipe.build(data=table, priors=None, rising=rising)

    if times[0] == 0 and baseline is None:
        try:
            return read_at(times)
        except DataError:
            pass
    return read_at(times[times > 0])


@dataclass(frozen=True, eq=False)
class PathTest(PlannedTest):
    """Every unit is read at the shares `schedule` of the duration."""

    LONGEST = "the median life, when half the paths are beyond the threshold"

    def _study_of(self, units: int) -> Study:
        assert self.duration is not None
        assert self.schedule is not None
        checked_size("units", units, bytes_each=100 * len(self.schedule))
        times, intercept = self.duration[0] * self.schedule, self.beliefs.centre.get("intercept")
        return stand_in_model(self.recipe, units, times, intercept).study

    @cached_property
    def study(self) -> Study:
        return self._study_of(int(self.units[0]))

    @cached_property
    def scales(self) -> Values:
        """Those of a pilot study, since made-up paths have no scatter to go by."""
        study: Any = self._study_of(_PILOT_PATHS)
        rng = np.random.default_rng(0)
        (value,) = study.design.replicate(study.population, self.beliefs.centre, 1, rng)
        return study.population.start(replace(study.design.paths, value=value)).scales

    @cached_property
    def information(self) -> UnitInformation:
        """The mean of score scoreᵀ over simulated paths.

        They only integrate, so they are always the same ones, and the plan is not random.
        """
        study, rng = self._study_of(FEWEST_PATHS), np.random.default_rng(0)
        point = study.likelihood().coordinates.point(pick(self.regular, 0))
        size, total = max(_SCORES // -(-len(study.records.table) // 20), 1), 0.0
        for done in range(0, _SCORES, size):
            count = min(size, _SCORES - done)
            likelihood = study.likelihood(study.replicates(self.regular, count, rng))
            with np.errstate(all="ignore"):
                scores = likelihood(np.tile(point, (count, 1)))[1]
                total = total + scores.T @ scores
        if not np.isfinite(total).all():
            raise FitError(
                f"The {study.title} has no expected information at these planning values: the "
                "score of some simulated paths is not finite."
            )
        return UnitInformation(np.array([total]) / (_SCORES * FEWEST_PATHS))

    def time_range(self) -> tuple[float, float]:
        longest = float(among_failing(self.beliefs.study.lives(self.beliefs.centre), [0.5])[0])
        return longest / 1e4, longest

    def table(self) -> pd.DataFrame:
        assert self.schedule is not None
        columns = {"units": self.units, "duration": self.duration, "readings": len(self.schedule)}
        return pd.DataFrame(columns).rename_axis("level")

    def describe(self) -> str:
        units, duration, readings = (x.item() for _, x in self.table().items())
        return (
            f"{counted(units, 'unit')}, read {counted(readings, 'time')} up to time "
            f"{figure(duration)}"
        )
