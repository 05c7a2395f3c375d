"""The default priors that the processes of paths share."""

from relbayes.graphs.parameters import Parameter
from relbayes.priors.blocks import SinglePrior
from relbayes.priors.near_zero import PEAKED_AT_ZERO, NearZeroPrior
from relbayes.priors.prior import Prior

POWER_PRIOR = Prior("LogNormal", mu=0, sigma=0.5)


def spread_prior(prior: Prior, parameter: Parameter, scale: float, count: int) -> SinglePrior:
    """The block for a spread of about this `scale`, which `count` values tell of."""
    if prior.distribution not in PEAKED_AT_ZERO or prior.truncated:
        return SinglePrior(prior, parameter)
    # From n values a variance is known to about 1/√n, and a spread near 0 to the root of that.
    return NearZeroPrior(prior, parameter, knee=0.4 * scale / count**0.25)
