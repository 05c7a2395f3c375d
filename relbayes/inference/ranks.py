"""Statistics of draws that rest on their ranks alone, and so suit any scale."""

import numpy as np
from scipy import special

from relbayes._types import Array


def effective_size(values: Array, proposal: Array) -> float:
    """How many independent draws would give as steady a mean of these values' normal scores.

    The values were resampled, and the repeats of a `proposal` count as one draw, of their
    total weight.
    """
    if not np.ptp(np.nan_to_num(values).clip(-1e300, 1e300)):
        return np.nan
    return float(len(values) ** 2 / (np.bincount(proposal, normal_scores(values)) ** 2).sum())


def normal_scores(x: Array) -> Array:
    """Of the ranks, standardised. Ties share theirs."""
    _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    z = special.ndtri((np.cumsum(counts) - counts / 2) / len(x))[place]
    return (z - z.mean()) / z.std()
