"""The same posteriors as a skilled user of PyMC, NumPyro or Stan would write them.

Random effects and labels are integrated out wherever that can be done by hand, and each model is
compiled once, before any timing. A rival is a function of a `Problem`, which yields for each of
its data sets the seconds taken and the (chain, draw, …) draws of each parameter.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Run = tuple[float, dict[str, np.ndarray]]


class Problem(NamedTuple):
    """The model's `name`, our `priors`, and data sets of which the first is only a warm-up."""

    name: str
    priors: dict[str, Any]
    data_sets: list[dict[str, np.ndarray]]


def _grid(table: Any) -> tuple[np.ndarray, np.ndarray]:
    values = table.value.reshape(table.n_units, -1)
    return table.time[: values.shape[1]], values


def _weibull(table: Any) -> dict[str, np.ndarray]:
    """The survivors, who all stopped together, are one row."""
    time, failed = (np.repeat(x, table.count) for x in (table.time, table.failed))
    y, stop = np.log(time[failed]), np.log(time.max())
    return {"y": np.append(y, stop), "count": np.append(np.ones(len(y)), (~failed).sum())}


def _wiener(table: Any) -> dict[str, np.ndarray]:
    return dict(zip(("time", "values"), _grid(table), strict=True))


def _mixture(table: Any) -> dict[str, np.ndarray]:
    """Each path's sufficient statistics: Σ (Δy/μ − Δt)²/Δy is rise/μ² − 2 span/μ + squares."""
    span, rise = map(np.diff, _grid(table))
    each = np.ones(len(rise))
    return {
        "steps": len(span) * each,
        "span": span.sum() * each,
        "rise": rise.sum(axis=1),
        "squares": (span**2 / rise).sum(axis=1),
    }


def _panel(table: Any) -> dict[str, np.ndarray]:
    return {"consumer": table.codes, "y": np.log(table.time), "accepted": table.accepted * 1}


PREPARED: dict[str, Callable[[Any], dict[str, np.ndarray]]] = {
    "weibull": _weibull,
    "wiener": _wiener,
    "mixture": _mixture,
    "shelf_life": _panel,
}
