"""Accelerated life tests: failures at high stress, carried back to the conditions of use."""

from relbayes.models.accelerated.dirichlet import DirichletALTModel
from relbayes.models.accelerated.parametric import ALTModel

__all__ = ["ALTModel", "DirichletALTModel"]
