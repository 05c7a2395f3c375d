"""Batches of life distributions, and what follows from a survival function and a density."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from relbayes._types import Age, Array


def _reach(step: float) -> tuple[Array, Array]:
    """Double-exponential quadrature over (0, ∞): its nodes crowd towards both ends."""
    nodes = np.arange(-3.5, 6.5, step)
    reach = np.exp(np.pi / 2 * np.sinh(nodes))
    return reach, step * np.pi / 2 * np.cosh(nodes) * reach


_SMOOTH, _KINKED = _reach(1 / 16), _reach(1 / 160)


class Lives(ABC):
    """`size` life distributions at once: one for each posterior draw, refit or trial value.

    Methods take m points, as (m,) for all or (size, m) for each, and return (size, m). A single
    distribution also takes any (k, m) array.

    Attributes
    ----------
    floor
        The earliest possible failure; −∞ for the families that allow negative times.
    typical
        A life of the right order, measured from a finite floor. Searches start there.
    columnwise
        Whether each of the m columns has conditions of its own.
    kinked
        Whether the stress changes with time, so that the survival function has corners.
    """

    kinked = False

    size: int
    floor: float
    typical: float
    columnwise: bool = False

    @abstractmethod
    def log_survival(self, t: Array) -> Array: ...

    @abstractmethod
    def log_pdf(self, t: Array) -> Array: ...

    def cdf(self, t: Array) -> Array:
        return 0.0 - np.expm1(self.log_survival(t))

    def reliability(self, t: Array) -> Array:
        return np.exp(self.log_survival(t))

    def pdf(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_pdf(t))

    def hazard(self, t: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(self.log_pdf(t) - self.log_survival(t))

    def quantile(self, p: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.time_at(np.log1p(-p))

    def time_at(self, log_survival: Array) -> Array:
        """The time by which log S has fallen this far: infinite if it never does."""
        target = self._spread(log_survival)
        with np.errstate(all="ignore"):
            ends = [np.full((1, target.shape[1]), end) for end in (self.floor, np.inf)]
            at_once = target >= self.log_survival(ends[0])
            never = ~at_once & (target <= self.log_survival(ends[1]))
            goal = np.where(at_once | never, np.nan, np.log(-target))
            found = self._time(self._solve(goal, self._guess(goal)))
        return np.where(at_once, self.floor, np.where(never, np.inf, found))

    def mean(self) -> Array:
        """E[T] = median + ∫ S above the median − ∫ F below it, as (size, 1)."""
        median = self.quantile(np.array([0.5]))
        unbounded, (reach, weights) = np.isinf(median), _KINKED if self.kinked else _SMOOTH
        median = np.where(unbounded, max(self.floor, 0) + self.typical, median)
        with np.errstate(all="ignore"):
            if self.floor == -np.inf:
                width = np.full_like(median, self.typical)
                back, back_weights = reach, weights
            else:
                width = median - self.floor
                back, back_weights = reach / (1 + reach), weights / (1 + reach) ** 2
            early = width * np.nan_to_num(self.cdf(median - width * back)) * back_weights
            width = np.where(width > 0, width, self.typical)
            late = width * np.nan_to_num(self.reliability(median + width * reach)) * weights
            # A tail that still matters at the last node, 10^200 medians out, does not converge.
            unbounded |= late[:, -1:] > 1e-6 * late.sum(axis=1, keepdims=True)
            return np.where(unbounded, np.inf, median + (late - early).sum(axis=1, keepdims=True))

    def counted_share(self, age: Array, end: Array) -> Array | float:
        """The share of the failures between these ages that a forecast counts."""
        return 1.0

    def given(self, age: Age) -> "Lives":
        """The lives of units that have survived to `age`, on the same clock."""
        return self if age is None else Survivors(self, age)

    def pooled(self, weights: Array | None = None) -> "Lives":
        """The one distribution that averages these."""
        return Pooled(self, np.full(self.size, 1 / self.size) if weights is None else weights)

    def _spread(self, points: Array) -> Array:
        points = np.atleast_2d(points)
        return np.broadcast_to(points, (max(self.size, len(points)), points.shape[1]))

    def _time(self, y: Array) -> Array:
        """Time, from the coordinate in which the log cumulative hazard is nearly straight."""
        if self.floor == -np.inf:
            return self.typical * np.sinh(y)
        return self.floor + self.typical * np.exp(y)

    def _guess(self, goal: Array) -> Array:
        """Where to start. For many points of one distribution, a table is nearly the answer."""
        if self.size > 1 or self.columnwise or np.isfinite(goal).sum() < 4096:
            return np.zeros(goal.shape)
        grid = np.linspace(np.nanmin(goal), np.nanmax(goal), 1024)[None]
        return np.interp(goal, grid[0], self._solve(grid, np.zeros(grid.shape))[0])

    def _solve(self, goal: Array, y: Array) -> Array:
        """Solve log(−log S) = goal by Newton's method, bisecting when a step leaves the bracket."""
        low, high = np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
        moved = np.ones(y.shape)
        done = np.isnan(goal)
        for _ in range(200):
            t = self._time(y)
            log_s = self.log_survival(t)
            miss = np.log(np.abs(log_s)) - goal
            stretch = np.hypot(self.typical, t) if self.floor == -np.inf else t - self.floor
            slope = np.exp(self.log_pdf(t) - log_s) / -log_s * stretch
            low, high = np.where(miss < 0, y, low), np.where(miss < 0, high, y)
            step = -miss / slope
            close = (np.abs(miss) < 1e-7) & (np.abs(step) < 1e-7)
            bracketed = np.isfinite(high - low)
            sound = (y + step > low) & (y + step < high)
            sound &= np.abs(step) <= np.where(bracketed, 0.7 * moved, np.maximum(2 * moved, 2))
            stride = np.where(miss < 0, 2, -2) * np.maximum(moved, 0.5)
            step = np.where(sound | close, step, np.where(bracketed, (low + high) / 2 - y, stride))
            y, moved = np.where(done, y, y + step), np.abs(step)
            done |= close | (moved < 1e-14) | (np.abs(y) > 1500)
            if done.all():
                break
        return np.where(np.isnan(goal), np.nan, y)


class Survivors(Lives):
    """S(t)/S(age) from `age` on."""

    def __init__(self, lives: Lives, age: float) -> None:
        self._lives = lives
        self.kinked = lives.kinked
        self._log_reached = lives.log_survival(np.array([age]))
        if np.isneginf(self._log_reached).all():
            raise ValueError(f"No unit survives to age {age:g} under this model.")
        self.size, self.floor, self.typical = lives.size, max(age, lives.floor), lives.typical

    def log_survival(self, t: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.minimum(self._lives.log_survival(t) - self._log_reached, 0.0)

    def log_pdf(self, t: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.where(t < self.floor, -np.inf, self._lives.log_pdf(t) - self._log_reached)

    def hazard(self, t: Array) -> Array:
        return np.where(t < self.floor, 0.0, self._lives.hazard(t))

    def time_at(self, log_survival: Array) -> Array:
        return np.maximum(self._lives.time_at(log_survival + self._log_reached), self.floor)


class Pooled(Lives):
    """F(t) = Σ w_b F_b(t): the predictive distribution, when the members are posterior draws."""

    def __init__(self, lives: Lives, weights: Array) -> None:
        self._lives, self._weights = lives, weights[:, None]
        self.size, self.floor, self.typical = 1, lives.floor, lives.typical

    def log_survival(self, t: Array) -> Array:
        each = self._lives.log_survival(np.ravel(t))
        cdf = -(self._weights * np.expm1(each)).sum(axis=0)
        pooled = np.where(cdf < 0.5, np.log1p(-np.minimum(cdf, 0.5)), self._log_average(each))
        return pooled.reshape(np.atleast_2d(t).shape)

    def log_pdf(self, t: Array) -> Array:
        return self._log_average(self._lives.log_pdf(np.ravel(t))).reshape(np.atleast_2d(t).shape)

    def mean(self) -> Array:
        return (self._weights * self._lives.mean()).sum(keepdims=True)

    def _log_average(self, logs: Array) -> Array:
        with np.errstate(all="ignore"):
            return special.logsumexp(logs, axis=0, b=self._weights)
