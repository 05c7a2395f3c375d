"""Maximum likelihood and calibration, beside surpyval, lifelines and R's survreg."""

import importlib.util
import shutil
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import relbayes as rb
from benchmarks.speed.measure import Row, agree, median_time, seconds, timed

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


def calibration() -> Iterator[Row]:
    sample = weibull_sample(300, 0)
    mle = rb.LifeModel(rb.LifeData(*sample)).fit_mle()
    own = median_time(
        lambda i: mle.calibrate(replicates=REPLICATES, random_seed=i).interval(0.9), 7
    )
    loops = {name: (_per_fit(fit), 300) for name, fit in _peers("surpyval").items()}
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
        work = "calibration, 5,000 replicates of 300 units"
        yield Row(work, seconds(own), peer, REPLICATES * per_fit / own, target)


def small_fit() -> Iterator[Row]:
    own = _per_fit(ours)
    for name, fit in _peers("surpyval", "lifelines").items():
        peer, target = _per_fit(fit), {"surpyval": 2, "lifelines": 6}[name]
        work = "model and MLE, 300 new units"
        yield Row(work, seconds(own), f"{name}, {seconds(peer)}", peer / own, target)


def large_fit() -> Iterator[Row]:
    sample = weibull_sample(1_000_000, 0, staggered=True)
    own = median_time(lambda _: ours(*sample), 3)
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
        yield Row(
            "MLE, a million distinct rows", ours_text, f"{name}, {seconds(peer)}", peer / own, 3
        )
