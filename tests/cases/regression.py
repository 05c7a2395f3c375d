"""Covariates, lots and profiles of stress. All tables are simulated."""

import numpy as np

import relbayes as rb
from tests.cases import Case
from tests.cases.families import about


def lots(count=6, size=8):
    rng, units = np.random.default_rng(5), count * size
    lot, load = np.repeat(np.arange(count), size), np.resize([2.0, 3.0, 5.0, 8.0], units)
    supplier = np.resize(list("aab"), units)
    mu = 4.5 - 0.8 * np.log(load / 4) - 0.4 * (supplier == "b") + rng.normal(0, 0.4, count)[lot]
    columns = {"load": load, "supplier": supplier, "lot": lot}
    return rb.LifeData(np.exp(mu - 0.4 * rng.gumbel(size=units)), covariates=columns).censor(130)


def by_formula(formula, family="weibull", **options):
    return lambda change: rb.LifeModel(change(lots()), family, formula=formula, **options)


def stepped(change):
    """Half the units meet a step up, and the others a ramp."""
    unit = change(rb.LifeData([1.0])).time[0]
    profiles = {
        "profile": ["step", "step", "ramp", "ramp"],
        "start": unit * np.array([0, 40, 0, 100]),
        "volts": [10, 20, 15, 30],
        "ramp": [False, False, True, False],
    }
    time = np.random.default_rng(6).weibull(2.6, 40) * np.resize([66, 50], 40)
    table = rb.LifeData(time, covariates={"profile": ["step", "ramp"] * 20}).censor(75)
    law = {"volts": rb.laws.Power()}
    return rb.ALTModel(change(table), law, {"volts": 10}, "weibull", profiles=profiles)


def normal(mu, sigma):
    return rb.Prior("Normal", mu=mu, sigma=sigma)


SCALE = about([0.25, 0.25], mu=4.5, sigma=0.45)
TAU = {"tau": rb.Prior("HalfNormal", sigma=0.5)}
LOAD = {"log(load)": normal(-0.8, 0.3)}
CASES = {
    "covariates": Case(
        by_formula("log(load) + supplier", sigma_formula="supplier", reference={"load": 4}),
        {"mu": 4.5, "sigma": 0.5, "log(load)": -0.8, "supplier": [-0.4], "sigma_supplier": [0.1]},
        at={"load": 3, "supplier": "b"},
        priors=SCALE | LOAD | {"supplier": normal(-0.4, 0.3), "sigma_supplier": normal(0, 0.3)},
    ),
    "lots": Case(
        by_formula("log(load) + (1 | lot)"),
        {"mu": 4.4, "sigma": 0.45, "log(load)": -0.8, "tau": 0.4},
        priors=SCALE | LOAD | TAU,
    ),
    "lots-lognormal": Case(
        by_formula("(1 | lot)", "lognormal"),
        {"mu": 4.2, "sigma": 0.7, "tau": 0.4},
        priors=SCALE | TAU,
    ),
    "profiles": Case(
        stepped,
        {"mu": 4.6, "sigma": 0.5, "exponent": -1.3},
        priors=SCALE | {"exponent": normal(-1.3, 0.4)},
    ),
}
