"""Plans for a test, before there are data: how many units, for how long, and will it succeed."""

from relbayes.plan.assurance import assurance
from relbayes.plan.demonstration import demonstration
from relbayes.plan.precision import precision

__all__ = ["assurance", "demonstration", "precision"]
