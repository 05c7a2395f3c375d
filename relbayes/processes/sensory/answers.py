"""A panel's answers as rows of equal length, and a rough reading of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import optimize, special

from relbayes._types import Array, Arrays
from relbayes.data import SensoryData
from relbayes.graphs.observations import distinct
from relbayes.processes.sensory.samples import Samples

ACCEPTED, REJECTED, NOT_ASKED = 1, 0, -1
_GROUPS = 10


@dataclass(frozen=True)
class Answers:
    """A row for each consumer, or each pattern of answers, in order of storage time.

    Short rows are filled out with `NOT_ASKED`, at time 1. Under laws of stress, `sample` says which
    of the `samples` each answer is on.
    """

    time: Array
    answer: Array
    sample: Array | None = None
    samples: Samples | None = None

    @classmethod
    def of(cls, data: SensoryData, samples: Samples | None = None) -> Self:
        # Like samples come in no order; with acceptances first, a tie is never a reversal.
        like, accepted = data.time if samples is None else samples.of_row, data.accepted.copy()
        order = np.lexsort((~data.accepted, like, data.codes))
        accepted[np.lexsort((like, data.codes))] = data.accepted[order]
        place = np.arange(len(data)) - np.searchsorted(data.codes, data.codes)
        shape = data.n_consumers, place.max() + 1
        time, answer = np.ones(shape), np.full(shape, NOT_ASKED, dtype=np.int8)
        time[data.codes, place], answer[data.codes, place] = data.time, accepted
        if samples is None:
            return cls(time, answer)
        sample = np.zeros(shape, dtype=int)
        sample[data.codes, place] = samples.of_row
        return cls(time, answer, sample, samples)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array | slice) -> Self:
        sample = None if self.sample is None else self.sample[rows]
        return type(self)(self.time[rows], self.answer[rows], sample, self.samples)

    def log_times(self, params: Arrays) -> Array:
        """For each column of a `tally`, the log of its time in use, as (batch, column)."""
        if self.samples is None:
            return np.log(self.times)[None]
        return np.log(self.samples.in_use(params))

    def in_use(self, params: Arrays) -> "Answers":
        """The same answers at their times in use, for a batch of one."""
        if self.samples is None:
            return self
        time = self.samples.in_use(params)[0][self.sample]
        order = np.lexsort((-self.answer, time, ~self.asked), axis=1)
        columns = np.where(self.asked, time, 1.0), self.answer
        time, answer = (np.take_along_axis(x, order, axis=1) for x in columns)
        return Answers(time, answer)

    @property
    def column(self) -> Array:
        """Each answer's column in a `tally`."""
        if self.sample is not None:
            return self.sample
        return np.searchsorted(self.times, self.time) * self.asked

    @property
    def by_level(self) -> list[Array]:
        """For each level of stress, the answers at it, with `NOT_ASKED` for the others."""
        if self.samples is None:
            return [self.answer]
        level = self.samples.level[self.sample]
        return [np.where(level == i, self.answer, NOT_ASKED) for i in np.unique(self.samples.level)]

    @property
    def asked(self) -> Array:
        return self.answer != NOT_ASKED

    @cached_property
    def times(self) -> Array:
        """The distinct storage times."""
        return np.unique(self.time[self.asked])

    @cached_property
    def designs(self) -> Array:
        """For each row, a number that it shares with the rows that tasted the same samples."""
        return distinct(np.where(self.asked, self.column, -1))[1]

    @property
    def reversals(self) -> Array:
        """For each row, the pairs of samples in which the older is accepted and the newer not.

        Only samples stored at one level of stress are compared, here and in `consistent`.
        """
        pairs = (np.cumsum(x == REJECTED, axis=1) * (x == ACCEPTED) for x in self.by_level)
        return np.sum([x.sum(axis=1) for x in pairs], axis=0)

    @property
    def consistent(self) -> Array:
        """Whether each row rejects only samples older than all those it accepts."""
        each = [
            np.where(x == ACCEPTED, self.time, 0).max(axis=1)
            < np.where(x == REJECTED, self.time, np.inf).min(axis=1)
            for x in self.by_level
        ]
        return np.all(each, axis=0)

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
        return replace(self[first % len(self)], answer=flat[first]), counts.astype(float)

    def tally(self, answer: int) -> Array:
        """How often each row gave this answer at each of `times`, or on each of `samples`."""
        given = self.answer == answer
        counts = np.zeros(
            (len(self), len(self.times if self.samples is None else self.samples.time))
        )
        np.add.at(counts, (np.nonzero(given)[0], self.column[given]), 1)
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
    level
        Each group's level of stress. No group mixes levels.
    """

    time: Array
    group: Array
    level: Array

    @classmethod
    def of(cls, time: Array, level: Array | None = None) -> Self:
        level = np.zeros(len(time), dtype=int) if level is None else level
        group = np.empty(len(time), dtype=int)
        ages: list[float] = []
        levels: list[int] = []
        for i in np.unique(level):
            own, member = cls._pooled(time[level == i])
            group[level == i] = len(ages) + member
            ages, levels = [*ages, *own], [*levels, *[i] * len(own)]
        return cls(np.array(ages), group, np.array(levels))

    @staticmethod
    def _pooled(time: Array) -> tuple[Array, Array]:
        times, group = np.unique(time, return_inverse=True)
        if len(times) <= max(_GROUPS, len(time) // 20):
            return times, group
        rank = np.searchsorted(np.sort(time), time)
        group = np.unique(rank * _GROUPS // len(time), return_inverse=True)[1]
        return np.exp(np.bincount(group, np.log(time)) / np.bincount(group)), group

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
