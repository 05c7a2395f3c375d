"""Wald and likelihood-ratio limits for any function of the parameters."""

import contextlib
import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from relbayes._types import Array, Arrays, pick
from relbayes.errors import FitError
from relbayes.inference.maximum import Maximum
from relbayes.inference.profile import profile_interval

# From a batch of parameter values to a (batch, column) array.
Quantity = Callable[[Arrays], Array]

_STEP = 1e-4  # in standard errors
_FAR = 50.0
_REACH = 1e3  # standard errors from the estimate, beyond which a limit counts as unbounded
_TRIES_NEAR_KINKS, _MOST_TRIES = 150, 3000  # evaluations, of which a kink can waste any number
_NOT_FOUND = 'A likelihood-ratio limit was not found. Use method="bootstrap", or fit().'


def _with_slopes(maximum: Maximum, quantity: Quantity, point: Array) -> tuple[Array, Array]:
    """The quantity at a point, and its derivatives along the columns of the search root."""
    moves = _STEP * maximum.search_root.T
    points = point + np.concatenate([np.zeros((1, len(point))), moves, -moves])
    with np.errstate(all="ignore"):
        values = quantity(maximum.coordinates.values(points))
        return values[0], (values[1 : len(point) + 1] - values[len(point) + 1 :]) / (2 * _STEP)


def standard_error(maximum: Maximum, quantity: Quantity) -> Array:
    """The delta method, √(gᵀ I⁻¹ g). A quantity stuck at an end of its range has none."""
    value, slopes = _with_slopes(maximum, quantity, maximum.point)
    stretch = np.linalg.solve(maximum.search_root, maximum.root)
    with np.errstate(all="ignore"):
        error = np.linalg.norm(stretch.T @ slopes, axis=0)
    return np.where(np.isfinite(value), np.where(np.isnan(error), np.inf, error), 0.0)


def _finite_nearby(maximum: Maximum, quantity: Quantity, radius: float) -> tuple[Array, Array]:
    """Moves of `radius` along the axes and diagonals, and which give each column a finite value."""
    axes = np.eye(len(maximum.point))
    pairs = [
        (a + sign * b) / np.sqrt(2) for a, b in itertools.combinations(axes, 2) for sign in (1, -1)
    ]
    moves = radius * np.array([sign * x for x in (*axes, *pairs) for sign in (1, -1)])
    return moves, np.isfinite(_at(maximum, quantity, moves))


def _along_parameters(maximum: Maximum) -> Array:
    """Moves of one standard error, either way, that take each parameter to its Wald limit."""
    root = maximum.search_root
    moves = root / np.linalg.norm(root, axis=1, keepdims=True)
    return np.concatenate([moves, -moves])


def _at(maximum: Maximum, quantity: Quantity, moves: Array) -> Array:
    with np.errstate(all="ignore"):
        return quantity(maximum.coordinates.values(maximum.point + moves @ maximum.search_root.T))


def wald_limits(maximum: Maximum, quantity: Quantity, ends: list[float]) -> list[Array]:
    """The estimate plus Φ⁻¹(p) standard errors, for each p.

    An infinite estimate that nearby parameters make finite, as a heavy tail's mean may be, has no
    standard error. Its limits are left open, as is a limit if the parameters' own allow infinity.
    """
    (estimate,), error = quantity(maximum.params), standard_error(maximum, quantity)
    if not np.isfinite(estimate).all():
        loose = ~np.isfinite(estimate) & _finite_nearby(maximum, quantity, 4.0)[1].any(axis=0)
        estimate, error = np.where(loose, 0.0, estimate), np.where(loose, np.inf, error)
    limits, moves = [], _along_parameters(maximum)
    edges = {z: _at(maximum, quantity, z * moves) for z in np.abs(special.ndtri(ends)).round(9)}
    for z in special.ndtri(ends):
        end = np.copysign(np.inf, z)
        unbounded = (edges[abs(z).round(9)] == end).any(axis=0) & (z != 0)
        limits.append(np.where(unbounded, end, estimate + z * error))
    return limits


class Limit(NamedTuple):
    """A limit, and the likeliest coordinates that give it, unless it is unbounded."""

    value: float
    point: Array | None = None


def likelihood_limit(maximum: Maximum, quantity: Quantity, z: float) -> Limit:
    """The value q of a one-column quantity whose signed root likelihood ratio is z.

    That is its least or greatest value over {θ: 2(ℓ̂ − ℓ(θ)) ≤ z²}, found directly, so the
    quantity need not be a parameter.
    """
    study = maximum.study
    kinked, edges = study.graph.pitfalls.kinked, study.graph.pitfalls.edges
    for name, (end, *others), _ in edges if z < 0 else ():
        if not others and name not in study.fixed and _only_finite_at(maximum, quantity, name, end):
            return _held_limit(maximum, quantity, z, name, end)
    if not z or not kinked or kinked in study.fixed:
        return _smooth_limit(maximum, quantity, z, _MOST_TRIES if kinked else np.inf)
    if maximum.kink is None:
        with contextlib.suppress(FitError):
            return _smooth_limit(maximum, quantity, z, _TRIES_NEAR_KINKS)
    return _across_kinks(maximum, quantity, z, kinked)


def _only_finite_at(maximum: Maximum, quantity: Quantity, name: str, end: float) -> bool:
    """As the mean life is, where only a share p of the units fails."""
    both = pick(maximum.params, [0, 0]) | {name: np.array([end, end - 1e-6])}
    at_end, inside = quantity(both)[:, 0]
    return bool(inside == np.inf > at_end)


def _held_limit(maximum: Maximum, quantity: Quantity, z: float, name: str, x: float) -> Limit:
    """The limit over that part of the region in which one parameter is x."""
    held = maximum.holding(name, x)
    spare, found = z**2 - 2 * (maximum.value - held.value), held.params
    if not spare > -0.01:
        return Limit(-np.sign(z) * np.inf)
    if spare < 1e-4 or not held.point.size:
        value = quantity(found).item()
    else:
        value, point = _smooth_limit(held, quantity, np.sign(z) * np.sqrt(spare), _MOST_TRIES)
        if point is None:
            return Limit(value)
        found = held.coordinates.values(point[None])
    return Limit(value, maximum.coordinates.point(pick(found, 0)))


def _across_kinks(maximum: Maximum, quantity: Quantity, z: float, name: str) -> Limit:
    """The furthest of the limits with the kinked parameter held, where the rest are smooth."""
    held_at = functools.cache(functools.partial(_held_limit, maximum, quantity, z, name))

    def cost(x: float) -> float:
        return float(np.nan_to_num(-np.sign(z) * held_at(x).value, nan=1e300))

    (low, high), middle = profile_interval(maximum, name, abs(z)), float(maximum.params[name][0])
    grid = np.unique([*np.linspace(low, middle, 5), (middle + high) / 2, high])
    i = int(np.argmin([cost(x) for x in grid]))
    ends = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    if grid[i] == middle and maximum.kink is not None:
        return held_at(middle)
    with np.errstate(all="ignore"):
        found = optimize.minimize_scalar(cost, bounds=ends, options={"maxiter": 8, "xatol": 0})
    return held_at(min(found.x, grid[i], key=cost))


def _smooth_limit(maximum: Maximum, quantity: Quantity, z: float, most_tries: float) -> Limit:
    root, sign, tries = maximum.search_root, np.sign(z), itertools.count()

    def room(x: Array) -> tuple[float, Array]:
        """How far inside the region x is. The root makes the constraint nearly linear."""
        if next(tries) > min(most_tries, 100_000):
            raise FitError(_NOT_FOUND)
        (value,), (gradient,) = maximum.likelihood((maximum.point + root @ x)[None])
        if not np.isfinite(value + gradient.sum()):
            return -1e6, -x
        ratio = np.sqrt(max(2 * (maximum.value - value), 1e-12))
        return abs(z) - ratio, gradient @ root / ratio

    x = np.zeros(len(root))
    (estimate,), slopes = _with_slopes(maximum, quantity, maximum.point)
    if z == 0 or np.isnan(estimate) or estimate == sign * np.inf:
        return Limit(float(estimate))
    probes = np.concatenate([r * abs(z) * _along_parameters(maximum) for r in (0.5, 0.75, 1, 1.3)])
    if any(
        room(move)[0] > 0 for move in probes[_at(maximum, quantity, probes)[:, 0] == sign * np.inf]
    ):
        return Limit(sign * np.inf)
    if np.isinf(estimate):  # the search must start where the quantity is finite
        searches = (_finite_nearby(maximum, quantity, r * abs(z)) for r in np.arange(0.2, 2, 0.1))
        starts = (move for moves, finite in searches for move in moves[finite[:, 0]])
        if (found := next((move for move in starts if room(move)[0] > 0), None)) is None:
            return Limit(float(estimate))
        x = found
        (estimate,), slopes = _with_slopes(maximum, quantity, maximum.point + root @ x)
    slope = np.linalg.norm(slopes)
    # On an edge the slope is zero or undefined, and any direction will do for a start.
    regular = np.isfinite(slope) and slope > 0
    direction = sign * slopes[:, 0] / slope if regular else np.full(len(root), len(root) ** -0.5)
    unit = slope if regular and slope > 1e-6 * abs(estimate) else max(abs(estimate), 1e-6)
    if maximum.on_edge:  # where the coordinates fold, the slope is no measure of the quantity
        change = np.abs(_at(maximum, quantity, _along_parameters(maximum)) - estimate)
        unit = change[np.isfinite(change)].max(initial=unit)

    def cost(x: Array) -> tuple[float, Array]:
        (value,), slopes = _with_slopes(maximum, quantity, maximum.point + root @ x)
        return -sign * (value - estimate) / unit, -sign * slopes[:, 0] / unit

    stride = abs(z) * direction
    while (
        room(x + stride)[0] < 0
        or _at(maximum, quantity, (x + stride)[None]).item() == -sign * np.inf
    ):
        stride *= 0.7
    x = x + stride
    # A box that follows the search keeps it from leaping to where nothing is finite.
    box = 2.0
    for _ in range(60):
        result = optimize.minimize(
            cost,
            x,
            jac=True,
            method="SLSQP",
            bounds=np.column_stack([x - box, x + box]),
            constraints={"type": "ineq", "fun": lambda x: room(x)[0], "jac": lambda x: room(x)[1]},
            options={"ftol": 1e-11, "maxiter": 100},
        )
        spare = room(result.x)[0]
        if spare < -1e-5 or not result.fun < np.inf:
            box /= 3
            continue
        gained = cost(x)[0] - result.fun
        at_wall = np.abs(result.x - x).max() > 0.999 * box
        x = result.x
        if np.isinf(result.fun) or (np.abs(x).max() > _REACH and gained > 1e-6):
            return Limit(sign * np.inf)
        if gained < 1e-8 or (result.success and not at_wall):
            if spare > 1e-3 and -result.fun > _FAR:
                return Limit(sign * np.inf)  # it was the arithmetic that gave out, not the region
            return Limit(
                float(estimate - sign * min(result.fun, 0) * unit), maximum.point + root @ x
            )
        box *= 2 if at_wall else 1
    if np.abs(x).max() > _FAR:  # the region runs on to where the numbers overflow
        return Limit(sign * np.inf)
    raise FitError(_NOT_FOUND)
