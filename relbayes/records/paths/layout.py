"""A study's design as its predictive checks see it, and the statistics that judge its laws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg

from relbayes._types import Array, Arrays
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.starting_values import DesignMatrix
from relbayes.graphs.observations import distinct
from relbayes.processes.base import PathProcess
from relbayes.processes.paths import Paths

_MOST_LEVELS = 20  # to which a law's lack of fit gives a rate each


@dataclass(frozen=True, eq=False)
class Layout:
    """By reading, on the clock of a pilot estimate.

    Attributes
    ----------
    exposure
        Λ.
    levels
        By label, a mask of the units at each level of stress.
    level
        A number for the stress in force.
    log_speed, directions
        The log of how much that stress speeds the clock up, and the columns in which the laws'
        coefficients move it.
    """

    exposure: Array
    levels: Mapping[str, Array]
    level: Array
    log_speed: Array
    directions: Array

    @classmethod
    def of(cls, process: PathProcess, paths: Paths, pilot: Arrays, levels: list[Any]) -> Self:
        (exposure,), masks = process.exposure(pilot, paths), {x[0]: x[-1] for x in levels}
        laws, history, count = process.graph.acceleration, paths.history, len(paths.time)
        if laws is None or history is None:
            return cls(exposure, masks, np.zeros(count, int), np.zeros(count), np.empty((count, 0)))
        time = np.full(count, process.gauge.horizon)
        log_speed = np.log(batch_in_use(laws, pilot, history.latest, time)[0] / time)
        directions = DesignMatrix(laws.slopes, history.latest).standardised[:, 1:]
        if laws.coefficients:
            directions = np.column_stack([directions, log_speed - log_speed.mean()])
        return cls(exposure, masks, distinct(*history.values.values())[1], log_speed, directions)

    def about_law(self, y: Array, x: Array, used: Array, intercept: bool = False) -> Array:
        """The `used` y less their fit by a multiple of x, which may vary as the laws allow."""
        rates = np.column_stack([np.ones(len(x)), self.directions])
        return _regressed(y[used], (x[:, None] * rates)[used], intercept)[0]

    def misfit_of_law(
        self, y: Array, x: Array, used: Array, intercept: bool = False
    ) -> dict[str, float]:
        """The F ratio for giving each level a multiple of x of its own."""
        if not 0 < self.level.max() < _MOST_LEVELS or not np.isfinite(y[used]).all():
            return {}
        by_law = np.column_stack([np.ones(len(x)), self.directions])
        by_level = self.level[:, None] == np.arange(self.level.max() + 1)
        (wide, few), (narrow, many) = (
            _regressed(y[used], (x[:, None] * rates)[used], intercept)
            for rates in (by_law, by_level)
        )
        if not few < many < len(narrow):
            return {}
        ratio = ((wide @ wide) / (narrow @ narrow) - 1) * (len(narrow) - many) / (many - few)
        return {"lack of fit of the law of stress": ratio}

    def misfit_of_rates(self, unit: Array, rise: Array, elapsed: Array) -> dict[str, float]:
        """The same ratio for each unit's rate at each level, on a scale that is nearly its log."""
        if not 0 < self.level.max() < _MOST_LEVELS:
            return {}
        first, cell = distinct(unit, self.level)
        rate = np.bincount(cell, rise) / np.bincount(cell, elapsed)
        used = np.isin(np.arange(len(unit)), first[np.isfinite(rate)])
        if not used.any():
            return {}
        y = np.arcsinh(3 * rate / np.median(np.abs(rate[np.isfinite(rate)])))
        return self.misfit_of_law(y[cell], np.ones(len(cell)), used)

    def spread_by_stress(self, what: str, residual: Array, used: Array) -> dict[str, float]:
        """Stress on the clock leaves standardised residuals alike at every level."""
        speed, residual = self.log_speed[used], residual[used]
        if not used.any() or not np.ptp(speed):
            return {}
        harsh = speed > (speed.min() + speed.max()) / 2
        return {f"spread of {what}, harsh over mild": rms(residual[harsh]) / rms(residual[~harsh])}


def rms(x: Array) -> float:
    return np.sqrt(np.square(x).sum() / x.size)


def _regressed(y: Array, columns: Array, intercept: bool) -> tuple[Array, int]:
    """The residuals of least squares, and the rank of the columns."""
    if not len(y):
        return y, 0
    columns = np.column_stack([columns, np.ones((len(y), int(intercept)))])
    basis = linalg.orth(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), 1e-10)
    return y - basis @ (basis.T @ y), basis.shape[1]
