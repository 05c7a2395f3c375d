"""How precisely a test will estimate its target, and the test that reaches a given precision."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import integer_seed, number
from relbayes._sizes import checked_size
from relbayes._types import At, Seed, pick
from relbayes.errors import warn
from relbayes.inference.chunks import Executor, Run
from relbayes.models.recipe import Recipe
from relbayes.plan import layout, plots
from relbayes.plan.analysis import analysis_of, reads_paths, with_priors_of
from relbayes.plan.arguments import probability, refuse_given
from relbayes.plan.information import PlannedTest
from relbayes.plan.life_test import LifeTest
from relbayes.plan.path_test import FEWEST_PATHS, PathTest
from relbayes.plan.simulation import Simulation, simulate
from relbayes.plan.solving import Problem
from relbayes.plan.target import Target
from relbayes.plots.style import Axes
from relbayes.results.text import Printable, figure

_FEW_FAILURES = 10
_FEW_AT_LOWEST = 5
_FEW_PATHS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Precision(Printable):
    """A planned test, and the large-sample precision of its estimate of the target."""

    test: PlannedTest
    problem: Problem
    analysis: Recipe

    @property
    def level(self) -> float:
        return self.problem.level

    @property
    def goal(self) -> float | None:
        return self.problem.goal

    @property
    def units(self) -> int:
        """At all levels together."""
        return int(self.test.units.sum())

    @property
    def duration(self) -> float:
        """Of the longest level. If failures stop the test, it is about when the last comes."""
        return float(self.levels["duration"].max())

    @property
    def levels(self) -> pd.DataFrame:
        """By level: its stresses, `units`, `duration`, `share_failing` and `expected_failures`."""
        return self.test.table()

    @property
    def params(self) -> dict[str, Any]:
        """The planning values, by name."""
        values = self.test.beliefs.study.graph.with_aliases(self.test.beliefs.centre)
        return {n: x.copy() if x.ndim else float(x) for n, x in pick(values, 0).items()}

    @property
    def value(self) -> float:
        """The target, at the planning values."""
        return float(
            self.problem.target.value(self.test.beliefs.study, self.test.beliefs.centre)[0]
        )

    @property
    def standard_error(self) -> float:
        """√(gᵀ I⁻¹ g), for the gradient g of the target's log and the expected information I."""
        return float(np.sqrt(self.problem.variance(self.test)))

    @property
    def factor(self) -> float:
        """exp(z × standard_error): the interval is from estimate/factor to estimate × factor."""
        return self.problem.factor(self.standard_error**2)

    @cached_property
    def three_level(self) -> "Precision | None":
        """Beside a best two-level plan, one that can also check the law. Otherwise None.

        Its middle level has a fifth of the units. It has the same duration, and the same units
        unless those were solved for.
        """
        if self.problem.span is None or len(self.test.units) != 2:
            return None
        units = None if self.problem.units is None else max(self.units, 3)
        problem = replace(self.problem, count=3, units=units)
        return Precision(problem.solved(self.test), problem, self.analysis)

    def simulate(
        self,
        replicates: int = 2000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> Simulation:
        """Run the test many times on the model's simulator, and refit each by maximum likelihood.

        Under priors or a posterior, every replicate has parameters of its own.

        Parameters
        ----------
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the refits run. The result does not depend on it.

        Returns
        -------
        simulation
            With `chance(factor)`, `no_maximum`, `standard_error`, `coverage`, `levels`,
            `summary()`, a `table` of the replicates, and `plot()`.
        """
        size = checked_size("replicates", replicates, bytes_each=100)
        run = Run(size, integer_seed(random_seed), progressbar, executor)
        return Simulation(self, simulate(self.test, self.problem.target, run))

    def model(self, data: Any, **options: Any) -> Any:
        """The model that was planned for, of the `data` that the test gave.

        It has the plan's options, and the priors that the plan was made from. `options` replace
        either.
        """
        if self.test.beliefs.b_life_priors and "priors" not in options:
            raise ValueError(
                f"A model takes no prior for {self.test.beliefs.b_life_priors[0]}. Give it "
                "priors=, such as those of rb.elicit(), or priors=None for the defaults."
            )
        return self.analysis.build(data=data, **options)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the precision factor against the number of units, the rest of the plan in scale."""
        plans = {"large-sample": self}
        if self.three_level is not None:
            plans = {"best two levels": self, "three levels": self.three_level}
        curves = {label: (x.units, x.factor) for label, x in plans.items()}
        return plots.factor_by_units(curves, self.goal, self.title, ax)

    @property
    def title(self) -> str:
        return f"precision of {self.problem.target}: {self.test.describe()}"

    def doubt(self) -> str | None:
        """Why the large-sample answer may flatter this test, if it may."""
        if (failing := self.test.failing) is None:
            return None
        expected, lowest = self.test.units * failing, int(np.argmin(failing))
        if round(expected.sum()) < _FEW_FAILURES:
            return f"it expects only {expected.sum():.2g} failures"
        if len(expected) > 1 and expected[lowest] < _FEW_AT_LOWEST - 1e-9:
            return f"its lowest stress expects only {expected[lowest]:.3g} failures"
        return None

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        test, value, factor = self.test, self.value, self.factor
        study = test.beliefs.study
        low, high = sorted([value / factor, value * factor])
        known = f", with {', '.join(study.fixed)} known" * bool(study.fixed)
        lines = [
            f"Large-sample {self.title}",
            "; ".join([f"for {study.title}{known}", *study.population.conditions.describe()]),
            test.beliefs.describe(),
            f"precision factor {factor:.4g} (standard error of the log {self.standard_error:.4g}): "
            f"an estimate of {figure(value)} has the {100 * self.level:g}% interval {figure(low)} "
            f"to {figure(high)}",
        ]
        if test.on_edge:
            lines.append(
                f"the information is taken just inside the boundary of {', '.join(test.on_edge)}"
            )
        if doubt := self.doubt():
            lines.append(f"{doubt}, too few for this answer: see simulate()")
        elif test.failing is None and self.units < _FEW_PATHS:
            lines.append("with so few units the intervals may be too narrow: see simulate()")
        elif not test.beliefs.certain:
            lines.append(f"simulate() allows for the doubt in {test.beliefs.origin}")
        elif self.goal is not None and factor <= self.goal < factor**1.05:
            lines.append(
                "a real test reaches this about half the time: simulate() gives the chance"
            )
        if test.failing is None:
            return lines, None
        if (other := self.three_level) is None:
            return lines, self.levels.round(4)
        lines.append(
            f"two levels cannot check the law; three_level can, with {other.units:,} units and a "
            f"factor of {other.factor:.4g}"
        )
        both = {"best": self.levels, "three_level": other.levels}
        return lines, pd.concat(both, names=["plan"]).round(4)


def precision(
    values: Any,
    *,
    target: str | float = "B10",
    at: At = None,
    factor: float | None = None,
    level: float = 0.95,
    units: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    failures: ArrayLike | None = None,
    inspections: ArrayLike | None = None,
    readings: ArrayLike | None = None,
    levels: Any = None,
    shares: ArrayLike | None = None,
    highest: Any = None,
    model: Any = None,
    **options: Any,
) -> Precision:
    """Plan a life test, an accelerated test or a degradation test for the precision it gives.

    The precision factor is exp(z se), where se is the standard error of the target's log and z is
    1.96 for a 95% interval. Here se² = gᵀ I⁻¹ g, where g is the gradient of that log, and I is the
    expected information: the mean outer product of the model's score, over the design. With a
    `factor`, whichever of `units` and `duration` is left out is solved for.

    Parameters
    ----------
    values : dict, elicited prior, fit or model
        What is believed before the test. A dict holds a number or a prior for each parameter, and
        B-lives in use may stand in for some, as in {"B10": 400, "shape": 2}. A fit or a model
        brings its own options; a model must have `priors=` for every parameter.
    target : str or float
        A B-life, as "B10" or 0.1; "mean_life"; or a parameter.
    at : dict, optional
        The conditions that the target is about, if not those of use.
    factor : float, optional
        The goal: the interval is to run from estimate/factor to estimate × factor.
    level : float
        The interval's confidence.
    units : int or list of int
        In all, or by level.
    duration : float or list of float
        When the test, or each level, stops. Infinity runs every unit to failure.
    failures : int or list of int, optional
        In place of a duration, the failure at which each level stops.
    inspections, readings : list of float, or int
        When failures are looked for, if they are not timed exactly, or when paths are read. A
        number of them is spread evenly over the duration.
    levels : dict, list or DataFrame, optional
        The stresses of an accelerated test, as in {"temp_c": [80, 100, 120]}.
    shares : list of float, optional
        How the units are split among the levels; equally by default.
    highest : float or dict, optional
        In place of `levels`, the most stress allowed. The plan is then the best with two levels.
    model : class, optional
        The model that will analyse the test: `LifeModel`, or `ALTModel` if there is a `stress`.
    **options
        That model's own, such as `family`, `stress`, `use`, `threshold` and `fixed`.

    Returns
    -------
    plan
        With `factor`, `standard_error`, `units`, `duration`, `levels`, `params`, `value` and
        `three_level`, and `simulate()`, `plot()` and `model(data)`.

    Raises
    ------
    ValueError
        If no such test can reach the goal, or determine the parameters; the message says why.

    Warns
    -----
    FitWarning
        If fewer than about ten failures are expected, or fewer than five at the lowest stress.

    Examples
    --------
    >>> precision({"B12": 500, "B20": 1000}, duration=1000, factor=1.5).units
    264
    """
    goal = None if factor is None else number("factor", factor, 1, strict=True)
    level, analysis = probability("level", level), analysis_of(values, model, options)
    stresses, span = layout.read_levels(analysis, levels, highest)
    count, paths = max(map(len, stresses.values()), default=1), reads_paths(analysis)
    if span is not None:
        reason = "the best levels are sought for one total of units and one duration"
        refuse_given(reason, shares=shares, failures=failures)
        if np.ndim(units) or np.ndim(duration):  # type: ignore[arg-type]
            raise ValueError(f"With highest=, give no list of units or durations: {reason}.")
    counts, parts = layout.read_units(units, shares, count)
    if paths:
        refuse_given("a degradation test has readings=", failures=failures, inspections=inspections)
        if readings is None:
            raise ValueError("A degradation test needs readings=: their times, or their number.")
        if counts is not None and counts[0] < FEWEST_PATHS:
            raise ValueError(f"A degradation test needs {FEWEST_PATHS} units or more.")
        ends, schedule = layout.read_times("readings", readings, duration, count)
    else:
        refuse_given("it is for paths, with a model= such as rb.WienerModel", readings=readings)
        ends, schedule = layout.read_times("inspections", inspections, duration, count)
    stops = None
    if failures is not None:
        refuse_given("failures= stops the test", duration=duration, inspections=inspections)
        stops = layout.read_failures(failures, counts)
    unknown = ["units"] * (counts is None) + ["duration"] * (ends is None and stops is None)
    if len(unknown) > (goal is not None):
        raise ValueError(
            f"Give {' and '.join(f'{x}=' for x in unknown)}. With a factor= to reach, one of units "
            "and duration is solved for."
        )

    time = 1.0 if ends is None or ends.min() == np.inf else float(ends.min())
    recipe, beliefs = layout.read_beliefs(values, analysis, stresses, time)
    # Until they are solved for, any units serve: the information is that of one.
    design = recipe, beliefs, np.full(count, 1000) if counts is None else counts, ends, schedule
    test = PathTest(*design) if paths else LifeTest(*design, stresses, stops)
    wanted = Target.read(target, at, beliefs.study)
    total = None if counts is None else int(counts.sum())
    problem = Problem(wanted, wanted.gradient(test), level, goal, total, parts, span)
    solved = problem.solved(test, find_duration="duration" in unknown)
    plan = Precision(solved, problem, with_priors_of(values, analysis))
    if doubt := plan.doubt():
        warn(
            f"The large-sample precision may flatter this test: {doubt}. Check it with the plan's "
            "simulate(), or use more units or a longer test."
        )
    return plan
