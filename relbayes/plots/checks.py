"""Pictures of how well a procedure or a model holds up under simulation."""

from typing import Any

import numpy as np

from relbayes.plots import style
from relbayes.plots.style import Axes


def calibration(result: Any, ax: Axes | None = None) -> Axes:
    """The real coverage of plug-in upper limits against their nominal level, on logit axes.

    `result` is what `mle.calibrate()` returned. The band is two Monte Carlo standard errors.
    """
    ax, curve = style.axes(ax), result.curve
    margin = 2 * curve["std_error"]
    answer = curve.assign(
        estimate=curve["coverage"],
        lower=curve["coverage"] - margin,
        upper=curve["coverage"] + margin,
    )
    ends = curve.index[[0, -1]]
    ax.plot(ends, ends, color=style.GREY, linestyle="--", label="as promised")
    style.band(ax, answer.clip(1e-5, 1 - 1e-5), style.colour(0), f"real ({result.method} method)")
    ticks = [0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999]
    ax.set(xscale="logit", yscale="logit", xlim=ends, ylim=ends)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_ticks(ticks, [f"{100 * p:g}%" for p in ticks])
        axis.set_ticks([], minor=True)
    title = f"Calibration from {result.replicates:,} repeats of the study"
    return style.finish(ax, "nominal level of the plug-in upper limit", "coverage", title)


def predictive(check: Any, ax: Axes | None = None) -> Axes:
    """The data against the middle 50% and 95% of their replicates, from `rb.check`."""
    ax, observed = style.axes(ax), check.observed
    alone = len(observed.curves) == 1
    for i, (label, curve) in enumerate(observed.curves.items()):
        hue = style.colour(i)
        replicates = np.ma.masked_invalid(check.curves[label]).filled(np.nan)
        defined = np.isfinite(replicates).any(axis=0)
        for share, alpha in (0.95, 0.16), (0.5, 0.25):
            ends = np.nanquantile(
                replicates[:, defined], [(1 - share) / 2, (1 + share) / 2], axis=0
            )
            text = f"{share:.0%} of replicates" if alone else None
            ax.fill_between(
                observed.x[defined], *ends, color=hue, alpha=alpha, linewidth=0, label=text
            )
        ax.plot(
            observed.x,
            curve,
            color=style.INK if alone else hue,
            marker=style.marker(i) if len(observed.x) < 20 else None,
            label="observed" if alone else style.plain(label),
        )
    if observed.log_x:
        ax.set_xscale("log")
        style.readable_log_axis(ax.xaxis)
    title = check.title if alone else f"{check.title}: data, and 50% and 95% of replicates"
    return style.finish(ax, observed.x_label, observed.y_label, title)
