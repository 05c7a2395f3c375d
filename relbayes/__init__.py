"""Bayesian reliability analysis on PyMC."""

from relbayes._launch import is_the_command as _is_the_command
from relbayes._version import __version__ as __version__

# The command imports what it needs once its flags are read, so that --help need not wait for PyMC.
if not _is_the_command():
    from relbayes import datasets, families, laws, plan, plots
    from relbayes import report as _report  # noqa: F401  (it registers what fit.report() writes)
    from relbayes._compat import az as _az  # noqa: F401  (first, to quieten its import)
    from relbayes.checks import check
    from relbayes.choice.averaging import average
    from relbayes.choice.censored_samples import censored_sample
    from relbayes.choice.comparison import compare
    from relbayes.choice.selection import selection_study
    from relbayes.choice.sensitivity import prior_study
    from relbayes.data import DegradationData, LifeData, RecurrentData, SensoryData, UseRates
    from relbayes.data.censoring import Censoring
    from relbayes.elicitation import elicit
    from relbayes.errors import DataError, FitError, FitWarning
    from relbayes.families.family import Family
    from relbayes.loading import load
    from relbayes.models.accelerated import ALTModel
    from relbayes.models.destructive import DestructiveModel
    from relbayes.models.dirichlet import DirichletALTModel
    from relbayes.models.gamma import GammaModel
    from relbayes.models.inverse_gaussian import InverseGaussianModel
    from relbayes.models.life import LifeModel
    from relbayes.models.power_law import PowerLawModel
    from relbayes.models.shelf_life import ShelfLifeModel
    from relbayes.models.use_rate import UseRateModel
    from relbayes.models.wiener import WienerModel
    from relbayes.priors.prior import Prior
    from relbayes.results.mle import MLE
    from relbayes.results.posterior import Posterior
    from relbayes.weibayes import weibayes

__all__ = [
    "MLE",
    "ALTModel",
    "Censoring",
    "DataError",
    "DegradationData",
    "DestructiveModel",
    "DirichletALTModel",
    "Family",
    "FitError",
    "FitWarning",
    "GammaModel",
    "InverseGaussianModel",
    "LifeData",
    "LifeModel",
    "Posterior",
    "PowerLawModel",
    "Prior",
    "RecurrentData",
    "SensoryData",
    "ShelfLifeModel",
    "UseRateModel",
    "UseRates",
    "WienerModel",
    "average",
    "censored_sample",
    "check",
    "compare",
    "datasets",
    "elicit",
    "families",
    "laws",
    "load",
    "plan",
    "plots",
    "prior_study",
    "selection_study",
    "weibayes",
]
