"""The share of units that each failure mode takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relbayes._arguments import numbers
from relbayes._types import Array, At
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data import LifeData
from relbayes.data.nonparametric import aalen_johansen
from relbayes.plots import captions, style
from relbayes.plots.curves import band_points, median_curve
from relbayes.plots.style import Axes
from relbayes.results.life import LifeFit
from relbayes.results.memberships import by_mode


def incidence(
    fit: LifeFit,
    ax: Axes | None = None,
    *,
    t: ArrayLike | None = None,
    at: At = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """Each mode's cumulative incidence with a pointwise band, against the Aalen–Johansen estimate.

    In that estimate a failure within an interval counts at its end, and a masked one is shared out
    by the fit. Other keywords go to `fit.incidence`.
    """
    if not isinstance(fit, LifeFit):
        raise TypeError("incidence() needs the fit of a model of competing modes.")
    at = with_profile_read(at)
    whole = not fit.part and not options.get("age")
    seen = [
        x for _, x, own in fit.study.records.samples() if (own or None) == (at or None) and whole
    ]
    if t is None:
        last = seen[0].time.max() if seen else median_curve(fit.life(at=at).quantile([0.95]))[0]
        t = np.linspace(options.get("age") or 0, 1.05 * last, 41)
    answers = fit.incidence(band_points(fit, numbers("t", t), options), level, at=at, **options)
    ax = style.axes(ax)
    steps = [_observed(fit, x, at) for x in seen if not x.truncated().any()]
    for i, mode in enumerate(answers.index.unique("mode")):
        style.band(ax, answers.loc[mode], style.colour(i), style.plain(mode))
        for time, shares in steps:
            ax.step(time, shares[:, i], where="post", color=style.colour(i), linewidth=1, ls=":")
    if steps:
        ax.plot([], [], ":", color=style.INK, linewidth=1, label="Aalen–Johansen")
    ax.margins(x=0)
    ax.set_ylim(0, None)
    return style.finish(
        ax,
        fit.study.records.time_label,
        "share of all units failed",
        captions.subject("Cumulative incidence by failure mode", fit, at, in_use=True),
        captions.sentences(captions.counts(fit), captions.bands(level, several=True)),
        percent="y",
    )


def _observed(fit: LifeFit, table: LifeData, at: At) -> tuple[Array, Array]:
    possible = fit.study.population.family.causes(table).by_row
    causes = by_mode(fit.lives_at_estimate(at), table, possible)[0]
    time, shares = aalen_johansen(table.time, causes, table.count, table.entry)
    shares = np.vstack([np.zeros(causes.shape[1]), shares])
    return np.array([0, *time, table.time.max()]), np.vstack([shares, shares[-1]])
