import numpy as np

import relbayes as rb
from tests.cases import Case


def ovens(inspected=False):
    """Simulated: 12 units at each of three temperatures and two voltages, stopped at 3,000 h."""
    temp_c, volts = np.repeat([80.0, 110.0, 140.0], 12), np.tile([10.0, 20.0], 18)
    log_life = 9.5 + 0.5 * 11604.518 * (1 / (temp_c + 273.15) - 1 / 323.15)
    time = np.exp(log_life + 0.5 * np.random.default_rng(3).normal(size=36))
    stresses = {"temp_c": temp_c, "volts": volts}
    if inspected:
        upper = np.where(time > 3000, np.inf, 250 * np.ceil(time / 250))
        lower = np.minimum(upper - 250, 3000)
        return rb.LifeData.from_intervals(lower, upper, covariates=stresses)
    return rb.LifeData(time, covariates=stresses).censor(3000)


def heated(model, inspected=False, volts=None, **options):
    stress = {"temp_c": rb.laws.Arrhenius("C")} | ({"volts": volts} if volts else {})
    use = {name: {"temp_c": 50, "volts": 10}[name] for name in stress}
    return lambda change: model(change(ovens(inspected)), stress, use, **options)


TRUTH = {"mu": 9.5, "sigma": 0.5, "activation_energy": 0.5}
PRIORS = {
    "mu": rb.Prior("Normal", mu=9.5, sigma=0.4),
    "sigma": rb.Prior("LogNormal", mu=-0.7, sigma=0.25),
    "activation_energy": rb.Prior("Normal", mu=0.5, sigma=0.05),
}

CASES = {
    "accelerated-lognormal": Case(heated(rb.ALTModel), TRUTH, sampled=True, priors=PRIORS),
    "accelerated-weibull-inspected-free": Case(
        heated(rb.ALTModel, True, rb.laws.Free(), family="weibull", sigma_varies=True),
        TRUTH | {"log_factor": [0.1], "sigma_slope_temp_c": 0.02, "sigma_slope_volts": [-0.1]},
        at={"temp_c": 95, "volts": 20},
    ),
    "accelerated-formula": Case(
        heated(rb.ALTModel, volts=rb.laws.Formula("t * (V / V0) ** n", {"n": 0.5})),
        TRUTH | {"n": 0.1},
        at={"volts": 15},
    ),
    "accelerated-dirichlet": Case(
        heated(rb.DirichletALTModel, resolution=4, concentration=3),
        TRUTH | {"weights": [0.3, 0.2, 0.2, 0.3]},
        sampled=True,
        priors=PRIORS,
        rtol=1e-4,
    ),
}
