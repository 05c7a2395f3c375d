"""Where the axes have been drawn on, so that words can go elsewhere. Lengths are in pixels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from relbayes._types import Array
from relbayes.plots import text

_STEP = 3


class Note(NamedTuple):
    """A few words beside one of some points, which are listed from the best.

    With a `line`, the words run along that, as near as they can to the first point.
    """

    words: str
    near: Any
    hue: str
    line: Any = None


class Ink:
    """Points along everything drawn: `marks` are data or words, and `strokes` are lines."""

    def __init__(self, ax: Any) -> None:
        self._ax, self._point = ax, ax.figure.dpi / 72
        marks, strokes, self._bands = [np.zeros((0, 2))], [np.zeros((0, 2))], []
        for line in ax.lines:
            if len(line.get_xydata()):
                to_pixels = line.get_transform().transform
                if line.get_marker() not in ("None", "", None):
                    marks.append(to_pixels(line.get_xydata()))
                if line.get_linestyle() != "None":
                    strokes.append(self._along(to_pixels(line.get_path().vertices)))
        for each in ax.collections:
            if hasattr(each, "get_segments"):
                lines = (each.get_transform().transform(x) for x in each.get_segments() if len(x))
                strokes += map(self._along, lines)
            elif each.get_offset_transform() is ax.transData:
                marks.append(ax.transData.transform(np.asarray(each.get_offsets())))
            else:
                self._bands += [each.get_transform().transform_path(x) for x in each.get_paths()]
        boxes = [*(bar for bars in ax.containers for bar in bars), *ax.texts]
        marks += [_grid(*x.get_window_extent().extents) for x in boxes]
        self.marks, self.strokes = (self._seen(np.vstack(x)) for x in (marks, strokes))

    def _seen(self, xy: Array) -> Array:
        low, high = self._ax.bbox.get_points()
        return xy[((xy >= low - 1) & (xy <= high + 1)).all(axis=1)]

    def _along(self, xy: Array) -> Array:
        """A line's corners, and points between them. It may have gaps."""
        xy = np.clip(xy, -1e4, 1e4)
        moves = np.diff(xy, axis=0)
        counts = np.nan_to_num(np.hypot(*moves.T) / _STEP).astype(int) + 1
        leg = np.repeat(np.arange(len(moves)), counts)
        share = (np.arange(len(leg)) - (counts.cumsum() - counts)[leg]) / counts[leg]
        return np.vstack([xy[leg] + share[:, None] * moves[leg], xy[-1:]])

    def cover(self, extents: Array) -> None:
        """Count a box as taken."""
        self.marks = np.vstack([self.marks, _grid(*extents)])

    def hidden_by(self, low: Array, high: Array) -> bool:
        """Whether a box with these corners would touch any mark or line."""
        xy, margin = np.vstack([self.marks, self.strokes]), 3 * self._point
        return bool(((xy > low - margin) & (xy < high + margin)).all(axis=1).any())

    def shaded(self, low: Array, high: Array) -> float:
        """The share of such a box that lies on bands."""
        grid = _grid(low[0], low[1], high[0], high[1], step=4 * _STEP)
        return float(np.mean(np.any([x.contains_points(grid) for x in self._bands], axis=0)))

    def write(self, note: Note) -> None:
        """Put the note where it hides no data, and if it can no line; or else leave it out."""
        size = text.points("x-small")
        half = np.array([text.width(note.words, size), size]) * self._point / 2
        places = list(self._places(note, half))
        everything = np.vstack([self.marks, self.strokes])
        gaps = np.repeat([3.5, 2], [len(self.marks), len(self.strokes)])[:, None] * self._point
        for avoided in everything, self.marks:
            for anchor, centre, angle in places:
                turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
                covered = centre + _grid(*-half, *half) @ turn
                touched = np.abs((avoided - centre) @ turn.T) < half + gaps[: len(avoided)]
                if len(self._seen(covered)) == len(covered) and not touched.all(axis=1).any():
                    self.marks = np.vstack([self.marks, covered])
                    self._annotate(note, anchor, centre, angle, size)
                    return

    def _places(self, note: Note, half: Array) -> Iterator[tuple[Array, Array, float]]:
        """For each place: the point that it belongs to, its own centre, and its angle."""
        to_pixels = self._ax.transData.transform
        near, reach = to_pixels(np.reshape(note.near, (-1, 2))), half + 4.5 * self._point
        if note.line is None:
            sides = np.array([(1, 0), (-1, 0), (0, 1), (1, 1), (-1, 1), (0, -1), (1, -1), (-1, -1)])
            yield from ((x, x + side * reach, 0.0) for x in self._seen(near) for side in sides)
            return
        line = self._seen(self._along(to_pixels(note.line)))
        for i in 2 * np.argsort(np.hypot(*(line[:-3:2] - near[0]).T), kind="stable"):
            angle = float(np.arctan2(*(line[i + 3] - line[i])[::-1]))
            aside = np.array([-np.sin(angle), np.cos(angle)]) * (half[1] + 2.5 * self._point)
            yield from ((line[i], line[i] + side * aside, angle) for side in (1, -1))

    def _annotate(
        self, note: Note, anchor: Array, centre: Array, angle: float, size: float
    ) -> None:
        self._ax.annotate(
            text.plain(note.words),
            self._ax.transData.inverted().transform(anchor),
            (centre - anchor) / self._point,
            textcoords="offset points",
            rotation=np.degrees(angle),
            ha="center",
            va="center",
            fontsize=size,
            color=note.hue,
            in_layout=False,
            zorder=5,
        )


def _grid(x0: float, y0: float, x1: float, y1: float, step: float = _STEP) -> Array:
    if not np.isfinite([x0, y0, x1, y1]).all():
        return np.zeros((0, 2))
    sides = [
        np.linspace(a, b, min(int(abs(b - a) / step), 60) + 2) for a, b in ((x0, x1), (y0, y1))
    ]
    return np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
