"""A sensory panel: its acceptance curve, its consumers, and the classical analysis beside it."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relbayes._arguments import numbers
from relbayes.assembly import life_study
from relbayes.conditions.base import Conditions
from relbayes.conditions.cells import described
from relbayes.errors import FitError
from relbayes.families.mu_sigma import MuSigmaFamily
from relbayes.inference.maximum import find_maximum
from relbayes.plots import captions, curves, style
from relbayes.plots.ink import Note
from relbayes.plots.style import Axes

_TITLE = "Consumer acceptance by storage time"
_NAMED = 3  # of the least consistent consumers


def _require_panel(fit: Any, plot: str) -> None:
    if not hasattr(fit, "check_acceptance"):
        raise TypeError(f"{plot}() takes a fit of a ShelfLifeModel; got {type(fit).__name__}.")


def acceptance(
    fit: Any,
    ax: Axes | None = None,
    *,
    t: ArrayLike | None = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """The share of consumers who accept a sample of each age, against what the panel did.

    The band is for the curve. The bars are for the observed shares, which scatter about it: they
    are those of `fit.check_acceptance`. Further keywords go to `fit.acceptance`. Each level of
    stress has a curve of its own, beside that of use or of `at`.
    """
    _require_panel(fit, "acceptance")
    ax, table = style.axes(ax), fit.model.data
    if fit.study.population.stresses is not None:
        return _by_level(ax, fit, t, level, options)
    t = numbers("t", 1.2 * table.time.max() * np.linspace(0, 1, 50) ** 1.5 if t is None else t)
    style.band(ax, fit.acceptance(t, level, **options), style.colour(0), "accept the sample")
    before = fit.lives_at_estimate().reliability(t)[0]
    ax.plot(t, before, "--", color=style.colour(1), label="are short of their rejection time")
    check = fit.check_acceptance(level, random_seed=options.get("random_seed", 0))
    bars = {"color": style.GREY, "linewidth": 2, "label": "range in replicates"}
    ax.vlines(check.index, check["lower"], check["upper"], **bars)
    ax.plot(check.index, check["observed"], "o", color=style.INK, markersize=5, label="observed")
    ax.set(xlim=(t.min(), t.max()), ylim=(0, 1.02))
    caption = captions.sentences(f"{captions.bands(level)}, and ranges of the observed shares")
    return style.finish(ax, table.time_label, "share of consumers", _TITLE, caption, percent="y")


def _by_level(ax: Axes, fit: Any, t: ArrayLike | None, level: float, options: Any) -> Axes:
    """Against log time, where a law of stress moves the curve and keeps its shape."""
    records, at = fit.study.records, options.pop("at", None)
    if t is None:
        early, late = fit.lives_at_estimate(at).quantile(np.array([0.1, 0.9]))[0]
        ages = records.ages.time
        t = np.geomspace(min(ages.min() / 1.5, early), max(1.5 * ages.max(), late), 40)
    t, check = (
        numbers("t", t),
        fit.check_acceptance(level, random_seed=options.get("random_seed", 0)),
    )
    if isinstance(options.get("random_seed"), np.random.Generator):  # one bootstrap for all
        options["random_seed"] = int(options["random_seed"].integers(2**31))
    for i, (label, own, _) in enumerate(records.levels):
        hue, rows = style.colour(i, len(records.levels)), records.ages.level == i
        style.band(ax, fit.acceptance(t, level, at=own, **options), hue, style.plain(label))
        time, seen = records.ages.time[rows], check[rows]
        ax.vlines(time, seen["lower"], seen["upper"], color=hue, linewidth=2, alpha=0.5)
        ax.plot(time, seen["observed"], style.marker(i), color=hue, markersize=5)
    label = described({**fit.study.population.stresses.use, **(at or {})}) + " (use)" * (not at)
    style.band(ax, fit.acceptance(t, level, at=at, **options), style.INK, style.plain(label))
    ax.set(xscale="log", xlim=(t[t > 0].min(), t.max()), ylim=(0, 1.02))
    caption = captions.sentences(
        f"{captions.bands(level, True)}, and ranges of the observed shares"
    )
    return style.finish(ax, records.time_label, "share of consumers", _TITLE, caption, percent="y")


def consumers(fit: Any, ax: Axes | None = None, *, level: float = 0.5) -> Axes:
    """Each consumer's inconsistency against his or her rejection time, from `fit.consumers`.

    Consumers who answered alike share a point, whose area is their number. The least consistent
    are named. The bars hold each quantity with probability `level`.
    """
    _require_panel(fit, "consumers")
    ax, table = style.axes(ax), fit.consumers(level)
    x, y = "rejection_time", "inconsistency"
    points = table.groupby(list(table.columns)).size().reset_index(name="alike")
    bars = {"color": style.GREY, "linewidth": 0.6, "alpha": 0.6}
    ax.hlines(points[y], points[f"{x}_lower"], points[f"{x}_upper"], **bars)
    ax.vlines(points[x], points[f"{y}_lower"], points[f"{y}_upper"], **bars)
    area = min(22, 400 / points["alike"].max())
    for i, label in enumerate(["no reversals", "some reversals"]):
        if len(own := points[(points["reversals"] > 0) == bool(i)]):
            look = {"color": style.colour(i), "marker": style.marker(i), "zorder": 3}
            ax.scatter(own[x], own[y], np.maximum(area * own["alike"], 6), alpha=0.8, **look)
            ax.scatter([], [], 22, label=label, **look)
    worst = table[table["reversals"] > 0].sort_values([y, "reversals"], ascending=False)
    notes = []
    for place, alike in list(worst.groupby([x, y], sort=False))[:_NAMED]:
        names = ", ".join(map(str, alike.index[:3])) + (", …" if len(alike) > 3 else "")
        notes.append(Note(names, place, style.INK))
    ax.set(xlim=(0, None), ylim=(0, None))
    x_label = f"rejection time ({fit.model.data.time_label})"
    title = "Each consumer's inconsistency and rejection time"
    return style.finish(ax, x_label, y, title, f"{100 * level:g}% intervals.", notes=notes)


def rejection_times(fit: Any, ax: Axes | None = None, **options: Any) -> Axes:
    """The reliability curve of the mixed model, the interval method's, and Turnbull's estimate.

    The interval method is left out where it has no estimate, and under laws of stress. Keywords go
    to `reliability`.
    """
    _require_panel(fit, "rejection_times")
    ax = curves.draw_curve("reliability", fit, ax, **options)
    first, last = ax.get_xlim()
    t = (np.geomspace if ax.get_xscale() == "log" else np.linspace)(first, last, 150)
    if fit.study.population.stresses is None:
        with contextlib.suppress(FitError):
            family = MuSigmaFamily(fit.study.graph.location_scale)
            study = life_study("", fit.model.data.to_intervals(), family, Conditions())
            classical = study.lives(find_maximum(study).params).given(options.get("age"))
            look = {"color": style.colour(1), "label": "interval method"}
            ax.plot(t, classical.reliability(t)[0], "--", **look)
    return style.finish(
        ax,
        fit.model.data.time_label,
        "share short of their rejection time",
        captions.subject("Consumers' rejection times", fit, options.get("at"), in_use=True),
        captions.sentences(captions.bands(options.get("level", 0.95))),
        percent="y",
    )
