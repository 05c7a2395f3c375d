"""Effective draws a second, on new data of a structure that has been fitted before.

The measure is the smallest bulk ESS over the model's own parameters, with the same priors on both
sides. We are timed from the table to a checked `Posterior`, and the rivals for their sampling.
"""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import relbayes as rb
from benchmarks.speed.likelihood import weibull_sample
from benchmarks.speed.measure import SAMPLING, Row, agree, timed
from benchmarks.speed.rivals import PREPARED, Problem, Run, in_pymc, in_stan
from relbayes._compat import convergence

DATA_SETS = 7


def least_ess(draws: dict[str, np.ndarray]) -> float:
    columns = (x.reshape(*x.shape[:2], -1).transpose(2, 0, 1) for x in draws.values())
    return min(convergence(x)[1] for column in columns for x in column)


def require_agreement(work: str, ours: rb.Posterior, theirs: dict[str, np.ndarray]) -> None:
    """Their quartiles must be ours, to within five Monte Carlo errors."""
    error = np.sqrt(0.25 * (1 / least_ess(theirs) + 1 / ours.summary()["ess"].min()))
    for name, x in theirs.items():
        for level in 0.25, 0.5, 0.75:
            below = (x < np.quantile(ours.draws[name], level, axis=0)).mean(axis=(0, 1))
            agree(f"{work}, {name}", below, level, 5 * error)


def _rivals(problem: Problem, start: Any) -> dict[str, Callable[[Problem], Iterator[Run]]]:
    rivals: dict[str, Any] = {"PyMC, compiled once": in_pymc.compiled_once}
    if problem.name == "shelf_life":
        return rivals
    if importlib.util.find_spec("numpyro"):
        from benchmarks.speed.rivals import in_numpyro

        rivals["NumPyro"] = in_numpyro.compiled_once
    else:
        print("NumPyro is not installed, so its row is left out.", file=sys.stderr)
    if in_stan.available():
        rivals["Stan"] = partial(in_stan.compiled_once, start=start)
    else:
        print("R with rstan and jsonlite was not found, so Stan is left out.", file=sys.stderr)
    return rivals | ({"PyMC, rebuilt": in_pymc.rebuilt} if problem.name == "weibull" else {})


def _race(name: str, first: Any, target: float | None, data_sets: int = DATA_SETS) -> Iterator[Row]:
    priors = {key: first.study.start.priors[key] for key in first.study.graph.shapes}
    first = first.recipe.build(priors=priors)
    params = first.fit(random_seed=0, progressbar=False).params
    tables = [first.simulate(params, random_seed=seed) for seed in range(data_sets + 1)]
    problem = Problem(name, priors, [PREPARED[name](table) for table in tables])

    def ours(sampler: str, seed: int) -> tuple[float, rb.Posterior]:
        options = {"sampler": sampler, "random_seed": seed, "progressbar": False, **SAMPLING}
        elapsed, fit = timed(lambda: first.recipe.build(data=tables[seed]).fit(**options))
        return fit.summary()["ess"].min() / elapsed, fit

    ours("importance", 0)
    start = {key: np.asarray(params[key]) for key in priors}
    for rival, runs in _rivals(problem, start).items():
        rates = []  # the two sides take turns, so that a slow spell of the machine falls on both
        for seed, (elapsed, draws) in enumerate(runs(problem)):
            (importance, fit), (nuts, _) = (ours(x, seed) for x in ("importance", "nuts"))
            if (size := least_ess(draws)) > 100:  # with fewer, its answer is not to be judged
                require_agreement(f"{name} in {rival}", fit, draws)
            rates.append((importance, nuts, size / elapsed))
        *own, peer = np.transpose(rates[1:])
        for sampler, rate in zip(("importance", "NUTS"), own, strict=True):
            yield Row(
                f"posterior, {name}, by {sampler}",
                f"{np.median(rate):,.0f} ESS/s",
                f"{rival}, {np.median(peer):,.0f} ESS/s",
                float(np.median(rate / peer)),
                target if sampler == "importance" and "once" in rival else None,
            )


def life() -> Iterator[Row]:
    return _race("weibull", rb.LifeModel(rb.LifeData(*weibull_sample(300, 0))), 3)


def wiener() -> Iterator[Row]:
    return _race("wiener", rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5), 3, data_sets=3)


def inverse_gaussian() -> Iterator[Row]:
    model = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10, components=2)
    return _race("mixture", model, 3)


def shelf_life() -> Iterator[Row]:
    return _race(
        "shelf_life", rb.ShelfLifeModel(rb.datasets.bread_panel_simulated()), None, data_sets=3
    )
