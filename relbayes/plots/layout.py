"""A place for every word of a plot, at the size that its axes have."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from relbayes._types import Array
from relbayes.plots import text
from relbayes.plots.ink import Ink, Note

_CAPTION = "caption"
_SMALL = 250  # points across, under which axes get smaller type
# Each place for a legend within the axes, as shares of the room to its left and below it.
_PLACES = {
    "upper left": (0, 1),
    "upper right": (1, 1),
    "lower right": (1, 0),
    "lower left": (0, 0),
    "center right": (1, 0.5),
    "center left": (0, 0.5),
    "upper center": (0.5, 1),
    "lower center": (0.5, 0),
}
_LEGEND = {"framealpha": 0.7, "edgecolor": "none", "alignment": "left", "borderpad": 0.3}
_LEGEND |= {"labelspacing": 0.3, "handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1}


class Words(NamedTuple):
    x_label: str
    y_label: str
    title: str
    caption: str
    legend_title: str


def arrange(ax: Any, words: Words, notes: Sequence[Note] = ()) -> None:
    """Write the words so that none is cut off, and put the legend and notes clear of the data."""
    small = size_of(ax)[0] < _SMALL
    if small:
        ax.tick_params(
            labelsize=min(text.points("small"), ax.xaxis.majorTicks[0].label1.get_size())
        )
    if ax.get_legend() is not None:
        ax.get_legend().remove()
    if _caption_of(ax):  # a second plot on these axes: neither's particulars would be true of both
        words = words._replace(caption="")
    _write(ax, words, small)
    _make_room(ax)
    beside = 0.0
    if ax.get_legend_handles_labels()[0] and not _legend_within(ax, words.legend_title, small):
        _legend_beside(ax, words.legend_title, small)
        _make_room(ax)
        beside = ax.get_legend().get_window_extent().width * 72 / ax.figure.dpi
    if _write(ax, words, small, beside):
        _make_room(ax)
    if notes:
        ink = Ink(ax)
        if ax.get_legend() is not None:
            ink.cover(ax.get_legend().get_window_extent().extents)
        for note in notes:
            ink.write(note)


def size_of(ax: Any) -> Array:
    """In points."""
    return ax.bbox.size * 72 / ax.figure.dpi


def _write(ax: Any, words: Words, small: bool, beside: float = 0.0) -> bool:
    """Wrap the words to the axes, and to any legend `beside` them. Returns whether that is news."""
    (across, up), before = _certain(ax) * size_of(ax), _written(ax)
    size = text.points("small" if small else "medium")
    ax.set_xlabel(text.wrapped(words.x_label, across, size), fontsize=size)
    ax.set_ylabel(text.wrapped(words.y_label, up + 15, size), fontsize=size)
    room = 0.97 * (across + beside)
    size = text.points("medium" if small else 1.1 * size)
    ax.set_title(text.wrapped(words.title, room, size, 3), loc="left", fontsize=size, pad=5)
    if words.caption or _caption_of(ax):
        size = text.points("xx-small" if small else "small")
        caption = text.trimmed(words.caption, room, size, 3 if small else 4)
        strip = _caption_of(ax) or _new_caption(ax)
        strip.set_xlabel(caption, loc="left", ma="left", fontsize=size, color="#555555", labelpad=5)
    return _written(ax) != before


def _written(ax: Any) -> list[str]:
    return [ax.get_title("left"), ax.get_ylabel(), *(x.get_xlabel() for x in (ax, *ax.child_axes))]


def _caption_of(ax: Any) -> Any:
    return next((x for x in ax.child_axes if x.get_label() == _CAPTION), None)


def _new_caption(ax: Any) -> Any:
    """An empty axis along the top. Matplotlib keeps any title above its label, the user's too."""
    strip = ax.inset_axes((0, 1, 1, 1e-6), label=_CAPTION, frame_on=False, navigate=False)
    strip.set(xticks=[], yticks=[])
    strip.xaxis.set_label_position("top")
    return strip


def _legend(ax: Any, title: str, size: float, room: float, most: int = 99, **place: Any) -> Any:
    """A legend with labels no wider than `room`, and no more than `most` lines to a column."""
    handles, labels = ax.get_legend_handles_labels()
    if len(labels) > most:  # the last entries explain the lines and marks, so they stay
        from matplotlib.lines import Line2D

        first = max(most - 3, 1)
        handles[first:-2] = [Line2D([], [], linestyle="none")]
        labels[first:-2] = [f"and {len(labels[first:-2])} more"]
    lines = int(np.clip(most // len(labels), 1, 3))
    labels = [text.wrapped(text.unescaped(x), room, size, lines) for x in labels]
    heading = text.wrapped(title, room + 2 * size, size) or None
    look = _LEGEND | {"fontsize": size, "title": heading, "title_fontsize": size}
    legend = ax.legend(handles, labels, **look, **place)
    for line in legend.get_lines():  # one faint path would not show its colour
        line.set(alpha=1, linewidth=max(line.get_linewidth(), 0.8))
    return legend


def _legend_within(ax: Any, title: str, small: bool) -> bool:
    """Put the legend where it hides no data and least of the bands, if there is such a place."""
    ink, across = Ink(ax), size_of(ax)[0]
    usual, less = map(text.points, ("x-small", "xx-small") if small else ("small", "x-small"))
    for size, columns, share in (usual, 1, 0.65), (less, 1, 0.4), (less, 2, 0.4):
        legend = _legend(ax, title, size, share * across, ncols=columns, loc="upper left")
        box, pad = legend.get_window_extent().size / _certain(ax), 0.5 * size * ax.figure.dpi / 72
        spare = ax.bbox.size - box - 2 * pad
        corners = {name: ax.bbox.min + pad + spare * x for name, x in _PLACES.items()}
        free = {
            name: round(ink.shaded(x, x + box), 1) + 0.25 * ("center" in name)
            for name, x in corners.items()
            if spare.min() > 0 and not ink.hidden_by(x, x + box)
        }
        if free:
            legend.set_loc(min(free, key=free.__getitem__))
            legend.set_in_layout(False)
            return True
    return False


def _legend_beside(ax: Any, title: str, small: bool) -> None:
    (across, up), size = size_of(ax), text.points("xx-small" if small else "x-small")
    most = max(int(up / (1.4 * size)) - 2 * bool(title), 4)
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.3}
    _legend(ax, title, size, 0.3 * across, most, **place)


def _make_room(ax: Any) -> None:
    """Let the figure's layout engine place the axes.

    A figure that has none keeps its margins, unless words would be cut off or run into a neighbour.
    """
    from matplotlib.layout_engine import TightLayoutEngine

    figure = ax.figure.figure  # the whole, if this is a subfigure
    if ax.get_subplotspec() is None:
        return
    if figure.get_constrained_layout() or figure.get_tight_layout():
        figure.get_layout_engine().execute(figure)
    elif figure is ax.figure and _cramped(ax):
        with warnings.catch_warnings():  # of any axes that the user placed, which it leaves alone
            warnings.simplefilter("ignore", UserWarning)
            TightLayoutEngine(pad=0.6).execute(figure)


def _cramped(ax: Any) -> bool:
    drawn = ax.get_tightbbox()
    neighbours = (x for x in ax.figure.axes if not x.bbox.fully_overlaps(ax.bbox))
    cut_off = ax.figure.bbox.count_contains(drawn.corners()) < 4
    return cut_off or any(drawn.overlaps(x.get_tightbbox() or x.bbox) for x in neighbours)


def _certain(ax: Any) -> float:
    """The share of their size that the axes can count on: a later subplot may take the rest."""
    waiting = [x for x in ax.figure.figure.axes if x is not ax and x.axison and not x.has_data()]
    return 0.85 if waiting else 1.0
