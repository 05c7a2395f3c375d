"""The same posteriors as a PyMC user would write them, with latent variables, and our priors."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import relbayes as rb


def _prior(model: Any, name: str, **options: Any) -> Any:
    prior = model.study.start.priors[name]
    return getattr(pm, prior.distribution)(name, **prior.parameters, **options)


def _grid(data: rb.DegradationData) -> tuple[np.ndarray, np.ndarray]:
    values = data.value.reshape(data.n_units, -1)
    return data.time[: values.shape[1]], values


def weibull(model: rb.LifeModel) -> pm.Model:
    time, failed = (np.repeat(x, model.data.count) for x in (model.data.time, model.data.failed))
    with pm.Model() as plain:
        life = pm.Weibull.dist(1 / _prior(model, "sigma"), pt.exp(_prior(model, "mu")))
        upper = np.where(failed, np.inf, time)
        pm.Censored("time", life, lower=None, upper=upper, observed=time)
    return plain


def wiener(model: rb.WienerModel) -> pm.Model:
    """Each unit's line and Brownian path are latent, and not centred."""
    time, values = _grid(model.data)
    with pm.Model() as plain:
        p = {name: _prior(model, name) for name in model.study.graph.shapes}
        z0, z1 = (pm.Normal(name, shape=(len(values), 1)) for name in ("z0", "z1"))
        z1 = p["correlation"] * z0 + pt.sqrt(1 - p["correlation"] ** 2) * z1
        line = p["intercept"] + p["intercept_sd"] * z0 + (p["slope"] + p["slope_sd"] * z1) * time
        steps = pm.Normal("steps", shape=values.shape) * np.sqrt(np.diff(time, prepend=0))
        path = line + p["sigma_brownian"] * pt.cumsum(steps, axis=1)
        pm.Normal("readings", path, p["sigma_noise"], observed=values)
    return plain


def inverse_gaussian(model: rb.InverseGaussianModel) -> pm.Model:
    """Each unit's label is latent, so PyMC adds a Gibbs step to its own NUTS."""
    time, values = _grid(model.data)
    span, prior = np.diff(time), model.study.start.priors["drift"].parameters
    with pm.Model() as plain:
        start = prior["mu"] + np.array([-0.2, 0.2])
        ordered = pm.distributions.transforms.ordered
        log_drift = pm.Normal("log_drift", **prior, shape=2, transform=ordered, initval=start)
        drift, precision = (
            pm.Deterministic("drift", pt.exp(log_drift)),
            _prior(model, "precision", shape=2),
        )
        label = pm.Categorical("label", _prior(model, "weight"), shape=len(values))
        mean, shape = drift[label, None] * span, precision[label, None] * span**2
        pm.Wald("steps", mu=mean, lam=shape, observed=np.diff(values))
    return plain


def shelf_life(model: rb.ShelfLifeModel) -> pm.Model:
    """Each consumer's rejection time and inconsistency are latent."""
    data = model.data
    with pm.Model() as plain:
        p = {name: _prior(model, name) for name in model.study.graph.shapes}
        middle = p["mu"] - p["sigma"] * pm.Gumbel("z", 0, 1, shape=data.n_consumers)
        spread = pm.Gamma("spread", p["inconsistency_shape"], 1, shape=data.n_consumers)
        slope = p["inconsistency_rate"] / spread[data.codes]
        odds = (middle[data.codes] - np.log(data.time)) * slope
        pm.Bernoulli("accepted", logit_p=odds, observed=data.accepted.astype(int))
    return plain
