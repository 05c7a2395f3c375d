"""Maximum likelihood and calibration, beside surpyval, lifelines and R's survreg."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import relbayes as rb
from benchmarks.speed.measure import Row, agree, median_time, seconds, timed
from relbayes.graphs.likelihood import Likelihood

STOP = 1100.0  # about 30% of the units outlast it
REPLICATES = 5000

_SURVREG = """
library(survival)
d <- read.table(file("stdin"))
fit <- survreg(Surv(d[[1]], d[[2]]) ~ 1)
loop <- function() system.time(for (i in 1:500) {
  t <- rweibull(300, 1 / fit$scale, exp(coef(fit)))
  survreg(Surv(pmin(t, %(stop)s), t <= %(stop)s) ~ 1)
})[["elapsed"]] / 500
cat(exp(coef(fit)), 1 / fit$scale, median(replicate(3, loop())))
"""

Fitter = Callable[[np.ndarray, np.ndarray], tuple[float, float]]


def weibull_sample(units: int, seed: int, staggered: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Simulated times and failure flags: shape 2, scale 1,000, one stop or each unit's own."""
    rng = np.random.default_rng(seed)
    life = 1000 * rng.weibull(2, units)
    end = rng.uniform(0.3 * STOP, 2 * STOP, units) if staggered else STOP
    return np.minimum(life, end), life <= end


def ours(time: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    params = rb.LifeModel(rb.LifeData(time, failed)).fit_mle().params
    return params["scale"], params["shape"]


def _surpyval(time: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    import surpyval

    return tuple(surpyval.Weibull.fit(time, c=(~failed).astype(int)).params)


def _lifelines(time: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    import lifelines

    fit = lifelines.WeibullFitter().fit(time, failed)
    return fit.lambda_, fit.rho_


def _peers(*names: str) -> dict[str, Fitter]:
    found = {}
    for name in names:
        if importlib.util.find_spec(name) is None:
            print(f"{name} is not installed, so its rows are left out.", file=sys.stderr)
            continue
        found[name] = {"surpyval": _surpyval, "lifelines": _lifelines}[name]
        sample = weibull_sample(300, 0)
        agree(name, np.log(ours(*sample)), np.log(found[name](*sample)), 1e-3)
    return found


def _per_fit(fit: Fitter) -> float:
    return median_time(lambda seed: fit(*weibull_sample(300, seed)), 100)


def _bare_cost(mle: rb.MLE) -> float:
    """Of a calibration's random numbers, logs and exponentials alone, on one core.

    A failure takes a uniform number, three logs and an exponential to simulate and prepare, and
    an exponential at each evaluation of the likelihood.
    """
    evaluations, evaluate = [], Likelihood.__call__

    def counted(likelihood: Likelihood, u: np.ndarray, *rest: Any) -> Any:
        evaluations.append(len(u))
        return evaluate(likelihood, u, *rest)

    with mock.patch.object(Likelihood, "__call__", counted):
        mle.calibrate(replicates=REPLICATES, random_seed=0)
    rng, x = np.random.default_rng(0), np.empty((100, mle.model.data.n_failed))
    out = np.empty_like(x)

    def work(_: int) -> None:
        for _ in range(REPLICATES // 100):
            np.log1p(np.multiply(rng.random(out=x), -0.7, out=x), out=x)
            np.log(np.exp(np.log(np.negative(x, out=x), out=x), out=x), out=x)
        for _ in range(sum(evaluations) // 100):
            np.exp(x, out=out)

    return median_time(work, 5)


def calibration() -> Iterator[Row]:
    sample, work = weibull_sample(300, 0), "calibration, 5,000 replicates of 300 units"
    mle, seeds = rb.LifeModel(rb.LifeData(*sample)).fit_mle(), np.random.default_rng(1)

    def calibrate(_: int) -> None:
        mle.calibrate(replicates=REPLICATES, random_seed=seeds).interval(0.9)

    own, bare = median_time(calibrate, 15), _bare_cost(mle)
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        alone = median_time(calibrate, 15)
    yield Row(work, seconds(own), f"itself on one core, {seconds(alone)}", alone / own, None)
    yield Row(work, seconds(own), f"its bare cost on one core, {seconds(bare)}", bare / own, None)
    loops = {name: (_per_fit(fit), 1000) for name, fit in _peers("surpyval").items()}
    if shutil.which("Rscript"):
        rows = "\n".join(f"{t} {int(failed)}" for t, failed in zip(*sample, strict=True))
        command = ["Rscript", "-e", _SURVREG % {"stop": STOP}]
        done = subprocess.run(command, input=rows, text=True, capture_output=True, check=True)
        scale, shape, per_fit = map(float, done.stdout.split())
        agree("survreg", np.log(ours(*sample)), np.log([scale, shape]), 1e-5)
        loops["survreg"] = per_fit, 15
    else:
        print("Rscript was not found, so survreg's row is left out.", file=sys.stderr)
    for name, (per_fit, target) in loops.items():
        peer = f"{name}, {seconds(per_fit)} a fit"
        yield Row(work, seconds(own), peer, REPLICATES * per_fit / own, target)


def small_fit() -> Iterator[Row]:
    own = _per_fit(ours)
    for name, fit in _peers("surpyval", "lifelines").items():
        peer, target = _per_fit(fit), {"surpyval": 2, "lifelines": 6}[name]
        work = "model and MLE, 300 new units"
        yield Row(work, seconds(own), f"{name}, {seconds(peer)}", peer / own, target)


def large_fit() -> Iterator[Row]:
    sample = weibull_sample(1_000_000, 0, staggered=True)
    own = median_time(lambda _: ours(*sample), 7)
    tracemalloc.start()
    estimate = ours(*sample)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    times = {}
    for name, fit in _peers("surpyval", "lifelines").items():
        runs = [timed(lambda fit=fit: fit(*sample)) for _ in range(3)]
        agree(name, np.log(estimate), np.log(runs[0][1]), 1e-3)
        times[name] = float(np.median([run[0] for run in runs]))
    for name, peer in times.items():
        ours_text = f"{seconds(own)}, {peak / 1e6:.0f} MB"
        work, target = "MLE, a million distinct rows", {"surpyval": 6, "lifelines": 3}[name]
        yield Row(work, ours_text, f"{name}, {seconds(peer)}", peer / own, target)
