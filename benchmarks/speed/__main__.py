"""Print the table of docs/performance.md. Run it on a machine that is doing nothing else."""

import argparse
import logging
import os
import platform
import warnings
from importlib.metadata import version

from benchmarks.speed import families, likelihood, lots, posterior, release, scaling, startup
from benchmarks.speed.measure import HEADER

GROUPS = {
    group.__name__: group
    for group in (
        likelihood.calibration,
        likelihood.small_fit,
        likelihood.large_fit,
        families.families,
        lots.lots,
        posterior.life,
        posterior.wiener,
        posterior.inverse_gaussian,
        posterior.shelf_life,
        release.dirichlet,
        release.since_release,
        startup.first_posterior,
        startup.command,
        scaling.scaling,
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help=f"by default all of {', '.join(GROUPS)}")
chosen = parser.parse_args().groups or list(GROUPS)
if unknown := set(chosen) - set(GROUPS):
    parser.error(f"there is no group {unknown.pop()}")
warnings.simplefilter("ignore")
logging.getLogger("pymc").setLevel(logging.CRITICAL)
stack = ", ".join(f"{name} {version(name)}" for name in ("pymc", "pytensor", "nutpie", "numpy"))
print(f"Python {platform.python_version()}, {stack}; {os.cpu_count()} cores\n\n{HEADER}")
for name in chosen:
    for row in GROUPS[name]():
        print(row, flush=True)
