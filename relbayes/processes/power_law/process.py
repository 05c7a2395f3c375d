"""The power-law process: its mean count, how it draws events, and what a record says of a system.

Parameters are batches, and ages are vectors or (batch, system) arrays. Answers are (batch, system).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relbayes._types import Array, Arrays, At, Rng
from relbayes.conditions.base import Conditions
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.processes.power_law.graph import PowerLawGraph
from relbayes.study import Population, Study


class Frailties(NamedTuple):
    """Gamma distributions, by their means and their ratios of variance to mean, which may be 0."""

    mean: Array
    scale: Array


@dataclass(frozen=True, eq=False)
class PowerLaw(Population):
    """Systems that a repair leaves as they were just before. `typical` is an age in the study."""

    graph: PowerLawGraph
    conditions: Conditions
    typical: float

    name = "power-law"
    one_life = False

    def __post_init__(self) -> None:
        self.conditions.require_meaning(self)

    def lives(self, params: Arrays, at: At = None) -> Lives:
        """The age of a new system at its first event."""
        return GraphLives(self.graph, params, self.conditions.columns(at), self.typical)

    def mean_count(self, params: Arrays, end: Array, start: Array | float = 0.0) -> Array:
        """M(end) − M(start), where M(t) = (t/scale)^shape; 0 unless the end is the later."""
        shape, scale = params["shape"][:, None], params["scale"][:, None]
        with np.errstate(all="ignore"):
            rise = np.exp(shape * (np.log(end) - np.log(scale)))
            if np.any(start):
                rise = rise * -np.expm1(shape * np.log(start / end))
        return np.where(end > start, rise, 0.0)

    def rate(self, params: Arrays, age: Array) -> Array:
        """M′(t) = (shape/scale) (t/scale)^(shape − 1)."""
        shape, scale = params["shape"][:, None], params["scale"][:, None]
        with np.errstate(all="ignore"):
            return shape / scale * (age / scale) ** (shape - 1)

    def frailties(self, params: Arrays, entry: Array, end: Array, events: Array) -> Frailties:
        """Given n events where m were expected, u is Gamma(1/v + n, rate 1/v + m)."""
        if not self.graph.frailty:
            shape = len(params["shape"]), len(end)
            return Frailties(np.broadcast_to(1.0, shape), np.broadcast_to(0.0, shape))
        v = params["frailty_sd"][:, None] ** 2
        shrinkage = 1 / (1 + v * self.mean_count(params, end, entry))
        return Frailties((1 + v * events) * shrinkage, v * shrinkage)

    def draw_intensities(self, params: Arrays, entry: Array, end: Array, rng: Rng) -> Array:
        """u m for new systems: the Poisson means of their counts over these watches."""
        count = self.mean_count(params, end, entry)
        if not self.graph.frailty:
            return count
        v = np.maximum(params["frailty_sd"][:, None] ** 2, 1e-30)
        return count * rng.gamma(1 / v, v, count.shape)

    def draw_log_ages(self, shape: Array, entry: Array, end: Array, rng: Rng) -> Array:
        """One event in each watch. Whatever the frailty, M(t) is uniform over it."""
        before = (entry / end) ** shape
        return np.log(end) + np.log1p(-(1 - before) * rng.random(len(end))) / shape


def process_of(study: Study) -> PowerLaw:
    assert isinstance(study.population, PowerLaw)
    return study.population
