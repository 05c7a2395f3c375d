"""Safeguarded Newton steps for many maximisations at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relbayes._types import Array

# Takes (batch, coordinate) points and the problem each belongs to; gives values and gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]

_DIFFERENCE = 1e-5  # in standardised coordinates, like the next three
_SETTLED = 1e-4  # after a Newton step this short, the error is about its square
_SETTLED_REFIT = 1e-2
_FIRST_RADIUS = 3.0
_NEGLIGIBLE_GAIN = 1e-10


class Optimum(NamedTuple):
    """Where each search ended.

    Attributes
    ----------
    level
        No step gains anything. This is also true far out along an asymptote.
    peaked
        It is level, and curves down in every direction: a finite, isolated maximum.
    """

    point: Array
    value: Array
    level: Array
    peaked: Array


def curvature(
    objective: Objective, point: Array, root: Array, members: Array, slope: Array | None = None
) -> Array:
    """Minus the Hessian along the columns of `root`, from differences of the exact gradient.

    The differences are central unless `slope`, the gradient at `point`, is given. Differencing
    needs no second graph, and works where PyTensor has no second derivative.
    """
    count, size = point.shape
    moves = _DIFFERENCE * (root.T if slope is not None else np.concatenate([root.T, -root.T]))
    nearby = (point[None] + moves[:, None]).reshape(-1, size)
    slopes = objective(nearby, np.tile(members, len(moves)))[1].reshape(len(moves), count, size)
    change = slopes - slope if slope is not None else (slopes[:size] - slopes[size:]) / 2
    hessian = (change @ root).transpose(1, 0, 2) / _DIFFERENCE
    return -(hessian + hessian.transpose(0, 2, 1)) / 2


def _eigen(bend: Array) -> tuple[Array, Array]:
    """As `np.linalg.eigh`, which for two parameters takes ten times as long as the closed form."""
    if bend.shape[1] != 2:
        return np.linalg.eigh(bend)
    a, b, c = bend[:, 0, 0], bend[:, 1, 0], bend[:, 1, 1]
    middle, radius, angle = (a + c) / 2, np.hypot((a - c) / 2, b), np.arctan2(2 * b, a - c) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    vectors = np.array([[-sin, cos], [cos, sin]]).transpose(2, 0, 1)
    return np.array([middle - radius, middle + radius]).T, vectors


def _measured(
    objective: Objective, point: Array, root: Array, members: Array, slope: Array
) -> Array:
    """The curvature by one-sided differences, unless their error could pass for the least bend."""
    bend = curvature(objective, point, root, members, slope)
    values = np.abs(_eigen(np.nan_to_num(bend, posinf=0, neginf=0))[0])
    if (doubtful := values.min(axis=1) < 1e-4 * values.max(axis=1)).any():
        bend[doubtful] = curvature(objective, point[doubtful], root, members[doubtful])
    return bend


def _newton_step(bend: Array, slope: Array) -> tuple[Array, Array, Array]:
    """An uphill step, whether the surface curves down in every direction, and its least bend."""
    values, vectors = _eigen(bend)
    top = np.abs(values).max(axis=1, keepdims=True)
    along = np.einsum("bij,bi->bj", vectors, slope) / np.maximum(
        np.abs(values), 1e-10 * top + 1e-300
    )
    # On a saddle, such as the fold of a coordinate at its edge, the slope alone would not move.
    saddle = (values < -1e-4 * top) & (np.abs(along) < 0.1)
    along = np.where(saddle, np.copysign(0.1, along), along)
    return np.einsum("bij,bj->bi", vectors, along), values[:, 0] > 1e-7 * top[:, 0], values[:, 0]


def maximise(
    objective: Objective,
    start: Array,
    root: Array,
    iterations: int = 300,
    *,
    whitened: bool = False,
) -> Optimum:
    """Maximise from each row of `start`. The columns of `root` are sizeable, standardising moves.

    While steps go well the curvature is only updated from them (BFGS). It is measured afresh when
    one goes badly, and always before a search is said to have ended. `whitened` says that it is
    near the identity already, as for a refit: the moves are then standard errors, and the answer
    is wanted only to a small share of one.
    """
    point = np.array(start, dtype=float)
    count, size = point.shape
    level, peaked = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    bend, stale = np.tile(np.eye(size), (count, 1, 1)), np.full(count, not whitened)
    radius = np.full(count, _FIRST_RADIUS)
    short = _SETTLED_REFIT if whitened else _SETTLED
    with np.errstate(all="ignore"):
        value, slope = objective(point, np.arange(count))
        active = np.flatnonzero(np.isfinite(value + slope.sum(axis=1)))
        for _ in range(iterations):
            if (due := active[stale[active]]).size:
                bend[due] = _measured(objective, point[due], root, due, slope[due])
            usable = np.isfinite(bend[active]).all(axis=(1, 2))
            bend[active[~usable]] = np.eye(size)
            rise = slope[active] @ root
            step, concave, least = _newton_step(bend[active], rise)
            length, gain = np.abs(step).max(axis=1), (step * rise).sum(axis=1) / 2

            settled = stale[active] & usable & concave & (length < short) & (gain < 1e-4)
            if whitened:  # just off a curved ridge, the slope itself lends a little curvature
                settled &= np.abs(rise).max(axis=1) < short * least
            point[active[settled]] += step[settled] @ root.T
            value[active[settled]] += gain[settled]
            level[active[settled]] = peaked[active[settled]] = True
            active, step, rise, length, gain, concave = (
                x[~settled] for x in (active, step, rise, length, gain, concave)
            )
            if not active.size:
                break

            before = value[active]
            scale = np.minimum(1, radius[active] / length)
            taken = _line_search(objective, point, value, slope, active, step @ root.T, scale)
            radius[active] = np.maximum(2 * taken * length, _FIRST_RADIUS)
            futile = value[active] - before < _NEGLIGIBLE_GAIN + _rounding(before)
            stalled = stale[active] & ((taken == 0) | (futile & ((length > 1e-2) | ~concave)))
            level[active[stalled]] = gain[stalled] < 1e-4

            new_rise = slope[active] @ root
            bend[active] = _updated(bend[active], step, rise - new_rise)
            shrinking = np.linalg.norm(new_rise, axis=1) < 0.7 * np.linalg.norm(rise, axis=1)
            stale[active] = ~(concave & shrinking & (taken == 1) & (length > 10 * short) & ~futile)
            if not (active := active[~stalled]).size:
                break
    return Optimum(point, value, level, peaked)


def _updated(bend: Array, step: Array, drop: Array) -> Array:
    """The BFGS update of the curvature, from a step and the drop in slope along it."""

    def outer(x: Array) -> Array:
        return x[:, :, None] * x[:, None, :] / (x * step).sum(axis=1)[:, None, None]

    return bend + outer(drop) - outer(np.einsum("bij,bj->bi", bend, step))


def _rounding(value: Array) -> Array:
    return 1e-13 * np.abs(value)


def _line_search(
    objective: Objective,
    point: Array,
    value: Array,
    slope: Array,
    active: Array,
    step: Array,
    scale: Array,
) -> Array:
    """Shorten each step until it does not go down, and move there. Gives the shares taken."""
    taken = np.zeros(len(active))
    waiting = np.arange(len(active))
    for _ in range(20):
        if not waiting.size:
            break
        members = active[waiting]
        trial = point[members] + scale[waiting, None] * step[waiting]
        new_value, new_slope = objective(trial, members)
        good = np.isfinite(new_value + new_slope.sum(axis=1))
        good &= new_value >= value[members] - _NEGLIGIBLE_GAIN - _rounding(value[members])
        moved = members[good]
        point[moved], value[moved], slope[moved] = trial[good], new_value[good], new_slope[good]
        taken[waiting[good]] = scale[waiting[good]]
        waiting = waiting[~good]
        scale[waiting] *= 0.35
    return taken


def whitening(bend: Array, root: Array, widest: float) -> Array:
    """Moves along which the curvature is the identity, none longer than `widest` times `root`."""
    values, vectors = np.linalg.eigh(bend)
    # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
    return root @ (vectors / np.sqrt(np.maximum(values, widest**-2))) @ vectors.T
