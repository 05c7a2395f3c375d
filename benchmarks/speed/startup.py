"""What a newcomer waits for: the first answer in a new process, on an empty compile cache."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.measure import SAMPLING, Row, agree, seconds, timed
from benchmarks.speed.release import HERE, PRELUDE, first_release, printed

_DATA = """
import numpy as np
life = 1000 * np.random.default_rng(0).weibull(2, 300)
age, failed = np.minimum(life, 1100), life <= 1100
"""
_PLAIN = f"""
import arviz as az, pymc as pm
with pm.Model():
    mu, sigma = pm.Normal("mu", 7, 5), pm.LogNormal("sigma", -0.7, 1.5)
    weibull = pm.Weibull.dist(1 / sigma, pm.math.exp(mu))
    pm.Censored("time", weibull, lower=None, upper=np.where(failed, np.inf, age), observed=age)
    idata = pm.sample(**{SAMPLING}, nuts_sampler="nutpie", random_seed=1, progressbar=False)
print(az.summary(idata).loc["mu", "mean"])
"""
_MODELS = {
    "life": "rb.LifeModel(rb.LifeData(age, failed))",
    "Wiener": "rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5)",
    "mixture": "rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10, components=2)",
    "shelf life": "rb.ShelfLifeModel(rb.datasets.bread_panel_simulated())",
    "Dirichlet": "rb.DirichletALTModel(*O_RINGS)",
}


def _cold(script: str, tree: Path = HERE) -> tuple[float, list[float]]:
    with tempfile.TemporaryDirectory() as cache:
        return timed(lambda: printed(_DATA + script, tree, cache))


def _first_posterior(model: str, options: str = "", tree: Path = HERE) -> list[float]:
    """The seconds beyond the imports, and the first parameter's estimate and standard error."""
    fit = f"{model}.fit({options}random_seed=1, **quiet).summary()"
    return _cold(f"{PRELUDE}t, x = timed(lambda: {fit})\nprint(t, *x.iloc[0, :2])", tree)[1]


def first_posterior() -> Iterator[Row]:
    runs = [_cold(_PLAIN) for _ in range(3)]
    plain, old = statistics.median(elapsed for elapsed, _ in runs), first_release()
    for name, model in _MODELS.items():
        work = f"first posterior, {name}"
        own, estimate, error = _first_posterior(model, 'sampler="importance", ')
        if name == "life":
            agree("the plain PyMC script", estimate, runs[0][1], error / 4)
        peer = f"a whole plain PyMC Weibull script, {seconds(plain)}"
        yield Row(f"{work}, by importance", seconds(own), peer, own / plain, 0.25, at_most=True)
        if old is not None:
            (own, *_), (then, before, _) = (_first_posterior(model, tree=x) for x in (HERE, old))
            agree(f"{work} in the first release", estimate, before, error / 2)
            peer = f"first release, {seconds(then)}"
            yield Row(f"{work}, by NUTS", seconds(own), peer, own / then, 0.5, at_most=True)


def command() -> Iterator[Row]:
    def wait(*arguments: str) -> float:
        def run() -> None:
            subprocess.run([sys.executable, *arguments], cwd=HERE, capture_output=True)

        return statistics.median(timed(run)[0] for _ in range(3))

    pymc = wait("-c", "import pymc")
    for flag in "--help", "--version", "--mistyped":
        own, peer = wait("-m", "relbayes", flag), f"import pymc, {seconds(pymc)}"
        yield Row(f"relbayes {flag}", seconds(own), peer, own / pymc, 0.2, at_most=True)
