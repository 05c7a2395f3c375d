"""Degradation paths, what a fit expects of them, and what it leaves unexplained."""

from typing import Any

import numpy as np
from scipy import special

from relbayes._arguments import number, tails
from relbayes._types import Array, pick, size_of
from relbayes.data import DegradationData
from relbayes.errors import one_of
from relbayes.plots import style
from relbayes.plots.style import Axes
from relbayes.results.degradation import draw_weights, units_asked

_MOST_PATHS = 200
_MOST_LABELS = 40
_MOST_POINTS = 5000


def _study_of(fit: Any) -> Any:
    if not hasattr(fit, "remaining_life"):
        raise TypeError("This plot takes a fit of a WienerModel or an InverseGaussianModel.")
    return fit.study


def _horizon(fit: Any, unit: DegradationData | None, until: float | None) -> float:
    """By default, far enough to see most of the failures, but not so far as to lose the data."""
    process, age = fit.study.population, 0.0 if unit is None else unit.time[-1]
    if until is not None:
        return number("until", until, age, strict=True)
    last = max(process.gauge.horizon, age)
    if unit is not None and process.has_failed(unit):
        return 1.2 * last
    left = process.lives_ahead(fit.estimate, unit).quantile(np.array([0.9 if not age else 0.99]))
    return float(np.clip(1.08 * (age + left.item()), 1.05 * last, 5 * last))


def _fan(ax: Axes, fit: Any, unit: DegradationData | None, end: float, level: float) -> None:
    # A fixed seed, so that one fit always gives one picture.
    rng, time = np.random.default_rng(0), np.linspace(0 if unit is None else unit.time[-1], end, 60)
    weights = None if unit is None else draw_weights(fit, unit)
    chosen = rng.choice(size_of(fit.draws), 1000, p=weights)
    params = pick(fit.draws, chosen)
    readings = fit.study.population.readings_ahead(params, unit, time, rng)
    hue, who = (style.GREY, "new units") if unit is None else (style.colour(0), "its future")
    for share, alpha in (level, 0.2), (0.5, 0.3):
        ends = np.quantile(readings, tails(share), axis=0)
        label = f"{100 * share:g}% of {who}"
        ax.fill_between(time, *ends, color=hue, alpha=alpha, linewidth=0, label=label)
    ax.set_xlim(0, end)


def _lines(ax: Axes, table: DegradationData, units: Array, **look: Any) -> None:
    """These units' paths as one broken line, so that they share an entry in the legend."""
    shown = np.isin(table.codes, units)
    breaks = np.flatnonzero(np.diff(table.codes[shown])) + 1
    ax.plot(*(np.insert(x[shown], breaks, np.nan) for x in (table.time, table.value)), **look)


def _some_units(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, _MOST_PATHS).astype(int))


def _finish(ax: Axes, study: Any, title: str) -> Axes:
    """Mark the threshold, and end the view a little past it, where the fan no longer matters."""
    gauge = study.population.gauge
    ax.axhline(gauge.limit, color=style.INK, linestyle="--", linewidth=1, label="threshold")
    if gauge.log:
        ax.set_yscale("log")
    scale = ax.yaxis.get_transform()
    drawn = scale.transform(np.concatenate([line.get_ydata() for line in ax.lines]))
    low, high = np.nanmin(drawn), np.nanmax(drawn)
    view = scale.inverted().transform(np.array([low, high]) + np.array([-0.2, 0.2]) * (high - low))
    ax.set_ylim(np.clip(ax.get_ylim(), *view))
    if gauge.log:
        style.readable_log_axis(ax.yaxis)
    return style.finish(ax, study.records.time_label, "reading", title)


def paths(
    fit: Any, ax: Axes | None = None, *, level: float = 0.95, until: float | None = None
) -> Axes:
    """The paths and the threshold, over the fan of readings that the fit expects of new units.

    A mixture's paths are marked by their likeliest component. A posterior's fan carries the
    uncertainty of the parameters; an MLE's is at the estimate. `until` ends the time axis.
    """
    study, ax = _study_of(fit), style.axes(ax)
    _fan(ax, fit, None, _horizon(fit, None, until), level)
    table, shown = study.records.table, _some_units(study.records.table.n_units)
    kind, count = np.zeros(table.n_units, dtype=int), getattr(study.graph, "components", 1)
    if count > 1:
        kind[np.unique(table.codes[study.records.paths.taken])] = (
            fit.memberships().to_numpy().argmax(1)
        )
    everyone = "paths" if len(shown) == table.n_units else f"{len(shown)} of the paths"
    for k in np.unique(kind[shown]):
        look = {"color": style.colour(k), "marker": style.marker(k), "markersize": 2}
        label = f"component {k}" if count > 1 else everyone
        _lines(ax, table, shown[kind[shown] == k], linewidth=0.8, label=label, **look)
    return _finish(ax, study, study.title)


def fan(
    fit: Any, unit: Any, ax: Axes | None = None, *, level: float = 0.95, until: float | None = None
) -> Axes:
    """One unit's readings, and the fan of those to come. `unit` is as for `remaining_life`."""
    study, units = _study_of(fit), units_asked(fit, unit)
    if len(units) != 1:
        raise ValueError(f"A fan is drawn for one unit; got {len(units)}.")
    ax, (own,) = style.axes(ax), units
    others = _some_units(study.records.table.n_units)
    _lines(
        ax, study.records.table, others, color=style.GREY, linewidth=0.5, label="the study's paths"
    )
    _fan(ax, fit, own, _horizon(fit, own, until), level)
    ax.plot(own.time, own.value, "o-", color=style.colour(0), markersize=3, label="its readings")
    return _finish(ax, study, f"Unit {own.units[0]}")


def memberships(fit: Any, ax: Axes | None = None) -> Axes:
    """Each unit's probability of being of each component of a mixture, slowest units first."""
    study = _study_of(fit)
    if not hasattr(fit, "memberships"):
        raise TypeError("Only a fit of an InverseGaussianModel has memberships.")
    table, ax = fit.memberships(), style.axes(ax)
    table = table.iloc[np.argsort(table.to_numpy() @ table.columns.to_numpy(), kind="stable")]
    table = table.iloc[_some_units(len(table))]
    place, below = np.arange(len(table)), np.zeros(len(table))
    for k, share in table.items():
        ax.bar(place, share, bottom=below, color=style.colour(k), label=f"component {k}")
        below = below + share.to_numpy()
    labels = [style.plain(x) for x in table.index] if len(table) <= _MOST_LABELS else []
    ax.set_xticks(place[: len(labels)], labels, rotation=90, fontsize="small")
    ax.set_ylim(0, 1)
    style.finish(ax, "unit", "probability of membership", study.title)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    return ax


def path_residuals(fit: Any, ax: Axes | None = None, *, against: str = "time") -> Axes:
    """The whitened residuals against "time", or against "normal" quantiles."""
    study, against = _study_of(fit), one_of("against", against, ("time", "normal"))
    table, ax = fit.residuals(), style.axes(ax)
    look = {"color": style.colour(0), "markersize": 3, "alpha": 0.5, "markeredgewidth": 0}
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_POINTS).astype(int))
    if against == "normal":
        expected = special.ndtri((shown + 0.5) / len(table))
        ax.axline((0, 0), slope=1, color=style.GREY, linestyle="--", label="standard normal")
        ax.plot(expected, np.sort(table["residual"])[shown], "o", **look)
        return style.finish(ax, "normal quantile", "whitened residual", study.title)
    ax.axhspan(-1.96, 1.96, color=style.GREY, alpha=0.15, linewidth=0, label="95% expected")
    ax.plot(table["time"].iloc[shown], table["residual"].iloc[shown], "o", **look)
    trend = table[["time", "residual"]].groupby(table["time"].rank(method="min") * 20 // len(table))
    ax.plot(*trend.mean().to_numpy().T, color=style.colour(1), label="local mean")
    return style.finish(ax, study.records.time_label, "whitened residual", study.title)
