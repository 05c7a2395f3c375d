"""A planned test, run many times in simulation and refitted in batches."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import number
from relbayes._types import Array, Rng, forwarded, pick
from relbayes.graphs.parameters import side_by_side
from relbayes.inference.bootstrap import percentile
from relbayes.inference.chunks import Run
from relbayes.inference.optimiser import curvature, maximise
from relbayes.plan import plots, wording
from relbayes.plan.information import PlannedTest
from relbayes.plan.target import Target
from relbayes.plots.style import Axes
from relbayes.results.text import Printable

_POINTS = (0.05, 0.1, 0.5, 0.9, 0.95)
_LEAST_BEND = 1e-12  # along a ridge, as in a fit's own standard errors


class Outcomes(NamedTuple):
    """By replicate: the target's truth and estimate, the error of its log, and the failures.

    A replicate with no maximum has NaN for an estimate.
    """

    truth: Array
    estimate: Array
    error: Array
    failures: Array


def _chunk(test: PlannedTest, target: Target, root: Array, size: int, rng: Rng) -> Outcomes:
    study, truth = test.study, test.beliefs.draw(size, rng)
    simulated_at = pick(truth, [0]) if test.beliefs.certain else truth
    drawn = study.design.replicate(study.population, simulated_at, size, rng)
    likelihood = study.likelihood(study.records.inputs_of(drawn))
    coordinates, failures = likelihood.coordinates, test.failures_in(drawn)
    start = side_by_side([p.support.coordinate(truth[p.name]) for p in coordinates.parameters])
    optimum = maximise(likelihood, start, root, 150, whitened=test.beliefs.certain)

    _, kept = test.pilot.canonical(coordinates.values(optimum.point))
    found = kept & (optimum.level if study.graph.ridges else optimum.peaked)
    if failures is not None:
        found = found & failures.any(axis=1)
    estimate, error = np.full(size, np.nan), np.full(size, np.nan)
    if (members := np.flatnonzero(found)).size:
        points = optimum.point[members]
        with np.errstate(all="ignore"):
            bend = np.nan_to_num(curvature(likelihood, points, root, members), posinf=0, neginf=0)
            values, vectors = np.linalg.eigh(bend)
            slopes = target.log_slopes(study, coordinates, points, root)
            along = np.einsum("bi,bij->bj", slopes, vectors)
            variance = (along**2 / np.maximum(values, _LEAST_BEND)).sum(axis=1)
        estimate[members] = target.value(study, coordinates.values(points))
        error[members] = np.sqrt(np.where(np.isnan(variance), np.inf, variance))
    true = np.broadcast_to(target.value(study, simulated_at), size)
    return Outcomes(true, estimate, error, np.zeros((size, 0)) if failures is None else failures)


def simulate(test: PlannedTest, target: Target, run: Run) -> Outcomes:
    """Each replicate's search starts at the values that it was simulated from."""
    study, beliefs = test.study, test.beliefs
    one = study.replicates(beliefs.centre, 1, np.random.default_rng(0))
    width = sum(x.size for x in one.stacked.values())
    if not beliefs.certain:  # at some draws every unit may fail
        width = max(width, 2 * int(test.units.sum()))
    task = functools.partial(_chunk, test, target, test.search_root)
    chunks = run.in_chunks(task, width, "Simulating the test")
    return Outcomes(*map(np.concatenate, zip(*chunks, strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Printable):
    """What replicates of a planned test gave, under maximum likelihood and Wald intervals.

    Spreads, quantiles and coverage are among the replicates that have a maximum. In `chance`,
    those that have none count as missing the precision.
    """

    plan: Any
    outcomes: Outcomes

    level = forwarded("plan.level")

    @property
    def replicates(self) -> int:
        return len(self.outcomes.truth)

    @property
    def table(self) -> pd.DataFrame:
        """By replicate: the `truth`, `estimate`, their `ratio`, the `factor`, and if it `covered`.

        All but the truth are missing where there is no maximum.
        """
        truth, estimate, error, _ = self.outcomes
        with np.errstate(all="ignore"):
            ratio = estimate / truth
            # An estimate that is infinite, or of the wrong sign, has no interval on the log scale.
            sound = (ratio > 0) & (ratio < np.inf)
            reach = np.where(sound, special.ndtri((1 + self.level) / 2) * error, np.inf)
            covered = pd.array(sound & (np.abs(np.log(ratio)) <= reach), dtype="boolean")
            factor = np.where(self._found, np.exp(reach), np.nan)
        covered[~self._found] = pd.NA
        columns = {"truth": truth, "estimate": estimate, "ratio": ratio, "factor": factor}
        return pd.DataFrame({**columns, "covered": covered}).rename_axis("replicate")

    @property
    def _found(self) -> Array:
        return ~np.isnan(self.outcomes.estimate)

    @property
    def no_maximum(self) -> float:
        """The share of replicates whose likelihood has no finite maximum."""
        return float(np.mean(~self._found))

    @property
    def standard_error(self) -> float:
        """The standard deviation of log(estimate / truth), where that is finite."""
        ratio = self.table["ratio"]
        return float(np.log(ratio[(ratio > 0) & (ratio < np.inf)]).std())

    @property
    def coverage(self) -> float:
        """The share of Wald intervals that held the truth."""
        return float(self.table["covered"].astype(float).mean())

    @property
    def levels(self) -> pd.DataFrame:
        """The plan's levels, with the failures that the replicates had there on average."""
        table, failures = self.plan.levels, self.outcomes.failures
        if failures.size:
            table["expected_failures"] = failures.mean(axis=0)
            table["share_failing"] = table["expected_failures"] / table["units"]
        return table

    def chance(self, factor: float | None = None) -> float:
        """The share of all replicates whose precision factor is at most this, or the goal."""
        if factor is None and self.plan.goal is None:
            raise ValueError("This plan has no goal: give the factor, as in chance(2).")
        limit = self.plan.goal if factor is None else number("factor", factor, 1, strict=True)
        return float((self.table["factor"] <= limit).mean())

    def summary(self) -> pd.DataFrame:
        """The 5%, 10%, 50%, 90% and 95% points of the `ratio` estimate/truth and the `factor`."""
        values = self.table[["ratio", "factor"]].dropna()
        points = {
            f"{p:.0%}": percentile(values.to_numpy(), p) if len(values) else np.nan for p in _POINTS
        }
        return pd.DataFrame(points, values.columns)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the large-sample precision against the units, and the simulated one beside it."""
        plan = self.plan
        # As in `chance`, a replicate with no maximum has no precision.
        factors = self.table["factor"].fillna(np.inf)
        points = np.quantile(factors, [0.1, 0.5, 0.9], method="inverted_cdf")
        curves = {"large-sample": (plan.units, plan.factor)}
        return plots.factor_by_units(curves, plan.goal, plan.title, ax, points)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        plan, found = self.plan, int(self._found.sum())
        beliefs, failures = plan.test.beliefs, self.outcomes.failures
        source = "at the planning values" if beliefs.certain else f"drawn from {beliefs.origin}"
        lines = [f"Simulated {plan.title}", f"{self.replicates:,} replicates, {source}"]
        if failures.size:
            means = ", ".join(f"{x:,.1f}" for x in failures.mean(axis=0))
            lines.append(f"failures on average{', by level' * (failures.shape[1] > 1)}: {means}")
        if plan.goal is not None:
            chance = _with_error(self.chance(), self.replicates)
            lines.append(f"chance of a factor of {plan.goal:g} or better: {chance}")
        if found < self.replicates:
            lines.append(
                f"no maximum in {wording.percent(self.no_maximum)} of replicates, which miss any "
                "goal and are left out below"
            )
        if found > 1:
            lines += [
                f"sd of log(estimate/truth) {self.standard_error:.3g}; the large-sample value is "
                f"{plan.standard_error:.3g}",
                f"coverage of {100 * self.level:g}% Wald intervals: "
                f"{_with_error(self.coverage, found)}",
            ]
        names = {"ratio": "estimate/truth", "factor": "precision factor"}
        return lines, self.summary().rename(names).round(3)


def _with_error(share: float, count: int) -> str:
    return f"{100 * share:.1f}% ± {100 * np.sqrt(share * (1 - share) / count):.1f}"
