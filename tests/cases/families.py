"""The families beyond location and scale, and those made of others. All tables are made up."""

import numpy as np
from scipy import stats

import relbayes as rb
from relbayes.families import Competing, LimitedFailure, Mixture
from tests.cases import Case
from tests.cases.life import every_kind_of_row, life

MODES = Competing({"shock": "weibull", "wear": "lognormal"}, masked=["unknown"])
BY_MODE = {"shock_mu": 5.0, "shock_sigma": 1.1, "wear_mu": 4.4, "wear_sigma": 0.3}


def about(sds, **values):
    """Priors about these values, with these sds: of the log, where a parameter is positive."""
    real = ("mu", "q", "growth", "exponent")
    return {
        name: rb.Prior("Normal", mu=x, sigma=sd)
        if name.endswith(real)
        else rb.Prior("LogNormal", mu=np.log(x), sigma=sd)
        for (name, x), sd in zip(values.items(), sds, strict=True)
    }


def single(family, sds, data=rb.datasets.shock_absorber, **params):
    return Case(life(family, data), params, priors=about(sds, **params))


def evenly(distribution, units):
    return distribution.ppf((np.arange(units) + 0.5) / units)


def skewed():
    return rb.LifeData(evenly(stats.gamma(3, scale=18), 50)).censor(90)


def two_modes(inspected=False, volts=None):
    rng, units = np.random.default_rng(4), 60
    lives = np.array([150 * rng.weibull(0.9, units), rng.lognormal(4.4, 0.3, units)])
    if volts is not None:
        volts = np.resize(volts, units)
        lives *= (volts / 10.0) ** -np.array([[1.0], [2.0]])
    mode = np.array(["shock", "wear"], dtype=object)[lives.argmin(axis=0)]
    time = lives.min(axis=0)
    mode[::5], mode[time > 100] = "unknown", None
    covariates = {"mode": mode} | ({} if volts is None else {"volts": volts})
    if not inspected:
        return rb.LifeData(time, covariates=covariates).censor(100)
    upper = 20 * np.ceil(time / 20)
    return rb.LifeData.from_intervals(upper - 20, upper, covariates=covariates).censor(100)


def weak_few():
    time = evenly(stats.weibull_min(1.3, scale=20), 15)
    return rb.LifeData([*time, 100], [1] * 15 + [0], [1] * 15 + [135])


def two_humps():
    early, late = (
        evenly(stats.weibull_min(1.5, scale=15), 20),
        evenly(stats.weibull_min(6, scale=100), 50),
    )
    return rb.LifeData([*early, *late]).censor(110)


def late_start(change):
    table = change(rb.LifeData(40 + evenly(stats.weibull_min(1.7, scale=30), 30)).censor(85))
    # The resolution follows the unit, as one read from the digits would not.
    return rb.LifeModel(table, threshold="estimate", resolution=float(table.time.max()) / 170)


def returns():
    limit = np.repeat([40.0, 70.0, 110.0], 15)
    shares = np.tile((np.arange(15) + 0.5) / 15, 3) * stats.weibull_min.cdf(limit, 2, scale=50)
    return rb.LifeData(stats.weibull_min.ppf(shares, 2, scale=50), limit=limit)


def lab_and_field(change):
    rng = np.random.default_rng(3)
    cycles = np.exp([[5.0], [5.3]] + [[0.6], [0.4]] * rng.normal(size=(2, 75)))
    time = cycles[:, 15:] / np.exp(0.7 * rng.normal(size=60) + 0.3 * rng.normal(size=(2, 60)))
    mode = np.where(
        time.min(axis=0) < 150, np.array(["wear", "crack"], object)[time.argmin(axis=0)], None
    )
    field = rb.LifeData(time.min(axis=0), covariates={"mode": mode}).censor(150)
    lab = {x: change(rb.LifeData(t[:15])) for x, t in zip(("wear", "crack"), cycles, strict=True)}
    family = Competing({"wear": "lognormal", "crack": "lognormal"})
    return rb.UseRateModel(lab, change(field), "lognormal", family)


STRESSED = {"shock_mu": 5.0, "shock_sigma": 1.1, "shock_exponent": 1.0}
STRESSED |= {"wear_mu": 4.4, "wear_sigma": 0.3, "wear_exponent": 2.0}
HUMPS = {"first_mu": 2.7, "first_sigma": 0.65, "second_mu": 4.6, "second_sigma": 0.17}
RATES = {"wear_mu": 5.0, "wear_sigma": 0.6, "wear_rate_mu": 0.0, "wear_rate_sigma": 0.75}
RATES |= {"crack_mu": 5.3, "crack_sigma": 0.4, "crack_rate_mu": 0.0, "crack_rate_sigma": 0.75}
CASES = {
    "gamma": single("gamma", [0.3, 0.3], every_kind_of_row, shape=2.5, scale=22.0),
    "generalized-gamma": single(
        "generalized-gamma", [0.2, 0.3, 0.7], skewed, mu=4.0, sigma=0.6, q=0.4
    ),
    "frechet": single("frechet", [0.2, 0.3], mu=9.9, sigma=0.6),
    "lev": single("lev", [5, 0.3], every_kind_of_row, mu=45.0, sigma=9.0),
    "birnbaum-saunders": single("birnbaum-saunders", [0.3, 0.3], scale=24000.0, shape=0.55),
    "inverse-gaussian-life": single("inverse-gaussian", [0.3, 0.5], mean=28000.0, shape=9e4),
    "gompertz": single("gompertz", [0.4, 0.015], every_kind_of_row, rate=0.01, growth=0.015),
    "competing": single(MODES, [0.3] * 4, two_modes, **BY_MODE),
    "competing-inspected": single(MODES, [0.3] * 4, lambda: two_modes(inspected=True), **BY_MODE),
    "competing-stressed": Case(
        lambda change: rb.ALTModel(
            change(two_modes(volts=[10, 15, 20])), {"volts": rb.laws.Power()}, {"volts": 10}, MODES
        ),
        STRESSED,
        priors=about([0.3] * 6, **STRESSED),
    ),
    "competing-use-rates": Case(
        lab_and_field,
        RATES | {"rho": 0.5},
        priors=about([0.2] * 8, **RATES) | {"rho": rb.Prior("Uniform", lower=-1, upper=1)},
        rtol=1e-4,
    ),
    "limited-failure": Case(
        life(LimitedFailure(), weak_few),
        {"mu": 3.0, "sigma": 0.8, "p": 0.95},
        priors=about([1.0, 0.3], mu=3.5, sigma=0.8) | {"p": rb.Prior("Beta", alpha=2, beta=8)},
    ),
    "mixture": Case(
        life(Mixture(), two_humps),
        {"w": 0.3, **HUMPS},
        priors=about([0.3, 0.3, 0.15, 0.3], **HUMPS) | {"w": rb.Prior("Beta", alpha=3, beta=7)},
    ),
    "threshold": Case(
        late_start,
        {"mu": 3.4, "sigma": 0.6, "threshold": 39.0},
        priors=about([0.3, 0.3], mu=3.4, sigma=0.6)
        | {"threshold": rb.Prior("Uniform", lower=25, upper=50)},
        rtol=1e-4,
    ),
    "truncated": single("weibull", [0.3, 0.3], returns, mu=3.9, sigma=0.5),
}
