"""A comparison of models."""

import numpy as np
import pandas as pd

from relbayes.plots import style
from relbayes.plots.style import Axes

_SCORES = {"evidence": "log evidence", "loo": "LOO", "aicc": "AICc"}


def model_weights(comparison: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The weights in the table that `rb.compare` gave, each with its score."""
    if not isinstance(comparison, pd.DataFrame) or not {"score", "weight"} <= set(comparison):
        raise TypeError("model_weights() takes the table that rb.compare() gives.")
    ax, by = style.axes(ax), comparison.attrs.get("by", "score")
    score = _SCORES.get(by, by.upper())
    rows = np.arange(len(comparison))
    bars = ax.barh(rows, comparison["weight"], height=0.6, color=style.colour(0))
    labels = [
        "no score" if np.isnan(value) else f"{weight:.3f}  ({value:,.2f})"
        for weight, value in zip(comparison["weight"], comparison["score"], strict=True)
    ]
    ax.bar_label(bars, labels, padding=4, fontsize="small")
    ax.set_yticks(rows, [style.plain(name) for name in comparison.index])
    ax.set(xlim=(0, 1.35 * comparison["weight"].max()), ylim=(len(rows) - 0.5, -0.5))
    ax.set_xticks([x for x in ax.get_xticks() if x <= min(1, ax.get_xlim()[1])])
    x_label = "probability" if by == "evidence" else "weight"
    return style.finish(ax, x_label, "model", f"Models by {x_label}, with the {score} in brackets")
