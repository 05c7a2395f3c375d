"""Life against stress."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import probabilities
from relbayes._types import Array, At, Values, pick
from relbayes.conditions.cells import described
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.modes import StressesByMode
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.plots import style
from relbayes.plots.curves import each_mode, median_curve
from relbayes.plots.style import Axes
from relbayes.results.fit import Fit

_MOST_POINTS = 3000
_USUAL = (0.1, 0.5)


def life_stress(
    fit: Fit,
    ax: Axes | None = None,
    *,
    stress: str | None = None,
    p: ArrayLike = _USUAL,
    at: At = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """The p quantiles of life with pointwise bands, from the tested stresses down to use.

    With several stresses, `stress` names the one on the axis, by default the first. The others
    are as in use, or as `at` says, and the fitted laws carry the data there. Further keywords go
    to `fit.quantile`.
    """
    records = fit.study.records
    stresses, table = getattr(fit.study.population.conditions, "stresses", None), records.table
    if hasattr(records, "lives_under_stress"):  # readings or answers, which may give no lives
        stresses, table = records.lives_under_stress()
    if not isinstance(stresses, Stresses):
        raise TypeError(f"A {type(fit.model).__name__} has no stress to plot life against.")
    if (name := next(iter(stresses.each)) if stress is None else stress) not in stresses.each:
        raise ValueError(f"stress must be one of {', '.join(stresses.each)}; got {name!r}.")
    covariates = {n: x for n, x in (at or {}).items() if n not in stresses.names}
    own, held = (
        stresses.each[name],
        stresses.values_at({n: x for n, x in (at or {}).items() if n not in covariates}),
    )
    others = {n: s.shown(held[n]) for n, s in stresses.each.items() if n != name} | covariates
    shares, ax, levels = probabilities("p", p), style.axes(ax), list(own.levels)
    if p is _USUAL and (ever := float(np.median(fit.life().cdf(np.inf)))) < 0.6:
        shares = np.array([float(f"{ever * x:.1g}") for x in _USUAL])  # the later ones never come
    if levels:  # of a free factor
        x = np.arange(len(levels))
    else:
        x = np.linspace(min(own.use, own.tested.min()), max(own.use, own.tested.max()), 15)
    if isinstance(options.get("random_seed"), np.random.Generator):  # one bootstrap for all
        options["random_seed"] = int(options["random_seed"].integers(2**31))
    answers = [
        fit.quantile(shares, level, at={**others, name: value}, **options) for value in levels or x
    ]
    for i, share in enumerate(shares):
        answer = pd.DataFrame([table.iloc[i] for table in answers], index=x)
        label = "median" if share == 0.5 else f"B{100 * share:g}"
        if not levels:
            style.band(ax, answer, style.colour(i), label)
        else:  # nothing is known between free levels
            beside = x + 0.08 * (i + 1)
            ax.vlines(beside, answer["lower"], answer["upper"], color=style.colour(i))
            ax.plot(beside, answer["estimate"], "s", color=style.colour(i), ms=4, label=label)
    for i, (mode, alone) in enumerate([] if levels else each_mode(fit)):
        line = [median_curve(alone.life(at={**others, name: v}).quantile([0.5])) for v in x]
        look = {"color": style.colour(len(shares) + i), "linewidth": 1}
        ax.plot(x, line, "--", label=style.plain(f"median, {mode} alone"), **look)
    if table is not None and not isinstance(stresses, ProfileStresses):  # of no one stress
        ends = (_carried(fit, stresses, t, name, others) for t in (table.lower, table.upper))
        _data(ax, own.tested, *ends)
    ax.axvline(own.use, color=style.GREY, linestyle=":", label="use", zorder=1)
    ax.set_yscale("log")
    style.readable_log_axis(ax.yaxis)
    if levels:
        ax.set_xticks(x, [style.plain(x) for x in levels])
    where = f" at {described(others)}" if others else ""
    title = f"{fit.study.title}{where}, {100 * level:g}% bands"
    return style.finish(ax, name, fit.study.records.time_label, title)


def _data(ax: Axes, tested: Array, lower: Array, upper: Array) -> None:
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
            ax.plot(tested[rows], time[rows], marker, label=label, zorder=3, **look)


def _carried(fit: Fit, stresses: Stresses, t: Array, name: str, others: Values) -> Array:
    """Each row's time at the same quantile of life, with all but this stress as in `others`."""
    population, params, stress = fit.study.population, fit.estimate, stresses.each[name]
    if stresses.one_clock and not isinstance(population.conditions, Regression | StressesByMode):
        columns = stresses.columns_of({**stresses.values_at(others), name: stress.tested})
        there, tested = (
            stresses.acceleration.log_factor(pick(params, 0), x) for x in (columns, stresses.tested)
        )
        return t * np.exp(there - tested)
    if len(population.conditions.covariates) == 1:
        return t
    population, carried = population.whole, t.copy()
    log_survival = population.of_rows(params, np.arange(len(t))).log_survival(t[None])[0]
    for value in np.unique(stress.tested[:: len(t) // _MOST_POINTS + 1]):
        rows = stress.tested == value
        lives = population.lives(params, {**others, name: stress.shown(value)})
        carried[rows] = np.where(np.isinf(t[rows]), np.inf, lives.time_at(log_survival[rows])[0])
    return carried
