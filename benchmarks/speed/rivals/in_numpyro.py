"""NumPyro models, with a whole chain under `jax.jit`, and the chains on threads."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS, init_to_median
from threadpoolctl import threadpool_limits

from benchmarks.speed.measure import SAMPLING, timed
from benchmarks.speed.rivals import Problem, Run

numpyro.enable_x64()


def _distribution(prior: Any) -> Any:
    numbers = (jnp.asarray(x, float) for x in prior.parameters.values())
    return getattr(distributions, prior.distribution)(*numbers)


def _declared(priors: Any) -> dict[str, Any]:
    return {name: numpyro.sample(name, _distribution(x)) for name, x in priors.items()}


def weibull(priors: Any, y: Any, count: Any, failed: Any) -> None:
    p = _declared(priors)
    z = (y - p["mu"]) / p["sigma"]
    numpyro.factor("lives", failed @ (z - jnp.log(p["sigma"])) - count @ jnp.exp(z))


def wiener(priors: Any, time: Any, values: Any) -> None:
    p, s, t = _declared(priors), time[:, None], time
    covariance = (
        p["intercept_sd"] ** 2
        + p["correlation"] * p["intercept_sd"] * p["slope_sd"] * (s + t)
        + p["slope_sd"] ** 2 * s * t
        + p["sigma_brownian"] ** 2 * jnp.minimum(s, t)
        + p["sigma_noise"] ** 2 * (s == t)
    )
    paths = distributions.MultivariateNormal(p["intercept"] + p["slope"] * time, covariance)
    numpyro.sample("paths", paths, obs=values)


def mixture(priors: Any, steps: Any, span: Any, rise: Any, squares: Any) -> None:
    """The priors treat the components alike, so they can be sorted afterwards."""
    drift, precision = (
        numpyro.sample(name, _distribution(priors[name]).expand([2]))[:, None]
        for name in ("drift", "precision")
    )
    weight = numpyro.sample("weight", _distribution(priors["weight"]))[:, None]
    misfit = rise / drift**2 - 2 * span / drift + squares
    terms = (steps * jnp.log(precision) - precision * misfit) / 2
    numpyro.factor("paths", jax.nn.logsumexp(jnp.log(weight) + terms, axis=0).sum())


_MODELS = {model.__name__: model for model in (weibull, wiener, mixture)}


def _padded(data: Any, rows: int) -> dict[str, np.ndarray]:
    """JAX compiles for fixed shapes, so every table of lives gets the same number of rows."""
    columns = {**data, "failed": np.append(data["count"][:-1], 0)}
    return {name: np.pad(x, (0, rows - len(x))) for name, x in columns.items()}


def compiled_once(problem: Problem) -> Iterator[Run]:
    model, data_sets = partial(_MODELS[problem.name], problem.priors), problem.data_sets
    if problem.name == "weibull":
        data_sets = [_padded(x, max(len(x["y"]) for x in data_sets)) for x in data_sets]

    @jax.jit
    def chain(key: Any, data: Any) -> Any:
        sizes = {"num_warmup": SAMPLING["tune"], "num_samples": SAMPLING["draws"]}
        mcmc = MCMC(NUTS(model, init_strategy=init_to_median), **sizes, progress_bar=False)
        mcmc.run(key, **data)
        return mcmc.get_samples()

    def sample(data: Any, seed: int) -> dict[str, np.ndarray]:
        keys = list(jax.random.split(jax.random.PRNGKey(seed), SAMPLING["chains"]))
        chains = list(pool.map(lambda key: jax.device_get(chain(key, data)), keys))
        return {name: np.stack([x[name] for x in chains]) for name in problem.priors}

    chain(jax.random.PRNGKey(0), data_sets[0])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for seed, data in enumerate(data_sets):
            with threadpool_limits(1):  # of LAPACK, as for PyMC
                elapsed, draws = timed(partial(sample, data, seed))
            if problem.name == "mixture":
                order = np.argsort(draws["drift"])
                draws = {name: np.take_along_axis(x, order, -1) for name, x in draws.items()}
            yield elapsed, draws
