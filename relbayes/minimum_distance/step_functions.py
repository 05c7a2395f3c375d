"""Life distributions with jumps, which have no density to guide a search or a quadrature."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from relbayes._types import Age, Array
from relbayes.errors import FitError
from relbayes.graphs.lives import Lives, Survivors


def first_time(log_survival: Callable[[Array], Array], target: Array) -> Array:
    """The least time at which log S is down to `target`.

    Positive floats are ordered as their bits are, so bisecting the bits lands exactly on a jump.
    """
    low = np.zeros(target.shape, dtype=np.int64)
    high = np.full(target.shape, np.inf).view(np.int64)
    with np.errstate(all="ignore"):
        for _ in range(63):
            middle = low + (high - low) // 2
            reached = log_survival(middle.view(float)) <= target
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(target >= 0, 0.0, np.where(target == -np.inf, np.inf, high.view(float)))


class Steps(Lives):
    """Positive lives whose survival function may jump."""

    floor, typical = 0.0, 1.0

    @abstractmethod
    def residual(self, age: Any) -> Array:
        """The mean life left to a survivor at `age`, which is one for all or one each."""

    def log_pdf(self, t: Array) -> Array:
        raise FitError(
            "The minimum-distance estimate jumps at the data, so it has no density or hazard. "
            "Use fit() or fit_mle(), which smooth it."
        )

    def time_at(self, log_survival: Array) -> Array:
        return first_time(self.log_survival, self._spread(log_survival))

    def mean(self) -> Array:
        return self.residual(0.0)

    def given(self, age: Age) -> Lives:
        return self if age is None else _Older(self, age)


class _Older(Survivors):
    """The survivors at an age. A distribution that has none gives NaN."""

    def __init__(self, lives: Steps, age: float) -> None:
        super().__init__(lives, age)
        self._steps = lives

    def time_at(self, log_survival: Array) -> Array:
        return np.where(self._log_reached > -np.inf, super().time_at(log_survival), np.nan)

    def mean(self) -> Array:
        mean = self.floor + self._steps.residual(self.floor)
        return np.where(self._log_reached > -np.inf, mean, np.nan)


class Atoms(Steps):
    """Discrete distributions: sorted (size, atom) times, and log S just after each."""

    def __init__(self, times: Array, log_survival: Array) -> None:
        self._times, self.size = times, len(times)
        self._after = np.concatenate([np.zeros((self.size, 1)), log_survival], axis=1)

    def log_survival(self, t: Array) -> Array:
        return np.take_along_axis(
            self._after, _passed(self._times, self._spread(t), np.less_equal), 1
        )

    def time_at(self, log_survival: Array) -> Array:
        target = self._spread(log_survival)
        place = _passed(self._after[:, 1:], target, np.greater)
        time = np.take_along_axis(self._times, np.minimum(place, self._times.shape[1] - 1), 1)
        return np.where(target >= 0, 0.0, np.where(target == -np.inf, np.inf, time))

    def residual(self, age: Any) -> Array:
        age = self._spread(age)
        widths = np.diff(np.maximum(self._times, age), prepend=age)
        with np.errstate(invalid="ignore"):
            left = np.exp(np.minimum(self._after[:, :-1] - self.log_survival(age), 0))
            return np.nansum(widths * left, axis=1, keepdims=True)


def _passed(rows: Array, points: Array, before: np.ufunc) -> Array:
    """How many leading entries of its own row come `before` each point: a binary search."""
    width = rows.shape[1]
    count = np.zeros(points.shape, dtype=int)
    for power in reversed(range(width.bit_length())):
        trial = np.minimum(count + 2**power, width)
        count = np.where(before(np.take_along_axis(rows, trial - 1, 1), points), trial, count)
    return count


class Scaled(Steps):
    """Lives multiplied by a factor each."""

    def __init__(self, lives: Steps, factors: Array) -> None:
        self._lives, self._factors, self.size = lives, factors, lives.size

    def log_survival(self, t: Array) -> Array:
        # A time that was rescaled to use stress must find its own jump again, despite rounding.
        return self._lives.log_survival(t / self._factors * (1 + 1e-14))

    def time_at(self, log_survival: Array) -> Array:
        return self._factors * self._lives.time_at(log_survival)

    def residual(self, age: Any) -> Array:
        return self._factors * self._lives.residual(age / self._factors)
