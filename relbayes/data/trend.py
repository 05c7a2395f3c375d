"""Whether a repair log's events come faster or slower with age."""

from typing import NamedTuple

import numpy as np
from scipy import special

from relbayes.data.spells import Spells
from relbayes.errors import DataError


class TrendTest(NamedTuple):
    """Laplace's statistic, which is positive if the systems worsen, and its two-sided p-value."""

    statistic: float
    p_value: float

    def __repr__(self) -> str:
        verdict = "no clear trend"
        if self.p_value < 0.05:
            verdict = f"events come {'faster' if self.statistic > 0 else 'slower'} with age"
        return f"Laplace's test: statistic {self.statistic:.2f}, p = {self.p_value:.2g}; {verdict}"


def laplace_test(spells: Spells) -> TrendTest:
    """``Σ d (t − (S + T)/2) / √(Σ d² (T − S)²/12)``, over visits of d events at age t."""
    # A watch that was stopped at an event says nothing by having one at its end.
    events = np.where(spells.closing, 0, spells.events)
    if not events.any():
        raise DataError("A test of trend needs an event before the end of some system's watch.")
    entry, end, age = (
        x / spells.end.max()
        for x in (spells.entry[spells.owner], spells.end[spells.owner], spells.age)
    )
    z = events @ (age - (entry + end) / 2) * np.sqrt(12) / np.linalg.norm(events * (end - entry))
    return TrendTest(float(z), float(2 * special.ndtr(-abs(z))))
