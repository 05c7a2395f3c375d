"""Which part of a family each row belongs to: its mode of failure, or its population."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.conditions.population import LifePopulation
from relbayes.data import LifeData
from relbayes.families.base import Spans
from relbayes.families.competing import Competing
from relbayes.graphs.lives import Lives

# From a population to the life distributions of a table's rows, in the columns.
LawOf = Callable[[LifePopulation], Any]
_WHOLE_UNITS = 10**12  # the most that a table may count


def by_mode(law: Any, table: LifeData, possible: Array) -> Array:
    """By (batch, row, mode): h_k/Σh over the `possible` causes, and 0 for a survivor."""
    lower, upper = (np.where(table.failed, x, table.time.max()) for x in (table.lower, table.upper))
    chances = (law.causes(lower[None], upper[None]) + 1e-300) * possible
    return chances / np.maximum(chances.sum(axis=-1, keepdims=True), 1e-300)


def by_population(whole: LifePopulation, params: Arrays, law: LawOf, table: LifeData) -> Array:
    """By (batch, row, population): its share times its likelihood, over the whole's."""
    spans = whole.family.recorded(Spans.of(table))
    everyone = _log_likelihood(law(whole), spans)
    each = [
        share[:, None] * np.exp(_log_likelihood(law(whole.asked_about((part,))), spans) - everyone)
        for part, share in whole.family.shares(params).items()
    ]
    return np.minimum(np.stack(each, axis=-1), 1.0)


def _log_likelihood(law: Any, spans: Spans) -> Array:
    with np.errstate(all="ignore"):
        found = spans.failed & (spans.lower < spans.upper)
        lower = np.where(found & (spans.lower == 0), -np.inf, spans.lower)
        reached, later = law.log_survival(lower[None]), law.log_survival(spans.upper[None])
        within = reached + np.log(-np.expm1(np.fmin(later - reached, 0)))
        failing = np.where(found, within, law.log_pdf(spans.upper[None]))
    return np.where(spans.failed, failing, reached)


def as_seen(
    population: LifePopulation,
    params: Arrays,
    table: LifeData,
    law: Callable[..., Any],
    home: Lives | None = None,
) -> LifeData:
    """A table whose nonparametric estimate is of the life that the population is asked about.

    Rows are shared out by the fit: a failure by another mode becomes a survivor, and a unit of
    another population is left out. Truncation adds the survivors that never came on record. `law`
    gives a population's lives for some rows. Times may be carried to the same quantiles of `home`.
    """
    whole, family, kept = population.whole, population.family, population.kept
    if kept is None and home is None and not table.truncated().any():
        return table
    every, never = np.arange(len(table)), np.full(len(table), np.inf)
    lives, failing, rows = law(whole, every), np.ones(len(table)), np.tile(every, 3)
    entry, limit = (np.exp(lives.log_survival(x[None])[0]) for x in (table.entry, table.limit))
    with np.errstate(all="ignore"):
        unseen = np.where(
            table.truncated(), limit / (np.where(table.entry > 0, entry, 1) - limit), 0
        )
    if kept is not None and isinstance(family, Competing):
        chances = by_mode(lives, table, family.causes(table).by_row)[0]
        failing = np.where(table.failed, chances[:, np.isin(family.parts, kept)].sum(axis=1), 1)
    # Each row appears as it is, as a survivor, and as those that its limit hid.
    lower = np.concatenate(
        [table.lower, table.lower, np.where(table.truncated(), table.limit, table.lower)]
    )
    times = [lower, np.concatenate([table.upper, never, never]), table.entry[rows]]
    weights = np.concatenate([failing, 1 - failing, unseen]) * table.count[rows]
    if kept is not None and not isinstance(family, Competing):
        chances = by_population(
            whole, params, lambda x: law(x, rows), LifeData.unchecked(*times[:2])
        )
        weights *= chances[0][:, np.isin(family.parts, kept)].sum(axis=1)
    if home is not None:
        own = law(population, rows)
        times = [
            np.where((t == 0) | (t == np.inf), t, home.time_at(own.log_survival(t[None]))[0])
            for t in times
        ]
        times[1], times[2] = np.maximum(*times[:2]), np.minimum(times[2], times[0]).clip(0)
    # Counts are whole numbers, so each unit is cut into many.
    weights = np.nan_to_num(weights).clip(0, 1e9 * table.n_units) * np.isfinite(times[0])
    count = (weights * min(1000, _WHOLE_UNITS / max(weights.max(), 1) / 2)).round()
    if not (used := count > 0).any():
        return table
    return LifeData.unchecked(times[0][used], times[1][used], count[used], times[2][used])
