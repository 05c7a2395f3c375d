"""What a newcomer waits for: a new process, from the import to the first printed answer."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.speed.measure import SAMPLING, Row, agree, seconds, timed

_DATA = """
import numpy as np
life = 1000 * np.random.default_rng(0).weibull(2, 300)
time, failed = np.minimum(life, 1100), life <= 1100
"""
_SCRIPTS = {
    "posterior": """
import relbayes as rb
fit = rb.LifeModel(rb.LifeData(time, failed)).fit(random_seed=1, progressbar=False)
print(fit.summary().loc["mu", "estimate"])
""",
    "mle": """
import relbayes as rb
fit = rb.LifeModel(rb.LifeData(time, failed)).fit_mle()
fit.quantile(0.1, method="likelihood"), fit.predict_interval(0.9)
print(fit.summary().loc["mu", "estimate"])
""",
    "plain": f"""
import arviz as az, pymc as pm
with pm.Model():
    mu, sigma = pm.Normal("mu", 7, 5), pm.LogNormal("sigma", -0.7, 1.5)
    weibull = pm.Weibull.dist(1 / sigma, pm.math.exp(mu))
    pm.Censored("time", weibull, lower=None, upper=np.where(failed, np.inf, time), observed=time)
    idata = pm.sample(**{SAMPLING}, nuts_sampler="nutpie", random_seed=1, progressbar=False)
print(az.summary(idata).loc["mu", "mean"])
""",
}


def _run(name: str, cache: str) -> tuple[float, float]:
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": f"{cache}/numba-own"}
    command = [sys.executable, "-c", _DATA + _SCRIPTS[name]]
    elapsed, done = timed(
        lambda: subprocess.run(command, env=os.environ | caches, capture_output=True, check=True)
    )
    return elapsed, float(done.stdout.split()[-1])


def startup() -> Iterator[Row]:
    cold: dict[str, list[float]] = {name: [] for name in _SCRIPTS}
    warm: dict[str, list[float]] = {name: [] for name in _SCRIPTS}
    for _ in range(3):
        answers = []
        for name in _SCRIPTS:
            with tempfile.TemporaryDirectory() as cache:
                elapsed, mu = _run(name, cache)
                cold[name].append(elapsed)
                if name != "mle":
                    warm[name].append(_run(name, cache)[0])
                answers.append(mu)
        agree("the start-up scripts", answers, answers[-1], 0.01)
    for work, times, name, target in [
        ("new process to a posterior summary, warm cache", warm, "posterior", 1),
        ("the same, empty cache", cold, "posterior", 1.5),
        (
            "new process to an MLE with likelihood and calibrated intervals, empty cache",
            cold,
            "mle",
            1.5,
        ),
    ]:
        own, plain = statistics.median(times[name]), statistics.median(times["plain"])
        yield Row(work, seconds(own), f"plain PyMC, {seconds(plain)}", own / plain, target, True)
