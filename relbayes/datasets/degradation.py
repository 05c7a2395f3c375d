"""Example degradation paths, written by `python -m benchmarks.degradation_examples`."""

from importlib.resources import files

import pandas as pd

from relbayes.data import DegradationData


def _paths(name: str) -> DegradationData:
    with files(__package__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return DegradationData._from_frame(pd.read_csv(file), "hours")


def lacquer_simulated() -> DegradationData:
    """Simulated yellowing of 15 lacquer samples, read ten times in 100 hours. They fail at 3.5.

    Drawn from the Wiener estimates of Montesinos López (2016, section 2.6), whose own readings
    are not published.
    """
    return _paths("lacquer_simulated")


def laser_simulated() -> DegradationData:
    """Simulated rise in the current of 15 lasers, in per cent, over 4,000 hours. They fail at 10.

    Drawn from the two-component inverse Gaussian mixture that Montesinos López (2016, table 3.1)
    fitted to the lasers of Meeker and Escobar (1998).
    """
    return _paths("laser_simulated")
