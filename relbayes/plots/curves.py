"""A fitted life distribution, against the nonparametric estimate."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from relbayes._arguments import numbers
from relbayes._types import Array, At, Values
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data import LifeData
from relbayes.data.table import Table
from relbayes.families.competing import Competing
from relbayes.families.mu_sigma import family_named
from relbayes.plots import style
from relbayes.plots.style import Axes
from relbayes.results.fit import Fit

# The axis of each standard distribution's paper, from a probability and back.
PAPERS = {
    "sev": (lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(z))),
    "lev": (lambda p: -np.log(-np.log(p)), lambda z: np.exp(-np.exp(-z))),
    "normal": (special.ndtri, special.ndtr),
    "logistic": (special.logit, special.expit),
}
_TICKS = np.array([*10.0 ** np.arange(-9, -1), 0.03, 0.1, 0.2, 0.5, 0.8, 0.9, 0.99, 0.999])
_MOST_POINTS = 2000


def _estimate(table: LifeData) -> tuple[pd.DataFrame, str]:
    if table.inexact().any():
        return table.turnbull(), "Turnbull"
    return table.kaplan_meier(), "Kaplan–Meier"


def plotting_positions(table: LifeData) -> tuple[Array, Array, str]:
    """Plotting positions: the middle of each jump, or the estimate at each inspection."""
    estimate, name = _estimate(table)
    time, share = estimate["time"].to_numpy(), estimate["cdf"].to_numpy()
    exact = time == estimate["start"].to_numpy() if "start" in estimate else True
    share = np.where(exact, (share + np.append(0, share)[:-1]) / 2, share)
    shown = np.flatnonzero((share > 0) & (share < 1 - 1e-9))
    if len(shown) > _MOST_POINTS:  # thinned in the middle, where they would overlap
        ranks = special.expit(np.linspace(-1, 1, _MOST_POINTS) * np.log(len(shown)))
        shown = shown[np.unique((ranks * (len(shown) - 1)).round().astype(int))]
    return time[shown], share[shown], name


def median_curve(answer: Any) -> Array:
    """The median over any draws. A mixture at its parameters' medians may be no likely curve."""
    return np.median(answer.to_numpy().reshape(-1, answer.shape[-1]), axis=0)


def band_points(fit: Fit, t: Array, options: Values) -> Array:
    """All the times, or only some where each takes a search of the likelihood by default."""
    searched = getattr(fit, "DEFAULT_METHOD", "") == "likelihood" and "method" not in options
    return t[np.unique(np.linspace(0, len(t) - 1, 14).round().astype(int))] if searched else t


def _line(fit: Fit, answer: pd.DataFrame, t: Array, question: str, **given: Any) -> Any:
    """The estimate at all the times, if the answer lacks some."""
    return None if len(answer) == len(t) else (t, getattr(fit.life(**given), question)(t))


def each_mode(fit: Any) -> list[tuple[str, Fit]]:
    """Where several modes compete, the fit of each alone."""
    population = fit.study.population
    modes = isinstance(getattr(population, "family", None), Competing) and hasattr(fit, "about")
    kept = (population.kept or population.family.parts) if modes else ()
    return [(mode, fit.about((mode,))) for mode in kept if len(kept) > 1]


def title_of(fit: Fit, level: float, at: At) -> str:
    where = ", ".join(
        f"{name} = {value.headline() if isinstance(value, Table) else value}"
        for name, value in (at or {}).items()
    )
    return f"{fit.study.title}{where and f' at {where}'}, {100 * level:g}% band"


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

    Each source or stress level has its points and its line. The band is pointwise, for the
    conditions `at`. `paper` names a family; by default it is the model's own, else the Weibull.
    Further keywords go to `fit.cdf`.
    """
    study, ax = fit.study, style.axes(ax)
    own = study.graph.paper
    family = own if paper is None else family_named(paper).form
    forward, back = PAPERS[family.standard_name]
    samples, at = fit.samples(on_paper=True), with_profile_read(at)
    if len(samples) == 1 and samples[0][0].startswith("carried"):
        samples, at = samples * (at is None), at or samples[0][2]
    ever = float(np.median(fit.life(at=at).cdf(np.inf)))
    shares = [0.01, 0.9] if ever > 0.95 else [ever / 10, min(3 * ever, (1 + ever) / 2)]
    for i, (label, table, _) in enumerate(samples):
        time, share, name = plotting_positions(table)
        hue = style.colour(i + 1) if len(samples) > 1 else style.INK
        points = {"color": hue, "markersize": 4, "markerfacecolor": "white", "zorder": 3}
        ax.plot(time, share, style.marker(i), label=style.plain(label or name), **points)
        shares += [*share[:1] / 2, *np.minimum(3 * share[-1:], (1 + share[-1:]) / 2)]
    ends = np.array([min(shares), max(shares)])

    def span(conditions: At) -> Array:
        first, last = median_curve(fit.life(at=conditions).quantile(ends))
        if not np.isfinite(last):  # the plateau is the point, so it is drawn as far as it was seen
            watched = [x.time.max() for _, x, own in samples if own == conditions]
            own_first, own_last = _finite_span(fit, conditions, first, last)
            first, last = min(first, own_first), max([own_last, *watched])
        if not family.log:
            return np.linspace(first - (last - first) / 4, last + (last - first) / 4, 80)
        first = first if first > 0 else last / 100
        return np.geomspace(first * (first / last) ** 0.2, last * (last / first) ** 0.1, 80)

    for i, (_, _, conditions) in enumerate(samples if len(samples) > 1 else []):
        t = span(conditions)
        ax.plot(
            t, median_curve(fit.life(at=conditions).cdf(t)), color=style.colour(i + 1), linewidth=1
        )
    t, label = span(at), "fit" if len(samples) < 2 else f"fit, {_where(fit, at)}"
    answer = fit.cdf(band_points(fit, t, options), level, at=at, **options).clip(1e-15, 1 - 1e-15)
    style.band(ax, answer, style.colour(0), label, _line(fit, answer, t, "cdf", at=at))
    for i, (mode, own) in enumerate(each_mode(fit) if len(samples) < 2 else []):
        alone = median_curve(own.life(at=at).cdf(t))
        ax.plot(t, alone, "--", color=style.colour(i + 1), lw=1, label=style.plain(f"{mode} alone"))
    ax.set_xscale("log" if family.log else "linear")
    ax.set_yscale("function", functions=(lambda p: forward(np.clip(p, 1e-15, 1 - 1e-15)), back))
    ax.set_ylim(*ends)
    ax.margins(x=0)
    ticks = _TICKS[(ends[0] <= _TICKS) & (ends[1] >= _TICKS)]
    ax.set_yticks(ticks, [f"{100 * p:g}%" for p in ticks])
    if family.log:
        style.readable_log_axis(ax.xaxis)
    y_label = f"share failed ({family.name} scale)"
    return style.finish(ax, study.records.time_label, y_label, title_of(fit, level, at))


def _finite_span(fit: Fit, at: At, first: float, last: float) -> tuple[float, float]:
    """Where many units never fail, a plot ends when most of the others have."""
    if np.isfinite(last):
        return first, last
    lives = fit.lives_at_estimate(at)
    first, last = lives.quantile(np.array([0.01, 0.9]) * lives.cdf(np.array([np.inf]))[0])[0]
    return first, last if last > first else lives.typical


def _curve(question: str, symbol: str, y_label: str) -> Callable[..., Axes]:
    def plot(
        fit: Fit,
        ax: Axes | None = None,
        *,
        t: ArrayLike | None = None,
        at: At = None,
        level: float = 0.95,
        **options: Any,
    ) -> Axes:
        ax, at = style.axes(ax), with_profile_read(at)
        age = options.get("age")
        if t is None:
            _, last = _finite_span(
                fit, at, 0, median_curve(fit.life(at=at, age=age).quantile([0.95]))[0]
            )
            t = np.linspace(age or 0, last, 151)[1:]
        t = numbers("t", t)
        answer = getattr(fit, question)(band_points(fit, t, options), level, at=at, **options)
        style.band(
            ax, answer, style.colour(0), "fit", _line(fit, answer, t, question, at=at, age=age)
        )
        for label, table, conditions in fit.samples():
            if question != "hazard" and not age and (conditions or None) == (at or None):
                estimate, name = _estimate(table)
                # Turnbull's estimate does not say where in an interval it rises: join the ends.
                rises = np.column_stack([estimate.get("start", estimate["time"]), estimate["time"]])
                time = [0, *rises.ravel(), table.time.max()]
                share = np.repeat([0, *estimate["cdf"]], 2)
                y = share if question == "cdf" else 1 - share
                text = style.plain(f"{name}, {label}" if label else name)
                ax.plot(time, y, color=style.INK, linewidth=1, label=text)
        ax.set_xlim(min(t.min(), age or 0), t.max())
        ax.set_ylim(0, None if question == "hazard" else 1.02)
        return style.finish(ax, fit.study.records.time_label, y_label, title_of(fit, level, at))

    plot.__name__ = plot.__qualname__ = question
    plot.__doc__ = (
        f"{symbol} with a pointwise band, over `t`. Other keywords go to `fit.{question}`."
    )
    return plot


reliability = _curve("reliability", "S(t)", "reliability")
cdf = _curve("cdf", "F(t)", "share failed")
hazard = _curve("hazard", "f(t)/S(t)", "hazard (failures per unit of time)")


def _where(fit: Fit, at: At) -> str:
    conditions = fit.study.population.conditions
    in_use = not isinstance(conditions, Regression) or conditions.stresses
    return "as asked" if at else "in use" if in_use else "at the reference"
