"""The degradation models: what gradients and forecasts cost, how they sample, and some cracks."""

import argparse
import time
import tracemalloc
import warnings

import numpy as np

import relbayes as rb
from tests.public import public

HEAT = {"stress": {"temp_c": rb.laws.Arrhenius("C")}, "use": {"temp_c": 40}}
FORMS = {
    "Wiener": lambda data: rb.WienerModel(data, 1000),
    "Wiener, estimated power": lambda data: rb.WienerModel(data, 1000, power="estimate"),
    "two inverse Gaussian components": lambda data: rb.InverseGaussianModel(data, 1000, 2),
    "gamma, random rate": lambda data: rb.GammaModel(data, 1000, "gamma"),
    "Wiener, in ovens": lambda data: rb.WienerModel(heated(data), 1000, **HEAT),
    "Wiener, step stress": lambda data: rb.WienerModel(heated(data, 10), 1000, **HEAT),
    "gamma, random rate, step stress": lambda data: rb.GammaModel(
        heated(data, 10), 1000, "gamma", **HEAT
    ),
    "gamma, rounded, at common times": lambda data: rb.GammaModel(binned(data), 1000, rounding=5),
    "destructive, in ovens": lambda data: rb.DestructiveModel(apart(heated(data)), 1000, **HEAT),
}


def heated(data: rb.DegradationData, spell: float = np.inf) -> rb.DegradationData:
    """The same readings at three temperatures, which change after each `spell`."""
    level = (data.codes + data.time // spell) % 3
    return rb.DegradationData(data.unit, data.time, data.value, {"temp_c": 60 + 20 * level})


def binned(data: rb.DegradationData) -> rb.DegradationData:
    visit = np.arange(len(data)) - np.searchsorted(data.codes, data.codes) + 1
    return rb.DegradationData(data.unit, visit, 5 * np.round(data.value / 5))


def apart(data: rb.DegradationData) -> rb.DegradationData:
    return rb.DegradationData(np.arange(len(data)), data.time, data.value, data.covariates)


def simulated(rng: np.random.Generator, units: int, readings: int) -> rb.DegradationData:
    """Rising paths, at times of their own."""
    steps = rng.uniform(0.5, 1.5, (units, readings))
    rises = rng.gamma(5 * steps) * rng.lognormal(0, 0.2, (units, 1))
    columns = (x.cumsum(axis=1).ravel() for x in (steps, rises))
    return rb.DegradationData(np.repeat(np.arange(units), readings), *columns)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: object) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def scaling(seed: int) -> None:
    """Processor time and peak memory of one gradient, when every unit has times of its own."""
    rng, sizes = np.random.default_rng(seed), (100, 1000, 10_000)
    heading("model", *(f"{units:,} units" for units in sizes))
    for name, build in FORMS.items():
        cells = []
        for units in sizes:
            model = build(simulated(rng, units, 50))
            likelihood = model.study.likelihood()
            point = likelihood.coordinates.point(model.study.starts[0])[None]
            tracemalloc.start()
            likelihood(point)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            repeats, started = max(5000 // units, 1), time.process_time()
            for _ in range(repeats):
                likelihood(point)
            seconds = (time.process_time() - started) / repeats
            cells.append(f"{1000 * seconds:.1f} ms, {peak / 1e6:.1f} MB")
        row(name, *cells)


def forecast(seed: int) -> None:
    """Processor time to forecast 10,000 of a study's own units, each from its ten readings."""
    data, quiet = simulated(np.random.default_rng(seed), 10_000, 10), {"progressbar": False}
    heading("model", "fit_mle", "plug-in forecast", "calibrated, for each 100 replicates")
    for name, model in {
        "Wiener": rb.WienerModel(data, 100, "zero"),
        "inverse Gaussian": rb.InverseGaussianModel(data, 100),
        "gamma, random rate, in ovens": rb.GammaModel(heated(data), 100, "gamma", **HEAT),
    }.items():
        times = [time.process_time()]
        fit = model.fit_mle(random_seed=seed)
        for options in {"method": "plug-in"}, {"replicates": 100}:
            times.append(time.process_time())
            fit.forecast(10, **options, **quiet)
        row(name, *(f"{x:.1f} s" for x in np.diff([*times, time.process_time()])))


def ovens(seed: int) -> None:
    """Default posteriors of three published tests under heat."""
    heading("data", "model", "largest R-hat", "smallest ESS", "divergences", "B10 in use")
    for source, use, kind, threshold, options in [
        ("carbon_film_resistors", 50, rb.WienerModel, 5, {"power": "estimate"}),
        ("luminosity", 20, rb.WienerModel, 0.6, {"power": "estimate"}),
        ("adhesive_bond_b", 25, rb.DestructiveModel, 40, {"power": 0.5, "log": True}),
    ]:
        model = kind(public(source), threshold, **options, **HEAT | {"use": {"temp_c": use}})
        fit = model.fit(random_seed=seed, progressbar=False)
        table, b10 = fit.summary(), "{:.3g} ({:.3g} to {:.3g})".format(*fit.quantile(0.1).iloc[0])
        mixing = f"{table['r_hat'].max():.4f}", f"{table['ess'].min():.0f}", fit._divergences
        row(source, model.study.title, *mixing, b10 + (fit.doubts() and f"; {fit.doubts()}"))


def rounding(seed: int) -> None:
    """B10 and its 95% Wald interval in 200 simulated studies like the lasers', read to 1."""
    rng, truth = np.random.default_rng(seed), {"drift": 2.04e-3, "shape": 0.0288}
    exact = rb.GammaModel(rb.datasets.laser_simulated(), 10)
    b10, answers = exact.life(truth).quantile(0.1).item(), []
    for _ in range(200):
        frame = exact.simulate(truth, rng).to_frame().round({"value": 0})
        kept = frame.drop_duplicates(["unit", "value"])
        models = rb.GammaModel(frame, 10, rounding=1), rb.GammaModel(kept, 10)
        answers.append([x.fit_mle().quantile(0.1).iloc[0] / b10 for x in models])
    heading("treatment", "bias of B10", "coverage")
    names = "rounding=1", "repeated readings dropped"
    for name, (estimate, lower, upper) in zip(names, np.transpose(answers, (1, 2, 0)), strict=True):
        row(name, f"{estimate.mean() - 1:+.1%}", f"{np.mean((lower < 1) & (upper > 1)):.1%}")


def lasers(seed: int) -> None:
    """Default settings, with ten seeds in hours and the same ten in thousands of hours."""
    heading("model", "runs", "largest R-hat", "smallest ESS", "divergences")
    for name, source, kind, options in [
        ("Wiener", "gaas_laser", rb.WienerModel, {}),
        ("two components", "gaas_laser_2dp", rb.InverseGaussianModel, {"components": 2}),
    ]:
        frame = public(source)
        fits = [
            kind(frame.assign(time=frame["time"] / hours), 10, **options).fit(
                random_seed=seed + i, progressbar=False
            )
            for hours in (1, 1000)
            for i in range(10)
        ]
        r_hat, ess = np.concatenate([fit.summary()[["r_hat", "ess"]] for fit in fits]).T
        divergences = sum(fit._divergences for fit in fits)
        row(name, len(fits), f"{r_hat.max():.4f}", f"{ess.min():.0f}", divergences)


def cracks(seed: int) -> None:
    """The share past 1.6 inches, with 95% Wald intervals."""
    frame, times = public("alloy_a_crack_growth"), [0.09, 0.10, 0.11, 0.12]
    heading("million cycles", *times, "AIC")
    crossed = frame[frame["value"] >= 1.6].groupby("unit")["time"].min()
    row("observed", *(f"{(crossed <= t).sum() / frame['unit'].nunique():.2f}" for t in times), "")
    curved = {"log": True, "power": "estimate"}
    for name, model in {
        "Wiener, log, estimated power": rb.WienerModel(frame, 1.6, **curved),
        "Wiener, straight": rb.WienerModel(frame, 1.6),
        "two components, log, estimated power": rb.InverseGaussianModel(frame, 1.6, 2, **curved),
    }.items():
        fit = model.fit_mle(random_seed=seed)
        shares = ("{:.2f} ({:.2f}–{:.2f})".format(*x) for x in fit.cdf(times).to_numpy())
        row(name, *shares, f"{fit.aic:.1f}")


def main() -> None:
    studies = {
        study.__name__: study for study in (scaling, forecast, ovens, rounding, lasers, cracks)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    studies[arguments.study](arguments.seed)


if __name__ == "__main__":
    main()
