"""Ticks that are chosen as the axis is drawn, so that their labels never collide.

This module imports Matplotlib, so it is itself imported only when something is drawn.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from relbayes._types import Array
from relbayes.plots import text

_DECADES = 10.0 ** -np.arange(1, 16)
# The probabilities of a paper, in the order in which they get a place.
_PROBABILITIES = np.concatenate(
    [
        [0.5, *_DECADES, *(1 - _DECADES[:7])],
        *(first * _DECADES for first in (5, 2, 3)),
        [0.8, 0.95, 0.7, 0.6, 0.4],
    ]
)


class Numbers(ticker.Formatter):
    """One notation along the whole axis: plain numbers, or powers of ten if any would be long."""

    def __init__(self, percent: bool) -> None:
        self._factor, self._sign = (100, "%") if percent else (1, "")

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{self._factor * x:,.6g}{self._sign}"  # under the cursor, or at a user's own tick

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        return [
            rf"$\mathdefault{{{number}}}${self._sign}".replace("×", r"{\times}")
            if "^" in number
            else self.fix_minus(number) + self._sign
            for number in self._numbers(values)
        ]

    def widths(self, values: Array, size: float) -> Array:
        bare = str.maketrans("", "", "^{}")
        labels = (x.replace("-", "−").translate(bare) + self._sign for x in self._numbers(values))
        return np.array([text.width(x, size) for x in labels])

    def _numbers(self, values: Any) -> list[str]:
        shown = self._factor * np.asarray(values, dtype=float)
        shown[np.abs(shown) < 1e-12 * np.abs(shown).max(initial=0) * self._linear] = 0
        sizes = np.abs(shown[shown != 0])
        if sizes.size and (sizes.max() > 2e7 or sizes.min() < 0.99e-5):
            return [_as_power(x) if x else "0" for x in shown]
        numbers = [f"{x:,.12f}".rstrip("0").rstrip(".") for x in map(_clean, shown)]
        if not self._linear:
            return numbers
        places = max((len(x.partition(".")[2]) for x in numbers), default=0)
        return [f"{x:,.{places}f}" for x in shown]

    @property
    def _linear(self) -> bool:
        return self.axis.get_scale() == "linear"


def _clean(x: float) -> float:
    return float(f"{x:.10g}")


def _as_power(x: float) -> str:
    digits, exponent = f"{x:.8e}".split("e")
    return f"{float(digits):g}×10^{{{int(exponent)}}}".removeprefix("1×")


class Spaced(ticker.Locator):
    """As many round numbers as have room for their labels, on any scale."""

    def __init__(self, usual: Any, numbers: Numbers, whole: bool) -> None:
        self._usual, self._numbers, self._whole = usual, numbers, whole
        self._last: tuple[Any, Array] = None, np.zeros(0)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._usual.nonsingular(v0, v1)

    def __call__(self) -> Array:
        view = sorted(self.axis.get_view_interval())
        # A layout asks many times over.
        if (state := (*view, *self.axis.axes.bbox.size, self._size)) != self._last[0]:
            self._last = state, self.tick_values(*view)
        return self._last[1]

    def tick_values(self, vmin: float, vmax: float) -> Array:
        ticks = np.zeros(0)
        for candidates in self._choices(vmin, vmax):
            if len(inside := _within(candidates, vmin, vmax)):
                ticks = inside
                if len(ticks) <= 11 and self._fit(ticks):
                    return ticks
        return ticks[:1]

    def _choices(self, low: float, high: float) -> Iterator[Array]:
        """Sets of ticks, from the finest to the coarsest."""
        if self.axis.get_scale() == "log" and low > 0 and high > 5 * low:
            powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1).clip(max=307)
            for widest, firsts in (50, (1, 2, 3, 5, 7)), (3000, (1, 2, 5)), (3000, (1, 3)):
                if high < widest * low:
                    yield np.outer(10**powers, firsts).ravel()
            for stride in 1, 2, 3, 5, 10, 20, 50, 100:
                yield 10 ** powers[powers % stride == 0]
        else:
            for bins in range(9, 0, -1):
                even = ticker.MaxNLocator(bins, steps=[1, 2, 5, 10], integer=self._whole)
                yield (finest := even.tick_values(low, high))
            yield from (finest[::2], finest[1::2])

    @property
    def _size(self) -> float:
        return self.axis.majorTicks[0].label1.get_size()

    def _fit(self, ticks: Array, gap: float = 0.7) -> bool:
        """Whether the labels of these rising ticks are `gap` font sizes apart."""
        across, size = self.axis.axis_name == "x", self._size
        scaled = self.axis.get_transform().transform(
            np.append(self.axis.get_view_interval(), ticks)
        )
        places = scaled[2:] / (scaled[1] - scaled[0]) * length(self.axis)
        extents = self._numbers.widths(ticks, size) if across else np.full(len(ticks), size)
        needed = (extents[1:] + extents[:-1]) / 2 + gap * size
        return bool((np.abs(np.diff(places)) >= needed).all())


class Probabilities(Spaced):
    """The ticks of probability paper: the roundest first, then others wherever there is room."""

    def tick_values(self, vmin: float, vmax: float) -> Array:
        wanted = _within(_PROBABILITIES, vmin, vmax)
        if len(wanted) < 4:
            return super().tick_values(vmin, vmax)
        ticks = wanted[:1]
        for p in wanted[1:]:
            if self._fit(more := np.sort(np.append(ticks, p)), gap=0.55):
                ticks = more
        return ticks


def _within(ticks: Array, low: float, high: float) -> Array:
    slack = 1e-10 * np.abs([low, high])
    return ticks[(ticks >= low - slack[0]) & (ticks <= high + slack[1])]


def length(axis: Any) -> float:
    """In points."""
    return axis.axes.bbox.size["xy".index(axis.axis_name)] * 72 / axis.axes.figure.dpi


def number(axis: Any, percent: bool = False, whole: bool = False) -> None:
    """Give the axis these ticks, unless it has been given others."""
    if not (axis.isDefault_majloc and axis.isDefault_majfmt):
        return
    paper = percent and axis.get_scale() in ("function", "logit")
    numbers, kind = Numbers(percent), Probabilities if paper else Spaced
    axis.set_major_locator(kind(axis.get_major_locator(), numbers, whole))
    axis.set_major_formatter(numbers)
    axis.set_minor_formatter(ticker.NullFormatter())
    if paper:
        axis.set_minor_locator(ticker.NullLocator())


def name(axis: Any, labels: Sequence[object]) -> None:
    """Name the places 0, 1, … of the axis. Names are wrapped, turned or thinned as they need."""
    names, ax = [str(x) for x in labels], axis.axes
    across = axis.axis_name == "x"
    # The labels, a title or a legend may yet take some of the axis.
    pitch = 0.75 * length(axis) / max(len(names), 1)
    size = float(np.clip(pitch / 1.25, text.points("xx-small"), text.points("small")))
    words = [word for x in names for word in x.split()]
    if across and all(text.width(x, size) < pitch - 3 for x in words):
        room, lines, turn = pitch - 3, 3, 0
    else:
        room = 0.35 * length(ax.yaxis if across else ax.xaxis)
        lines, turn = int(np.clip(pitch // (1.25 * size), 1, 3)), 90 * across
    stride = 1 if across and not turn else int(np.ceil(1.2 * size / pitch))
    shown = [text.wrapped(x, room, size, lines) for x in names[::stride]]
    axis.set_ticks(range(0, len(names), stride), shown, fontsize=size, rotation=turn)
