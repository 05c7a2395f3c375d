import functools

import numpy as np

import relbayes as rb
from tests.cases import Case
from tests.cases.degradation import log_normal


@functools.cache
def second_hand():
    """Made-up systems, of which two were not watched from new and one has only just started."""
    rng = np.random.default_rng(2)
    rows = []
    watches = [(0, 90), (0, 40), (30, 120), (55, 70), (0, 0), (0, 25)]
    for label, (entry, end) in enumerate(watches):
        first, last = (entry / 4) ** 0.7, (end / 4) ** 0.7
        ages = 4 * rng.uniform(first, last, rng.poisson(last - first)) ** (1 / 0.7)
        rows += [(label, age, 1, entry) for age in ages] + [(label, end, 0, entry)]
    return rb.RecurrentData(*zip(*rows, strict=True))


CASES = {
    "power-law-frailty": Case(
        lambda change: rb.PowerLawModel(change(rb.datasets.compressors_simulated()), "gamma"),
        {"shape": 1.6, "scale": 6000.0, "frailty_sd": 0.6},
        sampled=True,
        priors={
            "shape": log_normal(1.5, 0.3),
            "scale": log_normal(8000, 0.4),
            "frailty_sd": rb.Prior("HalfNormal", sigma=0.7),
        },
        repaired=True,
    ),
    "power-law-late-entry": Case(
        lambda change: rb.PowerLawModel(change(second_hand())),
        {"shape": 0.7, "scale": 4.0},
        sampled=True,
        priors={"shape": log_normal(0.8, 0.3), "scale": log_normal(6, 0.5)},
        repaired=True,
    ),
}
