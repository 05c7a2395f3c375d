"""A fleet's failures to come."""

from collections.abc import Mapping

import pandas as pd

from relbayes.plots import style
from relbayes.plots.style import Axes


def failures(forecast: pd.DataFrame | Mapping[str, pd.DataFrame], ax: Axes | None = None) -> Axes:
    """What `fit.forecast` returned: the expected failures by each horizon, between their limits.

    A dict of forecasts, by label, draws them together.
    """
    tables = forecast if isinstance(forecast, Mapping) else {"expected": forecast}
    for table in tables.values():
        if not isinstance(table, pd.DataFrame) or not {"expected", "lower", "upper"} <= {*table}:
            raise ValueError("Give what fit.forecast(...) returned, or a dict of such tables.")
    ax = style.axes(ax)
    for i, (label, table) in enumerate(tables.items()):
        table, hue = table.sort_index(), style.colour(i)
        x, middle = table.index.to_numpy(), table["expected"].to_numpy()
        # The open upper end of a one-sided forecast is the whole fleet, which would dwarf the rest.
        limits = ["lower"] if table.attrs.get("side") == "lower" else ["lower", "upper"]
        if len(table) == 1:
            ax.vlines(x, table["lower"], table[limits[-1]], color=hue, alpha=0.4, linewidth=6)
        else:
            ax.fill_between(
                x, table["lower"], table[limits[-1]], color=hue, alpha=0.12, linewidth=0
            )
        for limit in limits:
            mark = "_" if len(table) == 1 else ""
            ax.plot(x, table[limit], color=hue, linewidth=0.8, linestyle="--", marker=mark)
        marker = style.marker(i) if len(table) < 15 else ""
        ax.plot(x, middle, color=hue, marker=marker, markersize=4, label=style.plain(label))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    time_label = next(iter(tables.values())).attrs.get("time_label", "time")
    x_label = f"{time_label} from now"
    return style.finish(ax, x_label, "failures from now on", _title(tables), whole="y")


def _title(tables: Mapping[str, pd.DataFrame]) -> str:
    """It names the limits only if they are the same in every forecast."""
    (level, side), *others = {(x.attrs.get("level"), x.attrs.get("side")) for x in tables.values()}
    if others or level is None:
        return "Forecast"
    return f"Forecast, with {100 * level:g}% {'limits' if side == 'both' else f'{side} limit'}"
