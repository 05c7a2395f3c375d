"""The parts that there are, and how they are put together into a study of each kind of table."""

from dataclasses import replace

import numpy as np

from relbayes.conditions.base import Conditions
from relbayes.conditions.population import LifePopulation
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.regression.population import LotPopulation
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.data import DegradationData, LifeData, SensoryData
from relbayes.designs.lives import CensoringArgument, LifeDesign, read_censoring
from relbayes.designs.panels import PanelDesign
from relbayes.designs.paths import PathDesign
from relbayes.families import Competing, LimitedFailure, Mixture
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.dirichlet import DirichletFamily
from relbayes.families.mu_sigma import MuSigmaStart, family_named
from relbayes.families.named import NAMED
from relbayes.families.truncated import TruncatedStart
from relbayes.processes.base import PathProcess
from relbayes.processes.gamma.process import Gamma
from relbayes.processes.inverse_gaussian.process import InverseGaussian
from relbayes.processes.sensory.answers import Answers
from relbayes.processes.sensory.process import Sensory
from relbayes.processes.sensory.quadrature import Quadrature
from relbayes.processes.sensory.starting_values import PanelStart
from relbayes.processes.wiener.process import Wiener
from relbayes.records.lives.lots import LotRecords
from relbayes.records.lives.records import LifeRecords
from relbayes.records.lives.use_rates import UseRateRecords
from relbayes.records.panels.records import PanelRecords
from relbayes.records.paths.records import PathRecords
from relbayes.study import Study

# Each family and process here is tested under each kind of conditions.
FAMILIES = (
    *NAMED.values(),
    DirichletFamily(family_named("weibull"), 3),
    LimitedFailure("weibull"),
    Mixture("weibull"),
)
PROCESSES = (Wiener, InverseGaussian, Gamma, Sensory)
CONDITIONS = (Conditions, Stresses, ProfileStresses, Regression, Rates)
_FOREVER = 1e6  # times the longest life seen


def life_study(
    title: str,
    table: LifeData,
    family: BaseFamily,
    conditions: Conditions,
    censoring: CensoringArgument = None,
    threshold: float = 0.0,
) -> Study:
    """Censored lives, of which none is shorter than the known `threshold`."""
    if isinstance(family, LimitedFailure) and table.truncated().all():
        raise ValueError(
            f"Right-truncated data hold no survivors, so they say nothing of the {family.name} "
            "family's p. Fit the weak units' own family."
        )
    typical = float(np.abs(table.time - threshold).max()) or 1.0
    lots = isinstance(conditions, Regression) and conditions.lots is not None
    population = (LotPopulation if lots else LifePopulation)(
        family, conditions, len(table), typical, threshold
    )
    units, groups = Spans.of(table), conditions.strata(table)
    seen = family.recorded(units.less(threshold) if threshold else units)
    if isinstance(family, Competing):
        causes = conditions.causes(family, table)
        start = conditions.start_by_mode(family, seen, causes)
    else:
        causes, start = None, conditions.start(family, seen)
    start = TruncatedStart(start) if table.truncated().all() else start
    changing = isinstance(conditions.stresses, ProfileStresses)  # and so may end at rest
    design = LifeDesign(
        units,
        population.subsets,
        groups,
        read_censoring(censoring, groups),
        conditions.in_service(len(table)),
        conditions.surveyed,
        table.limit,
        causes,
        np.inf if family.proper_life and not changing else _FOREVER * typical,
        conditions.lots.place if lots else None,  # type: ignore[attr-defined]
    )
    kind = UseRateRecords if isinstance(conditions, Rates) else LotRecords if lots else LifeRecords
    records = kind(table, population, design)
    if isinstance(population, LotPopulation):
        population.records = records
    return Study(title, population, records, design, start)


def with_family(study: Study, family: BaseFamily) -> Study:
    """The same life study under another family, with its default priors."""
    records = study.records
    assert isinstance(records, LifeRecords)
    units, censoring = records.population, records.design.censoring
    other = life_study(
        study.title, records.table, family, units.conditions, censoring, units.threshold
    )
    return replace(other, fixed={n: x for n, x in study.fixed.items() if n in other.graph.shapes})


def path_study(title: str, table: DegradationData, process: PathProcess) -> Study:
    paths = process.measured(table)
    records = PathRecords(table, process, paths)
    return Study(title, process, records, PathDesign(paths, table), process.start(paths))


def panel_study(title: str, table: SensoryData, process: Sensory, resolution: int = 1) -> Study:
    answers, random, outline = Answers.of(table), process.graph.random, process.outline
    quadrature = Quadrature(process.link, random, outline, answers.time.shape[1], resolution)
    records = PanelRecords(table, process, answers, quadrature)
    intervals = MuSigmaStart(process.graph.family, Spans.of(table.to_intervals()))
    start = PanelStart(answers, outline, random, quadrature.spacing / 2, intervals)
    return Study(title, process, records, PanelDesign(answers), start)
