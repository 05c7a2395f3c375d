"""Life against stress."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import probabilities
from relbayes._types import Array, At, Values, pick
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.modes import StressesByMode
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.data import LifeData
from relbayes.laws import level_name
from relbayes.plots import captions, stress_axis, style
from relbayes.plots.curves import each_mode, median_curve
from relbayes.plots.ink import Note
from relbayes.plots.paper import plotting_positions
from relbayes.plots.style import Axes
from relbayes.results.fit import Fit

_MOST_POINTS = 3000
_MOST_LEVELS = 15  # that are given their own estimates and counts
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

    The axis of stress is the law's own, on which it is straight. Beside each level's points are
    that level's own nonparametric quantiles, where enough of its units failed.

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
        x, scale = np.arange(len(levels)), ""
        ax.set_xlim(-0.5, len(levels) - 0.5)
        style.name_ticks(ax.xaxis, map(level_name, levels))
    else:
        ends = min(own.use, own.tested.min()), max(own.use, own.tested.max())
        x, scale = stress_axis.rule(ax, own.law, *ends)
    if isinstance(options.get("random_seed"), np.random.Generator):  # one bootstrap for all
        options["random_seed"] = int(options["random_seed"].integers(2**31))
    answers = [
        fit.quantile(shares, level, at={**others, name: value}, **options) for value in levels or x
    ]
    for i, share in enumerate(shares):
        answer = pd.DataFrame([table.iloc[i] for table in answers], index=x)
        hue, label = style.colour(i), captions.life_name(share)
        if not levels:
            style.band(ax, answer, hue, label)
        else:  # nothing is known between free levels
            beside = {"color": hue, "transform": _shifted(ax, 7 * (i + 1))}
            ax.vlines(x, answer["lower"], answer["upper"], **beside)
            ax.plot(x, answer["estimate"], "s", markersize=4, label=label, **beside)
    for i, (mode, alone) in enumerate([] if levels else each_mode(fit)):
        line = [median_curve(alone.life(at={**others, name: v}).quantile([0.5])) for v in x]
        look = {"color": style.colour(len(shares) + i), "linewidth": 1}
        ax.plot(x, line, "--", label=style.plain(f"median, {mode} alone"), **look)
    notes, carried = [], ""
    if table is not None and not isinstance(stresses, ProfileStresses):  # of no one stress
        lower, upper, entry = (
            _carried(fit, stresses, t, name, others) if t.any() else t
            for t in (table.lower, table.upper, table.entry)
        )
        lives = LifeData.unchecked(lower, upper, table.count, entry)
        notes = _data(ax, own.tested, lives)
        if not fit.part and not table.truncated().any() and not options.get("age"):
            _own_quantiles(ax, own.tested, lives, shares)
        carried = "data carried by the fit" * bool(others)
    _life_view(ax, pd.concat(answers))
    use = style.plain(f"use, {level_name(own.shown(own.use))}")
    ax.axvline(own.use, color=style.GREY, linestyle=":", label=use, zorder=1)
    pseudo = "points are pseudo failure times" * (table is not None and table is not records.table)
    limits = f"{100 * level:g}% intervals" if levels else captions.bands(level, len(shares) > 1)
    caption = captions.paragraphs(
        captions.sentences(captions.fitted(fit), captions.estimates(fit)),
        captions.sentences(captions.counts(fit), pseudo, carried, limits),
    )
    title = captions.subject("Life–stress plot", fit, others)
    x_label = f"{name} ({scale})" if scale else name
    return style.finish(ax, x_label, records.time_label, title, caption, notes=notes)


def _shifted(ax: Axes, points: float) -> Any:
    """The data's coordinates, moved to the right."""
    from matplotlib import transforms

    return transforms.offset_copy(ax.transData, ax.figure.figure, points, units="points")


def _life_view(ax: Axes, answers: pd.DataFrame) -> None:
    """Log time, over all that is drawn and as much of the bands as leaves that legible."""
    drawn = np.concatenate([np.ravel(line.get_ydata()) for line in ax.lines])
    drawn, limits = (
        np.log(x[np.isfinite(x) & (x > 0)]) for x in (drawn, answers.to_numpy().ravel())
    )
    ax.set_yscale("log")
    if len(drawn):
        reach = max(np.ptp(drawn), 0.5)
        more = max(0.3 * reach, 1.5)
        shown = np.append(drawn, limits).clip(drawn.min() - more, drawn.max() + more)
        ax.set_ylim(np.exp([shown.min() - 0.06 * reach, shown.max() + 0.06 * reach]))


def _data(ax: Axes, tested: Array, lives: LifeData) -> list[Note]:
    """Draw each row, and return notes of how many survivors share a mark."""
    lower, upper = lives.lower, lives.upper
    shown = np.arange(len(lower)) % (len(lower) // _MOST_POINTS + 1) == 0
    kinds = [
        ("failed", "o", lower == upper, upper),
        ("found failed", "v", (lower < upper) & (upper < np.inf), upper),
        ("still running", "^", upper == np.inf, lower),
    ]
    for label, marker, mask, time in kinds:
        if (rows := mask & (shown | (mask.sum() < _MOST_POINTS)) & (time > 0)).any():
            face, size = "white" if marker == "^" else style.INK, 3 if marker == "o" else 5
            look = {"color": style.INK, "markerfacecolor": face, "markersize": size}
            ax.plot(tested[rows], time[rows], marker, label=label, zorder=3, **look)
    running = (upper == np.inf) & (lower > 0)
    piles = pd.Series(lives.count[running]).groupby([tested[running], lower[running]]).sum()
    piles = piles[piles > 1]
    if len(piles) > _MOST_LEVELS:
        return []
    return [Note(f"{count:,.0f} units", place, style.INK) for place, count in piles.items()]


def _own_quantiles(ax: Axes, tested: Array, lives: LifeData, shares: Array) -> None:
    """Each level's quantiles from its own units alone, to the left of its points."""
    levels = np.unique(tested)
    if len(levels) > _MOST_LEVELS:
        return
    found = np.full((len(levels), len(shares)), np.nan)
    for row, value in zip(found, levels, strict=True):
        time, share, _ = plotting_positions(lives.select(tested == value))
        if len(time) > 1 and time[0] > 0:
            row[:] = np.exp(np.interp(shares, share, np.log(time), np.nan, np.nan))
    look = {"marker": ">", "linestyle": "none", "markersize": 5, "zorder": 4}
    for i, times in enumerate(found.T):
        ax.plot(levels, times, color=style.colour(i), transform=_shifted(ax, -6), **look)
    if np.isfinite(found).any():
        ax.plot([], [], color=style.GREY, label="from that level alone", **look)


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
