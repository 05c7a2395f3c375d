"""Searches for a study's maximum, from many starts or on many replicates at once."""

from typing import NamedTuple

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.optimiser import Objective, Optimum, maximise
from relbayes.study import Study


class Found(NamedTuple):
    """Where each search ended, in its preferred form, and whether that counts as a maximum."""

    params: Arrays
    value: Array
    accepted: Array


def search(
    study: Study,
    likelihood: Likelihood,
    start: Array,
    root: Array,
    sets: Array | None = None,
    *,
    whitened: bool = False,
) -> Found:
    """`sets` says which of the stacked data sets each start is for; by default they pair up."""
    owner = np.arange(len(start)) if sets is None else sets

    def objective(rows: Array) -> Objective:
        return lambda u, members: likelihood(u, rows[members])

    iterations, kinked = 150 if whitened else 300, kinked_coordinate(study, likelihood)
    optimum = maximise(objective(owner), start, root, iterations, whitened=whitened)
    # A search stalls at a kink. It is a maximum if, with the rest at their best, no step gains.
    for _ in range(0 if kinked is None else 3):
        if not (stuck := np.flatnonzero(~optimum.peaked & np.isfinite(optimum.value))).size:
            break
        held = holding(objective(owner[stuck]), optimum.point[stuck], root, kinked or 0)
        again = maximise(objective(owner[stuck]), held.point, root, 30)
        again.peaked[held.peaked & (again.value < held.value + 1e-7)] = True
        for whole, part in zip(optimum, again, strict=True):
            whole[stuck] = part
    snapped = dict(likelihood.coordinates.values(optimum.point))
    for name, ends, _ in study.graph.pitfalls.edges:  # an answer may be finite on the edge alone
        for end in ends:
            snapped[name] = np.where(np.abs(snapped[name] - end) < 1e-9, end, snapped[name])
    params, kept = study.canonical(snapped)
    reached = optimum.level if study.graph.ridges else optimum.peaked
    return Found(params, optimum.value, kept & reached)


def kinked_coordinate(study: Study, likelihood: Likelihood) -> int | None:
    cut = likelihood.coordinates.layout.slices.get(study.graph.pitfalls.kinked or "")
    return None if cut is None else cut.start


def holding(objective: Objective, point: Array, root: Array, held: int) -> Optimum:
    """Maximise from each point with one coordinate held where it is."""
    rest = np.arange(point.shape[1]) != held
    if not rest.any():
        done = np.ones(len(point), dtype=bool)
        return Optimum(point, objective(point, np.arange(len(point)))[0], done, done)

    def restricted(v: Array, members: Array) -> tuple[Array, Array]:
        value, slope = objective(np.insert(v, held, point[members, held], axis=1), members)
        return value, slope[:, rest]

    own_root = np.linalg.inv(np.linalg.qr(np.linalg.inv(root)[:, rest], mode="r"))
    optimum = maximise(restricted, point[:, rest], own_root, 60)
    return optimum._replace(point=np.insert(optimum.point, held, point[:, held], axis=1))
