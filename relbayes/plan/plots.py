"""The pictures of plans: the chance of passing, and precision against units."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relbayes._types import Array
from relbayes.plan import wording
from relbayes.plan.passing import PassOrFail
from relbayes.plots import style
from relbayes.plots.style import Axes

_DASHES = ("-", "--", ":")
_WIDEST = 1e30  # of a precision factor


def operating_curve(
    plan: PassOrFail,
    true: Array,
    curves: Mapping[str, Array],
    x_label: str,
    title: str,
    ax: Axes | None,
    log: bool = False,
) -> Axes:
    """The chance of passing by the product's `true` quality, with the two risks marked."""
    ax = style.axes(ax)
    for i, (label, chance) in enumerate(curves.items()):
        width = 1.1 if i else 1.8
        ax.plot(true, chance, _DASHES[i], color=style.colour(0), linewidth=width, label=label)
    marks = {"just meets the requirement": plan.requirement, "the good product": plan.good}
    for i, (label, x) in enumerate(marks.items(), start=1):
        if x is not None:
            y = plan.pass_probability(x)
            label = f"{label}: passes {wording.percent(y)}"
            ax.plot(x, y, style.marker(i - 1), color=style.colour(i), label=label)
    ax.set_ylim(0, 1.02)
    if log:
        ax.set_xscale("log")
    caption = f"{title}."
    return style.finish(
        ax, x_label, "chance of passing", "Operating characteristic curve", caption, percent="y"
    )


def risks(table: pd.DataFrame, units: int, limit: float | None, title: str, ax: Axes) -> Axes:
    """Each column of the `table` against its index of units, with the plan's own marked."""
    ax = style.axes(ax)
    for i, (label, column) in enumerate(table.items()):
        ax.plot(column.index, column, _DASHES[i], color=style.colour(i), label=label)
        ax.plot(units, column[units], style.marker(i), color=style.colour(i), clip_on=False)
    if limit is not None:
        ax.axhline(limit, color=style.GREY, linewidth=0.8, label="limit on the consumer's risk")
    ax.set_ylim(0, 1.02)
    ax.set_xlim(left=0)
    heading = "Risks against the number of units"
    return style.finish(ax, "units", "probability", heading, f"{title}.", percent="y", whole="x")


def factor_by_units(
    plans: Mapping[str, tuple[int, float]],
    goal: float | None,
    title: str,
    ax: Axes | None,
    simulated: Array | None = None,
) -> Axes:
    """From each plan's units and factor, the curve on which log factor falls as 1/√units.

    `simulated` holds the 10%, 50% and 90% points of the factor, at the first plan's units.
    """
    ax, (units, factor) = style.axes(ax), next(iter(plans.values()))
    if not factor < _WIDEST:
        raise ValueError(f"This test has no precision to draw: its factor is {factor:.3g}.")
    needed = units if goal is None else units * (np.log(factor) / np.log(goal)) ** 2
    grid = np.geomspace(max(min(units, needed) / 3, 1), 3 * max(units, needed), 200)
    for i, (label, (n, own)) in enumerate(plans.items()):
        with np.errstate(over="ignore"):
            curve = np.minimum(own ** np.sqrt(n / grid), 100 * _WIDEST)
        ax.plot(grid, curve, _DASHES[i], color=style.colour(i), label=label)
        ax.plot(n, own, style.marker(i), color=style.colour(i))
    highest = max(factor, goal or 1)
    if simulated is not None:
        low, middle, high = np.minimum(simulated, 100 * highest)
        highest = max(highest, min(high, 3 * highest))
        label = "simulated: median, and 10% to 90%"
        ax.vlines(units, low, high, style.colour(2), alpha=0.4, linewidth=6)
        ax.plot(units, middle, "D", color=style.colour(2), markersize=5, label=label)
    if goal is not None:
        ax.axhline(goal, color=style.GREY, linewidth=0.8, label=f"the goal, {goal:g}")
    ax.set_xscale("log")
    ax.set_ylim(1, top := 1 + 1.8 * (highest - 1))
    if top > 10:
        ax.set_yscale("log")
    heading = "Precision against the number of units"
    return style.finish(ax, "units", "precision factor", heading, f"{title}.", whole="x")
