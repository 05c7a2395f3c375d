"""Consumers who each have a rejection time, and who answer inconsistently about it."""

import numpy as np

from relbayes._types import Arrays, At
from relbayes.conditions.base import Conditions
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.stress.graph import changes_with_time
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.graphs.graph_lives import GraphLives, standard
from relbayes.graphs.lives import Lives
from relbayes.processes.sensory.answers import Outline
from relbayes.processes.sensory.consumers import Consumers
from relbayes.processes.sensory.graph import ShelfLifeGraph
from relbayes.processes.sensory.sliding import SlidingGraph
from relbayes.study import Population


class Sensory(Population):
    """A consumer's rejection time is where his or her chance of accepting is `acceptance`."""

    name = "sensory"
    graph: ShelfLifeGraph

    def __init__(
        self,
        outline: Outline,
        conditions: Conditions,
        family: str = "weibull",
        random: bool = True,
        link: str = "logistic",
        acceptance: float = 0.5,
    ) -> None:
        conditions.require_meaning(self)
        symmetric = acceptance == 0.5 and link != "sev"
        self.outline, self.conditions = outline, conditions
        self.link, self.acceptance = link, acceptance
        self.stresses = conditions if isinstance(conditions, ClockStresses) else None
        laws = self.stresses.acceleration if self.stresses else None
        self.graph = ShelfLifeGraph(LOCATION_SCALE[family], random, random and not symmetric, laws)
        if laws is not None and laws.parameters:
            self.graph = SlidingGraph(*vars(self.graph).values(), link=link)
        self._shift = 0.0 if symmetric else float(standard(link, "z_at", np.log(acceptance)))

    def lives(self, params: Arrays, at: At = None) -> Lives:
        columns = {**self.conditions.life_columns(at), "shift": np.array(self._shift)}
        typical = float(np.exp(self.outline.centre))
        self.conditions.require_rising_clock(params, at, typical)
        return GraphLives(self.graph, params, columns, typical, kinked=changes_with_time(columns))

    def consumers(self, params: Arrays) -> Consumers:
        return Consumers(self.graph, self.link, self._shift, params)
