"""Degradation paths, what a fit expects of them, and what it leaves unexplained."""

from typing import Any

import numpy as np
from scipy import special

from relbayes._arguments import number, tails
from relbayes._types import Array, At, pick, size_of
from relbayes.conditions.cells import described
from relbayes.data import DegradationData
from relbayes.errors import one_of
from relbayes.plots import captions, style
from relbayes.plots.style import Axes
from relbayes.records.paths.records import PathRecords
from relbayes.results.degradation import draw_weights, units_asked

_MOST_PATHS = 200
_MANY_PATHS = 25  # beyond which they are drawn faintly, so that the fan shows through
_MOST_LABELS = 40
_MOST_POINTS = 5000


def _study_of(fit: Any, needs: str = "residuals") -> Any:
    if not hasattr(fit, needs) or not isinstance(fit.study.records, PathRecords):
        last = (
            ", a GammaModel or a DestructiveModel" if needs == "residuals" else " or a GammaModel"
        )
        raise TypeError(f"This plot takes a fit of a WienerModel, an InverseGaussianModel{last}.")
    return fit.study


def _horizon(failed: float, last: float, now: float, until: float | None) -> float:
    """By default, far enough to see most of the failures, but not so far as to lose the data."""
    if until is not None:
        return number("until", until, now, strict=True)
    return float(np.clip(1.08 * failed, 1.05 * last, 5 * last))


def _simulated(fit: Any, unit: DegradationData | None, end: float, at: At) -> tuple[Array, Array]:
    """Times up to `end`, and readings at them of new units, or of this one."""
    process, now = fit.study.population, 0.0 if unit is None else unit.time[-1]
    # A fixed seed, so that one fit always gives one picture.
    rng, time = np.random.default_rng(0), now + (end - now) * np.linspace(0, 1, 60) ** 1.5
    weights, past = (None, None) if unit is None else (draw_weights(fit, unit), process.past(unit))
    params = pick(fit.draws, rng.choice(size_of(fit.draws), 1000, p=weights))
    return time, process.readings_ahead(params, past, time, rng, at)


def _fan(ax: Axes, time: Array, readings: Array, level: float, hue: str, who: str) -> None:
    for share, alpha in (level, 0.2), (0.5, 0.3):
        ends = np.quantile(readings, tails(share), axis=0)
        label = f"{100 * share:g}% of {who}"
        ax.fill_between(time, *ends, color=hue, alpha=alpha, linewidth=0, label=label)
        _edges(ax, time, ends, style.INK if hue == style.GREY else hue, share != level)
    ax.set_xlim(0, time[-1])


def _edges(ax: Axes, time: Array, ends: Array, hue: str, inner: bool = False) -> None:
    """A band's outline, above the paths."""
    from matplotlib.collections import LineCollection

    look = {"color": hue, "linewidth": 0.6 if inner else 1, "alpha": 0.8, "zorder": 3}
    ax.add_collection(LineCollection([np.column_stack([time, y]) for y in ends], **look))


def _lines(ax: Axes, records: Any, time: Array, units: Array, **look: Any) -> None:
    """These units' paths as one broken line, so that they share an entry in the legend."""
    codes, value = records.every.codes, records.table.value
    shown = np.isin(codes, units)
    if hasattr(records, "sides"):  # each is a single reading, which may be censored
        look |= {"markersize": 4 if len(units) < 200 else 2, "linestyle": "none"}
        shown &= records.sides == 0
    elif (count := records.table.n_units) > _MANY_PATHS:
        look |= {"marker": "", "linewidth": 0.6, "alpha": max(_MANY_PATHS / count, 0.4)}
    breaks = np.flatnonzero(np.diff(codes[shown])) + 1
    ax.plot(*(np.insert(x[shown], breaks, np.nan) for x in (time, value)), **look)


def _censored(ax: Axes, records: Any, time: Array, units: Array, hue: str) -> None:
    """Open arrowheads, which point to where the true readings lie."""
    for side, marker, label in (1, "^", "at least this"), (-1, "v", "at most this"):
        if (rows := units[getattr(records, "sides", 0 * time)[units] == side]).size:
            look = {"marker": marker, "markerfacecolor": "white", "linestyle": "none"}
            ax.plot(time[rows], records.table.value[rows], color=hue, markersize=5, **look)
            if label not in ax.get_legend_handles_labels()[1]:
                ax.plot([], [], color=style.GREY, markersize=5, label=label, **look)


def _some_units(count: int, most: int = _MOST_PATHS) -> Array:
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def _finish(ax: Axes, study: Any, title: str, caption: str, x_label: str | None = None) -> Axes:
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
    return style.finish(ax, x_label or study.records.time_label, "reading", title, caption)


def _words(fit: Any, shown: Array, bands: str = "") -> tuple[str, str]:
    """The title and caption of a plot of all the data."""
    records = fit.study.records
    count, apart = len(records.every.units), hasattr(records, "sides")
    drawn = f", of which {len(shown):,} are drawn" * (len(shown) < count)
    units = f"{count:,} {'reading' if apart else 'unit'}{'s' * (count != 1)}{drawn}"
    title = "Destructive readings" if apart else "Degradation paths"
    return f"{title} and the fitted spread", captions.sentences(units, bands)


def paths(
    fit: Any, ax: Axes | None = None, *, level: float = 0.95, until: float | None = None
) -> Axes:
    """The paths and the threshold, over the fan of readings that the fit expects of new units.

    A mixture's paths are marked by their likeliest component. A posterior's fan carries the
    uncertainty of the parameters; an MLE's is at the estimate. `until` ends the time axis.

    Each level of stress has a colour and a band of its own. Under step stress, or at many levels,
    the paths are drawn against the time in use that they equal at the estimate.
    """
    study, ax = _study_of(fit), style.axes(ax)
    records, process, count = study.records, study.population, len(study.records.every.units)
    apart = hasattr(records, "sides")
    shown = _some_units(count, _MOST_POINTS if apart else _MOST_PATHS)
    if records.levels:
        return _by_level(ax, fit, shown, level, until)
    (time,) = process.ages(fit.estimate, records.every)
    failed = fit.lives_at_estimate().quantile(np.array([0.9])).item()
    end = _horizon(failed, time.max(), 0.0, until)
    _fan(ax, *_simulated(fit, None, end, None), level, style.GREY, "new units")
    kind, kinds = np.zeros(count, dtype=int), getattr(study.graph, "components", 1)
    if kinds > 1:
        measured = np.unique(records.table.codes[records.paths.taken])
        kind[measured] = fit.memberships().to_numpy().argmax(1)
    everyone = "readings" if apart else "paths"
    for k in np.unique(kind[shown]):
        label = f"component {k}" if kinds > 1 else everyone
        _lines(ax, records, time, shown[kind[shown] == k], label=label, **_look(k))
    _censored(ax, records, time, shown, style.colour(0))
    in_use = process.stresses and f"{records.time_label} at {described(process.stresses.use)}"
    return _finish(ax, study, *_words(fit, shown), in_use)


def _look(i: int, of: int = 0) -> dict[str, Any]:
    hue = style.colour(i, of)
    return {"color": hue, "marker": style.marker(i), "markersize": 2, "linewidth": 0.8}


def _by_level(ax: Axes, fit: Any, shown: Array, level: float, until: float | None) -> Axes:
    records, time = fit.study.records, fit.study.records.table.time
    end = _horizon(0.0, time.max(), 0.0, until)
    for i, (label, at, mask) in enumerate(records.levels):
        t, readings = _simulated(fit, None, end, at)
        ends = np.quantile(readings, tails(level), axis=0)
        look = _look(i, len(records.levels))
        ax.fill_between(t, *ends, color=look["color"], alpha=0.13, linewidth=0)
        _edges(ax, t, ends, look["color"])
        _lines(ax, records, time, shown[mask[shown]], label=style.plain(label), **look)
        _censored(ax, records, time, shown[mask[shown]], look["color"])
    if (fresh := shown[~np.any([mask[shown] for *_, mask in records.levels], axis=0)]).size:
        look = _look(0) | {"color": style.INK, "clip_on": False}
        _lines(ax, records, time, fresh, label="not aged", **look)
        _censored(ax, records, time, fresh, style.INK)
    ax.set_xlim(-0.02 * end, end)
    return _finish(
        ax, fit.study, *_words(fit, shown, f"each band holds {100 * level:g}% of new units")
    )


def fan(
    fit: Any,
    unit: Any,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    until: float | None = None,
    at: At = None,
) -> Axes:
    """One unit's readings, and the fan of those to come.

    `unit` and `at` are as for `remaining_life`.
    """
    study, units = _study_of(fit, "remaining_life"), units_asked(fit, unit)
    if len(units) != 1:
        raise ValueError(f"A fan is drawn for one unit; got {len(units)}.")
    ax, (own,) = style.axes(ax), units
    process, records, now = study.population, study.records, own.time[-1]
    past, last = process.past(own), max(process.gauge.horizon, now)
    columns, failed, who = process.future(past, at), 1.1 * last, "its future"
    if not process.has_failed(own):
        left = process.lives_ahead(fit.estimate, past, columns)
        failed = now + left.quantile(np.array([0.99 if now else 0.9])).item()
    if process.stresses is None:
        look = {"color": style.GREY, "linewidth": 0.5, "label": "the study's paths"}
        _lines(ax, records, records.table.time, _some_units(records.table.n_units), **look)
    else:  # the future may be far longer than the test
        who = style.plain(f"{who} at {described({**process.stresses.use, **(at or {})})}")
        last = max(now, failed / 4) if failed < np.inf else last
    end = _horizon(failed, last, now, until)
    _fan(ax, *_simulated(fit, own, end, at), level, style.colour(0), who)
    ax.plot(
        own.time,
        own.value,
        "o-",
        color=style.colour(0),
        markersize=3,
        label="its readings",
        zorder=4,
    )
    return _finish(ax, study, f"Readings to come of unit {own.units[0]}", "")


def memberships(fit: Any, ax: Axes | None = None) -> Axes:
    """Each unit's probability of being of each component of a mixture, slowest units first."""
    _study_of(fit)
    if not hasattr(fit, "memberships"):
        raise TypeError("Only a fit of an InverseGaussianModel has memberships.")
    table, ax = fit.memberships(), style.axes(ax)
    table = table.iloc[np.argsort(table.to_numpy() @ table.columns.to_numpy(), kind="stable")]
    table = table.iloc[_some_units(len(table))]
    place, below = np.arange(len(table)), np.zeros(len(table))
    for k, share in table.items():
        ax.bar(place, share, bottom=below, color=style.colour(k), label=f"component {k}")
        below = below + share.to_numpy()
    style.name_ticks(ax.xaxis, table.index if len(table) <= _MOST_LABELS else [])
    ax.set_ylim(0, 1)
    return style.finish(ax, "unit", "probability", "Each unit's membership of the components")


def path_residuals(fit: Any, ax: Axes | None = None, *, against: str = "time") -> Axes:
    """The whitened residuals against "time", "normal" quantiles, or a stress by its name."""
    study = _study_of(fit)
    one_of("against", against, ("time", "normal", *study.population.conditions.names))
    table, ax = fit.residuals(), style.axes(ax)
    look = {"color": style.colour(0), "markersize": 3, "alpha": 0.5, "markeredgewidth": 0}
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_POINTS).astype(int))
    if against == "normal":
        expected = special.ndtri((shown + 0.5) / len(table))
        ax.axline((0, 0), slope=1, color=style.GREY, linestyle="--", label="standard normal")
        ax.plot(expected, np.sort(table["residual"])[shown], "o", **look)
        return style.finish(
            ax, "normal quantile", "whitened residual", "Normal plot of the residuals"
        )
    ax.axhspan(-1.96, 1.96, color=style.GREY, alpha=0.15, linewidth=0, label="95% expected")
    if against != "time":
        some = table.iloc[shown].dropna()
        ax.plot(style.places(ax.xaxis, some[against]), some["residual"], "o", **look)
        return style.finish(ax, against, "whitened residual", f"Residuals against {against}")
    ax.plot(table["time"].iloc[shown], table["residual"].iloc[shown], "o", **look)
    trend = table[["time", "residual"]].groupby(table["time"].rank(method="min") * 20 // len(table))
    ax.plot(*trend.mean().to_numpy().T, color=style.colour(1), label="local mean")
    return style.finish(ax, study.records.time_label, "whitened residual", "Residuals against time")
