"""Readings and answers under stress, gamma paths, rounded readings and destructive tests."""

import functools

import numpy as np

import relbayes as rb
from tests.cases import Case
from tests.cases.degradation import log_normal

HEAT = {"temp_c": rb.laws.Arrhenius("C")}
STEPS = {"drift": 0.5, "shape": 20.0, "power": 0.8, "activation_energy": 0.6}
ENERGY = {"activation_energy": rb.Prior("Normal", mu=0.6, sigma=0.05)}
POWER = {"power": log_normal(0.8, 0.1)}


def speed(celsius, use, energy):
    """How many times as fast as in use the clock runs, by Arrhenius's law."""
    return np.exp(energy * 11604.518 * (1 / (use + 273.15) - 1 / (np.asarray(celsius) + 273.15)))


def half_normal(sigma):
    return rb.Prior("HalfNormal", sigma=sigma)


@functools.cache
def ovens():
    """Simulated noisy paths of five units at each of 60, 80 and 100 °C."""
    rng, time = np.random.default_rng(3), np.arange(1, 7) * 100.0
    heat = np.repeat([60.0, 80, 100], 5)[:, None]
    age = time * speed(heat, 40, 0.6) / 1000
    wander = (0.05 * np.sqrt(np.diff(age, prepend=0)) * rng.normal(size=age.shape)).cumsum(axis=1)
    value = rng.normal(0.3, 0.04, heat.shape) * age + wander + rng.normal(0, 0.03, age.shape)
    columns = np.broadcast_arrays(np.arange(15)[:, None], time, value, heat)
    return rb.DegradationData(*(x.ravel() for x in columns[:3]), {"temp_c": columns[3].ravel()})


def rounded(table, step, readings=None):
    frame = table.to_frame()
    frame = frame[frame.groupby("unit").cumcount() < (readings or len(frame))]
    return rb.DegradationData.from_frame(frame.assign(value=(frame["value"] / step).round() * step))


def stepped(model, **options):
    def build(change):
        data = change(rb.datasets.step_stress_simulated())
        return model(data, 5, power="estimate", stress=HEAT, use={"temp_c": 40}, **options)

    return build


def stored(times, **options):
    def build(change):
        frame = rb.datasets.storage_panel_simulated().to_frame()
        order = frame.groupby(["consumer", "temp_c"]).cumcount()
        frame = frame[order.isin(times)]
        data = change(rb.SensoryData.from_frame(frame))
        return rb.ShelfLifeModel(data, stress=HEAT, use={"temp_c": 20}, **options)

    return build


PANEL = {"mu": 4.78, "sigma": 0.4, "activation_energy": 0.6}
PANEL_PRIORS = {"mu": rb.Prior("Normal", mu=4.78, sigma=0.15), "sigma": log_normal(0.4, 0.2)}

CASES = {
    "gamma-random": Case(
        lambda change: rb.GammaModel(change(rb.datasets.laser_simulated()), 10, "gamma"),
        {"drift": 2e-3, "shape": 0.04, "rate_cv": 0.2},
        sampled=True,
        priors={
            "drift": log_normal(2e-3, 0.2),
            "shape": log_normal(0.04, 0.3),
            "rate_cv": half_normal(0.2),
        },
    ),
    "gamma-random-step-stress": Case(
        stepped(rb.GammaModel, heterogeneity="gamma"),
        {**STEPS, "rate_cv": 0.1},
        priors={
            "drift": log_normal(0.5, 0.2),
            "shape": log_normal(20, 0.3),
            "rate_cv": half_normal(0.15),
            **POWER,
            **ENERGY,
        },
    ),
    "destructive-censored": Case(
        lambda change: rb.DestructiveModel(
            change(rb.datasets.adhesive_simulated()),
            40,
            log=True,
            power=0.5,
            stress=HEAT,
            use={"temp_c": 25},
        ),
        {"intercept": 4.5, "slope": -0.018, "sigma": 0.15, "activation_energy": 1.2},
        sampled=True,
        priors={
            "intercept": rb.Prior("Normal", mu=4.5, sigma=0.03),
            "slope": rb.Prior("Normal", mu=-0.018, sigma=0.003),
            "sigma": log_normal(0.15, 0.2),
            "activation_energy": rb.Prior("Normal", mu=1.2, sigma=0.08),
        },
    ),
    "wiener-ovens": Case(
        lambda change: rb.WienerModel(change(ovens()), 5, "zero", stress=HEAT, use={"temp_c": 40}),
        {"slope": 3e-4, "slope_sd": 4e-5, "sigma_brownian": 1.6e-3, "sigma_noise": 0.03}
        | {"activation_energy": 0.6},
        priors={
            "slope": rb.Prior("Normal", mu=3e-4, sigma=5e-5),
            "slope_sd": half_normal(5e-5),
            "sigma_brownian": half_normal(2e-3),
            "sigma_noise": half_normal(0.04),
            **ENERGY,
        },
    ),
    "inverse-gaussian-step-stress": Case(
        stepped(rb.InverseGaussianModel),
        {"drift": 0.5, "precision": 7.0, "power": 0.8, "activation_energy": 0.6},
        priors={"drift": log_normal(0.5, 0.2), "precision": log_normal(7, 0.3), **POWER, **ENERGY},
    ),
    "gamma-rounded": Case(
        lambda change: rb.GammaModel(
            change(rounded(rb.datasets.laser_simulated(), 1, 9)), 10, rounding=1
        ),
        {"drift": 2e-3, "shape": 0.02},
        priors={"drift": log_normal(2e-3, 0.2), "shape": log_normal(0.02, 0.4)},
    ),
    "inverse-gaussian-rounded": Case(
        lambda change: rb.InverseGaussianModel(
            change(rounded(rb.datasets.laser_simulated(), 0.5, 7)), 10, rounding=0.5
        ),
        {"drift": 2e-3, "precision": 5e-5},
        priors={"drift": log_normal(2e-3, 0.2), "precision": log_normal(5e-5, 0.3)},
    ),
    "shelf-life-stored-constant": Case(
        stored([1, 2], inconsistency="constant", family="lognormal", link="normal"),
        {**PANEL, "inconsistency": 0.4},
        priors={**PANEL_PRIORS, "inconsistency": log_normal(0.4, 0.2), **ENERGY},
    ),
    "shelf-life-stored-random": Case(
        stored([0, 2]),
        {**PANEL, "inconsistency_shape": 3.0, "inconsistency_rate": 10.0},
        priors={
            **PANEL_PRIORS,
            "inconsistency_shape": log_normal(3, 0.25),
            "inconsistency_rate": log_normal(10, 0.25),
            **ENERGY,
        },
    ),
}
