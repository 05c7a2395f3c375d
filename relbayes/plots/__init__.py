"""Functions from a fit to Matplotlib axes. Each takes `ax=`, and returns the axes it drew on."""

from relbayes.plots.checks import calibration, predictive
from relbayes.plots.life import cdf, hazard, probability, reliability

__all__ = ["calibration", "cdf", "hazard", "predictive", "probability", "reliability"]
