"""How often 90% prediction intervals cover, from 5, 10 and 30 failures.

A data set's coverage is the true probability between its limits, so the only Monte Carlo error is
from one data set to the next.
"""

import argparse
import warnings

import numpy as np
from scipy import stats

import relbayes as rb

# The true life, and whether the test stops at a failure (type II) or at a time (type I).
DESIGNS = {
    "Weibull, type II": ("weibull", stats.weibull_min(2, scale=1000), "type-II"),
    "lognormal, type I": ("lognormal", stats.lognorm(0.8, scale=1000), "type-I"),
}


def study(design: str, failures: int, data_sets: int, seed: int) -> str:
    """A row of the table. Twice as many units as `failures` go on test."""
    family, truth, kind = DESIGNS[design]
    rng = np.random.default_rng([seed, failures])
    covered, unfitted = [], 0
    for _ in range(data_sets):
        life = truth.rvs(2 * failures, random_state=rng)
        stop = np.sort(life)[failures - 1] if kind == "type-II" else truth.median()
        scheme = rb.Censoring(kind, failures if kind == "type-II" else stop)
        model = rb.LifeModel(rb.LifeData(life).censor(stop), family, censoring=scheme)
        try:
            mle = model.fit_mle(random_seed=rng)
        except rb.FitError:
            unfitted += 1
            continue
        intervals = [
            mle.predict_interval(0.9, method="plug-in"),
            mle.predict_interval(0.9, replicates=1000),
            model.fit(
                draws=500, tune=300, chains=2, cores=1, random_seed=rng, progressbar=False
            ).predict_interval(0.9),
        ]
        covered.append(np.diff(truth.cdf(intervals))[:, 0])
    mean, error = 100 * np.mean(covered, axis=0), 100 * stats.sem(covered, axis=0)
    cells = " | ".join(f"{m:.1f} ± {e:.1f}" for m, e in zip(mean, error, strict=True))
    return f"| {design} | {failures} | {cells} | {unfitted} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| design | failures | plug-in | calibrated | Bayesian | no maximum |")
    print("|---|---|---|---|---|---|")
    for design in DESIGNS:
        for failures in (5, 10, 30):
            print(study(design, failures, arguments.data_sets, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
