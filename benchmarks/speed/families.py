"""The fits that surpyval also has, beyond the Weibull, and a bootstrap of a censored gamma."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import relbayes as rb
from benchmarks.speed.measure import Row, agree, median_time, seconds

UNITS, DATA_SETS = 300, 15
Rng = np.random.Generator


class Sample(NamedTuple):
    time: np.ndarray
    failed: np.ndarray
    mode: np.ndarray


def censored(*modes: Any, weak: float = 1.0) -> Callable[[int], Sample]:
    """Simulated lives by the earliest of the modes, each watched to an end of its own."""

    def sample(seed: int) -> Sample:
        rng = np.random.default_rng(seed)
        lives = np.array([mode.rvs(UNITS, random_state=rng) for mode in modes])
        life, end = (
            np.where(rng.random(UNITS) < weak, lives.min(axis=0), np.inf),
            rng.uniform(500, 3000, UNITS),
        )
        mode = np.where(life <= end, np.array(["a", "b"], dtype=object)[lives.argmin(axis=0)], None)
        return Sample(np.minimum(life, end).round(1).clip(0.1), life <= end, mode)

    return sample


class TwoWeibulls:
    def rvs(self, size: int, random_state: Rng) -> np.ndarray:
        early = random_state.random(size) < 0.3
        return np.where(
            early, 150 * random_state.weibull(1.2, size), 1200 * random_state.weibull(4, size)
        )


def failed_by_the_limit(seed: int) -> Sample:
    time = WEIBULL.ppf(WEIBULL.cdf(1500) * np.random.default_rng(seed).random(UNITS))
    return Sample(time, np.ones(UNITS, dtype=bool), np.zeros(UNITS))


def ours(family: Any, limit: float | None = None, **options: Any) -> Callable[[Sample], Any]:
    def fit(x: Sample) -> Any:
        modes = {"mode": x.mode} if isinstance(family, rb.families.Competing) else None
        table = rb.LifeData(x.time, x.failed, covariates=modes, limit=limit)
        return rb.LifeModel(table, family, **options).fit_mle()

    return fit


def theirs(name: str, **options: Any) -> Callable[[Sample], Any]:
    def fit(x: Sample) -> Any:
        import surpyval

        c = (~x.failed).astype(int)
        if name == "MixtureModel":
            return surpyval.MixtureModel.fit(x.time, c, dist=surpyval.Weibull)
        if name == "ParametricCompetingRisks":
            return surpyval.ParametricCompetingRisks.fit(x.time, x.mode, c, dist=surpyval.Weibull)
        return getattr(surpyval, name).fit(x.time, c, **options)

    return fit


WEIBULL, GAMMA = stats.weibull_min(2, scale=1000), stats.gamma(3, scale=350)
RACES = {
    "gamma": (censored(GAMMA), ours("gamma"), theirs("Gamma")),
    "generalised gamma": (censored(GAMMA), ours("generalized-gamma"), theirs("GeneralizedGamma")),
    "largest extreme value": (censored(stats.gumbel_r(900, 300)), ours("lev"), theirs("GumbelLEV")),
    "Birnbaum–Saunders": (
        censored(stats.fatiguelife(0.6, scale=900)),
        ours("birnbaum-saunders"),
        theirs("BirnbaumSaunders"),
    ),
    "inverse Gaussian": (
        censored(stats.invgauss(0.4, scale=2500)),
        ours("inverse-gaussian"),
        theirs("InverseGaussian"),
    ),
    "Gompertz": (censored(stats.gompertz(0.1, scale=450)), ours("gompertz"), theirs("Gompertz")),
    "limited failure": (
        censored(stats.weibull_min(1.2, scale=250), weak=0.3),
        ours(rb.families.LimitedFailure()),
        theirs("Weibull", lfp=True),
    ),
    "threshold": (
        censored(stats.weibull_min(2, 400, 700)),
        ours("weibull", threshold="estimate"),
        theirs("Weibull", offset=True),
    ),
    "right truncation": (failed_by_the_limit, ours("weibull", 1500), theirs("Weibull", tr=1500)),
    "mixture": (censored(TwoWeibulls()), ours(rb.families.Mixture()), theirs("MixtureModel")),
    "competing modes": (
        censored(stats.weibull_min(0.8, scale=4000), stats.weibull_min(4, scale=1300)),
        ours(rb.families.Competing({"a": "weibull", "b": "weibull"})),
        theirs("ParametricCompetingRisks"),
    ),
}


def families() -> Iterator[Row]:
    mle = RACES["gamma"][1](RACES["gamma"][0](0))
    own = median_time(
        lambda i: mle.quantile(0.1, method="bootstrap", random_seed=i, progressbar=False), 3
    )
    yield Row("2,000 refits of 300 censored gamma units", seconds(own), "a minute", 60 / own, 1)
    if importlib.util.find_spec("surpyval") is None:
        print("surpyval is not installed, so its rows are left out.", file=sys.stderr)
        return
    for name, (draw, *fitters) in RACES.items():
        samples, times = [draw(seed) for seed in range(DATA_SETS + 1)], np.array([600.0, 1000.0])
        first, second = (fit(samples[0]) for fit in fitters)
        # surpyval's EM stops a little short of the mixture's maximum.
        tolerance = 1e-2 if name == "mixture" else 1e-3
        agree(name, first.life().reliability(times), second.sf(times), tolerance)
        own, peer = (
            median_time(lambda i, fit=fit, x=samples: fit(x[i]), DATA_SETS) for fit in fitters
        )
        yield Row(
            f"{name}, 300 new units", seconds(own), f"surpyval, {seconds(peer)}", peer / own, 2
        )
