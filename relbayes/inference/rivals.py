"""Other maxima, where a likelihood or a posterior has several."""

import numpy as np

from relbayes._types import Array, Arrays, pick
from relbayes.study import Study

_WITHIN = 3.0  # of the best, in the log of a height or of a mass
_SHARES = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
_DIFFERENT = 0.01  # of the units that ever fail


def rival_among(study: Study, params: Arrays, scores: Array) -> int | None:
    """The next best of some maxima, if it is near the best and is of another life distribution."""
    order = np.argsort(-scores)
    best, near = scores[order[0]], order[scores[order] > scores[order[0]] - _WITHIN]
    if not (scores[near] < best - 1e-4).any():
        return None
    own = study.lives(pick(params, order[:1]))
    ever = own.cdf(np.array([np.inf]))[0]
    with np.errstate(all="ignore"):
        shares = study.lives(pick(params, near)).cdf(own.quantile(_SHARES * ever)[0]) / ever
    different = np.abs(shares - _SHARES).max(axis=1) > _DIFFERENT
    return int(near[different.argmax()]) if different.any() else None


def in_words(study: Study, params: Arrays, rival: int, best: int) -> str:
    """Where the rival is, and what it would make of early life."""
    free = (
        name for name, shape in study.graph.shapes.items() if name not in study.fixed and not shape
    )
    where = ", ".join(f"{name} = {params[name][rival]:.3g}" for name in free)
    other, own = study.lives(pick(params, [rival, best])).quantile(np.array([0.1]))[:, 0]
    return f"at {where}, where B10 is {other:.3g} and not {own:.3g}"
