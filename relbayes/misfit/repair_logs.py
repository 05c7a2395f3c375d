"""Two ways in which a repair log is often not what a Poisson process takes it for."""

import numpy as np

from relbayes._types import Array
from relbayes.data.spells import Spells

_INFLATION = 1.25  # of a count's variance, by events that come together
_UNLIKELY = 0.01


def log_doubt(spells: Spells, shape: float, expected: Array) -> str:
    """A warning, or nothing, given a quick estimate of the shape and of each system's count."""
    return " ".join(filter(None, [_batches(spells, shape), _missing_systems(spells, expected)]))


def _batches(spells: Spells, shape: float) -> str:
    """Whether more events share a visit than the rounding of the ages would explain."""
    entry, end, owner, age, events = spells
    pairs = float(events @ (events - 1))
    if pairs <= (_INFLATION - 1) * events.sum() or (events > 1).sum() < 3:
        return ""
    resolution = np.diff(np.unique([0, *age])).min()
    # The chance that another event of the same system is rounded to the age of this one.
    start, stop = entry[owner], end[owner]
    density = shape / age * (age / stop) ** shape / (1 - (start / stop) ** shape)
    by_chance = events * (spells.total()[owner] - 1) @ np.minimum(resolution * density, 1)
    if pairs <= 2 * by_chance + 4 * np.sqrt(2 * by_chance):
        return ""
    return (
        f"{events[events > 1].sum():,} of the {events.sum():,} events share their system and age "
        "with another, as when several parts are replaced at one visit. The model takes them for "
        "separate events, which overstates any frailty and makes its limits too narrow. To count "
        "visits, fit rb.RecurrentData(data.system, data.time, data.events > 0, data.entry)."
    )


def _missing_systems(spells: Spells, expected: Array) -> str:
    """Whether every system has an event, although that is unlikely at such a rate."""
    watched, count = spells.watched, spells.total()
    if not count[watched].all() or spells.closing.sum() == watched.sum():
        return ""
    with np.errstate(divide="ignore"):
        log_chance = np.log(-np.expm1(-expected[watched])).sum()
    if log_chance > np.log(_UNLIKELY):
        return ""
    return (
        "Every system has an event, where at this rate about "
        f"{np.exp(-expected[watched]).sum():.0f} would have none. If the log leaves out systems "
        "that were never repaired, the rate is overstated: add a row with 0 events for each."
    )
