"""Which systems are the bad ones, and whether systems differ at all."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relbayes._types import Array, Arrays, Rng, pick, size_of
from relbayes.errors import FitError
from relbayes.graphs.observations import distinct
from relbayes.inference.bootstrap import Refits, replicate_width
from relbayes.inference.chunks import Run
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.inference.optimiser import maximise
from relbayes.processes.power_law.process import Frailties, process_of
from relbayes.study import Study

_CELLS, _FEWEST_DRAWS = 200_000, 50  # draws times systems, and the draws kept whatever that is
_TIED = 1e-4  # likelihood ratios closer than this differ by the optimiser's error alone


class FrailtyTest(NamedTuple):
    """Twice the log-likelihood that frailty gains, and how often chance alone gains as much."""

    statistic: float
    p_value: float
    replicates: int


def frailty_table(study: Study, draws: Arrays, ends: tuple[float, float]) -> pd.DataFrame:
    """Each system's gamma distribution given its record, mixed over the draws."""
    table, process = study.records.table, process_of(study)
    spells, events = table.spells, table.spells.total()
    first, kind = distinct(spells.entry, spells.end, events)
    stride = -(-size_of(draws) // max(_CELLS // len(first), _FEWEST_DRAWS))
    params, entry, end = pick(draws, np.s_[::stride]), spells.entry[first], spells.end[first]
    given = process.frailties(params, entry, end, events[first])
    columns = {
        "expected": process.mean_count(params, end, entry).mean(axis=0),
        "estimate": given.mean.mean(axis=0),
        "lower": _quantile(given, ends[0]),
        "upper": _quantile(given, ends[1]),
    }
    index = pd.Index(table.systems, name="system")
    return pd.DataFrame({"events": events.astype(np.int64), **pick(columns, kind)}, index)


def _quantile(given: Frailties, p: float) -> Array:
    """Of the mixture down each column, by bisection in the log."""
    scale = np.maximum(given.scale, 1e-12)
    shape = given.mean / scale
    if len(shape) == 1:
        return (special.gammaincinv(shape, p) * scale)[0]
    low, high = np.full(shape.shape[1], -40.0), np.full(shape.shape[1], 20.0)
    for _ in range(18):
        middle = (low + high) / 2
        below = special.gammainc(shape, np.exp(middle) / scale).mean(axis=0) < p
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.exp((low + high) / 2)


def frailty_test(plain: Study, frail: Study, run: Run) -> FrailtyTest:
    """The likelihood ratio, ranked among those of replicates that have no frailty."""
    if plain.records.n_units == 1:
        raise FitError("A test of frailty compares systems, and these data have only one.")
    null, full = find_maximum(plain), find_maximum(frail)
    statistic = max(2 * (full.value - null.value), 0.0)
    chunks = run.in_chunks(partial(_likelihood_ratios, null, frail), replicate_width(full))
    ratios = np.concatenate(chunks)
    Refits({"ratio": ratios}, failed=run.replicates - len(ratios)).report()
    p_value = (1 + (ratios >= statistic - _TIED).sum()) / (1 + len(ratios))
    return FrailtyTest(statistic * (statistic > _TIED), float(p_value), len(ratios))


def _likelihood_ratios(null: Maximum, frail: Study, size: int, rng: Rng) -> Array:
    plain = null.study
    drawn = plain.design.replicate(plain.population, null.params, size, rng)
    start = {**pick(null.params, 0), **frail.start.scales}
    heights = []
    for study in plain, frail:
        likelihood = study.likelihood(study.records.inputs_of(drawn))
        point = np.tile(likelihood.coordinates.point(start), (size, 1))
        steps = np.diag(likelihood.coordinates.steps(start, study.start.scales))
        optimum = maximise(likelihood, point, steps)
        heights.append(np.where(optimum.level & drawn.events.any(axis=1), optimum.value, np.nan))
    ratios = 2 * np.maximum(heights[1] - heights[0], 0)
    return ratios[~np.isnan(ratios)]
