"""Work that was slow in the first release, timed there and here, each in a process of its own."""

import functools
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.measure import Row, seconds

HERE, _RELEASE = Path(__file__).parents[2], "633b567"

# Each script may use only what both versions have. The last line that it prints is its result.
PRELUDE = """
import time, warnings
import numpy as np
import relbayes as rb

warnings.simplefilter("ignore")
rng, quiet = np.random.default_rng(0), {"progressbar": False}
O_RINGS = rb.datasets.o_rings(), {"temp_f": rb.laws.Free()}, {"temp_f": 200}

def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result

def median(work, repeats):
    return np.median([timed(work)[0] for _ in range(repeats + 1)][1:])
"""
_DIRICHLET = """
def simulated(units):
    heat = np.repeat([80, 110, 140], units // 3)
    y = 8 - 1.2 * (rng.random(units) < 0.25) + 0.2 * rng.normal(size=units)
    life = np.exp(y + 7000 * (1 / (heat + 273.15) - 1 / 323.15))
    return rb.LifeData(life, covariates={"c": heat}), {"c": rb.laws.Arrhenius("C")}, {"c": 50}

rates = []
for study in O_RINGS, simulated(36):
    model = rb.DirichletALTModel(*study)
    model.fit(draws=20, tune=20, **quiet)
    runs = [timed(lambda: model.fit(random_seed=seed, **quiet)) for seed in range(3)]
    rates.append(sum(fit.summary()["ess"].min() for _, fit in runs) / sum(t for t, _ in runs))
print(*rates)
"""
_OTHERS = """
volts = np.linspace(20, 45, 26)
table = rb.LifeData(1e9 * volts**-5 * rng.weibull(2, 26), covariates={"kv": volts})
model = rb.DirichletALTModel(table, {"kv": rb.laws.Power()}, {"kv": 15})
model.fit_minimum_distance(**quiet).quantile(0.1, replicates=5)
distance = median(lambda: model.fit_minimum_distance(**quiet).quantile(0.1), 1)

fits = rb.ALTModel(*O_RINGS).fit_mle(), rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()
checks = [median(lambda: rb.check(fit, **quiet).table, 3) for fit in fits]

steps = rng.uniform(0.5, 1.5, (10_000, 50))
rises = rng.gamma(5 * steps) * rng.lognormal(0, 0.2, (10_000, 1))
columns = (x.cumsum(axis=1).ravel() for x in (steps, rises))
model = rb.InverseGaussianModel(rb.DegradationData(np.arange(500_000) // 50, *columns), 1000, 2)
if hasattr(type(model), "study"):
    likelihood = model.study.likelihood()
else:
    from relbayes.graphs.likelihood import Likelihood
    likelihood = Likelihood(model._structure, *model._observations.portions)
start = {"drift": np.array([4.0, 6.0]), "precision": np.full(2, 20.0), "weight": np.full(2, 0.5)}
point = likelihood.coordinates.point(start)[None]
print(distance, *checks, median(lambda: likelihood(point), 50))
"""


@functools.cache
def _unpacked() -> tempfile.TemporaryDirectory | None:
    done = subprocess.run(["git", "archive", _RELEASE, "relbayes"], cwd=HERE, capture_output=True)
    if done.returncode:
        print("This clone lacks the first release, so its rows are left out.", file=sys.stderr)
        return None
    folder = tempfile.TemporaryDirectory()
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder.name, filter="data")
    return folder


def first_release() -> Path | None:
    return None if (folder := _unpacked()) is None else Path(folder.name)


def printed(script: str, tree: Path = HERE, cache: str | None = None) -> list[float]:
    """The numbers on a script's last line, with the package in `tree`, and this compile cache."""
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": f"{cache}/numba-own"}
    environment = os.environ | {"PYTHONPATH": str(tree)} | (caches if cache else {})
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return [float(x) for x in done.stdout.splitlines()[-1].split()]


def dirichlet() -> Iterator[Row]:
    if (old := first_release()) is not None:
        rates = (printed(PRELUDE + _DIRICHLET, tree) for tree in (HERE, old))
        for data, now, then in zip(("the O-rings", "36 units"), *rates, strict=True):
            peer = f"first release, once compiled, {then:,.0f} ESS/s"
            yield Row(f"Dirichlet posterior, {data}", f"{now:,.0f} ESS/s", peer, now / then, 3)


def since_release() -> Iterator[Row]:
    if (old := first_release()) is None:
        return
    now, then = (np.array(printed(PRELUDE + _OTHERS, tree)) for tree in (HERE, old))
    for i, work, target in [
        (0, "minimum distance and B10's interval, 26 units at 26 stresses", 10),
        (1, "rb.check of an accelerated test", None),
        (3, "gradient of two inverse Gaussian components, 10,000 units", 2),
    ]:
        peer = f"first release, {seconds(then[i])}"
        yield Row(work, seconds(now[i]), peer, then[i] / now[i], target)
    peer = f"that of life data, {seconds(now[2])}"
    yield Row("rb.check of an accelerated test", seconds(now[1]), peer, now[1] / now[2], 2, True)
