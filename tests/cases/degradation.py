import functools

import numpy as np

import relbayes as rb
from tests.cases import Case

LACQUER = {
    "intercept": 0.3856,
    "slope": 0.0216,
    "intercept_sd": np.sqrt(0.0406),
    "slope_sd": np.sqrt(7.1953e-6),
    "correlation": -2.3818e-4 / np.sqrt(0.0406 * 7.1953e-6),
    "sigma_brownian": 0.0295,
    "sigma_noise": 0.0535,
}
LASER = {"drift": [1.79e-3, 2.72e-3], "precision": [6.17e-5, 1.18e-4], "weight": [0.74, 0.26]}


@functools.cache
def fading():
    """Made-up paths that fall from levels of their own, on a curve, at times of their own."""
    rng = np.random.default_rng(4)
    unit, time, value = [], [], []
    for label, count in enumerate(rng.integers(2, 8, 16)):
        t = np.append(0, np.sort(rng.uniform(1, 50, count)))
        steps = rng.gamma(rng.uniform(30, 90) * np.diff((t / 50) ** 0.7), 0.008)
        unit += [f"u{label}"] * len(t)
        time += [*t]
        value += [*np.exp(rng.normal(2, 0.05) - np.append(0, steps.cumsum()))]
    return rb.DegradationData(unit, time, value)


def log_normal(median, sigma):
    return rb.Prior("LogNormal", mu=np.log(median), sigma=sigma)


CASES = {
    "wiener-lacquer": Case(
        lambda change: rb.WienerModel(change(rb.datasets.lacquer_simulated()), 3.5),
        LACQUER,
        sampled=True,
        priors={
            "intercept": rb.Prior("Normal", mu=0.4, sigma=0.2),
            "slope": rb.Prior("Normal", mu=0.022, sigma=0.003),
            "intercept_sd": rb.Prior("HalfNormal", sigma=0.25),
            "slope_sd": rb.Prior("HalfNormal", sigma=0.004),
            "correlation": rb.Prior("Uniform", lower=-1, upper=1),
            "sigma_brownian": rb.Prior("HalfNormal", sigma=0.04),
            "sigma_noise": rb.Prior("HalfNormal", sigma=0.07),
        },
    ),
    "wiener-fading-power": Case(
        lambda change: rb.WienerModel(
            change(fading()), 3, slope="fixed", log=True, power="estimate"
        ),
        {
            "intercept": 2.0,
            "slope": -0.5,
            "intercept_sd": 0.05,
            "sigma_brownian": 0.1,
            "sigma_noise": 0.01,
            "power": 0.7,
        },
    ),
    "inverse-gaussian-mixture": Case(
        lambda change: rb.InverseGaussianModel(
            change(rb.datasets.laser_simulated()), 10, components=2
        ),
        LASER,
        sampled=True,
        priors={
            "drift": log_normal(2.2e-3, 0.3),
            "precision": log_normal(8e-5, 0.4),
            "weight": rb.Prior("Dirichlet", a=[4, 4]),
        },
    ),
    "inverse-gaussian-fading-power": Case(
        lambda change: rb.InverseGaussianModel(
            change(fading()), 3, heterogeneity="normal-gamma", log=True, power="estimate"
        ),
        {
            "inverse_drift": 2.0,
            "inverse_drift_spread": 1.5,
            "precision_shape": 8.0,
            "precision_rate": 0.3,
            "power": 0.7,
        },
    ),
}
