"""Simulation-based calibration of each model's posterior (Talts and others 2018).

Parameters are drawn from a fixed prior, data from the model, and the posterior is sampled. If
simulator, likelihood and sampler agree, the truth's rank among the draws is uniform. Ranks are
taken for every parameter, for the median life, and for the log-likelihood, which also notices a
posterior that ignores the data.
"""

import argparse
import warnings

import numpy as np
from scipy import stats

import relbayes as rb
from relbayes.graphs.likelihood import log_likelihood
from relbayes.graphs.parameters import side_by_side
from tests.cases import Case, all_cases

DRAWS, KEPT, BINS = 495, 99, 10
_SAMPLING = {"draws": DRAWS, "tune": 300, "chains": 1, "target_accept": 0.9}


def quantities(model: rb.LifeModel, params: dict[str, np.ndarray], case: Case) -> np.ndarray:
    median = model.study.lives(params, case.at).quantile(np.array([0.5]))
    fit = log_likelihood(model.study.graph, model.study.observations.inputs, params)
    return side_by_side([*params.values(), median, fit])


def ranks(case: Case, data_sets: int, seed: int, sampler: str) -> tuple[np.ndarray, int, int]:
    """The (data set, quantity) ranks, and how many runs diverged or were handed over to NUTS.

    None is left out.
    """
    rng = np.random.default_rng(seed)
    template = case.model().recipe.build(priors=case.priors)
    other = template.recipe.with_data(template.simulate(case.params, random_seed=0))
    if len({str([x.describe() for x in model.study.priors]) for model in (template, other)}) > 1:
        raise SystemExit("The priors depend on the data: give the case a prior for each parameter.")
    truths = template.study.draw_prior(data_sets, rng)
    rows, divergent, handed_over = [], 0, 0
    for i in range(data_sets):
        truth = {name: truths[name][i : i + 1] for name in template.study.graph.shapes}
        model = template.recipe.with_data(template.study.simulate(truth, rng))
        fit = model.fit(sampler=sampler, **_SAMPLING, random_seed=rng, progressbar=False)
        handed_over += "handed_over" in fit.groups[1].attrs
        divergent += fit._divergences > 0
        thinned = {name: x[:: DRAWS // KEPT] for name, x in fit.draws.items()}
        drawn, true = quantities(model, thinned, case), quantities(model, truth, case)
        rows.append((drawn < true).sum(axis=0) + rng.integers((drawn == true).sum(axis=0) + 1))
    return np.array(rows), divergent, handed_over


def main() -> None:
    cases = {name: case for name, case in all_cases().items() if case.priors}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all of {', '.join(cases)}")
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sampler", choices=["nuts", "importance"], default="nuts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| model | histograms | smallest p-value | runs with a divergence | handed over |")
    print("|---|---|---|---|---|")
    for name in arguments.cases or cases:
        table, divergent, handed_over = ranks(
            cases[name], arguments.data_sets, arguments.seed, arguments.sampler
        )
        counts = [np.bincount(column * BINS // (KEPT + 1), minlength=BINS) for column in table.T]
        p = stats.chisquare(counts, axis=1).pvalue
        title = f"{name}: {cases[name].model().study.title}"
        print(f"| {title} | {len(p)} | {p.min():.3f} | {divergent} | {handed_over} |", flush=True)


if __name__ == "__main__":
    main()
