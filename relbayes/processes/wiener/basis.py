"""Wiener paths in the basis that the log-likelihood graph reads them in.

Without Brownian motion the readings are independent, given a unit's effects; without noise
their steps are. With both, the eigenvectors of Q serve, since Q depends on the times alone. If
it also depends on an estimated power, or on a stress that does more than multiply a path's time,
the steps are used, and R is tridiagonal.
"""

from collections.abc import Iterator

import numpy as np

from relbayes._types import Array
from relbayes.graphs.observations import distinct
from relbayes.processes.paths import Columns, Group, Paths
from relbayes.processes.wiener.graph import WienerGraph

_MOST_ROTATED = 1000  # readings of a path; finding the eigenvectors is cubic in them


def wiener_columns(
    graph: WienerGraph, paths: Paths, value: Array, reference: float
) -> Iterator[Columns]:
    """The blocks for these paths' times, and `value`, which may have a leading axis."""
    opens = paths.time[paths.first] == 0
    laws, history = graph.acceleration, paths.history
    scaled = laws is None or history is None or (history.steady and not laws.clocks)
    for i, (rows, index, _) in enumerate(paths.groups):
        skip = opens[rows].astype(int)
        width = max(int((paths.length[rows] - skip).max()), 1)
        both = graph.brownian and graph.noise
        rotated = both and scaled and graph.power is not None and width <= _MOST_ROTATED
        group = paths.group(rows, width, skip)
        time, y = paths.time[group.cells] * group.mask, value[..., group.cells] * group.mask
        if rotated:
            assert graph.power is not None
            design, y = _rotated(group, (time / reference) ** graph.power, y)
        else:
            design, y = _stepped(group, time, y) if graph.brownian else _plain(group, time, y)
        design["mask"] = group.mask.astype(float)
        if both and not rotated:
            design["linked"] = design["mask"][:, 1:]
        shared = tuple(design) if all((x == x[0]).all() for x in design.values()) else ()
        if shared:  # one grid: its sums are done once
            design = {key: x[0] for key, x in design.items()}
        design |= paths.stresses(group)
        readings = {"y": y}
        if skip.any():
            design["has_start"], readings["start"] = skip.astype(float), value[..., index[:, 0]]
        yield Columns(f"paths {i}", rows, design, readings, shared)


def _plain(group: Group, time: Array, y: Array) -> tuple[dict[str, Array], Array]:
    ones = group.mask.astype(float)
    return {"x0": ones, "time": time, "earlier": np.zeros(time.shape), "noise": ones}, y


def _stepped(group: Group, time: Array, y: Array) -> tuple[dict[str, Array], Array]:
    def steps(x: Array) -> Array:
        return np.diff(x, prepend=0.0) * group.mask

    x0 = steps(np.ones(time.shape))
    earlier = np.pad(time[:, :-1], [(0, 0), (1, 0)]) * group.mask
    return {"x0": x0, "time": time, "earlier": earlier, "noise": 2 * group.mask - x0}, steps(y)


def _rotated(group: Group, exposure: Array, y: Array) -> tuple[dict[str, Array], Array]:
    design = {key: np.zeros(exposure.shape) for key in ("x0", "x1", "eigenvalue")}
    length = group.mask.sum(axis=1)
    first, grid = distinct(length, exposure)
    sharing = np.split(np.argsort(grid), np.cumsum(np.bincount(grid))[:-1])
    for row, rows in zip(first, sharing, strict=True):
        own = exposure[row, : length[row]]
        values, vectors = np.linalg.eigh(np.minimum.outer(own, own))
        # Each repeated time gives an eigenvalue that is exactly 0 but for rounding.
        values[: (np.diff(own, prepend=0.0) == 0).sum()] = 0.0
        cells = rows, slice(len(own))
        design["x0"][cells], design["x1"][cells] = vectors.sum(axis=0), own @ vectors
        design["eigenvalue"][cells] = np.maximum(values, 0.0)
        y[..., *cells] = y[..., *cells] @ vectors
    return {**design, "noise": group.mask.astype(float)}, y
