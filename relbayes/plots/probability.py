"""The probability plot."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relbayes._types import Array, At
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data import LifeData
from relbayes.families.mu_sigma import family_named
from relbayes.plots import captions, style
from relbayes.plots.curves import band_points, each_mode, finer_line, median_curve
from relbayes.plots.ink import Note
from relbayes.plots.paper import TINY, around, plotting_positions, rule
from relbayes.plots.style import Axes
from relbayes.plots.text import rounded
from relbayes.records.lives.records import LifeRecords
from relbayes.records.paths.records import PathRecords
from relbayes.results.fit import Fit
from relbayes.results.memberships import as_seen
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_MOST_MARKS = 100  # of censored units, across the plot


class _Group(NamedTuple):
    """The units that ran under one set of conditions."""

    label: str
    at: At
    time: Array
    share: Array
    estimator: str
    censored: Array
    last: float

    @classmethod
    def of(cls, label: str, table: LifeData, at: At, log: bool) -> "_Group":
        time, share, estimator = plotting_positions(table)
        censored = table.lower[(table.upper == np.inf) & (table.count > 0)]
        censored = censored[np.isfinite(censored) & ((censored > 0) | (not log))]
        shown, last = (time > 0) | (not log), table.time[np.isfinite(table.time)].max(initial=0)
        return cls(label, at, time[shown], share[shown], estimator, censored, last)


def probability(
    fit: Fit,
    ax: Axes | None = None,
    *,
    at: At = None,
    paper: str | None = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """The share failed on probability paper, where the family's cdf is a straight line.

    The axes span the data. Each source or stress level has its points and its line, and arrowheads
    along the bottom mark censored units. The band is pointwise, for the conditions `at`. `paper`
    names a family; by default it is the model's own, else the Weibull. Further keywords go to
    `fit.cdf`.
    """
    records, asked = fit.study.records, with_profile_read(at)
    family = fit.study.graph.paper if paper is None else family_named(paper).form
    samples, at = _samples(fit, asked)
    groups = [_Group.of(*sample, family.log) for sample in samples]
    ends, t, own = _view(fit, groups, at, family)
    # Far off the paper, where the estimate is all but 0 or 1, its limits are mere rounding.
    near = t[np.abs(median_curve(fit.life(at=at).cdf(t)) - 0.5) < 0.5 - 1e-12]
    near = near if len(groups) > 1 and len(near) > 1 else t
    answer = fit.cdf(band_points(fit, near, options), level, at=at, **options).clip(TINY, 1 - TINY)
    if len(groups) == 1 and len(groups[0].time) < 3:
        ends = _with_band(ends, answer, groups[0].last)

    ax, several = style.axes(ax), len(groups) > 1
    x_ends = t[[0, -1]]
    if ax.has_data() and ax.get_yscale() == "function":  # an earlier fit stays in view
        x_ends, ends = _both(x_ends, ax.get_xlim()), _both(ends, ax.get_ylim())
    hues = [style.colour(i, len(groups)) for i in range(len(groups))] if several else [style.INK]
    heading, labels = _legend_entries(fit, groups)
    for i, (group, hue, label) in enumerate(zip(groups, hues, labels, strict=False)):
        size = 4 if len(group.time) < 200 else 2.5
        look = {"color": hue, "markersize": size, "markerfacecolor": "white", "zorder": 3}
        if several or len(group.time):
            ax.plot(group.time, group.share, style.marker(i), label=style.plain(label), **look)
        if several and i != own:  # whose line comes with the band
            ax.plot(t, median_curve(fit.life(at=group.at).cdf(t)), color=hue, linewidth=1)
    hue = style.colour(0) if not several else style.INK if own is None else hues[own]
    label = f"fit {captions.where(fit, at)}".rstrip() if several or own is None else "fit"
    style.band(ax, answer, hue, style.plain(label), finer_line(fit, answer, t, "cdf", at=at))
    notes = _estimate_by(fit, at, t, ends, hue) if several and own is None else []
    for group, hue in zip(groups, hues, strict=True) if several else ():
        middle = [x[len(x) // 2] for x in (group.time, group.share) if len(x)]
        notes += _estimate_by(fit, group.at, t, ends, hue, middle)
    for i, (mode, alone) in enumerate([] if several else each_mode(fit)):
        look = {"color": style.colour(i + 1), "linewidth": 1, "label": style.plain(f"{mode} alone")}
        ax.plot(t, median_curve(alone.life(at=at).cdf(t)), "--", **look)
    if not getattr(records, "truncated", False):  # or the survivors are those that the fit supposes
        _mark_censored(ax, groups, hues, t)

    ax.set_xscale("log" if family.log else "linear")
    ax.set_xlim(*x_ends)
    rule(ax, family.standard_name, ends)
    name = captions.spelt(family.name)
    pseudo = "points are pseudo failure times" * (several and isinstance(records, PathRecords))
    caption = captions.paragraphs(
        captions.sentences(captions.fitted(fit, evident=name), captions.estimates(fit)),
        captions.sentences(captions.counts(fit), pseudo, captions.bands(level)),
    )
    return style.finish(
        ax,
        records.axis_label if isinstance(records, LifeRecords) else records.time_label,
        "share failed",
        captions.subject(f"{name} probability plot", fit, None if several else asked),
        caption,
        percent="y",
        legend_title=heading,
        notes=notes,
    )


def _samples(fit: Fit, at: At) -> tuple[list[tuple[str, LifeData, At]], At]:
    """The lives to draw, and the conditions of the band.

    Units that ran under too many conditions to draw apart are carried to those of the band.
    """
    samples, population = fit.samples(on_paper=True), fit.study.population
    carried = len(samples) == 1 and samples[0][0].startswith("carried")
    if carried and at is None:
        return samples, samples[0][2]
    of_lives = isinstance(fit, MLE | Posterior) and isinstance(fit.study.records, LifeRecords)
    if carried or (not samples and of_lives and population.conditions.stresses):
        params, table = fit.estimate, fit.study.records.table
        home = population.lives(params, at)
        table = as_seen(population, params, table, lambda x, rows: x.of_rows(params, rows), home)
        return [("carried to these conditions" if at else "carried to use", table, at)], at
    return samples, at


def _both(ends: Array, others: Any) -> Array:
    return np.array([min(ends[0], others[0]), max(ends[1], others[1])])


def _with_band(ends: Array, answer: pd.DataFrame, last: float) -> Array:
    """With hardly a point, the band is the message, and must not just fill the paper."""
    limits = answer.iloc[np.abs(answer.index - last).argmin()]
    return _both(ends, (max(limits["lower"] / 1.5, ends[0] / 30), min(1.5 * limits["upper"], 0.9)))


def _view(fit: Fit, groups: list[_Group], at: At, family: Any) -> tuple[Array, Array, int | None]:
    """The ends of the paper, times across it, and which group ran under `at`, if any did.

    The view holds the data, and where no group ran under `at`, the fit there beside them.
    """
    forth, back = (np.log, np.exp) if family.log else (np.asarray, np.asarray)
    life = fit.life(at=at)
    ever = float(np.median(life.cdf(np.inf)))
    probes = median_curve(life.quantile(ever * np.array([0.1, 0.5, 0.9])))
    expected = median_curve(life.cdf(probes))
    alike = [np.allclose(median_curve(fit.life(at=x.at).cdf(probes)), expected) for x in groups]
    own = alike.index(True) if any(alike) else 0 if len(groups) == 1 and not at else None

    shares = np.concatenate([[], *(x.share for x in groups)])
    times = np.concatenate([[], *(x.time for x in groups)])
    lasts = [x.last for x in groups if x.last > 0 or not family.log]
    if not len(times) and lasts:  # nothing failed, or all between two inspections
        times = np.array([min(lasts) / 3, max(lasts)])
        shares = np.concatenate([median_curve(fit.life(at=x.at).cdf(times)) for x in groups])
    elif len(groups) == 1:  # the line should not leave the paper long before the data end
        fitted = median_curve(fit.life(at=groups[0].at).cdf([times[0], groups[0].last]))
        highest = min(10 * shares[-1], 1 - (1 - shares[-1]) / 2)
        shares = np.append(shares, np.clip(fitted, shares[0] / 2, highest))
    shares = shares if len(shares) else ever * np.array([0.01, 0.9])
    times = np.append(times, lasts)
    if own is None or (groups and not len(groups[own].time) and len(groups) > 1):
        reached = np.minimum([shares.min(), shares.max()], [0.1 * ever, max(0.9, ever**9) * ever])
        beside = median_curve(life.quantile(np.clip(reached, TINY, 1 - 1e-6)))
        times = np.append(times, beside[np.isfinite(beside) & ((beside > 0) | (not family.log))])
    first, last = forth(times.min()), forth(times.max())
    least = 1.5 if family.log else 0.5 * abs(last) or 1.0
    reach = last - first if last > first and len(shares) > 3 else max(last - first, least)
    # Units that left long before any failure would only squeeze the rest.
    early = forth(np.concatenate([[times.min()], *(x.censored for x in groups)])).min()
    first = max(early, first - 0.5 * reach)
    margin = max(0.07 * reach, (reach - (last - first)) / 2)
    t = back(np.linspace(first - margin, last + margin, 120))
    return around(shares, family.standard_name), t, own


def _legend_entries(fit: Fit, groups: list[_Group]) -> tuple[str, list[str]]:
    if len(groups) < 2:
        return "", [x.label or x.estimator for x in groups]
    heading, labels = captions.groups([x.label for x in groups], [x.at for x in groups])
    if not isinstance(records := fit.study.records, LifeRecords) or fit.part:
        return heading, labels
    tables = [table for _, table, _ in records.samples()]
    counts = [f"{x.n_failed:,}/{x.n_units:,}" for x in tables]
    entries = [f"{label} ({count})" for label, count in zip(labels, counts, strict=True)]
    return f"{heading} (failed/units)".lstrip(), entries


def _estimate_by(fit: Fit, at: At, t: Array, ends: Array, hue: str, near: Any = None) -> list[Note]:
    """The median, or a B life that is on the paper, to be written along the line for `at`."""
    p, lives = next((x for x in (0.5, 0.1, 0.01, 1e-3) if x < ends[1]), 1e-4), fit.life(at=at)
    (life,), line = median_curve(lives.quantile([p])), np.c_[t, median_curve(lives.cdf(t))]
    words = f"{captions.life_name(p)} {rounded(life)}"
    return [Note(words, near or (life, p), hue, line)] if np.isfinite(life) else []


def _mark_censored(ax: Axes, groups: list[_Group], hues: list[str], t: Array) -> None:
    """An arrowhead along the bottom for each time at which units were last seen working."""
    marked = [(x.censored, hue) for x, hue in zip(groups, hues, strict=False) if len(x.censored)]
    look = {"marker": ">", "linestyle": "none", "markersize": 3.5, "markeredgewidth": 0}
    for row, (times, hue) in enumerate(marked):
        place = np.interp(times, t, np.linspace(0, _MOST_MARKS, len(t))).round()
        times = times[np.unique(place, return_index=True)[1]]
        height = np.full(len(times), 0.025 + row * min(0.02, 0.1 / len(marked)))
        ax.plot(times, height, color=hue, transform=ax.get_xaxis_transform(), **look)
    if marked:
        ax.plot([], [], color=style.INK, label="censored", **look)
