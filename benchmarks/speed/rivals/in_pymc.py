"""PyMC models, compiled once by nutpie and given each new data set through `with_data`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
from threadpoolctl import threadpool_limits

from benchmarks.speed.measure import SAMPLING, timed
from benchmarks.speed.rivals import Problem, Run


def _declared(name: str, prior: Any, **options: Any) -> Any:
    return getattr(pm, prior.distribution)(name, **prior.parameters, **options)


def weibull(priors: Any, y: Any, count: Any) -> None:
    mu, sigma = (_declared(name, priors[name]) for name in ("mu", "sigma"))
    z = (y - mu) / sigma
    pm.Potential("lives", (z[:-1] - pt.log(sigma)).sum() - (count * pt.exp(z)).sum())


def wiener(priors: Any, time: Any, values: Any) -> None:
    """The paths are read at the same times, and so share one Cholesky factor."""
    p, s, t = {name: _declared(name, x) for name, x in priors.items()}, time[:, None], time
    covariance = (
        p["intercept_sd"] ** 2
        + p["correlation"] * p["intercept_sd"] * p["slope_sd"] * (s + t)
        + p["slope_sd"] ** 2 * s * t
        + p["sigma_brownian"] ** 2 * pt.minimum(s, t)
        + p["sigma_noise"] ** 2 * pt.eq(s, t)
    )
    factor = pt.linalg.cholesky(covariance)
    residuals = (values - p["intercept"] - p["slope"] * time).T
    z = pt.linalg.solve_triangular(factor, residuals, lower=True)
    pm.Potential("paths", -(z**2).sum() / 2 - values.shape[0] * pt.log(pt.diag(factor)).sum())


def mixture(priors: Any, steps: Any, span: Any, rise: Any, squares: Any) -> None:
    prior, ordered = priors["drift"].parameters, pm.distributions.transforms.ordered
    start = prior["mu"] + np.array([-0.2, 0.2])
    log_drift = pm.Normal("log_drift", **prior, shape=2, transform=ordered, initval=start)
    drift = pm.Deterministic("drift", pt.exp(log_drift))[:, None]
    precision = _declared("precision", priors["precision"], shape=2)[:, None]
    misfit = rise / drift**2 - 2 * span / drift + squares
    terms = (steps * pt.log(precision) - precision * misfit) / 2
    weight = _declared("weight", priors["weight"])[:, None]
    pm.Potential("paths", pt.logsumexp(pt.log(weight) + terms, axis=0).sum())


def shelf_life(priors: Any, consumer: Any, y: Any, accepted: Any) -> None:
    """Each consumer's rejection time and inconsistency are latent: they have no closed form."""
    p = {name: _declared(name, x) for name, x in priors.items()}
    size = int(consumer.get_value().max()) + 1
    middle = p["mu"] - p["sigma"] * pm.Gumbel("z", 0, 1, shape=size)
    spread = pm.Gamma("spread", p["inconsistency_shape"], 1, shape=size)
    odds = (middle[consumer] - y) * p["inconsistency_rate"] / spread[consumer]
    pm.Bernoulli("answers", logit_p=odds, observed=accepted)


_MODELS = {model.__name__: model for model in (weibull, wiener, mixture, shelf_life)}


def _model(problem: Problem, data: Any) -> pm.Model:
    with pm.Model() as model:
        _MODELS[problem.name](problem.priors, **{n: pm.Data(n, x) for n, x in data.items()})
    return model


def _draws(problem: Problem, idata: Any) -> dict[str, np.ndarray]:
    return {name: idata.posterior[name].to_numpy() for name in problem.priors}


def compiled_once(problem: Problem) -> Iterator[Run]:
    first = {name: x.astype(_kind(x)) for name, x in problem.data_sets[0].items()}
    compiled = nutpie.compile_pymc_model(_model(problem, first))

    def sample(data: Any, seed: int) -> Any:
        given = compiled.with_data(**{name: x.astype(_kind(x)) for name, x in data.items()})
        return nutpie.sample(given, **SAMPLING, seed=seed, save_warmup=False, progress_bar=False)

    for seed, data in enumerate(problem.data_sets):
        with threadpool_limits(1):  # or BLAS's threads would fight the chains' over tiny matrices
            elapsed, idata = timed(partial(sample, data, seed))
        yield elapsed, _draws(problem, idata)


def _kind(x: np.ndarray) -> type:
    return np.int32 if x.dtype.kind == "i" else float


def rebuilt(problem: Problem) -> Iterator[Run]:
    """The same model through `pm.sample`, which compiles it again each time from a warm cache."""

    def sample(data: Any, seed: int) -> Any:
        options = {"nuts_sampler": "nutpie", "random_seed": seed, "progressbar": False}
        return pm.sample(**SAMPLING, **options, model=_model(problem, data))

    for seed, data in enumerate(problem.data_sets):
        elapsed, idata = timed(partial(sample, data, seed))
        yield elapsed, _draws(problem, idata)
