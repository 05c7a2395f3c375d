"""The events of repairable systems, as they add up with age."""

from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import number, tails
from relbayes.data import RecurrentData
from relbayes.data import mean_cumulative as nelson
from relbayes.plots import captions, style
from relbayes.plots.style import Axes
from relbayes.results.repairs.fits import PowerLawFit

_MOST_STEPS = 2000


def mean_cumulative(
    subject: RecurrentData | PowerLawFit,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    until: float | None = None,
    **options: Any,
) -> Axes:
    """The mean number of events per system by age: a repair log's own, or a fit's over it.

    A curve that bends upwards is of systems that worsen. Limits are pointwise. `until` is the last
    age shown, and further keywords go to `fit.mean_count`.
    """
    if not isinstance(subject, RecurrentData | PowerLawFit):
        raise TypeError(
            f"This plot takes a RecurrentData or a fit of one; got {type(subject).__name__}."
        )
    data = subject if isinstance(subject, RecurrentData) else subject.model.data
    last = data.spells.end.max() if until is None else number("until", until, 0, strict=True)
    ages = np.unique([data.entry.min(), *data.spells.age, data.spells.end.max()])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_STEPS).astype(int))]
    label = "Nelson's estimate" if data.n_systems > 1 else "events so far"
    if isinstance(subject, RecurrentData):
        if options:
            raise TypeError(f"A plot of a RecurrentData takes no keyword {next(iter(options))!r}.")
        table, ax = data.mean_cumulative(ages, level), style.axes(ax)
        caption = ""
    else:
        answer = subject.mean_count(np.linspace(0, last, 151)[1:], level, **options)
        table, ax = nelson.mean_cumulative(data.spells, ages, tails(level)[1]), style.axes(ax)
        style.band(ax, answer, style.colour(0), "fit")
        caption = captions.sentences(
            "fit: power law", captions.estimates(subject), captions.bands(level)
        )
        if len(data.spells.unwatched[0]):
            table, label = _filled_in(table, subject), f"{label}, with the fit for unwatched ages"
    ax.step(table["time"], table["estimate"], where="post", color=style.INK, lw=1, label=label)
    if table["upper"].notna().any():
        look = {"where": "post", "color": style.GREY, "linewidth": 0.8, "linestyle": "--"}
        ax.step(table["time"], table["lower"], label=f"its {100 * level:g}% limits", **look)
        ax.step(table["time"], table["upper"], **look)
    ax.set_xlim(0, last)
    ax.set_ylim(bottom=0)
    y_label = "mean events per system" if data.n_systems > 1 else "events"
    return style.finish(ax, data.time_label, y_label, "Mean cumulative function", caption)


def _filled_in(table: pd.DataFrame, fit: PowerLawFit) -> pd.DataFrame:
    """The estimate cannot rise where no system was watched, so there it rises as the fit does."""
    starts, stops = fit.model.data.spells.unwatched
    rises = np.median(fit.study.population.mean_count(fit.draws, stops, starts), axis=0)
    missed = np.append(0, rises.cumsum())[stops.searchsorted(table["time"], "right")]
    return table.assign(**{name: table[name] + missed for name in ("estimate", "lower", "upper")})
