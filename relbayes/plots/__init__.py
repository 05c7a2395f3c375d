"""Functions from a fit to Matplotlib axes. Each takes `ax=`, and returns the axes it drew on."""

from relbayes.plots import main as _main  # noqa: F401  (it registers each kind of table's plot)
from relbayes.plots.accelerated import life_stress
from relbayes.plots.checks import calibration, predictive
from relbayes.plots.comparison import model_weights
from relbayes.plots.curves import cdf, hazard, reliability
from relbayes.plots.degradation import fan, memberships, path_residuals, paths
from relbayes.plots.forecast import failures
from relbayes.plots.modes import incidence
from relbayes.plots.priors import elicited_prior, prior_posterior, prior_sensitivity
from relbayes.plots.probability import probability
from relbayes.plots.regression import group_effects, residuals, steps
from relbayes.plots.repairs import mean_cumulative
from relbayes.plots.shelf_life import acceptance, consumers, rejection_times

__all__ = [
    "acceptance",
    "calibration",
    "cdf",
    "consumers",
    "elicited_prior",
    "failures",
    "fan",
    "group_effects",
    "hazard",
    "incidence",
    "life_stress",
    "mean_cumulative",
    "memberships",
    "model_weights",
    "path_residuals",
    "paths",
    "predictive",
    "prior_posterior",
    "prior_sensitivity",
    "probability",
    "rejection_times",
    "reliability",
    "residuals",
    "steps",
]
