"""Every registered family and process, under every registered kind of conditions.

A pair is either fitted, with no code written for it, or refused by name.
"""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import relbayes as rb
from relbayes import assembly
from relbayes.conditions.base import Conditions
from relbayes.conditions.population import LifePopulation
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.data.profiles import Profiles
from relbayes.designs.lives import LifeDesign
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.mu_sigma import family_named
from relbayes.inference.density import Density
from relbayes.models.base import ReliabilityModel
from relbayes.models.formulas import Formulas
from relbayes.processes.base import PathProcess
from relbayes.processes.gauge import Gauge
from relbayes.processes.sensory.answers import Answers, Outline

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

UNITS, MEDIAN = 240, 100.0
VOLTS = np.tile([10.0, 20.0, 40.0], UNITS // 3)


def lives(factor=1.0):
    """Simulated Weibull lives of shape 2.5, whose median is MEDIAN times the factor."""
    life = np.random.default_rng(1).weibull(2.5, UNITS) * MEDIAN / np.log(2) ** 0.4
    return rb.LifeData(life * factor, covariates={"volts": VOLTS}).censor(2 * MEDIAN * factor)


def stressed(law, sigma_varies=False):
    table = lives(10 / VOLTS)
    return table, Stresses(table, {"volts": law}, {"volts": 10}, sigma_varies), None


def stepped():
    """Half the units have their stress doubled at 40, and so age twice as fast from then on."""
    plain, up = lives(), np.arange(UNITS) % 2 == 1
    time = np.where(up & (plain.time > 40), 20 + plain.time / 2, plain.time)
    table = rb.LifeData(time, plain.failed, covariates={"profile": np.where(up, "up", "flat")})
    steps = {"profile": ["flat", "up", "up"], "start": [0, 0, 40], "volts": [10, 10, 20]}
    law, profiles = {"volts": rb.laws.Power()}, Profiles.coerce(steps)
    return table, ProfileStresses(table, law, {"volts": 10}, False, profiles, {}), None


def regressed(part):
    table, formulas = lives((20 / VOLTS) ** 0.3), Formulas.read("log(volts)", None, None)
    family = part if isinstance(part, BaseFamily) else family_named("weibull")
    return table, formulas.upon(Conditions(), table, family)[0], None


def used(rates):
    rate = np.random.default_rng(2).permutation(np.tile([2.0, 5.0], UNITS // 2))
    field = lives(1 / rate)
    conditions = Rates({"lab": lives(), "field": rb.LifeData(field.time, field.failed)}, rates)
    return conditions.table, conditions, {"rate": 1}


# Each gives a table, its conditions, and the `at` under which the median life is MEDIAN.
KINDS = {
    "no conditions": lambda _: (lives(), Conditions(), None),
    "a law of stress": lambda _: stressed(rb.laws.Power()),
    "a varying sigma": lambda _: stressed(rb.laws.Power(), sigma_varies=True),
    "a formula": lambda _: stressed(rb.laws.Formula("t * (V / V0) ** n", {"n": 0.7})),
    "step stress": lambda _: stepped(),
    "covariates": regressed,
    "known use rates": lambda _: used(rb.UseRates([2, 5], [0.5, 0.5])),
    "lognormal use rates": lambda _: used("lognormal"),
}
WHOLE_LINE = ("normal", "sev", "lev", "logistic")
NO_SIGMA = (
    "gamma",
    "birnbaum-saunders",
    "inverse-gaussian",
    "gompertz",
    "mixture of weibull and weibull",
)
NO_MU = (*NO_SIGMA, "generalized-gamma", "limited-failure weibull", "Dirichlet")
# A process takes the same laws as `ClockStresses`, which tests/cases puts on each of them.
PROCESSES = tuple(x.name for x in assembly.PROCESSES)
# Who is refused, and the words that must name the conditions.
REFUSED = {
    "a law of stress": (PROCESSES, "stress"),
    "a varying sigma": ((*PROCESSES, *NO_SIGMA, "exponential", "rayleigh"), "stress|sigma"),
    "a formula": ((*PROCESSES, *WHOLE_LINE), "stress|Formula"),
    "step stress": ((*PROCESSES, *WHOLE_LINE), "stress|Profiles"),
    "covariates": (PROCESSES, "covariates"),
    "known use rates": ((*PROCESSES, *WHOLE_LINE), "se rates"),
    "lognormal use rates": ((*PROCESSES, *WHOLE_LINE, *NO_MU), "se rates"),
}
PARTS = {part.name: part for part in (*assembly.FAMILIES, *assembly.PROCESSES)}
PAIRS = list(itertools.product(PARTS, KINDS))
WITHOUT_MEANING = [(part, kind) for part, kind in PAIRS if part in REFUSED.get(kind, [()])[0]]


def put_together(part, kind):
    """The model, its `at`, and about where the median life should be."""
    table, conditions, at = KINDS[kind](part)
    if isinstance(part, BaseFamily):
        study, median = assembly.life_study("test", table, part, conditions), MEDIAN
    elif issubclass(part, PathProcess):
        paths = rb.datasets.laser_simulated()
        study = assembly.path_study("test", paths, part(Gauge.of(paths, 10), conditions))
        median = np.median(paths.pseudo_failure_times(10).time)
    else:
        panel = rb.datasets.bread_panel_simulated()
        study = assembly.panel_study("test", panel, part(Outline.of(Answers.of(panel)), conditions))
        median = rb.LifeModel(panel.to_intervals()).fit_mle().life().quantile(0.5).item()
    return ReliabilityModel(study), at, median


def test_every_kind_of_conditions_has_an_example():
    assert {type(build(None)[1]) for build in KINDS.values()} == set(assembly.CONDITIONS)


@pytest.mark.parametrize(("part", "kind"), [x for x in PAIRS if x not in WITHOUT_MEANING])
@pytest.mark.slow
def test_a_pair_with_a_meaning_is_fitted_and_checked(part, kind):
    model, at, median = put_together(PARTS[part], kind)
    fit = model.fit_mle()
    # The exponential keeps the mean of these lives, and so has a median a fifth lower.
    tolerance = 0.3 if part == "exponential" else 0.15
    assert fit.life(at=at).quantile(0.5).item() == pytest.approx(median, rel=tolerance)
    assert len(rb.check(fit, 5, random_seed=1).table) >= 4


@pytest.mark.parametrize("kind", ["no conditions", "known use rates"])
@pytest.mark.slow
def test_a_pair_that_no_model_class_offers_has_the_other_estimators_too(kind):
    model, at, median = put_together(PARTS["Dirichlet"], kind)
    fit = model.fit_mle(random_seed=1)
    answer = fit.quantile(0.5, at=at, method="bootstrap", replicates=20).iloc[0]
    assert 0.8 * median < answer["lower"] < answer["upper"] < 1.2 * median

    density = Density(model.study)
    mode = density.variables(density.approximation.centre[None])
    life = model.life({name: mode[name][0] for name in fit.params}, at=at)
    assert life.quantile(0.5).item() == pytest.approx(answer["estimate"], rel=0.05)
    assert fit.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize(("part", "kind"), WITHOUT_MEANING)
def test_any_other_pair_is_refused_by_name(part, kind):
    with pytest.raises(ValueError, match=REFUSED[kind][1]) as refusal:
        put_together(PARTS[part], kind)
    assert f" {part} " in str(refusal.value)


@pytest.mark.parametrize(
    ("censoring", "failures"),
    [
        (rb.Censoring("type-I", 50), 40 * -np.expm1(-0.25)),
        (rb.Censoring("type-II", 7), 7),
        (rb.Censoring("inspections", [20, 100]), 40 * -np.expm1(-1)),
    ],
    ids=str,
)
def test_a_design_needs_no_data(censoring, failures):
    population = LifePopulation(family_named("weibull"), Conditions(), rows=1, typical=100)
    units = Spans(np.ones(1), np.full(1, np.inf), np.zeros(1), np.array([40]))
    everyone = np.ones(1, dtype=bool)
    design = LifeDesign(units, population.subsets, {"": everyone}, censoring, everyone)
    params = population.graph.checked({"scale": 100, "shape": 2})
    drawn = design.replicate(population, params, 4000, np.random.default_rng(1))
    assert drawn.failed.sum(axis=1).mean() == pytest.approx(failures, rel=0.02)
