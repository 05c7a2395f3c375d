import numpy as np

import relbayes as rb
from tests.cases import Case


def every_kind_of_row():
    """Made-up rows: exact, surviving, left-censored and within intervals, some entering late."""
    return rb.LifeData.from_intervals(
        lower=[12, 31, 47, 58, 40, 75, 0, 0, 20, 35, 50, 66],
        upper=[12, 31, 47, 58, np.inf, np.inf, 25, 30, 45, 60, 90, 66],
        count=[1, 2, 1, 1, 3, 4, 2, 1, 2, 3, 1, 1],
        entry=[0, 0, 15, 0, 10, 0, 0, 8, 0, 22, 0, 30],
    )


def few_fail():
    """Made-up rows: two cohorts, of which one unit in twenty has failed."""
    return rb.LifeData(
        [9, 17, 26, 38, 47, 55, 71, 40, 80], [1] * 7 + [0, 0], [1, 1, 2, 1, 2, 1, 2, 90, 100]
    )


def life(family, data=every_kind_of_row):
    return lambda change: rb.LifeModel(change(data()), family)


CASES = {
    "life-weibull": Case(
        life("weibull", rb.datasets.shock_absorber),
        {"mu": 10.1, "sigma": 0.4},
        sampled=True,
        priors={
            "mu": rb.Prior("Normal", mu=10.2, sigma=0.3),
            "sigma": rb.Prior("LogNormal", mu=-1, sigma=0.4),
        },
    ),
    "life-lognormal-every-row": Case(life("lognormal"), {"mu": 3.9, "sigma": 0.7}),
    "life-weibull-few-fail": Case(life("weibull", few_fail), {"mu": 6.0, "sigma": 0.6}),
    "life-logistic-every-row": Case(life("logistic"), {"mu": 50.0, "sigma": 9.0}),
    "life-rayleigh-every-row": Case(life("rayleigh"), {"mu": 4.0}),
}
