"""The likelihood-ratio test of a special case, judged by a parametric bootstrap."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from relbayes._types import Array, Rng, pick
from relbayes.inference.bootstrap import Refits, replicate_width
from relbayes.inference.chunks import Run
from relbayes.inference.maximum import Maximum
from relbayes.inference.search import search

# From the special case's maximum and the full model's, to the statistics of so many replicates.
Statistics = Callable[[Maximum, Maximum, int, Rng], Array]


class LikelihoodRatio(NamedTuple):
    """Twice the gain in log-likelihood, the parameters it took, and how often chance does as well.

    `p_value` is from the bootstrap's `replicates`. `chi_square_p_value` is NaN where that
    approximation does not hold, as between different numbers of components.
    """

    statistic: float
    df: int
    p_value: float
    chi_square_p_value: float
    replicates: int


def bootstrap_test(
    null: Maximum, full: Maximum, regular: bool, statistics: Statistics, run: Run
) -> LikelihoodRatio:
    """With k of B replicates reaching the observed statistic, the p-value is (k + 1)/(B + 1)."""
    statistic, df = max(2 * (full.value - null.value), 0.0), len(full.point) - len(null.point)
    chunks = run.in_chunks(functools.partial(statistics, null, full), replicate_width(full))
    each = np.concatenate(chunks)
    each = each[np.isfinite(each)]
    Refits({"statistic": each}, failed=run.replicates - len(each)).report()
    p_value = float((np.sum(each >= statistic - 1e-6) + 1) / (len(each) + 1))
    chi_square = float(special.chdtrc(df, statistic)) if regular else np.nan
    return LikelihoodRatio(statistic, df, p_value, chi_square, len(each))


def from_every_start(null: Maximum, full: Maximum, size: int, rng: Rng) -> Array:
    """A replicate in which a mixture has only spikes gains nothing over one population."""
    drawn = null.study.design.replicate(null.study.population, null.params, size, rng)
    likelihood = null.study.likelihood(null.study.records.inputs_of(drawn))
    start = np.tile(null.point, (size, 1))
    simple = search(null.study, likelihood, start, null.search_root, whitened=True)

    study, starts = full.study, [*full.study.starts, pick(full.params, 0)]
    starts.append({**starts[-1], **pick(null.params, 0)})
    points = np.array([full.coordinates.point(x) for x in starts])
    steps = study.moves(full.coordinates, starts[0])
    likelihood, sets = study.likelihood(study.records.inputs_of(drawn)), np.arange(size)
    found = search(study, likelihood, np.tile(points, (size, 1)), steps, sets.repeat(len(starts)))
    counts = found.accepted if study.graph.pitfalls.multimodal else np.isfinite(found.value)
    highest = np.where(counts, found.value, -np.inf).reshape(size, -1).max(axis=1)
    return np.where(simple.accepted, 2 * np.maximum(highest - simple.value, 0.0), np.nan)
