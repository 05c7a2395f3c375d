"""The design of a degradation study: when each unit is read."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from relbayes._types import Array, Arrays, Rng
from relbayes.data import DegradationData
from relbayes.graphs.cohorts import Cohorts
from relbayes.processes.base import PathProcess
from relbayes.processes.paths import Paths
from relbayes.study import Design


@dataclass(frozen=True, eq=False)
class PathDesign(Design):
    """The times of `paths`. Units with `readings` are in service until they reach the threshold."""

    paths: Paths
    readings: DegradationData | None = None

    def replicate(self, population: PathProcess, params: Arrays, size: int, rng: Rng) -> Array:
        """Readings on the modelled scale, as (replicate, reading)."""
        exposure = population.gauge.exposure(params, self.paths.time)
        exposure = np.broadcast_to(exposure, (size, exposure.shape[1]))
        return population.draw(params, self.paths, exposure, rng)

    def draw_observed(self, population: PathProcess, params: Arrays, rng: Rng) -> Array:
        (value,) = self.replicate(population, params, 1, rng)
        return self.paths.padded(population.gauge.readings(value))

    def survivors(self, population: PathProcess) -> list[Cohorts]:
        """Each has a life of its own, and its readings are held fixed in every replicate."""
        if (table := self.readings) is None:
            return []
        running = np.delete(table.units, population.gauge.reached(table)).tolist()
        return [
            Cohorts(
                partial(population.lives_ahead, unit=x, now=x.time[-1]),
                x.time[None, -1:],
                np.ones((1, 1)),
            )
            for x in map(table.select, running)
        ]
