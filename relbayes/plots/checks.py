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
    ax.set(xscale="logit", yscale="logit", xlim=ends, ylim=ends)
    caption = f"From {result.replicates:,} replicates. The band is two Monte Carlo standard errors."
    x_label, title = "nominal level of the plug-in upper limit", "Calibration of prediction limits"
    return style.finish(ax, x_label, "coverage", title, caption, percent="xy")


def predictive(check: Any, ax: Axes | None = None) -> Axes:
    """The data against the middle 50% and 95% of their replicates, from `rb.check`."""
    ax, observed = style.axes(ax), check.observed
    alone = len(observed.curves) == 1
    # Many groups' bands would be one smear, so the inner ones go.
    bands = [(0.95, 0.16), (0.5, 0.25)][: 2 if len(observed.curves) <= 3 else 1]
    for i, (label, curve) in enumerate(observed.curves.items()):
        hue = style.colour(i, len(observed.curves))
        replicates = np.ma.masked_invalid(check.curves[label]).filled(np.nan)
        defined = np.isfinite(replicates).any(axis=0)
        for share, alpha in bands:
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
            markersize=4,
            label="observed" if alone else style.plain(label),
        )
    if observed.log_x:
        ax.set_xscale("log")
    shares = " and ".join(f"{share:.0%}" for share, _ in bands[::-1])
    caption = "" if alone else f"Lines are the data. Bands hold {shares} of the replicates."
    percent = "y" * observed.y_label.startswith("share")
    return style.finish(
        ax, observed.x_label, observed.y_label, check.title, caption, percent=percent
    )
