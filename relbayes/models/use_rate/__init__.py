"""Cycles to failure seen in the lab, and calendar time to failure seen in the field."""

from relbayes.models.use_rate.model import UseRateModel

__all__ = ["UseRateModel"]
