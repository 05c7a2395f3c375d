"""What priors say, and what the data make of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from relbayes._types import Array
from relbayes.errors import one_of
from relbayes.graphs.parameters import LOG
from relbayes.plots import layout, style
from relbayes.plots.style import Axes
from relbayes.priors.statement import b_life
from relbayes.results.posterior import Posterior

_MOST_PANELS = 12
_TITLE, _DENSITIES = "Prior and posterior densities", ("prior", "posterior")


def elicited_prior(
    prior: Any,
    ax: Axes | None = None,
    *,
    families: str | Sequence[str] | None = None,
    curve: str | None = None,
    threshold: float = 0.0,
) -> Axes:
    """Each family's prior predictive life, against the ranges that were stated.

    `curve` is "pdf" or "cdf"; by default the cdf where percentiles were stated.
    """
    curve = one_of("curve", curve or ("cdf" if prior.quantiles else "pdf"), ("pdf", "cdf"))
    blocks, ax = prior.blocks(families, threshold), style.axes(ax)
    lives = {name: prior.life(name, block, threshold) for name, block in blocks.items()}
    last = np.median([life.quantile(np.array([0.99])) for life in lives.values()])
    t = np.linspace(0, 1.1 * max([last, *(x.upper for x in prior.quantiles.values())]), 161)[1:]
    for i, (name, life) in enumerate(lives.items()):
        dashes = "-" if i < len(style.COLOURS) // 2 else "--" if i < len(style.COLOURS) else ":"
        ax.plot(t, getattr(life, curve)(t)[0], dashes, color=style.colour(i), label=name)
    if "mean" in prior.ranges:
        ax.axvspan(*prior.ranges["mean"], color=style.GREY, alpha=0.2, lw=0, label="stated mean")
    for p, ends in prior.quantiles.items() if curve == "cdf" else ():
        ax.plot(ends, [p, p], "|-", color=style.INK, linewidth=2, markersize=9)
        ax.annotate(b_life(p), (ends[0], p), (-4, 0), textcoords="offset points", ha="right")
    ax.set_xlim(0, t[-1])
    ax.set_ylim(0, 1.02 if curve == "cdf" else None)
    y_label = f"prior predictive {'share failed' if curve == 'cdf' else 'density'}"
    title, caption = "Life that the elicited prior implies", f"Stated: {prior.words()}."
    return style.finish(ax, "life", y_label, title, caption, percent="y" * (curve == "cdf"))


def prior_sensitivity(study: Any, ax: Axes | None = None) -> Axes:
    """A prior study: for each prior, its own interval for the quantity, and the posterior's."""
    table, ax = study.table, style.axes(ax)
    rows = np.arange(len(table))
    for prefix, shift, hue, label in (
        ("prior_", -0.12, style.GREY, "prior alone"),
        ("", 0.12, style.colour(0), "posterior"),
    ):
        ax.hlines(rows + shift, table[f"{prefix}lower"], table[f"{prefix}upper"], hue, linewidth=2)
        ax.plot(table[f"{prefix}estimate"], rows + shift, "o", color=hue, label=label)
    # A vague prior would squeeze everything else into a line, so it may run off the page.
    low, high = table["lower"].min(), table["upper"].max()
    if np.isfinite(reach := high - low) and reach > 0:
        ends = np.append(table[["prior_lower", "prior_upper"]].to_numpy(), [low, high])
        near = np.clip(ends[np.isfinite(ends)], low - 1.5 * reach, high + 1.5 * reach)
        ax.set_xlim(near.min() - 0.05 * reach, near.max() + 0.05 * reach)
    flags = np.where(table["conflict"], " (conflicts with the data)", "")
    style.name_ticks(ax.yaxis, (f"{x}{flag}" for x, flag in zip(table.index, flags, strict=True)))
    ax.set_ylim(len(table) - 0.5, -0.5 - 0.15 * len(table))  # with room for the legend
    return style.finish(
        ax, study.quantity, "prior", f"Sensitivity of {study.quantity} to the prior"
    )


def prior_posterior(
    fit: Posterior, ax: Axes | None = None, *, parameters: str | Sequence[str] | None = None
) -> Axes:
    """The prior and posterior densities of some rows of the summary, a panel each.

    By default these are the model's parameters, up to twelve. Several panels are insets of `ax`.
    """
    if not isinstance(fit, Posterior):
        raise TypeError(f"prior_posterior() takes what fit() gave; got {type(fit).__name__}.")
    graph = fit.study.graph
    rows = {label: rest for label, *rest in fit.study.summary_rows()}
    if parameters is None:
        parameters = [x for x, (name, *_) in rows.items() if name in graph.shapes]
        parameters = parameters[:_MOST_PANELS]
    labels = [parameters] if isinstance(parameters, str) else parameters
    labels = [one_of("Each of parameters", label, rows) for label in labels]
    prior = graph.with_aliases(fit.study.draw_prior(100_000, np.random.default_rng(0)))
    posterior = graph.with_aliases(fit.draws)
    ax, panels = _panels(ax, len(labels))
    for label, panel in zip(labels, panels, strict=True):
        name, place, link = rows[label]
        before, after = (x[name].reshape(len(x[name]), -1)[:, place] for x in (prior, posterior))
        _densities(panel, before, after, link is LOG, panel is ax)
        style.finish(panel, label, "density" * (panel is ax), _TITLE * (panel is ax))
    if len(panels) > 1:
        look = {"fontsize": "small", "frameon": False, "borderpad": 0, "borderaxespad": 0}
        ax.legend(panels[0].lines, _DENSITIES, loc="upper left", ncols=2, **look)
    return ax


def _panels(ax: Axes | None, count: int) -> tuple[Axes, list[Axes]]:
    columns = count if count <= 3 else 2 if count == 4 else 3
    lines = -(-count // columns)
    own, ax = ax is None, style.axes(ax)
    if count == 1:
        return ax, [ax]
    if own:
        ax.figure.set_size_inches(3.2 * columns, 0.6 + 2.2 * lines)
    ax.set_axis_off()
    style.finish(ax, "", "", _TITLE)
    # In points: the legend's strip, and under and beside each panel the room for its labels.
    (across, up), strip, under, beside = layout.size_of(ax), 16, 36, 14
    wide, tall = 1 / columns, (1 - strip / up) / lines
    left, bottom = min(beside / across, wide / 4), min(under / up, 0.7 * tall)
    corners = [(i % columns * wide, (lines - 1 - i // columns) * tall) for i in range(count)]
    size = wide - 2 * left, tall - bottom
    return ax, [ax.inset_axes((x + left, y + bottom, *size)) for x, y in corners]


def _densities(ax: Axes, prior: Array, posterior: Array, log: bool, labelled: bool) -> None:
    """Smoothed histograms, over the posterior and as much of the prior as leaves it legible."""
    with np.errstate(divide="ignore"):
        samples = [np.log(x) if log else x for x in (prior, posterior)]
    low, high = np.quantile(samples[1], [0.001, 0.999], method="nearest")
    wide = np.quantile(samples[0], [0.001, 0.999], method="nearest")
    reach = high - low
    edges = np.linspace(
        np.clip(wide[0], low - reach, low), np.clip(wide[1], high, high + reach), 121
    )
    x = (edges[1:] + edges[:-1]) / 2
    for sample, hue, label in zip(samples, (style.GREY, style.colour(0)), _DENSITIES, strict=True):
        density = np.histogram(sample, edges)[0] / len(sample) / (edges[1] - edges[0])
        points, smooth = np.exp(x) if log else x, ndimage.gaussian_filter1d(density, 2.5)
        ax.fill_between(points, smooth, color=hue, alpha=0.2, linewidth=0)
        ax.plot(points, smooth, color=hue, label=label if labelled else None)
    ax.set(yticks=[], ylim=(0, 1.05 * ax.get_ylim()[1]))
    if log:
        ax.set_xscale("log")
