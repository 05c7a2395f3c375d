"""How often one-sided 95% limits on B10 in use miss, in degradation tests under stress.

The columns are those of `benchmarks.coverage`, and so is the command line. All data are simulated.
"""

from typing import Any

import numpy as np

import relbayes as rb
from benchmarks import coverage
from benchmarks.coverage import Design, like

METHODS = ("wald", "likelihood", "calibrated")
HEAT = {"stress": {"temp_c": rb.laws.Arrhenius("C")}, "use": {"temp_c": 30}}


def table(time: Any, heat: Any, start: float = 0.0) -> rb.DegradationData:
    """A design, as (unit, reading) arrays. The readings are stand-ins for the simulator's."""
    time, heat = np.broadcast_arrays(time, heat)
    unit = np.repeat(np.arange(len(time)), time.shape[1])
    value = start + time.ravel() / time.max() * (1 + 0.1 * np.sin(unit)) * (-1 if start else 1)
    return rb.DegradationData(unit, time.ravel(), value, {"temp_c": heat.ravel()})


def wiener() -> Any:
    data = table(np.arange(1, 6) * 200.0, np.repeat([70.0, 90, 110], 4)[:, None])
    return rb.WienerModel(data, 10, "zero", noise=False, **HEAT)


def gamma() -> Any:
    up = np.repeat([65.0, 85, 105], 3)
    data = table(np.arange(1, 10) * 100.0, [up, up[::-1]] * 4)
    return rb.GammaModel(data, 10, power="estimate", **HEAT)


def destructive() -> Any:
    time, heat = np.tile([0.0, 4, 9, 16], 6), np.repeat([55.0, 70, 85], 8)
    data = table(time[:, None], heat[:, None], start=100)
    return rb.DestructiveModel(data, 70, power=0.5, **HEAT)


DESIGNS = {
    "Wiener, 12 paths in three ovens": Design(
        like(wiener),
        {"slope": 1e-4, "slope_sd": 1.5e-5, "sigma_brownian": 3e-3, "activation_energy": 0.55},
        100,
        METHODS,
    ),
    "gamma, 8 paths under step stress": Design(
        like(gamma),
        {"drift": 0.3, "shape": 3.0, "power": 0.7, "activation_energy": 0.7},
        100,
        METHODS,
    ),
    "destructive, 24 readings in three ovens": Design(
        like(destructive),
        {"intercept": 100, "slope": -1.0, "sigma": 3.0, "activation_energy": 0.75},
        200,
        METHODS,
    ),
}

if __name__ == "__main__":
    coverage.DESIGNS = DESIGNS
    coverage.main()
