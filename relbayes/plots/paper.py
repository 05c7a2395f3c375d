"""Probability paper, and where the data go on it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from relbayes._types import Array
from relbayes.data import LifeData

# The axis of each standard distribution's paper, from a probability and back.
PAPERS = {
    "sev": (lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(np.minimum(z, 10)))),
    "lev": (lambda p: -np.log(-np.log(p)), lambda z: np.exp(-np.exp(np.minimum(-z, 10)))),
    "normal": (special.ndtri, special.ndtr),
    "logistic": (special.logit, special.expit),
}
TINY = 1e-15
_MOST_POINTS = 2000


def rule(ax: Any, standard_name: str, ends: Array) -> None:
    """Make the vertical axis that of the paper, between these probabilities."""
    forward, back = PAPERS[standard_name]
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, TINY, 1 - TINY)), back))
    ax.set_ylim(*ends)


def around(shares: Any, standard_name: str) -> Array:
    """The ends of a paper that holds these probabilities, with a margin."""
    forward, back = PAPERS[standard_name]
    low, high = np.clip([np.min(shares), np.max(shares)], 1e-12, 1 - 1e-6)
    margin = 0.07 * (forward(high) - forward(low))
    # Even one point needs a scale to be read against.
    ends = back(forward(np.array([low, high])) + np.array([-margin, margin]))
    return np.array([min(ends[0], low / 1.5), max(ends[1], min(1.5 * high, (1 + 3 * high) / 4))])


def nonparametric(table: LifeData) -> tuple[pd.DataFrame, str]:
    if table.inexact().any():
        return table.turnbull(), "Turnbull"
    return table.kaplan_meier(), "Kaplan–Meier"


def plotting_positions(table: LifeData) -> tuple[Array, Array, str]:
    """Plotting positions: the middle of each jump, or the estimate at each inspection."""
    estimate, name = nonparametric(table)
    time, share = estimate["time"].to_numpy(), estimate["cdf"].to_numpy()
    exact = time == estimate["start"].to_numpy() if "start" in estimate else True
    share = np.where(exact, (share + np.append(0, share)[:-1]) / 2, share)
    shown = np.flatnonzero((share > 0) & (share < 1 - 1e-9) & np.isfinite(time))
    if len(shown) > _MOST_POINTS:  # thinned in the middle, where they would overlap
        ranks = special.expit(np.linspace(-1, 1, _MOST_POINTS) * np.log(2 * len(shown)))
        shown = shown[np.unique((ranks * (len(shown) - 1)).round().astype(int))]
    return time[shown], share[shown], name
