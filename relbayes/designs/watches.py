"""The design of a study of repairable systems: the ages over which each is watched."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relbayes._types import Array, Arrays, Rng
from relbayes.data.recurrent import MOST_EVENTS
from relbayes.errors import FitError
from relbayes.processes.power_law.process import PowerLaw
from relbayes.study import Design

_AT_ONCE = 1_000_000  # events whose ages are held in memory


class Histories(NamedTuple):
    """By (replicate, system): the number of events, and the sum of the logs of their ages.

    That is all that the likelihood needs. Only a single replicate keeps `each` event's log age.
    """

    events: Array
    log_ages: Array
    each: Array | None = None


@dataclass(frozen=True, eq=False)
class WatchDesign(Design):
    """Every replicate watches each system over (entry, end], and draws its count afresh."""

    entry: Array
    end: Array

    def replicate(self, population: PowerLaw, params: Arrays, size: int, rng: Rng) -> Histories:
        params = {name: np.broadcast_to(x, size) for name, x in params.items()}
        intensity = population.draw_intensities(params, self.entry, self.end, rng)
        if not (intensity.sum(axis=1) < MOST_EVENTS).all():
            raise FitError(f"A replicate of this study would have over {MOST_EVENTS:,} events.")
        events, systems = rng.poisson(intensity), len(self.end)
        log_ages = np.empty(events.shape)
        stride = max(_AT_ONCE // max(events.sum(axis=1).max(), 1), 1)
        for first in range(0, size, stride):
            counts = events[first : first + stride]
            cell = np.arange(counts.size).repeat(counts.ravel())
            replicate, system = np.divmod(cell, systems)
            shape, watch = (
                params["shape"][first + replicate],
                (self.entry[system], self.end[system]),
            )
            each = population.draw_log_ages(shape, *watch, rng)
            log_ages[first : first + stride] = np.bincount(cell, each, counts.size).reshape(
                counts.shape
            )
        return Histories(events, log_ages, each if size == 1 else None)

    def draw_observed(self, population: PowerLaw, params: Arrays, rng: Rng) -> Array:
        drawn = self.replicate(population, params, 1, rng)
        return np.column_stack([drawn.events[0], drawn.log_ages[0]])[self.end > self.entry]
