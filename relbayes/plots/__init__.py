"""Functions from a fit to Matplotlib axes. Each takes `ax=`, and returns the axes it drew on."""

from relbayes.plots.checks import calibration, predictive
from relbayes.plots.life import cdf, hazard, probability, reliability
from relbayes.plots.shelf_life import acceptance, consumers, rejection_times

__all__ = [
    "acceptance",
    "calibration",
    "cdf",
    "consumers",
    "hazard",
    "predictive",
    "probability",
    "rejection_times",
    "reliability",
]
