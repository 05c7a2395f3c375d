"""Simulate the bundled degradation examples. Two follow Montesinos López (2016)."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

UNITS = 15


def _table(time: np.ndarray, value: np.ndarray) -> pd.DataFrame:
    unit = np.repeat(np.arange(1, UNITS + 1), len(time))
    return pd.DataFrame({"unit": unit, "time": np.tile(time, UNITS), "value": value.ravel()})


def lacquer(rng: np.random.Generator) -> pd.DataFrame:
    """Section 2.6. The source gives the number of readings, but not their times."""
    time = np.arange(10, 101, 10)
    psi = [[0.0406, -2.3818e-4], [-2.3818e-4, 7.1953e-6]]
    effects = rng.multivariate_normal([0.3856, 0.0216], psi, UNITS, method="cholesky")
    wander = rng.normal(0, 0.0295 * np.sqrt(10), (UNITS, len(time))).cumsum(axis=1)
    noise = rng.normal(0, 0.0535, wander.shape)
    return _table(time, effects[:, :1] + effects[:, 1:] * time + wander + noise)


def laser(rng: np.random.Generator) -> pd.DataFrame:
    """Table 3.1, on the times of the real study."""
    time = np.arange(0, 4001, 250)
    fast = rng.random((UNITS, 1)) < 0.26
    drift, precision = np.where(fast, 2.72e-3, 1.79e-3), np.where(fast, 1.18e-4, 6.17e-5)
    steps = rng.wald(drift * 250, precision * 250**2, (UNITS, len(time) - 1))
    return _table(time, np.pad(steps, [(0, 0), (1, 0)]).cumsum(axis=1))


def adhesive(rng: np.random.Generator) -> pd.DataFrame:
    """Ten fresh bonds, and six at each of four ages and three temperatures."""
    time = np.append(np.zeros(10, int), np.tile(np.repeat([2, 6, 12, 16], 6), 3))
    heat = np.append(np.full(10, np.nan), np.repeat([50, 60, 70], 24))
    speed = np.exp(1.2 * 11604.518 * (1 / 298.15 - 1 / (np.nan_to_num(heat) + 273.15)))
    strength = np.exp(rng.normal(4.5 - 0.018 * np.sqrt(time * speed), 0.15))
    columns = {"time": time, "value": np.minimum(strength, 85).round(1), "temp_c": heat}
    censored = np.where(strength > 85, "right", "none")
    return pd.DataFrame({"unit": np.arange(len(time)) + 1, **columns, "censored": censored})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("relbayes/datasets"))
    parser.add_argument("--seed", type=int, default=2016)
    arguments = parser.parse_args()
    print("| file | readings |\n|---|---|")
    for simulate in lacquer, laser, adhesive:
        table = simulate(np.random.default_rng(arguments.seed)).round(3)
        table.to_csv(arguments.out / (name := f"{simulate.__name__}_simulated.csv"), index=False)
        print(f"| {name} | {len(table)} |")


if __name__ == "__main__":
    main()
