"""The look that all plots share."""

import textwrap
from typing import Any, TypeAlias

import pandas as pd

Axes: TypeAlias = Any  # Matplotlib's, which is imported only when something is drawn

# Okabe and Ito's colours, which the common kinds of colour blindness keep apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY = "#222222", "#999999"


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def marker(i: int) -> str:
    return MARKERS[i % len(MARKERS)]


def plain(text: object) -> str:
    """A user's label, kept from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure of a size that suits a report."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")
    return ax


def finish(ax: Axes, x_label: object, y_label: object, title: object = None) -> Axes:
    """Label the axes, and add a legend if anything drawn has a label."""
    ax.set_xlabel(plain(x_label))
    ax.set_ylabel(plain(y_label))
    if title is not None:
        ax.set_title(plain(textwrap.fill(str(title), 72)), loc="left", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none")
    return ax


def band(
    ax: Axes, answer: pd.DataFrame, hue: str, label: str | None = None, line: Any = None
) -> None:
    """A fit's answer, by its index: the estimate as a line within its shaded interval.

    `line` is a finer (x, y) for the estimate.
    """
    x = answer.index.to_numpy()
    ax.fill_between(x, answer["lower"], answer["upper"], color=hue, alpha=0.18, linewidth=0)
    ax.plot(*line or (x, answer["estimate"]), color=hue, label=label)


def readable_log_axis(axis: Any) -> None:
    """Over a few decades, mark a log axis at 1, 2 and 5 in plain numbers."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if high < 1e3 * low and low > 1e-4 and high < 1e7:
        narrow = high < 4 * low
        axis.set_major_locator(
            ticker.MaxNLocator(6) if narrow else ticker.LogLocator(subs=(1, 2, 5))
        )
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
