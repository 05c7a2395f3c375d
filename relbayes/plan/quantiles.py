"""From stated B-lives to the parameters that give them, in any family."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, pick
from relbayes.graphs.likelihood import Coordinates
from relbayes.priors.statement import b_life
from relbayes.study import Study

_DIFFERENCE = 1e-6
_SOLVED = 1e-10


def share_named(key: Any) -> float | None:
    """The share failed that "B10" or 0.1 stands for, or None for any other name."""
    if isinstance(key, str):
        if not re.fullmatch(r"B\d*\.?\d+(e-\d+)?", key):
            return None
        p = float(f"{float(key[1:]) / 100:.14g}")
    else:
        p = float(key) if isinstance(key, float | np.floating) else np.nan
    if not 0 < p < 1:
        raise ValueError(
            f'A B-life is named as "B10", or by its share failed, between 0 and 1, as 0.1; got '
            f"{key!r}."
        )
    return p


def with_quantiles(study: Study, known: Arrays, times: Mapping[float, Array]) -> dict[str, Array]:
    """A batch of all the parameters, in which each share p of lives in use ends by `times[p]`.

    There are as many shares as parameters that are not `known`. Newton's method solves for them,
    in the optimiser's coordinates and from the study's starting values.
    """
    shares, wanted = np.array(list(times)), np.column_stack(list(times.values()))
    start, names = study.starts[0], " and ".join(map(b_life, times))
    coordinates = Coordinates(study.graph, {name: x[0] for name, x in known.items()})
    steps = coordinates.steps(start, study.start.scales)

    def values(u: Array, rows: Array) -> dict[str, Array]:
        return coordinates.values(u) | pick(known, rows)

    def miss(u: Array, rows: Array) -> Array:
        lives = study.lives(values(u, rows))
        if lives.floor == -np.inf:
            return (lives.quantile(shares) - wanted[rows]) / np.abs(wanted).mean()
        return np.log((lives.quantile(shares) - lives.floor) / (wanted[rows] - lives.floor))

    every = np.arange(len(wanted))
    point, radius = np.tile(coordinates.point(start), (len(every), 1)), np.full(len(every), 2.0)
    with np.errstate(all="ignore"):
        gap = miss(point, every)
        for _ in range(100):
            rows = np.flatnonzero((np.abs(gap).max(axis=1) > _SOLVED) & (radius > 1e-6))
            if not rows.size:
                break
            moved = [miss(point[rows] + _DIFFERENCE * x, rows) for x in np.diag(steps)]
            slopes = np.nan_to_num((np.stack(moved, -1) - gap[rows, :, None]) / _DIFFERENCE, False)
            step = -(np.linalg.pinv(slopes.clip(-1e100, 1e100)) @ gap[rows, :, None])[..., 0]
            length = np.abs(step).max(axis=1)
            taken = np.minimum(length, radius[rows])
            trial = point[rows] + step * (taken / length)[:, None] * steps
            new = miss(trial, rows)
            better = np.linalg.norm(new, axis=1) < np.linalg.norm(gap[rows], axis=1)
            point[rows[better]], gap[rows[better]] = trial[better], new[better]
            radius[rows] = np.where(better, np.maximum(2 * taken, radius[rows]), taken / 4)
    if (unsolved := ~(np.abs(gap).max(axis=1) < 1e-7)).any():
        free = " and ".join(p.name for p in coordinates.parameters)
        which = f", in {unsolved.mean():.2%} of the prior's draws" * (len(every) > 1)
        raise ValueError(
            f"No value of {free} gives that {names}{which}. A later B-life must be longer, each "
            f"must exceed any threshold, and together they must determine {free}. For ranges that "
            "overlap, use rb.elicit()."
        )
    return values(point, every)
