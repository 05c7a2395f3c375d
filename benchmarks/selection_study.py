"""The selection study of Montesinos López (2016), chapter 5: 660 cells of 12 shares each.

With `--published`, a text of the thesis's tables 5.B.1 to 5.B.18 (one row a line, in their order,
the shares separated by white space), every cell that was run is compared with its published one.
"""

import argparse
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import xarray as xr

import relbayes as rb

TRUTHS = {
    "exponential": ("exponential", {"scale": 50}),
    "Rayleigh": ("rayleigh", {"scale": 50}),
    **{f"Weibull {b}": ("weibull", {"scale": 50, "shape": b}) for b in (0.5, 1.5, 2.5, 3.5)},
}
FAILURES = [4, 6, 8, 10, 15, 20, 25, 50, 75, 100]
CENSORED = [0, 0.01, 0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.95, 0.99]
TOLERANCE = 0.02


def published(path: Path) -> xr.DataArray:
    row = re.compile(r"\b(?:EXP|RAY|WEI)((?:\s+[01]\.\d+){11,12})\s*$", re.MULTILINE)
    # Some rows repeat their first share.
    shares = [x.split()[-11:] for x in row.findall(path.read_text(encoding="utf-8"))]
    coords = {
        "truth": list(TRUTHS),
        "failures": FAILURES,
        "criterion": ["aic", "aicc", "bic", "bic_m"],
        "candidate": ["exponential", "rayleigh", "weibull"],
        "censored": CENSORED,
    }
    shape = [len(labels) for labels in coords.values()]
    return xr.DataArray(np.array(shares, dtype=float).reshape(shape), coords)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--most-units", type=int, default=10_000, help="skip larger samples")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--published", type=Path)
    parser.add_argument("--out", type=Path, help="a netCDF file for every share")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    source = arguments.published and published(arguments.published)

    print(f"| truth | cells | all 12 shares within {TOLERANCE} | shares within | largest gap | s |")
    print("|---|---|---|---|---|---|")
    studies = []
    pool = ProcessPoolExecutor(arguments.processes) if arguments.processes > 1 else nullcontext()
    clock = time.perf_counter if arguments.processes > 1 else time.process_time
    with pool as executor:
        for i, (label, (family, params)) in enumerate(TRUTHS.items()):
            start = clock()
            rows = [
                rb.selection_study(
                    family,
                    params,
                    r,
                    [share for share in CENSORED if r / (1 - share) < arguments.most_units + 1],
                    replicates=arguments.replicates,
                    random_seed=arguments.seed + i,
                    progressbar=False,
                    executor=executor,
                )
                for r in FAILURES
                if r <= arguments.most_units
            ]
            study = xr.concat(rows, "failures", join="outer", coords="different", compat="equals")
            studies.append(study.expand_dims(truth=[label]))
            cells = int(study.notnull().all(["criterion", "candidate"]).sum())
            agreement = "| |"
            if source is not None:
                gap = abs(study - source.sel(truth=label))
                whole = int((gap <= TOLERANCE).all(["criterion", "candidate"]).sum())
                each = float((gap <= TOLERANCE).sum()) / (12 * cells)
                agreement = f"{whole} | {each:.1%} | {float(gap.max()):.3f}"
            print(f"| {label} | {cells} | {agreement} | {clock() - start:.0f} |", flush=True)
            if arguments.out:
                so_far = xr.concat(studies, "truth", coords="all")
                so_far.to_netcdf(arguments.out, engine="h5netcdf")


if __name__ == "__main__":
    main()
