"""Lots' effects, residuals, and the failures of each step."""

from typing import Any

import numpy as np

from relbayes.data import LifeData
from relbayes.data.validation import listed
from relbayes.plots import captions, style
from relbayes.plots.paper import PAPERS, around, plotting_positions, rule
from relbayes.plots.style import Axes

_MOST_LABELS, _MOST_POINTS = 40, 3000


def group_effects(fit: Any, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Each lot's effect with its interval, worst first."""
    table, regression = fit.group_effects(level), fit.study.population.conditions
    ax, rows, few = style.axes(ax), np.arange(len(table)), len(table) <= _MOST_LABELS
    shown = table[["estimate", "lower", "upper"]]
    shown = shown if regression.additive else np.exp(shown)
    ax.hlines(rows, shown["lower"], shown["upper"], style.colour(0), linewidth=1.5 if few else 0.5)
    ax.plot(shown["estimate"], rows, "o", color=style.colour(0), markersize=4 if few else 1)
    ax.axvline(0 if regression.additive else 1, color=style.GREY, linestyle=":", zorder=1)
    if few:
        labels = zip(table.index, table["failures"], table["units"], strict=True)
        style.name_ticks(ax.yaxis, (f"{name} ({r:,} of {n:,})" for name, r, n in labels))
    ax.set_ylim(len(table) - 0.5, -0.5)
    if not regression.additive:
        ax.set_xscale("log")
    x_label = f"life {'less' if regression.additive else 'over'} that of the typical lot"
    y_label = f"{table.index.name} (failures of units)" if few else f"{table.index.name}, by rank"
    return style.finish(
        ax, x_label, y_label, f"Each lot's effect, with its {100 * level:g}% interval", whole="y"
    )


def residuals(fit: Any, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """Standardised residuals on probability paper, survivors included; or against a covariate.

    On the paper they follow the line if the model holds. Against a covariate, they should show no
    trend in their level or spread.
    """
    found, paper, ax = fit.residuals(), fit.study.graph.paper, style.axes(ax)
    z, failed = found["residual"].to_numpy(), found["failed"].to_numpy()
    if against is None:
        # Their exponentials are times, for which the usual estimates serve.
        lower, upper, entry = (
            np.exp(found[x].clip(upper=700)) for x in ("lower", "residual", "entry")
        )
        table = LifeData.unchecked(lower, np.where(failed, upper, np.inf), found["count"], entry)
        time, share, name = plotting_positions(table)
        ends, (forward, back) = (
            around(share if len(share) else [0.01, 0.9], paper.standard_name),
            PAPERS[paper.standard_name],
        )
        ax.plot(np.log(time), share, "o", color=style.INK, mfc="white", ms=4, label=name)
        line = np.linspace(*forward(ends))
        ax.plot(line, back(line), color=style.colour(0), linewidth=1, label="the model")
        rule(ax, paper.standard_name, ends)
        if len(time) > 1:
            margin = 0.1 * np.ptp(np.log(time))
            ax.set_xlim(np.log(time[0]) - margin, np.log(time[-1]) + margin)
        title = f"{captions.spelt(paper.name)} probability plot of the residuals"
        caption = captions.sentences(captions.counts(fit))
        return style.finish(
            ax, "standardised residual", "share failed", title, caption, percent="y"
        )
    if against not in (covariates := fit.study.records.table.covariates):
        raise ValueError(f"against must be one of {listed(covariates, 20)}; got {against!r}.")
    x = style.places(ax.xaxis, covariates[against])
    shown = np.arange(len(z)) % (len(z) // _MOST_POINTS + 1) == 0
    for label, marker, rows in (
        ("failed", "o", failed & shown),
        ("still running", "^", ~failed & shown),
    ):
        if rows.any():
            face = style.INK if marker == "o" else "white"
            ax.plot(x[rows], z[rows], marker, color=style.INK, mfc=face, ms=4, label=label)
    median = PAPERS[paper.standard_name][0](0.5)
    ax.axhline(median, color=style.colour(0), linewidth=1, label="median")
    ax.margins(x=0.1)
    return style.finish(ax, against, "standardised residual", f"Residuals against {against}")


def steps(fit: Any, ax: Axes | None = None) -> Axes:
    """The failures in each step of a step-stress test, observed and expected."""
    table, ax = fit.by_step(), style.axes(ax)
    table = table[(table["observed"] > 0) | (table["expected"] > 0)]
    places = np.arange(len(table))
    ax.bar(places, table["expected"], 0.6, color=style.colour(0), alpha=0.35, label="expected")
    ax.plot(places, table["observed"], "o", color=style.INK, label="observed")
    labels = (f"{x[0]}, {x[1]:,g}" if isinstance(x, tuple) else f"{x:,g}" for x in table.index)
    style.name_ticks(ax.xaxis, labels)
    ax.margins(y=0.1)
    title = "Failures in each step, observed and expected"
    return style.finish(ax, "step, by its start", "failures", title, whole="y")
