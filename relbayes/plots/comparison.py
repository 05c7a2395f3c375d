"""A comparison of models."""

import numpy as np
import pandas as pd

from relbayes.plots import layout, style, text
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
    style.name_ticks(ax.yaxis, comparison.index)
    # Room for the longest label, after the longest bar.
    size, across = text.points("small"), layout.size_of(ax)[0]
    size = min(size, max(0.6 * layout.size_of(ax)[1] / len(rows), 4))
    names = max(text.width(x.get_text(), size) for x in ax.get_yticklabels())
    taken = (max(text.width(x, size) for x in labels) + 8) / max(across - names, 1)
    ax.bar_label(bars, labels, padding=4, fontsize=size)
    right = comparison["weight"].max() / (1 - min(taken, 0.8))
    ax.set(xlim=(0, right), ylim=(len(rows) - 0.5, -0.5))
    if right > 1:
        ax.set_xticks([0, 0.5, 1] if taken < 0.5 else [0, 1])
    x_label = "probability" if by == "evidence" else "weight"
    return style.finish(
        ax, x_label, "model", f"Models by {x_label}", f"The {score} is in brackets."
    )
