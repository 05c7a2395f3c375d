"""A life test, accelerated or not, that has no data yet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import number
from relbayes._types import Array, Arrays, pick
from relbayes.data import LifeData
from relbayes.data.censoring import Censoring
from relbayes.data.validation import counted
from relbayes.designs.strata import Replicates
from relbayes.errors import FitError
from relbayes.graphs.lives import Lives
from relbayes.models.recipe import Recipe
from relbayes.plan.information import PlannedTest, UnitInformation, among_failing
from relbayes.results.text import figure
from relbayes.study import Study

_STEPS = (1 / 16, 1 / 128, 1 / 1024)  # of the quadrature; a life with two humps needs the finer

Levels = Mapping[str, list[Any]]  # by stress, its value at each level


def _tanh_sinh(step: float) -> tuple[Array, Array, Array]:
    """Nodes x on (0, 1), 1 − x, and weights. They crowd to the ends, where scores are unbounded."""
    grid = np.arange(-3.25, 3.25 + step / 2, step)
    nodes, beyond = (special.expit(sign * np.pi * np.sinh(grid)) for sign in (1, -1))
    return nodes, beyond, step * np.pi * np.cosh(grid) * nodes * beyond


def stand_in_model(recipe: Recipe, levels: Levels, typical: float) -> Any:
    """The model of three made-up failures at each level, against which values can be read."""
    if given := [x for x in ("formula", "sigma_formula", "profiles") if recipe.arguments.get(x)]:
        raise ValueError(
            f"A test cannot be planned with {given[0]}=: its units must be alike but for constant "
            "stresses."
        )
    threshold = recipe.arguments.get("threshold", 0.0)
    if isinstance(threshold, str):
        raise ValueError(
            f"A test cannot be planned with threshold={threshold!r}: the expected information "
            "does not give that estimate's precision. Give the threshold as a number."
        )
    threshold = number("threshold", threshold, 0)
    typical = typical - threshold if typical > threshold else typical
    count = max(map(len, levels.values()), default=1)
    times = np.tile(threshold + typical * np.array([0.5, 1, 2]), count)
    columns = {name: pd.Series(x).repeat(3).to_numpy() for name, x in levels.items()}
    table = LifeData(times, covariates=columns or None)
    return recipe.build(data=table, priors=None, censoring=Censoring("type-I", times[-1]))


@dataclass(frozen=True, eq=False)
class LifeTest(PlannedTest):
    """Each level stops at its `duration`, or at its `failures`, or after the inspections.

    Those are at the shares `schedule` of the duration.
    """

    LONGEST = "when the failures are over"

    levels: Levels
    failures: Array | None = None

    def settings(self) -> list[dict[str, Any]]:
        """Each level as an `at`."""
        return [{n: x[i] for n, x in self.levels.items()} for i in range(len(self.units))]

    def with_levels(self, levels: Levels, units: Array) -> Self:
        assert self.duration is not None
        return replace(self, levels=levels, units=units, duration=self.duration[[0] * len(units)])

    @cached_property
    def _lives(self) -> list[Lives]:
        return [self.beliefs.study.lives(self.beliefs.centre, at) for at in self.settings()]

    def time_range(self) -> tuple[float, float]:
        ends = [among_failing(lives, [1e-6, 1 - 1e-6]) for lives in self._lives]
        longest = float(np.max(ends))
        return float(max(min(np.min(ends), longest / 100), 1e-30 * longest)), longest

    def _quantiles(self, shares: Array) -> Array:
        """One for each level."""
        return np.ravel([x.quantile(p) for x, p in zip(self._lives, shares[:, None], strict=True)])

    @cached_property
    def _ends(self) -> Array:
        """When each level stops. A stop at the r-th of n failures is near the quantile r/n."""
        if self.failures is None:
            assert self.duration is not None
            ends = self.duration
        else:
            ends = self._quantiles(self.failures / self.units)
        for lives, end in zip(self._lives, ends, strict=True):
            waits = end == np.inf or self.failures is not None
            if waits and lives.reliability(np.array([np.inf])) > 1e-9:
                raise ValueError(
                    f"Some units of the {self.beliefs.study.title} never fail, so the test might "
                    "never end. Give it a finite duration=."
                )
        return ends

    def _schemes(self) -> list[Censoring]:
        if self.failures is not None:
            return [Censoring("type-II", int(r)) for r in self.failures]
        if self.schedule is not None:
            return [Censoring("inspections", end * self.schedule) for end in self._ends]
        return [Censoring("type-I", x) if x < np.inf else Censoring("none") for x in self._ends]

    @cached_property
    def study(self) -> Study:
        """Its table has a row of survivors for each level, and its censoring is stated in full."""
        ages, schemes = self._ends, self._schemes()
        if self.schedule is None:  # the table's times then only set the scale of searches
            medians = self._quantiles(np.full(len(ages), 0.5))
            ages = np.minimum(ages, np.where(medians > 0, medians, np.inf))
            ages = np.where((ages > 0) & (ages < np.inf), ages, self._lives[0].typical)
        table = LifeData(ages, np.zeros(len(ages)), self.units, covariates=self.levels or None)
        alike = len(set(schemes)) == 1
        study = self.recipe.build(
            data=table, priors=None, censoring=schemes[0] if alike else None
        ).study
        groups = study.design.groups
        if len(groups) < len(schemes) and (self.failures is not None or not alike):
            raise ValueError(
                "Levels can stop one by one only if there are at most 40, with three units each on "
                "average. Give more units, or one duration= for all."
            )
        if alike:
            return study
        by_level = {label: schemes[np.argmax(rows)] for label, rows in groups.items()}
        return self.recipe.build(data=table, priors=None, censoring=by_level).study

    @cached_property
    def information(self) -> UnitInformation:
        return UnitInformation(np.array([self._of_level(row) for row in range(len(self.units))]))

    def _of_level(self, row: int) -> Array:
        """Σ probability × score scoreᵀ over the outcomes of one unit, by quadrature.

        The scores of a regular likelihood average to zero, which shows the quadrature's error.
        """
        study = self.study
        point = study.likelihood().coordinates.point(pick(self.regular, 0))
        for step in _STEPS:
            outcomes, chance = self._outcomes(row, step)
            likelihood = study.likelihood(study.records.inputs_of(outcomes))
            with np.errstate(all="ignore"):
                scores = likelihood(np.tile(point, (len(chance), 1)))[1]
                # Far out in a tail a family's formula may overflow, where nothing hangs on it.
                kept = np.isfinite(scores).all(axis=1) | (chance > 1e-9 * chance[:-1].sum())
                scores, chance = scores[kept], chance[kept]
                matrix = (chance * scores.T) @ scores
                error = np.max(np.abs(chance @ scores) / (np.sqrt(np.diag(matrix)) + 1e-7))
            if error < 1e-5:
                break
        if not error < 0.01:
            raise FitError(
                f"The {study.title} has no expected information at these planning values: its "
                "score is not finite, or the range of life depends on a parameter."
            )
        return matrix

    @cached_property
    def pilot(self) -> Study:
        table = self.study.simulate(self.beliefs.centre, np.random.default_rng(0))
        return self.recipe.build(data=table, priors=None).study

    def _outcomes(self, row: int, step: float) -> tuple[Replicates, Array]:
        """All that can become of one unit of a level, as replicates, and the chance of each.

        The last is that it survives.
        """
        at, end = self.settings()[row], self._ends[row]
        lives = self.beliefs.study.lives(self.regular, at)
        log_s = float(lives.log_survival(np.array([end]))[0, 0])
        if self.schedule is None:
            failing, (nodes, beyond, weights) = -np.expm1(log_s), _tanh_sinh(step)
            early = np.log1p(-np.minimum(failing * nodes, 0.5))
            late = np.log(np.exp(log_s) + failing * beyond)
            lower = upper = lives.time_at(np.where(failing * nodes < 0.5, early, late))[0]
            chance = failing * weights
        else:
            upper = end * self.schedule
            lower, reached = np.append(0, upper[:-1]), np.append(0, lives.log_survival(upper))
            with np.errstate(invalid="ignore"):
                chance = np.exp(reached[:-1]) * -np.expm1(np.diff(reached))
        kept = (chance > 1e-200) & (upper > lives.floor) & (upper < np.inf)
        chance = np.append(chance[kept], np.exp(log_s))
        failed = (np.arange(len(chance)) < kept.sum())[:, None] * 1
        survived = (1 - failed) * (chance[-1] > 1e-200)
        lower, upper = (np.append(x[kept], end)[:, None] for x in (lower, upper))
        rows, ends = np.array([row]), np.full(failed.shape, end)
        one = np.ones((1, 1), dtype=int)
        return Replicates(rows, lower, upper, failed, rows, ends, survived, one), chance

    @property
    def failing(self) -> Array:
        if self.failures is not None:
            return self.failures / self.units
        return np.ravel([x.cdf(t) for x, t in zip(self._lives, self._ends[:, None], strict=True)])

    def failures_in(self, replicates: Replicates) -> Array:
        rows = replicates.survivor_row[:, None] == np.arange(len(self.units))
        return (replicates.units - replicates.survivors) @ rows

    def table(self) -> pd.DataFrame:
        ends = self._ends
        if self.failures is not None:  # on average, r/(n + 1) of all lives end by the r-th failure
            ends = self._quantiles(self.failures / (self.units + 1))
        columns = {"units": self.units, "duration": ends, "share_failing": self.failing}
        own = pd.DataFrame({**columns, "expected_failures": self.units * self.failing})
        return pd.concat([pd.DataFrame(self.levels), own], axis=1).rename_axis("level")

    def log_life(self, name: str, stress: float) -> float:
        """The log of the median life at a stress, among the units that ever fail."""
        lives = self.beliefs.study.lives(self.beliefs.centre, {name: stress})
        return float(np.log(among_failing(lives, [0.5])[0] - max(lives.floor, 0)))

    def describe(self) -> str:
        units, ends = counted(int(self.units.sum()), "unit"), self._ends
        if self.failures is not None:
            each = " of each level" * (len(ends) > 1)
            stops = self.failures if np.ptp(self.failures) else self.failures[:1]
            numbers = ", ".join(f"{r:,}" for r in stops)
            return f"{units}, stopped at failure {numbers}{each}"
        if (ends == np.inf).all():
            return f"{units}, run to failure"
        stop = f"time {figure(ends[0])}" if (ends == ends[0]).all() else "each level's duration"
        if self.schedule is None:
            return f"{units}, stopped at {stop}"
        return f"{units}, inspected {counted(len(self.schedule), 'time')} up to {stop}"


def require_plain_lives(study: Study, params: Arrays) -> None:
    """Refuse a model whose records say more of a failure than when it was, such as its mode."""
    simulated = study.simulate(params, np.random.default_rng(0))
    if more := set(simulated.covariates) - set(study.records.table.covariates):
        raise ValueError(
            f"A test cannot be planned for the {study.title}, whose records hold {min(more)!r} "
            "as well as a time."
        )
