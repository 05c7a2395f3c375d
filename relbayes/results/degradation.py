"""The questions that a fit of any path process answers, beyond those of every fit."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import tails
from relbayes._types import Array, Arrays, At
from relbayes.conditions.clock.conditions import kept_columns
from relbayes.data import DegradationData
from relbayes.data.validation import listed
from relbayes.errors import warn
from relbayes.graphs.likelihood import unit_log_likelihood
from relbayes.graphs.lives import Lives
from relbayes.records.paths.records import PathRecords
from relbayes.results.fit import Fit
from relbayes.results.posterior import Posterior
from relbayes.results.stressed import StressedFit

_FEW_DRAWS = 100
_MOST_CELLS = 5_000_000  # draws times readings, in an answer that covers every unit


class ReadingFit(StressedFit):
    """A fit to readings of wear."""

    def residuals(self) -> pd.DataFrame:
        """By reading: its `unit`, `time` and whitened `residual`, at the point estimates.

        A residual is the normal score of a reading given the earlier ones of its path, so under
        the model the residuals are independent and standard normal. Any stresses follow it.
        """
        process, paths = self.study.population, self.study.records.paths
        residuals = process.residuals(self.estimate, paths)
        table = pd.DataFrame(
            {"unit": paths.units[paths.codes], "time": paths.time, "residual": residuals}
        )
        if paths.history is None:
            return table
        stresses = pd.DataFrame(process.stresses.shown(paths.history.values))
        return pd.concat([table, stresses.where(table["time"] > 0)], axis=1)

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        """Some sources put the law on the rate, where its coefficient is `power` times as large."""
        lines, table = super()._display()  # type: ignore[safe-super]
        if (stresses := self.study.population.stresses) and (power := self.params["power"]) != 1:
            slopes = (p.name for p in stresses.acceleration.slopes if not p.size)
            if rates := [f"power × {x} = {power * self.params[x]:.4g}" for x in slopes]:
                lines.append(f"the laws describe life; on the rate, {' and '.join(rates)}")
        return lines, table


class PathFit(ReadingFit):
    """A fit to degradation paths."""

    def remaining_life(
        self, unit: Any, level: float = 0.95, side: str = "both", *, at: At = None, **options: Any
    ) -> pd.DataFrame:
        """How long a unit has left after its last reading, given all of its readings.

        Parameters
        ----------
        unit : label, list of labels, DegradationData, DataFrame or pathlib.Path
            Units of the study, or a table with the paths of new ones.
        level, side, options
            As for `predict_interval`, and likewise the interval carries the uncertainty of the
            parameters: it is the posterior predictive one, or by default a calibrated one.
        at : dict, optional
            The stresses under which the unit runs on, by default those of use. It starts from
            the wear that its own stresses have done.

        Returns
        -------
        DataFrame
            By unit: its `age` at its last reading, the median time left as `estimate`, and the
            prediction limits `lower` and `upper`. A unit that has failed has 0 left.
        """
        lower, upper = tails(level, side)
        units, rows = units_asked(self, unit), []
        self.lives_at_estimate(at)  # a bad `at` is refused even for a unit that has failed
        for table in units:
            limits = np.zeros(3)
            if not self.study.population.has_failed(table):
                ends = np.array([0.5, lower, upper])
                limits = self._predict(self._ahead(table, at), ends, **options)
            rows.append([table.time[-1], *limits])
        index = pd.Index([table.units[0] for table in units], name="unit")
        return pd.DataFrame(rows, index, ["age", "estimate", "lower", "upper"])

    def _ahead(self, unit: DegradationData, at: At) -> Callable[[Arrays], Lives]:
        process = self.study.population
        past = process.past(unit)
        return partial(process.lives_ahead, past=past, columns=process.future(past, at))

    @property
    def _to_average(self) -> Arrays:
        """The parameter values over which an answer about every unit is averaged."""
        most = max(_MOST_CELLS // len(self.model.data), _FEW_DRAWS)
        return {name: x[:: -(-len(x) // most)] for name, x in self.draws.items()}


class PathPosterior(PathFit, Posterior):
    """A posterior of degradation paths."""

    def _ahead(self, unit: DegradationData, at: At) -> Callable[[Arrays], Lives]:
        lives, weights = super()._ahead(unit, at), draw_weights(self, unit)
        return lambda params: lives(params).pooled(weights)


def units_asked(fit: Fit, unit: Any) -> list[DegradationData]:
    """A table for each of the units asked about."""
    if isinstance(unit, dict):
        unit = pd.DataFrame(unit)
    if isinstance(unit, DegradationData | pd.DataFrame | os.PathLike):
        table = DegradationData.coerce(unit, **kept_columns(fit.study.population.conditions.names))
        fit.study.population.measured(table)
        return [table.select(label) for label in table.units.tolist()]
    labels = unit if pd.api.types.is_list_like(unit) else [unit]
    return [fit.model.data.select(label) for label in labels]


def special_case(full: Any, null: Any) -> bool:
    """Whether a study `null` of the same readings has no more freedom in its clock or `fixed`."""
    gauges = full.population.gauge, null.population.gauge
    scales = {(x.baseline, x.stated, x.sign, x.log, x.rounding) for x in gauges}
    laws = [x.population.conditions.describe() for x in (full, null)]
    if null.records.table != full.records.table or len(scales) > 1 or laws[0] != laws[1]:
        raise ValueError(
            "Both models must be of the same data, on the same scale and under the same laws. To "
            "test a coefficient, give it to the null in fixed=."
        )
    return (
        (full.graph != null.graph or len(null.fixed) > len(full.fixed))
        and all(np.array_equal(null.fixed.get(name), x) for name, x in full.fixed.items())
        and full.graph.power in (None, null.graph.power)
    )


def draw_weights(fit: Fit, unit: DegradationData) -> Array | None:
    """The draws' weights once a new path is seen. A path of the study is already counted."""
    process, table, label = fit.study.population, fit.model.data, unit.units[0]
    paths = process.measured(unit)
    known = label in table.units.tolist() and table.select(label) == unit
    if known or not isinstance(fit, Posterior) or not len(paths.units):
        return None
    terms = unit_log_likelihood(
        process.graph, PathRecords(unit, process, paths).observations, fit.draws
    )
    weights = special.softmax(terms[:, 0])
    if (worth := 1 / np.square(weights).sum()) < min(_FEW_DRAWS, len(weights) / 10):
        warn(
            f"Unit {listed([label])} is so unlike the study's that its answer rests on about "
            f"{worth:.0f} of the draws. Add it to the data, and fit again."
        )
    return weights
