"""What `fit.plot()` draws, which follows from the kind of table and its conditions."""

from typing import Any

from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.plots import accelerated, degradation, repairs, shelf_life
from relbayes.plots.probability import probability
from relbayes.plots.style import Axes
from relbayes.records.lives.records import LifeRecords
from relbayes.records.panels.records import PanelRecords
from relbayes.records.paths.records import PathRecords
from relbayes.records.repairs.records import RepairRecords
from relbayes.results.fit import Fit, draw


def _lives(records: LifeRecords, fit: Fit, ax: Axes, **options: Any) -> Axes:
    stresses = records.population.conditions.stresses
    if stresses is not None and not isinstance(stresses, ProfileStresses):
        return accelerated.life_stress(fit, ax, **options)
    return probability(fit, ax, **options)


draw.register(LifeRecords, _lives)
draw.register(PathRecords, lambda _, *args, **options: degradation.paths(*args, **options))
draw.register(PanelRecords, lambda _, *args, **options: shelf_life.acceptance(*args, **options))
draw.register(RepairRecords, lambda _, *args, **options: repairs.mean_cumulative(*args, **options))
