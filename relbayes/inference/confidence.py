"""Wald and likelihood-ratio limits for any function of the parameters."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from relbayes._types import Array, Arrays
from relbayes.errors import FitError
from relbayes.inference.maximum import Maximum

# From a batch of parameter values to a (batch, column) array.
Quantity = Callable[[Arrays], Array]

_STEP = 1e-4  # in standard errors
_REACH = 1e3  # standard errors from the estimate, beyond which a limit counts as unbounded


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


def likelihood_limit(maximum: Maximum, quantity: Quantity, p: float) -> float:
    """The value q of a one-column quantity whose signed root likelihood ratio is Φ⁻¹(p).

    That is its least or greatest value over {θ: 2(ℓ̂ − ℓ(θ)) ≤ Φ⁻¹(p)²}, found directly, so the
    quantity need not be a parameter.
    """
    z, root = special.ndtri(p), maximum.search_root
    (estimate,), slopes = _with_slopes(maximum, quantity, maximum.point)
    slope = np.linalg.norm(slopes)
    if not np.isfinite(estimate) or z == 0:
        return float(estimate)
    sign = np.sign(z)
    # On an edge the slope is zero or undefined, and any direction will do for a start.
    regular = np.isfinite(slope) and slope > 0
    direction = sign * slopes[:, 0] / slope if regular else np.full(len(root), len(root) ** -0.5)
    unit = slope if regular and slope > 1e-6 * abs(estimate) else max(abs(estimate), 1e-6)

    def cost(x: Array) -> tuple[float, Array]:
        (value,), slopes = _with_slopes(maximum, quantity, maximum.point + root @ x)
        return -sign * (value - estimate) / unit, -sign * slopes[:, 0] / unit

    def room(x: Array) -> tuple[float, Array]:
        """How far inside the region x is. The root makes the constraint nearly linear."""
        (value,), (gradient,) = maximum.likelihood((maximum.point + root @ x)[None])
        if not np.isfinite(value + gradient.sum()):
            return -1e6, -x
        ratio = np.sqrt(max(2 * (maximum.value - value), 1e-12))
        return abs(z) - ratio, gradient @ root / ratio

    x = abs(z) * direction
    while room(x)[0] < 0:
        x *= 0.7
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
        if spare < -1e-5 or np.isnan(result.fun):
            box /= 3
            continue
        gained = cost(x)[0] - result.fun
        at_wall = np.abs(result.x - x).max() > 0.999 * box
        x = result.x
        if np.isinf(result.fun) or (np.abs(x).max() > _REACH and gained > 1e-6):
            return sign * np.inf
        if gained < 1e-8 or (result.success and not at_wall):
            return float(estimate - sign * result.fun * unit)
        box *= 2 if at_wall else 1
    if np.abs(x).max() > 50:  # the region runs on to where the numbers overflow
        return sign * np.inf
    raise FitError('A likelihood-ratio limit was not found. Use method="bootstrap", or fit().')
