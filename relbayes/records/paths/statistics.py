"""What predictive checks compare, for degradation paths."""

import numpy as np

from relbayes._types import Array
from relbayes.data import DegradationData
from relbayes.processes.gauge import Gauge
from relbayes.processes.paths import Paths
from relbayes.records.paths.layout import Layout, rms
from relbayes.study import DataSummary

_CURVES = {"top tenth": 0.9, "median": 0.5, "bottom tenth": 0.1}
_MOST_TIMES = 17


def _moment(x: Array, power: int) -> float:
    return ((x - x.sum() / x.size) ** power).sum() / x.size


def _skewness(x: Array) -> float:
    return _moment(x, 3) / _moment(x, 2) ** 1.5


def _statistics(paths: Paths, layout: Layout) -> dict[str, float]:
    """Of each path's rate from its first reading to its last, and of its steps about that rate."""
    exposure = layout.exposure
    rise, elapsed = (paths.steps(x, x[paths.first]) for x in (paths.value, exposure))
    span = paths.total(elapsed)
    rate = paths.total(rise) / span
    moved = (elapsed > 0) & (paths.length > 2)[paths.codes]
    step = np.where(moved, (rise - rate[paths.codes] * elapsed) / np.sqrt(elapsed), 0.0)
    progress = (exposure - elapsed / 2 - exposure[paths.first][paths.codes]) / span[paths.codes]
    scatter = paths.total(step**2) / paths.total(moved * 1.0)
    rate, squares = rate[span > 0], (step**2).sum()
    return {
        "mean last reading": paths.value[paths.last].mean(),
        "sd of last readings": np.sqrt(_moment(paths.value[paths.last], 2)),
        "sd of rates": np.sqrt(_moment(rate, 2)),
        "skewness of rates": _skewness(rate),
        "sd of steps": np.sqrt(_moment(step[moved], 2)),
        "skewness of steps": _skewness(step[moved]),
        "unevenness of step sds": np.sqrt(_moment(np.log(scatter[scatter > 0]) / 2, 2)),
        "correlation of successive steps": (step * paths.before(step, 0.0)).sum() / squares,
        "curvature": (step * (progress - 0.5))[moved].sum() / np.sqrt(squares),
        **layout.spread_by_stress("steps", step, moved),
        **layout.misfit_of_rates(paths.codes, rise, elapsed),
    }


def _spread_over_time(
    table: DegradationData, paths: Paths, times: Array, layout: Layout
) -> dict[str, Array]:
    """Quantiles across the units being read at each time, their readings joined by lines.

    With several levels of stress there is the median of each.
    """
    units, scale = np.arange(table.n_units)[:, None], 2 * table.time.max()
    readings = np.interp(units + times / scale, table.codes + table.time / scale, table.value)
    watched = (table.time[paths.first, None] <= times) & (times <= table.time[paths.last, None])

    def quantile(p: float, among: Array) -> Array:
        ranked = np.sort(np.where(among, readings, np.nan), axis=0)
        return ranked[np.rint(p * (among.sum(axis=0) - 1)).astype(int), np.arange(len(times))]

    if len(layout.levels) > 1:
        return {label: quantile(0.5, watched & x[:, None]) for label, x in layout.levels.items()}
    return {label: quantile(p, watched) for label, p in _CURVES.items()}


def _some_times(table: DegradationData) -> Array:
    shares = np.linspace(0, 1, _MOST_TIMES)
    return np.unique(np.quantile(np.unique(table.time), shares, method="nearest"))


def summarise_paths(table: DegradationData, gauge: Gauge, layout: Layout) -> DataSummary:
    """Statistics on the modelled scales, and the spread of the readings over time."""
    times = _some_times(table)
    with np.errstate(all="ignore"):
        value = np.log(table.value) if gauge.log else table.value
        paths = Paths.of(table, value, np.ones(len(table), dtype=bool))
        statistics = _statistics(paths, layout)
        curves = _spread_over_time(table, paths, times, layout)
    return DataSummary(statistics, times, curves, table.time_label, "reading")


def summarise_specimens(
    table: DegradationData, gauge: Gauge, layout: Layout, taken: Array, censored: float
) -> DataSummary:
    """Of the residuals of the `taken` readings about their least-squares line, and of means.

    `censored` is the share that are, or NaN if none can be.
    """
    times, x = _some_times(table), layout.exposure[taken]
    nearest = np.abs(table.time[:, None] - times).argmin(axis=1)
    with np.errstate(all="ignore"):
        value = np.log(table.value) if gauge.log else table.value
        residual = np.zeros(len(table))
        residual[taken] = r = layout.about_law(value, layout.exposure, taken, intercept=True)
        bend = (
            np.sqrt(x) - np.polynomial.Polynomial.fit(x, np.sqrt(x), 1)(x) if np.ptp(x) else 0 * x
        )
        late = x > np.median(x)
        statistics = {
            "mean reading": value[taken].mean(),
            "sd of residuals": r.std(),
            "skewness of residuals": _skewness(r),
            "kurtosis of residuals": _moment(r, 4) / _moment(r, 2) ** 2,
            "curvature": -(r @ bend) / np.sqrt((r @ r) * (bend @ bend))
            if len(set(x)) > 2
            else np.nan,
            "spread of residuals, late over early": rms(r[late]) / rms(r[~late]),
            "share censored": censored,
            **layout.spread_by_stress("residuals", residual, taken & (table.time > 0)),
            **layout.misfit_of_law(value, layout.exposure, taken, intercept=True),
        }
        curves = {
            label: np.bincount(nearest, table.value * own) / np.bincount(nearest, own)
            for label, level in (layout.levels or {"": table.time > 0}).items()
            for own in [level | (table.time == 0)]
        }
    return DataSummary(statistics, times, curves, table.time_label, "mean reading")
