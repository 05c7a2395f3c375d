"""Limits for a count, set where they cover in replicates of the study.

Every limit is indexed by a score, and the simulation finds the score that covers as wanted. The
plain index would be the plug-in's nominal level. But for a large fleet that is 1 to hundreds of
digits, and what it covers depends on the unknown parameters, which calibration cannot undo. So the
score allows for the error of the estimate too; where that is small, it is the nominal level's
normal score.
"""

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.inference.counts import Counts, Moments, least


def _share(forecast: Moments) -> Array:
    return np.clip(forecast.mean / np.maximum(forecast.units, 1), 1e-100, 1 - 1e-15)


def score(k: Array, forecast: Moments, doubt: Array | float) -> Array:
    """The signed root likelihood ratio between k + ½ failures and the forecast, as two binomials.

    One is the fleet, with the forecast's variance. The other stands for the data: it estimates the
    share that will fail, with the variance `doubt` on the logit scale.
    """
    expected, units = _share(forecast), np.maximum(forecast.units, 1)
    seen, spread = np.clip((k + 0.5) / units, 0, 1), expected * (1 - expected)
    fleet = units / np.clip(forecast.variance / (units * spread), 1e-12, 1)
    data = 1 / (np.maximum(doubt, 1e-10) * spread)
    pooled = (fleet * seen + data * expected) / (fleet + data)
    deviance = 2 * sum(
        size * (special.kl_div(x, pooled) + special.kl_div(1 - x, 1 - pooled))
        for size, x in ((fleet, seen), (data, expected))
    )
    root = np.sign(seen - expected) * np.sqrt(np.maximum(deviance, 0))
    return np.where(k >= forecast.units, np.inf, root)


def calibrated_limit(
    plug_in: Counts, refitted: Moments, true: Counts, information: Array, p: float, upper: bool
) -> int:
    """The limit that, made by one rule in every replicate, has probability p below it.

    It only ever moves outwards from the plug-in limit, which for a count covers more than it says
    when the parameters are known.

    Parameters
    ----------
    refitted, true
        Each replicate's own forecast, and what its fleet would really do.
    information
        How much each replicate tells of the parameters, as a multiple of what the data tell.
    """
    start = plug_in.quantile(p, np.ones(1))
    errors = special.logit(_share(refitted)) - special.logit(_share(true))
    doubt = (np.subtract(*np.quantile(errors, special.ndtr([1, -1]))) / 2) ** 2
    doubts, reaches = doubt / information, np.greater_equal if upper else np.greater
    bracket = [np.zeros(1), refitted.units]

    def high_enough(k: Array) -> np.bool_:
        """Judge k by the replicates' limits that have the score it has in the data."""
        wanted = score(k, plug_in, doubt)
        limits = least(lambda j: reaches(score(j, refitted, doubts), wanted), *bracket)
        enough = true.cdf(limits).mean() >= p if upper else true.cdf(limits - 1).mean() > p
        bracket[int(enough)] = limits  # they rise with k, so the next search is shorter
        return enough

    return int(
        least(high_enough, start, plug_in.units[0]) if upper else least(high_enough, 0, start)
    )
