"""Families of life distributions that are made of others."""

from relbayes.families.competing import Competing
from relbayes.families.limited_failure import LimitedFailure
from relbayes.families.mixture import Mixture

__all__ = ["Competing", "LimitedFailure", "Mixture"]
