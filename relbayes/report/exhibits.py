"""What findings are made of, besides sentences: tables and pictures."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from relbayes.report.words import Estimate, exact, rounded

_LIMITS = ["estimate", "lower", "upper"]


class Table(NamedTuple):
    """Numbers under a heading, with a line that says how to read them.

    Columns may be grouped by method. `estimate`, `lower` and `upper` are rounded together, as
    percentages if they are a `share`, and the limits of a count are left `whole`.
    """

    heading: str
    note: str
    frame: pd.DataFrame
    share: bool = False
    whole: bool = False

    def columns(self, level: str) -> Iterator[tuple[str, str, list[str]]]:
        """Each column as text: its group, its heading and its cells."""
        frame = self.frame
        groups = frame.columns.unique(0) if frame.columns.nlevels > 1 else [""]
        for group in groups:
            part = frame[group] if group else frame
            limits = "lower" in part and part["lower"].dtype.kind in "iuf"
            rows = [self.estimate(x) for _, x in part.iterrows()] if limits else []
            for name, cells in part.items():
                if not rows or name not in _LIMITS:
                    yield group, str(name), [_cell(x) for x in cells]
                elif name == "estimate":
                    yield group, "expected" if self.whole else name, [x.value for x in rows]
                elif name == "lower":
                    yield group, f"{level} interval", [x.interval for x in rows]

    def estimate(self, row: Any) -> Estimate:
        if self.whole:
            limits = f"{row['lower']:,.0f} to {row['upper']:,.0f}"
            return Estimate(rounded(row["estimate"]), limits)
        return Estimate.of(row, self.share)


class Picture(NamedTuple):
    """A caption, and what draws on Matplotlib axes."""

    caption: str
    draw: Callable[[Any], Any]


# A string is a paragraph of the conclusion.
Finding: TypeAlias = str | Table | Picture


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if value % 1 == 0 and 0 <= value < 100 else rounded(float(value))
    return exact(int(value) if isinstance(value, np.integer) else value)
