"""Functions from a fit to Matplotlib axes. Each takes `ax=`, and returns the axes it drew on."""

from relbayes.plots.accelerated import life_stress
from relbayes.plots.checks import calibration, predictive
from relbayes.plots.degradation import fan, memberships, path_residuals, paths
from relbayes.plots.forecast import failures
from relbayes.plots.life import cdf, hazard, probability, reliability
from relbayes.plots.shelf_life import acceptance, consumers, rejection_times

__all__ = [
    "acceptance",
    "calibration",
    "cdf",
    "consumers",
    "failures",
    "fan",
    "hazard",
    "life_stress",
    "memberships",
    "path_residuals",
    "paths",
    "predictive",
    "probability",
    "rejection_times",
    "reliability",
]
