"""Lots: a large maximum-likelihood fit, and a posterior beside a non-centred PyMC model."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pandas as pd
import pymc as pm

import relbayes as rb
from benchmarks.speed.measure import SAMPLING, Row, timed
from benchmarks.speed.posterior import least_ess, require_agreement
from benchmarks.speed.scaling import tenfold
from tests.public import FOLDER

PRIORS = {
    "mu": rb.Prior("Normal", mu=4.5, sigma=5),
    "sigma": rb.Prior("LogNormal", mu=0, sigma=1.5),
    "tau": rb.Prior("HalfNormal", sigma=1),
}


def _fitting(family: str) -> Callable[[int], Callable[[int], Any]]:
    def job(times: int) -> Callable[[int], Any]:
        rng, lot = np.random.default_rng(0), np.arange(10_000 * times) // 100
        load = rng.uniform(1, 2, len(lot))
        life = np.exp(rng.normal(7, 0.3, lot[-1] + 1)[lot]) / load * rng.weibull(2, len(lot))
        table = rb.LifeData(life, covariates={"lot": lot, "load": load}).censor(800)
        return lambda _: rb.LifeModel(table, family, formula="log(load) + (1 | lot)").fit_mle()

    return job


def _non_centred(frame: pd.DataFrame) -> pm.Model:
    lot = pd.factorize(frame["aircraft"])[0]
    with pm.Model() as plain:
        p = {name: getattr(pm, x.distribution)(name, **x.parameters) for name, x in PRIORS.items()}
        effect = p["tau"] * pm.Normal("z", shape=int(lot.max()) + 1)
        scale = pm.math.exp(p["mu"] + effect[lot])
        pm.Weibull("time", 1 / p["sigma"], scale, observed=frame["time"].to_numpy())
    return plain


def lots() -> Iterator[Row]:
    for family in "weibull", "lognormal":
        yield tenfold(f"{family}, MLE, 100,000 units in 1,000 lots", _fitting(family), 1)
    if not (path := FOLDER / "air_conditioning_fleet.csv").exists():
        print("The aircraft's data are not here, so their row is left out.", file=sys.stderr)
        return
    frame = pd.read_csv(path)
    compiled = nutpie.compile_pymc_model(_non_centred(frame))

    def ours(sampler: str, seed: int) -> Any:
        model = rb.LifeModel(frame, formula="(1 | aircraft)", priors=PRIORS)
        return model.fit(sampler=sampler, **SAMPLING, random_seed=seed, progressbar=False)

    def theirs(seed: int) -> Any:
        return nutpie.sample(compiled, **SAMPLING, seed=seed, save_warmup=False, progress_bar=False)

    work, rates = "posterior, 213 failures in 13 aircraft", []
    for seed in range(6):  # the first warms both up
        elapsed, idata = timed(partial(theirs, seed))
        draws = {name: idata.posterior[name].to_numpy() for name in PRIORS}
        rates.append([least_ess(draws) / elapsed])
        for sampler in "importance", "nuts":
            elapsed, fit = timed(partial(ours, sampler, seed))
            require_agreement(work, fit, draws)
            rates[-1].append(fit.summary()["ess"].min() / elapsed)
    peer, *own = np.median(rates[1:], axis=0)
    rival = f"non-centred PyMC, compiled once, {peer:,.0f} ESS/s"
    for sampler, rate in zip(("importance", "NUTS"), own, strict=True):
        yield Row(f"{work}, by {sampler}", f"{rate:,.0f} ESS/s", rival, rate / peer, None)
