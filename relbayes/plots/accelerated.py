"""Life against stress."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import probabilities
from relbayes._types import Array, At
from relbayes.plots import style
from relbayes.plots.style import Axes
from relbayes.results.fit import Fit

_MOST_POINTS = 3000


@dataclass(frozen=True)
class StressAxis:
    """A study seen along one stress, with any others `held`.

    `use` and each row's `tested` are stresses, or places among the `levels` of a free factor.
    `ends` are each row's lower and upper time.
    """

    name: str
    held: Mapping[str, Any]
    caption: str
    use: float
    tested: Array
    levels: Sequence[Any] | None
    ends: tuple[Array, ...]


def life_stress(
    fit: Fit,
    ax: Axes | None = None,
    *,
    stress: str | None = None,
    p: ArrayLike = (0.1, 0.5),
    at: At = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """The p quantiles of life with pointwise bands, from the tested stresses down to use.

    With several stresses, `stress` names the one on the axis, by default the first. The others
    are as in use, or as `at` says, and the fitted laws carry the data there. Further keywords go
    to `fit.quantile`.
    """
    if not hasattr(fit.model, "_stress_axis"):
        raise TypeError(f"A {type(fit.model).__name__} has no stress to plot life against.")
    view: StressAxis = fit.model._stress_axis(fit._estimate, stress, at)
    shares, ax = probabilities("p", p), style.axes(ax)
    if view.levels is None:
        x = np.linspace(min(view.use, view.tested.min()), max(view.use, view.tested.max()), 15)
    else:
        x = np.arange(len(view.levels))
    if isinstance(options.get("random_seed"), np.random.Generator):  # one bootstrap for all
        options["random_seed"] = int(options["random_seed"].integers(2**31))
    answers = [
        fit.quantile(shares, level, at={**view.held, view.name: value}, **options)
        for value in view.levels or x
    ]
    for i, share in enumerate(shares):
        answer = pd.DataFrame([table.iloc[i] for table in answers], index=x)
        label = "median" if share == 0.5 else f"B{100 * share:g}"
        if view.levels is None:
            style.band(ax, answer, style.colour(i), label)
        else:  # nothing is known between free levels
            beside = x + 0.08 * (i + 1)
            ax.vlines(beside, answer["lower"], answer["upper"], color=style.colour(i))
            ax.plot(beside, answer["estimate"], "s", color=style.colour(i), ms=4, label=label)
    _data(ax, view)
    ax.axvline(view.use, color=style.GREY, linestyle=":", label="use", zorder=1)
    ax.set_yscale("log")
    style.readable_log_axis(ax.yaxis)
    if view.levels is not None:
        ax.set_xticks(x, [style.plain(name) for name in view.levels])
    where = view.caption and f" at {view.caption}"
    title = f"{fit.model._headline()[0]}{where}, {100 * level:g}% bands"
    return style.finish(ax, view.name, fit.model._time_label, title)


def _data(ax: Axes, view: StressAxis) -> None:
    lower, upper = view.ends
    shown = np.arange(len(lower)) % (len(lower) // _MOST_POINTS + 1) == 0
    kinds = [
        ("failed", "o", lower == upper, upper),
        ("found failed", "v", (lower < upper) & (upper < np.inf), upper),
        ("still running", "^", upper == np.inf, lower),
    ]
    for label, marker, mask, time in kinds:
        if (rows := mask & shown & (time > 0)).any():
            face = "white" if marker == "^" else style.INK
            look = {
                "color": style.INK,
                "markerfacecolor": face,
                "markersize": 3.5 + (marker != "o"),
            }
            ax.plot(view.tested[rows], time[rows], marker, label=label, zorder=3, **look)
