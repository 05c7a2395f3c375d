"""Simulated repair logs, and the power-law likelihood by SciPy, neither of which uses the model."""

import numpy as np
from scipy import integrate, stats

import relbayes as rb
from tests.public import public


def published(name):
    return rb.RecurrentData.read(public(name))


def simulated(ends, shape, scale, frailty_sd=0.0, entry=0.0, seed=0):
    """Unit-rate arrivals, carried through the inverse of each system's mean count."""
    rng, rows = np.random.default_rng(seed), []
    for label, (start, end) in enumerate(np.broadcast(entry, ends)):
        u = rng.gamma(frailty_sd**-2, frailty_sd**2) if frailty_sd else 1.0
        level = (start / scale) ** shape
        while (level := level + rng.exponential() / u) < (end / scale) ** shape:
            rows.append((label, scale * level ** (1 / shape), 1, start))
        rows.append((label, end, 0, start))
    return rb.RecurrentData(*zip(*rows, strict=True))


def log_likelihood(data, shape, scale, frailty_sd=0.0):
    """The Poisson process's density, integrated numerically over each system's frailty."""
    total = 0.0
    for _, rows in data.to_frame().groupby("system"):
        ages = rows["time"].repeat(rows["events"]).to_numpy()
        mean = (rows["time"].max() / scale) ** shape - (rows["entry"].max() / scale) ** shape
        total += np.log(shape / scale * (ages / scale) ** (shape - 1)).sum()
        total += np.log(_over_frailty(len(ages), mean, frailty_sd)) if frailty_sd else -mean
    return total


def _over_frailty(count, mean, frailty_sd):
    frailty = stats.gamma(frailty_sd**-2, scale=frailty_sd**2)

    def at_quantile(p):
        return frailty.ppf(p) ** count * np.exp(-frailty.ppf(p) * mean)

    return float(integrate.tanhsinh(at_quantile, 0, 1 - 1e-15, rtol=1e-11).integral)
