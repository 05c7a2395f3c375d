"""Simulated panels, and the likelihood by brute force, with nothing taken from the model."""

from collections import Counter

import numpy as np
from scipy import stats

import relbayes as rb

DAYS = [3.0, 8, 13, 21, 23, 25]
BREAD = {
    "mu": np.log(18.675),
    "sigma": 1 / 1.844,
    "inconsistency_shape": 0.745,
    "inconsistency_rate": 1.192,
}
LINKS = {"logistic": stats.logistic, "normal": stats.norm, "sev": stats.gumbel_l}
LOCATION_SCALE = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def draw(n, days=DAYS, seed=0, jitter=0.0, **changes):
    """A Weibull and logistic panel, with each consumer's true mu and sigma."""
    rng, (mu, sigma, shape, rate) = np.random.default_rng(seed), {**BREAD, **changes}.values()
    time = days * np.exp(jitter * rng.normal(size=(n, len(days))))
    own_mu = mu + sigma * np.log(rng.exponential(size=(n, 1)))
    own_sigma = rng.gamma(shape, 1 / rate, (n, 1))
    accepted = np.log(time) < own_mu + own_sigma * rng.logistic(size=time.shape)
    data = rb.SensoryData(np.repeat(np.arange(n), len(days)), time.ravel(), accepted.ravel())
    return data, own_mu[:, 0], own_sigma[:, 0]


def panel(*arguments, **keywords):
    return draw(*arguments, **keywords)[0]


def joint(time, accepted, params, family="weibull", link="logistic"):
    """A grid of mu and sigma, and on it the joint probability with one consumer's answers."""
    near = np.append(0, np.geomspace(1e-5, 1, 12))
    bulk = params["mu"] + params["sigma"] * np.sinh(np.linspace(-4, 4, 41))
    edges = np.union1d(bulk, np.log(time)[:, None] + np.append(near, -near))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges)[:, None] / 2
    mu = (edges[:-1, None] + half * (1 + nodes)).ravel()
    mass = (half * weights).ravel() * LOCATION_SCALE[family].pdf(mu, params["mu"], params["sigma"])
    if "inconsistency" in params:
        sigma, share = np.array([params["inconsistency"]]), np.ones(1)
    else:
        gamma = stats.gamma(params["inconsistency_shape"], scale=1 / params["inconsistency_rate"])
        sigma = np.geomspace(max(gamma.ppf(1e-12), 1e-7), gamma.isf(1e-20), 110)
        share = gamma.pdf(sigma) * sigma * np.log(sigma[1] / sigma[0])
        share[0] += 1 - share.sum()
    probability = np.outer(mass, share)
    with np.errstate(over="ignore"):
        for t, yes in zip(time, accepted, strict=True):
            z = (np.log(t) - mu[:, None]) / sigma
            probability *= LINKS[link].sf(z) if yes else LINKS[link].cdf(z)
    return mu, sigma, probability


def brute_force(data, params, *options):
    rows = (data.codes == i for i in range(data.n_consumers))
    patterns = Counter((tuple(data.time[r]), tuple(data.accepted[r])) for r in rows)
    return sum(n * np.log(joint(*x, params, *options)[2].sum()) for x, n in patterns.items())
