"""The design of a degradation study: when each unit is read."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from relbayes._types import Array, Arrays, Rng, pick, size_of
from relbayes.data import DegradationData
from relbayes.graphs.cohorts import Cohorts
from relbayes.graphs.lives import Lives
from relbayes.processes.base import Past, PathProcess
from relbayes.processes.paths import Paths
from relbayes.study import Design


@dataclass(frozen=True, eq=False)
class PathDesign(Design):
    """The times of `paths`. Units with `readings` are in service until they reach the threshold."""

    paths: Paths
    readings: DegradationData | None = None

    def replicate(self, population: PathProcess, params: Arrays, size: int, rng: Rng) -> Array:
        """Readings on the modelled scale, as (replicate, reading)."""
        exposure = population.exposure(params, self.paths)
        exposure = np.broadcast_to(exposure, (size, exposure.shape[1]))
        value = population.draw(params, self.paths, exposure, rng)
        return population.recorded(self.paths, value, rng)

    def draw_observed(self, population: PathProcess, params: Arrays, rng: Rng) -> Array:
        (value,) = self.replicate(population, params, 1, rng)
        return self.paths.padded(population.gauge.readings(value))

    def survivors(self, population: PathProcess) -> list[Cohorts]:
        """Each has a life of its own, and its readings are held fixed in every replicate."""
        if (table := self.readings) is None:
            return []
        codes = np.arange(table.n_units)
        running = ~np.isin(codes, population.gauge.reached(table))
        measured = np.isin(codes, table.codes[self.paths.taken])
        groups = (table.units[x] for x in (running & measured, running & ~measured) if x.any())
        return [
            Cohorts(partial(_Running, population, past), past.now[None], past.now[None] ** 0)
            for past in (population.past(table.select(x.tolist())) for x in groups)
        ]


class _Running(Lives):
    """The lives of units with this `past`, in the columns. Each stays at its latest stress."""

    columnwise = True

    def __init__(self, process: PathProcess, past: Past, params: Arrays) -> None:
        history = past.every.history
        columns = {} if history is None else pick(history.latest, past.every.last)
        self._left, self._now = process.lives_ahead(params, past, columns), past.now
        self.size, self.floor, self.typical = size_of(params), 0.0, self._left.typical

    def log_survival(self, t: Array) -> Array:
        return self._left.log_survival(self._ahead(t)).reshape(self.size, -1)

    def log_pdf(self, t: Array) -> Array:
        return self._left.log_pdf(self._ahead(t)).reshape(self.size, -1)

    def _ahead(self, t: Array) -> Array:
        return np.broadcast_to(t - self._now, (self.size, len(self._now))).reshape(-1, 1)
