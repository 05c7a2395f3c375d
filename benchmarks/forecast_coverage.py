"""How often 90% forecasts of a fleet's failures cover, from about 5, 20 and 100 failures.

Ten equal cohorts, aged 1 to 10, have Weibull lives of shape 2, and the horizon is 5. A data set's
coverage is the true probability between its limits, so the only Monte Carlo error is from one
data set to the next. In brackets is the coverage of the upper limit alone, nominally 95%.
"""

import argparse
import functools
import warnings
from typing import Any

import numpy as np
from scipy import optimize, signal, stats

import relbayes as rb

AGES, COHORT, HORIZON = np.arange(1.0, 11.0), 200, 5.0
LARGER = {"age": AGES, "count": np.full(len(AGES), 50 * COHORT)}


def true_count(truth: Any, age: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The probability of each number of failures."""
    chance = 1 - truth.sf(age + HORIZON) / truth.sf(age)
    each = [stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(count, chance, strict=True)]
    return functools.reduce(signal.fftconvolve, each)


def study(failures: int, data_sets: int, replicates: int, seed: int) -> list[str]:
    """Two rows of the table: for the data's own survivors, and for a fleet 50 times as large."""

    def excess(scale: float) -> float:
        return COHORT * stats.weibull_min.cdf(AGES, 2, scale=scale).sum() - failures

    truth = stats.weibull_min(2, scale=optimize.brentq(excess, 1, 1e4))
    larger = true_count(truth, **LARGER)
    rng = np.random.default_rng([seed, failures])
    covered, unfitted = [], 0
    for _ in range(data_sets):
        age = np.repeat(AGES, COHORT)
        life = truth.rvs(len(age), random_state=rng)
        model = rb.LifeModel(rb.LifeData(life).censor(age))
        try:
            mle = model.fit_mle(random_seed=rng)
        except rb.FitError:
            unfitted += 1
            continue
        post = model.fit(draws=500, tune=300, chains=2, cores=1, random_seed=rng, progressbar=False)
        survivors = true_count(truth, AGES, (life > age).reshape(len(AGES), -1).sum(axis=1))
        for fleet, chances in (None, survivors), (LARGER, larger):
            for forecast in (
                mle.forecast(HORIZON, 0.9, fleet=fleet, method="plug-in"),
                mle.forecast(HORIZON, 0.9, fleet=fleet, replicates=replicates),
                post.forecast(HORIZON, 0.9, fleet=fleet),
            ):
                lower, upper = forecast[["lower", "upper"]].iloc[0]
                covered.append([chances[lower : upper + 1].sum(), chances[: upper + 1].sum()])
    rows = []
    by_fleet = 100 * np.reshape(covered, (-1, 2, 3, 2)).swapaxes(0, 1)
    for name, x in zip(("the survivors", "50 times as large"), by_fleet, strict=True):
        pairs = zip(x.mean(axis=0), stats.sem(x), strict=True)
        cells = [f"{mean[0]:.1f} ± {error[0]:.1f} ({mean[1]:.1f})" for mean, error in pairs]
        rows.append(f"| {failures} | {name} | {' | '.join(cells)} | {unfitted} |")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", type=int, nargs="+", default=[5, 20, 100])
    parser.add_argument("--data-sets", type=int, default=1000)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| failures | fleet | plug-in | calibrated | posterior | no maximum |")
    print("|---|---|---|---|---|---|")
    for failures in arguments.failures:
        rows = study(failures, arguments.data_sets, arguments.replicates, arguments.seed)
        print(*rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
