"""A panel's answers as rows of equal length, and a rough reading of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import optimize, special

from relbayes._types import Array
from relbayes.data import SensoryData
from relbayes.graphs.observations import distinct

ACCEPTED, REJECTED, NOT_ASKED = 1, 0, -1
_GROUPS = 10


@dataclass(frozen=True)
class Answers:
    """A row for each consumer, or each pattern of answers, in order of storage time.

    Short rows are filled out with `NOT_ASKED`, at time 1.
    """

    time: Array
    answer: Array

    @classmethod
    def of(cls, data: SensoryData) -> Self:
        # Samples of one age come in no order; with acceptances first, a tie is never a reversal.
        order = np.lexsort((~data.accepted, data.time, data.codes))
        place = np.arange(len(data)) - np.searchsorted(data.codes, data.codes)
        shape = data.n_consumers, place.max() + 1
        time, answer = np.ones(shape), np.full(shape, NOT_ASKED, dtype=np.int8)
        time[data.codes, place], answer[data.codes, place] = data.time, data.accepted[order]
        return cls(time, answer)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(self.time[rows], self.answer[rows])

    @property
    def asked(self) -> Array:
        return self.answer != NOT_ASKED

    @cached_property
    def times(self) -> Array:
        """The distinct storage times."""
        return np.unique(self.time[self.asked])

    @cached_property
    def designs(self) -> Array:
        """For each row, a number that it shares with the rows that tasted the same times."""
        return distinct(np.where(self.asked, self.time, 0))[1]

    @property
    def reversals(self) -> Array:
        """For each row, the pairs of samples in which the older is accepted and the newer not."""
        return (np.cumsum(self.answer == REJECTED, axis=1) * (self.answer == ACCEPTED)).sum(axis=1)

    @property
    def consistent(self) -> Array:
        """Whether each row rejects only samples older than all those it accepts."""
        last_yes = np.where(self.answer == ACCEPTED, self.time, 0).max(axis=1)
        return last_yes < np.where(self.answer == REJECTED, self.time, np.inf).min(axis=1)

    def patterns(self) -> tuple[Self, Array]:
        """The distinct rows, and which of them each row is."""
        first, pattern = distinct(self.designs, self.answer)
        return self[first], pattern

    def repeated(self, answers: Array) -> tuple[Self, Array]:
        """The patterns in (panel, row, sample) `answers`, and their (panel, pattern) counts."""
        size, flat = len(answers), answers.reshape(-1, answers.shape[-1])
        first, pattern = distinct(np.tile(self.designs, size), flat)
        cell = np.repeat(np.arange(size), len(self)) * len(first) + pattern
        counts = np.bincount(cell, minlength=size * len(first)).reshape(size, -1)
        return type(self)(self.time[first % len(self)], flat[first]), counts.astype(float)

    def tally(self, answer: int) -> Array:
        """How often each row gave this answer at each of `times`."""
        row, sample = np.nonzero(self.answer == answer)
        counts = np.zeros((len(self), len(self.times)))
        np.add.at(counts, (row, np.searchsorted(self.times, self.time[row, sample])), 1)
        return counts


@dataclass(frozen=True)
class Ages:
    """The storage times, pooled into a few groups where consumers each had their own.

    Attributes
    ----------
    time
        Each group's storage time, or the geometric mean of its times.
    group
        The group of each of the panel's answers.
    """

    time: Array
    group: Array

    @classmethod
    def of(cls, time: Array) -> Self:
        times, group = np.unique(time, return_inverse=True)
        if len(times) <= max(_GROUPS, len(time) // 20):
            return cls(times, group)
        rank = np.searchsorted(np.sort(time), time)
        group = np.unique(rank * _GROUPS // len(time), return_inverse=True)[1]
        return cls(np.exp(np.bincount(group, np.log(time)) / np.bincount(group)), group)

    @property
    def answers(self) -> Array:
        return np.bincount(self.group)

    def share(self, accepted: Array) -> Array:
        """The share accepted in each group."""
        return np.bincount(self.group, accepted) / self.answers


@dataclass(frozen=True)
class Outline:
    """Where on the axis of log time acceptance falls, from one logistic curve through everyone.

    It places the quadrature rule, starts the searches and scales the default priors.

    Attributes
    ----------
    centre
        The log time at which half the samples are accepted.
    spread
        The curve's standard deviation, kept to what the storage times can show.
    gap
        The least distance between a consumer's log storage times.
    """

    centre: float
    spread: float
    gap: float

    @classmethod
    def of(cls, answers: Answers) -> Self:
        log_times = np.log(answers.times)
        middle, span = (log_times[0] + log_times[-1]) / 2, np.ptp(log_times) or 1.0
        at = np.searchsorted(answers.times, answers.time[answers.asked])
        x, asked = (log_times - middle) / span, np.bincount(at)
        rejected = np.bincount(at, answers.answer[answers.asked] == REJECTED)
        # Where the answers say little, the storage times are taken to cover the fall.
        guess, weight = np.array([0, np.log(4)]), np.array([0.5, 4])

        def cost(curve: Array) -> tuple[float, Array]:
            slope, off = np.exp(curve[1]), curve - guess
            z = slope * (x - curve[0])
            excess = asked * special.expit(z) - rejected
            value = asked @ np.logaddexp(0, z) - rejected @ z + weight @ off**2 / 2
            gradient = np.array([-slope * excess.sum(), excess @ z]) + weight * off
            return value / asked.sum(), gradient / asked.sum()

        bounds = [(-3, 3), (0, 3.5)]
        centre, log_slope = optimize.minimize(cost, guess, jac=True, bounds=bounds, tol=1e-12).x
        gaps = np.diff(np.log(answers.time), axis=1)[answers.asked[:, 1:]]
        return cls(
            float(middle + span * centre),
            float(span * np.pi / np.sqrt(3) / np.exp(log_slope)),
            float(gaps[gaps > 0].min(initial=span)),
        )
