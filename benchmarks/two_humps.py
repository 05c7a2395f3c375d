"""Error and coverage of B10 at use stress, when life has two humps and no family is right.

Simulated tests run 20 units to failure at each of 80, 110 and 140 °C; use is at 50 °C, and the
activation energy is 0.6 eV. A quarter of the units are weak, and last e^-1.5 as long as the rest.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize, stats

import relbayes as rb

TEMPERATURES = np.repeat([80.0, 110.0, 140.0], 20)
STRESS, USE = {"temp_c": rb.laws.Arrhenius("C")}, {"temp_c": 50}
WEAK_SHARE, WEAK, STRONG, SPREAD = 0.25, 9.0, 10.5, 0.25
LEVEL = 0.9


def true_b10() -> float:
    def excess(y: float) -> float:
        weak, strong = stats.norm.cdf(y, [WEAK, STRONG], SPREAD)
        return WEAK_SHARE * weak + (1 - WEAK_SHARE) * strong - 0.1

    return float(np.exp(optimize.brentq(excess, WEAK - 5, STRONG)))


def simulate(rng: np.random.Generator) -> rb.LifeData:
    in_use = rng.normal(np.where(rng.random(len(TEMPERATURES)) < WEAK_SHARE, WEAK, STRONG), SPREAD)
    log_factor = 0.6 * 11604.518 * (1 / (TEMPERATURES + 273.15) - 1 / (USE["temp_c"] + 273.15))
    return rb.LifeData(np.exp(in_use + log_factor), covariates={"temp_c": TEMPERATURES})


def posterior(model: rb.ALTModel | rb.DirichletALTModel, seed: int) -> pd.DataFrame:
    fit = model.fit(draws=600, tune=300, chains=2, cores=1, random_seed=seed, progressbar=False)
    return fit.quantile(0.1, LEVEL)


METHODS: dict[str, Callable[[rb.LifeData, int], pd.DataFrame]] = {
    "lognormal": lambda data, seed: posterior(rb.ALTModel(data, STRESS, USE, "lognormal"), seed),
    "weibull": lambda data, seed: posterior(rb.ALTModel(data, STRESS, USE, "weibull"), seed),
    "dirichlet": lambda data, seed: posterior(rb.DirichletALTModel(data, STRESS, USE), seed),
    "minimum-distance": lambda data, seed: (
        rb.DirichletALTModel(data, STRESS, USE)
        .fit_minimum_distance(random_seed=seed)
        .quantile(0.1, LEVEL, replicates=300, progressbar=False)
    ),
    "dirichlet-mle": lambda data, seed: (
        rb.DirichletALTModel(data, STRESS, USE)
        .fit_mle(random_seed=seed)
        .quantile(0.1, LEVEL, replicates=80, progressbar=False)
    ),
}


def row(method: str, tests: list[rb.LifeData]) -> str:
    answers = pd.concat([METHODS[method](data, seed) for seed, data in enumerate(tests)])
    error, low, high = (np.log(answers[end] / true_b10()) for end in answers)
    n, covered, rmse = len(tests), np.mean((low <= 0) & (high >= 0)), np.sqrt(np.mean(error**2))
    cells = [
        method,
        str(n),
        f"{error.mean():+.2f} ± {error.std() / np.sqrt(n):.2f}",
        f"{rmse:.2f} ± {(error**2).std() / (2 * rmse * np.sqrt(n)):.2f}",
        f"{100 * covered:.0f}% ± {100 * np.sqrt(covered * (1 - covered) / n):.0f}",
        f"{np.exp(np.median(high - low)):.1f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=120)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:4])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    tests = [simulate(rng) for _ in range(options.tests)]
    # The chains are short on purpose, and every fit counts, whatever it warns of.
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| fit | tests | bias of log B10 | RMSE of log B10 | 90% interval covers | upper/lower |")
    print("|---|---|---|---|---|---|")
    for method in options.methods:
        print(row(method, tests), flush=True)


if __name__ == "__main__":
    main()
