"""A fitted life distribution against time, beside the nonparametric estimate."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers
from relbayes._types import Array, At, Values
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data import LifeData
from relbayes.families.competing import Competing
from relbayes.plots import captions, style
from relbayes.plots.paper import nonparametric
from relbayes.plots.style import Axes
from relbayes.results.fit import Fit

_MOST_STEPS = 2000


def median_curve(answer: Any) -> Array:
    """The median over any draws. A mixture at its parameters' medians may be no likely curve."""
    return np.median(answer.to_numpy().reshape(-1, answer.shape[-1]), axis=0)


def band_points(fit: Fit, t: Array, options: Values) -> Array:
    """All the times, or only some where each takes a search of the likelihood by default."""
    searched = getattr(fit, "DEFAULT_METHOD", "") == "likelihood" and "method" not in options
    return t[np.unique(np.linspace(0, len(t) - 1, 14).round().astype(int))] if searched else t


def finer_line(fit: Fit, answer: pd.DataFrame, t: Array, question: str, **given: Any) -> Any:
    """The estimate at all the times, if the answer lacks some."""
    return (
        None
        if len(answer) == len(t)
        else (t, median_curve(getattr(fit.life(**given), question)(t)))
    )


def each_mode(fit: Any) -> list[tuple[str, Fit]]:
    """Where several modes compete, the fit of each alone."""
    population = fit.study.population
    modes = isinstance(getattr(population, "family", None), Competing) and hasattr(fit, "about")
    kept = (population.kept or population.family.parts) if modes else ()
    return [(mode, fit.about((mode,))) for mode in kept if len(kept) > 1]


def _times(fit: Fit, at: At, age: float | None, seen: list[LifeData]) -> tuple[Array, bool]:
    """Times until most units have failed, but not far beyond the data; and if on a log scale."""
    life, start = fit.life(at=at, age=age), age or 0
    ever = float(np.median(life.cdf(np.inf)))
    (last,) = median_curve(life.quantile([0.95 * ever]))
    if (watched := max((x.time.max() for x in seen), default=start)) > start:
        last = np.clip(last, watched, 2 * watched)
    if not start < last < np.inf:
        last = start + fit.lives_at_estimate(at).typical
    shares = np.array([0.03, 0.5]) * median_curve(life.cdf([last]))
    early, middle = median_curve(life.quantile(np.clip(shares, 1e-300, 0.5)))
    if not start and early > 0 and middle < last / 20:  # most would fail at the very edge
        failures = [x.upper.min() / 1.5 for x in seen if 0 < x.upper.min() < last]
        return np.geomspace(min(failures, default=max(early, last / 1e6)), last, 150), True
    return np.linspace(start, last, 151)[1:], False


def draw_curve(
    question: str,
    fit: Fit,
    ax: Axes | None,
    t: ArrayLike | None = None,
    at: At = None,
    level: float = 0.95,
    **options: Any,
) -> Axes:
    """The answer to a question with its band and the data's own estimate, not yet labelled."""
    at, age, samples, log = with_profile_read(at), options.get("age"), fit.samples(), False
    seen = {label: x for label, x, own in samples if (own or None) == (at or None)}
    if t is None:
        # A level at which nothing failed is no guide to the life that the other levels imply.
        t, log = _times(fit, at, age, [x for x in seen.values() if x.n_failed or len(samples) == 1])
    t = numbers("t", t)
    answer = getattr(fit, question)(band_points(fit, t, options), level, at=at, **options)
    ax, line = style.axes(ax), finer_line(fit, answer, t, question, at=at, age=age)
    style.band(ax, answer, style.colour(0), "fit", line)
    if log:
        ax.set_xscale("log")
    ax.set_xlim(t.min() if log else min(t.min(), age or 0), t.max())
    if question == "hazard":
        _hazard_view(ax, answer, log)
        return ax
    failed = [answer["upper"].max() if question == "cdf" else 1 - answer["lower"].min()]
    for label, table in seen.items() if not age else ():
        time, share, name = _steps(table)
        text = style.plain(f"{name}, {label}" if label else name)
        y = share if question == "cdf" else 1 - share
        ax.plot(time, y, color=style.INK, linewidth=1, label=text, zorder=3)
        failed.append(share[time <= t.max()].max(initial=0))
    # Where few fail, the whole range of probability would show only a flat line.
    most = 1.08 * np.nanmax(failed) if 0 < np.nanmax(failed) < 0.6 else 1.0
    ax.set_ylim((0, 1.02 * most) if question == "cdf" else (1 - most, 1 + 0.02 * most))
    return ax


def _steps(table: LifeData) -> tuple[Array, Array, str]:
    """The corners of the nonparametric estimate, and its name."""
    estimate, name = nonparametric(table)
    if len(estimate) > _MOST_STEPS:
        estimate = estimate.iloc[np.linspace(0, len(estimate) - 1, _MOST_STEPS).astype(int)]
    # Turnbull's estimate does not say where in an interval it rises: join the ends.
    rises = np.column_stack([estimate.get("start", estimate["time"]), estimate["time"]])
    time = np.array([0, *rises.ravel(), table.time.max()])
    return time, np.repeat([0, *estimate["cdf"]], 2), name


def _hazard_view(ax: Axes, answer: pd.DataFrame, log: bool) -> None:
    """The estimate, and as much of the band as leaves it legible."""
    shown = answer[np.isfinite(answer["estimate"]) & (answer["estimate"] > 0)]
    if shown.empty:
        return
    low, high = shown["estimate"].min(), shown["estimate"].max()
    top = 1.05 * np.fmax(high, np.fmin(shown["upper"].max(), 2.5 * high))
    if log and high > 30 * low:
        ax.set(yscale="log", ylim=(max(low / 3, high / 1e8), top))
    else:
        ax.set_ylim(0, top)


def _curve(question: str, symbol: str, title: str, y_label: str) -> Callable[..., Axes]:
    def plot(
        fit: Fit,
        ax: Axes | None = None,
        *,
        t: ArrayLike | None = None,
        at: At = None,
        level: float = 0.95,
        **options: Any,
    ) -> Axes:
        ax = draw_curve(question, fit, ax, t, at, level, **options)
        given = f"of units that have survived to {age:,g}" if (age := options.get("age")) else ""
        return style.finish(
            ax,
            fit.study.records.time_label,
            y_label,
            captions.subject(title, fit, with_profile_read(at), in_use=True),
            captions.sentences(given, captions.fitted(fit), captions.bands(level)),
            percent="" if question == "hazard" else "y",
        )

    plot.__name__ = plot.__qualname__ = question
    plot.__doc__ = (
        f"{symbol} with a pointwise band, over `t`. Other keywords go to `fit.{question}`."
    )
    return plot


reliability = _curve("reliability", "S(t)", "Reliability", "reliability")
cdf = _curve("cdf", "F(t)", "Cumulative failure probability", "share failed")
hazard = _curve("hazard", "f(t)/S(t)", "Hazard rate", "failures per unit of time")
