"""What predictive checks compare, for repair logs."""

import numpy as np

from relbayes.data import RecurrentData
from relbayes.data.mean_cumulative import steps
from relbayes.data.spells import Spells
from relbayes.study import DataSummary

_POINTS = 60


def _between_systems(spells: Spells) -> dict[str, float]:
    """Whether systems differ as much as the model says."""
    count = spells.total()
    expected = steps(spells, spells.end) - steps(spells, spells.entry)
    return {
        "systems with no event": float((count == 0).sum()),
        "most events in one system": count.max(),
        "dispersion of counts": ((count - expected) ** 2).sum() / expected.sum(),
    }


def _within_systems(spells: Spells) -> dict[str, float]:
    """Where events fall in their watches, as shares of them, and how evenly they are spaced."""
    entry, end, owner, age, events = spells
    place = (age - entry[owner]) / (end - entry)[owner]
    weights = events / events.sum()
    middle = weights @ place
    # Each gap is measured by the fleet's own mean count, so that a trend does not look uneven.
    level = steps(spells, age)
    follows = np.flatnonzero(owner[1:] == owner[:-1]) + 1
    rise = steps(spells, end) - steps(spells, entry)
    clock = (level - steps(spells, entry)[owner]) / rise[owner] if len(end) > 9 else place
    gaps = (clock[follows] - clock[follows - 1]) * (np.bincount(owner) + 1)[owner[follows]]
    return {
        "mean place in the watch": middle,
        "spread of places in the watch": np.sqrt(weights @ (place - middle) ** 2),
        "share of short gaps": (gaps < 0.25).mean() if len(gaps) else np.nan,
    }


def summarise_repairs(table: RecurrentData) -> DataSummary:
    """Statistics of counts and of ages, and the mean cumulative function."""
    spells, statistics = table.spells, {"events": float(table.n_events)}
    if table.n_events:
        statistics |= _between_systems(spells) if table.n_systems > 1 else {}
        statistics |= _within_systems(spells)
    ages = np.linspace(spells.entry.min(), spells.end.max(), _POINTS)
    curves = {"events": steps(spells, ages)}
    return DataSummary(statistics, ages, curves, table.time_label, "mean events per system")
