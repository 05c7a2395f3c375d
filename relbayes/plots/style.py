"""The look that all plots share."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pandas as pd

from relbayes._types import Array
from relbayes.plots import layout
from relbayes.plots.ink import Note
from relbayes.plots.text import plain as plain

Axes: TypeAlias = Any  # Matplotlib's, which is imported only when something is drawn

# Okabe and Ito's colours, which the common kinds of colour blindness keep apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY = "#222222", "#999999"


def colour(i: int, of: int = 0) -> str:
    """The colour of the i-th group. Too many groups to have one each are shades along a scale."""
    if of <= len(COLOURS):
        return COLOURS[i % len(COLOURS)]
    from matplotlib import colormaps, colors

    return colors.to_hex(colormaps["viridis"](0.78 * i / (of - 1)))


def marker(i: int) -> str:
    return MARKERS[i % len(MARKERS)]


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure of a size that suits a report."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")
    return ax


def finish(
    ax: Axes,
    x_label: object,
    y_label: object,
    title: str,
    caption: str = "",
    *,
    percent: str = "",
    whole: str = "",
    legend_title: str = "",
    notes: Sequence[Note] = (),
) -> Axes:
    """Label the axes, and add a legend if anything drawn has a label.

    The `title` says what is shown, and the `caption` under it gives the particulars. `percent` and
    `whole` name the axes, "x" or "y", that are marked in percentages or in whole numbers.
    """
    from relbayes.plots import ticks

    for name, axis in ("x", ax.xaxis), ("y", ax.yaxis):
        ticks.number(axis, name in percent, name in whole)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    words = str(x_label), str(y_label), capitalised(title), capitalised(caption), legend_title
    layout.arrange(ax, layout.Words(*words), notes)
    return ax


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def name_ticks(axis: Any, labels: Any) -> None:
    """Name the places 0, 1, … of an axis."""
    from relbayes.plots import ticks

    ticks.name(axis, list(labels))


def places(axis: Any, values: pd.Series) -> Array:
    """Where a covariate's values go on the axis: numbers as they are, and labels side by side."""
    if values.dtype.kind in "iuf":
        return values.to_numpy(float)
    codes, labels = pd.factorize(values.astype(str), sort=True)
    name_ticks(axis, labels)
    axis.axes.set(**{f"{axis.axis_name}lim": (-0.5, len(labels) - 0.5)})
    return codes


def band(
    ax: Axes, answer: pd.DataFrame, hue: str, label: str | None = None, line: Any = None
) -> None:
    """A fit's answer, by its index: the estimate as a line within its shaded interval.

    `line` is a finer (x, y) for the estimate.
    """
    x = answer.index.to_numpy()
    ax.fill_between(x, answer["lower"], answer["upper"], color=hue, alpha=0.18, linewidth=0)
    ax.plot(*line or (x, answer["estimate"]), color=hue, label=label, zorder=2.5)
