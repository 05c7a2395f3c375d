"""Whether life in use follows a stated distribution, judged from the rescaled times."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from relbayes._progress import tracked
from relbayes._types import Array
from relbayes.assembly import with_family
from relbayes.errors import FitError
from relbayes.families.dirichlet import Stated
from relbayes.inference.chunks import Run
from relbayes.minimum_distance.censored_sample import Sample
from relbayes.minimum_distance.dirichlet_process import DirichletProcess
from relbayes.minimum_distance.factors import Levels
from relbayes.study import Study

# The signs of F − F_1 that count against the hypothesis F_1.
ALTERNATIVES = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}


def _largest(gaps: Array, alternative: str) -> float:
    return max(float((sign * gaps).max(initial=0)) for sign in ALTERNATIVES[alternative])


def _sample_distance(sample: Sample, hypothesis: Stated, alternative: str) -> float:
    """D_n: the widest gap to the Kaplan–Meier estimate, just before or after one of its times."""
    expected = np.exp(hypothesis.log_survival(sample.time))
    steps = np.append(1.0, sample.reliability)
    return _largest(expected - np.stack([steps[:-1], steps[1:]]), alternative)


def _prior_distance(base: Stated, hypothesis: Stated, alternative: str) -> float:
    """C: the widest gap to the base."""
    grid = special.log_expit(np.linspace(-15, 15, 4001))
    t = np.append(base.time_at(grid), hypothesis.time_at(grid))
    return _largest(np.exp(hypothesis.log_survival(t)) - np.exp(base.log_survival(t)), alternative)


def goodness_of_fit(
    study: Study,
    levels: Levels,
    slopes: Array,
    process: DirichletProcess,
    hypothesis: Stated,
    alternative: str,
    level: float,
    run: Run,
) -> pd.DataFrame:
    """The tests of V_n = (n D_n + M C)/(M + n)."""
    sample, mass = process.sample, process.concentration
    n, gap = round(sample.size), _prior_distance(process.base, hypothesis, alternative)
    distance = _sample_distance(sample, hypothesis, alternative)

    def statistic(distance: Any) -> float:
        return float((n * distance + mass * gap) / (mass + n))

    truth, distances = hypothesis.params | levels.params(slopes[None]), []
    null_study: Any = with_family(study, hypothesis.family)
    rng, replicates = np.random.default_rng(run.seed), run.replicates
    for _ in tracked(range(replicates), replicates, "Simulating replicates", run.progressbar):
        drawn = null_study.design.replicate(null_study.population, truth, 1, rng)
        samples = levels.split(*null_study.records.rows_of(drawn))
        try:
            factors = np.exp(levels.log_factors(levels.slopes(Sample.stacked(samples))))
        except FitError:  # too few of its levels had failures, unlike the study's
            continue
        distances.append(_sample_distance(Sample.pooled(samples, factors), hypothesis, alternative))
    if len(distances) < replicates / 2:
        raise FitError(
            "Under this hypothesis most replicates of the study have too few failures to estimate "
            "the factors, unlike the study itself. Check that it is in the units of the data."
        )
    rows = {}
    if not sample.censored.any():
        null = (stats.kstwo if alternative == "two-sided" else stats.ksone)(n)
        rows["own critical value"] = statistic(null.ppf(level)), null.sf(distance)
        rows["Kolmogorov–Smirnov critical value"] = null.ppf(level), null.sf(statistic(distance))
    p_value = (1 + np.sum(np.array(distances) >= distance)) / (1 + len(distances))
    rows["bootstrap"] = statistic(np.quantile(distances, level)), p_value
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["critical", "p_value"])
    table.insert(0, "statistic", statistic(distance))
    return table.assign(rejected=table["p_value"] <= round(1 - level, 15))
