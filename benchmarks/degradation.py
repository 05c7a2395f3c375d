"""The degradation models: what a gradient costs, how the lasers sample, and Alloy-A's cracks."""

import argparse
import time
import tracemalloc
import warnings

import numpy as np

import relbayes as rb
from relbayes.graphs.likelihood import Likelihood
from tests.public import public

FORMS = {
    "Wiener": lambda data: rb.WienerModel(data, 1000),
    "Wiener, estimated power": lambda data: rb.WienerModel(data, 1000, power="estimate"),
    "two inverse Gaussian components": lambda data: rb.InverseGaussianModel(data, 1000, 2),
}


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
            steps = rng.uniform(0.5, 1.5, (units, 50))
            rises = rng.gamma(5 * steps) * rng.lognormal(0, 0.2, (units, 1))
            columns = (x.cumsum(axis=1).ravel() for x in (steps, rises))
            model = build(rb.DegradationData(np.repeat(np.arange(units), 50), *columns))
            likelihood = Likelihood(model.study.graph, *model.study.observations.batches)
            point = likelihood.coordinates.point(model.study.starts[0])[None]
            tracemalloc.start()
            likelihood(point)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            repeats, started = 50_000 // units, time.process_time()
            for _ in range(repeats):
                likelihood(point)
            seconds = (time.process_time() - started) / repeats
            cells.append(f"{1000 * seconds:.1f} ms, {peak / 1e6:.1f} MB")
        row(name, *cells)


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
    studies = {study.__name__: study for study in (scaling, lasers, cracks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    studies[arguments.study](arguments.seed)


if __name__ == "__main__":
    main()
