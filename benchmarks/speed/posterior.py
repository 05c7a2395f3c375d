"""Effective draws a second, on new data of a structure that has been fitted before.

Both sides are timed from the table to the draws, model building included, with the same draws and
tuning, and priors that give the same posterior. The measure is the smallest bulk ESS over the
model's own parameters.
"""

from collections.abc import Callable, Iterator
from typing import Any

import arviz as az
import numpy as np
import pymc as pm

import relbayes as rb
from benchmarks.speed import plain_pymc
from benchmarks.speed.likelihood import weibull_sample
from benchmarks.speed.measure import SAMPLING, Row, agree, timed


def _least_ess(idata: Any, names: list[str]) -> float:
    ess = az.ess(idata, var_names=names)
    return min(float(ess[name].min()) for name in names)


def rates(work: str, names: list[str], *runs: tuple[float, Any]) -> list[float]:
    """Effective draws a second of two runs, each a time and its draws, if their means agree."""
    sizes = [_least_ess(idata, names) for _, idata in runs]
    for name in names:
        ours, peers = (idata.posterior[name].to_numpy() for _, idata in runs)
        error = ours.std(axis=(0, 1)) * np.sqrt(sum(1 / size for size in sizes))
        agree(f"{work}, {name}", ours.mean(axis=(0, 1)), peers.mean(axis=(0, 1)), 6 * error)
    return [size / time for size, (time, _) in zip(sizes, runs, strict=True)]


def _race(work: str, first: Any, plain: Callable[[Any], pm.Model]) -> Row:
    params = first.fit(random_seed=0, progressbar=False).params
    names = list(params)

    def theirs(model: Any, seed: int, **sampling: int) -> Any:
        with plain(model) as built:
            sampler = "pymc" if built.discrete_value_vars else "nutpie"
            return pm.sample(**sampling, nuts_sampler=sampler, random_seed=seed, progressbar=False)

    theirs(first, 0, draws=10, tune=10, chains=1)  # fills their disk cache too
    each = []
    for seed in (1, 2, 3):
        data = first.simulate(params, random_seed=seed)
        own_time, fit = timed(
            lambda data=data, seed=seed: first.recipe.build(data=data).fit(
                **SAMPLING, random_seed=seed, progressbar=False
            )
        )
        peer_time, idata = timed(lambda fit=fit, seed=seed: theirs(fit.model, seed, **SAMPLING))
        each.append(rates(work, names, (own_time, fit.idata), (peer_time, idata)))
    own, peer = np.median(each, axis=0)
    ratio = float(np.median([a / b for a, b in each]))
    return Row(
        f"posterior, {work}", f"{own:,.0f} ESS/s", f"plain PyMC, {peer:,.1f} ESS/s", ratio, 10
    )


def life() -> Iterator[Row]:
    model = rb.LifeModel(rb.LifeData(*weibull_sample(300, 0)))
    yield _race("300 Weibull units", model, plain_pymc.weibull)


def wiener() -> Iterator[Row]:
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5)
    yield _race("Wiener, 15 paths", model, plain_pymc.wiener)


def inverse_gaussian() -> Iterator[Row]:
    model = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10, components=2)
    yield _race("inverse Gaussian mixture, 15 paths", model, plain_pymc.inverse_gaussian)


def shelf_life() -> Iterator[Row]:
    model = rb.ShelfLifeModel(rb.datasets.bread_panel_simulated())
    yield _race("shelf life, 50 consumers", model, plain_pymc.shelf_life)
