"""A survey of use rates: multinomial counts, as further rows of the study."""

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.data import UseRates
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block, Observations


def merged(survey: UseRates) -> UseRates:
    """The survey with one row for each rate, and as a known rate if it has only one."""
    rates, group = np.unique(survey.rate, return_inverse=True)
    if len(rates) == 1:
        return UseRates(rates, [1.0])
    return (
        survey
        if len(rates) == len(survey)
        else UseRates(rates, count=np.bincount(group, survey.count))
    )


def _constant(counts: Array) -> Array:
    """log(N!/Π n_i!), shared equally among the N units."""
    total = counts.sum(axis=-1, keepdims=True)
    log_ways = special.gammaln(total + 1) - special.gammaln(counts + 1).sum(axis=-1, keepdims=True)
    return np.broadcast_to(log_ways / total, counts.shape).copy()


def with_survey(lives: Observations, counts: Array) -> Observations:
    """The observations, followed by a row for the units surveyed at each rate."""
    terms = np.arange(len(counts))
    block = Block({"constant": _constant(counts)}, len(lives.count) + terms, terms)
    blocks = {**lives.blocks, "survey": block}
    return Observations(np.append(lives.count, counts), blocks, lives.constants)


def with_surveys(replicates: Inputs, counts: Array) -> Inputs:
    """The inputs of several replicates, each with its own (replicate, rate) `counts`."""
    own = {"survey.weight": counts.astype(float), "survey.constant": _constant(counts)}
    return Inputs(replicates.common, {**replicates.stacked, **own})


def repeated(counts: Array, shares: Array, size: int, rng: np.random.Generator) -> Array:
    """The counts of `size` more such surveys, from a batch of one set of shares, or of `size`."""
    return rng.multinomial(counts.sum(), shares / shares.sum(axis=1, keepdims=True), size=size)
