"""The design of a sensory panel: which storage times each consumer tastes."""

from dataclasses import dataclass

from relbayes._types import Array, Arrays, Rng
from relbayes.processes.sensory.answers import Answers
from relbayes.processes.sensory.process import Sensory
from relbayes.study import Design


@dataclass(frozen=True, eq=False)
class PanelDesign(Design):
    tastings: Answers

    def replicate(self, population: Sensory, params: Arrays, size: int, rng: Rng) -> Array:
        """Answers, as (replicate, consumer, sample)."""
        return population.consumers(params).answer(self.tastings, size, rng)

    def draw_observed(self, population: Sensory, params: Arrays, rng: Rng) -> Array:
        return self.replicate(population, params, 1, rng)[0].astype(float)
