"""Replicates of a life study, censored and inspected as the study was.

Survivors that share an end are one row however many they are, so the cost of a replicate goes with
its number of failures.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from relbayes._types import Array, Rng
from relbayes.data.censoring import Censoring
from relbayes.errors import FitError

_MOST_FAILURES = 20_000_000


class Law(Protocol):
    """The life distributions of some rows, as functions of (replicate, row) arrays."""

    def log_survival(self, t: Array) -> Array: ...

    def time_at(self, log_survival: Array) -> Array: ...


LawOf = Callable[[Array], Law]  # from the indices of rows of the table


class Replicates(NamedTuple):
    """Arrays by (replicate, slot). A slot stands for units like one row of the table.

    Slot k of a replicate holds `failed` failures in (lower, upper]: often one, and none if unused.
    Each group of interchangeable `units` also has a slot for its `survivors`, running at `end`.
    """

    failure_row: Array
    lower: Array
    upper: Array
    failed: Array
    survivor_row: Array
    end: Array
    survivors: Array
    units: Array
    survey: Array = np.zeros(0)  # of use rates, as (replicate, rate) counts
    label: Array = np.zeros(0)  # of each slot's failures, where modes compete

    @classmethod
    def join(cls, parts: Sequence["Replicates"]) -> "Replicates":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate(x, -1) for x in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Stratum:
    """Rows under one scheme. `row` is each one's index in the table, to look its law up by.

    Under right truncation every unit fails by its `limit`. A study with no end stops at `forever`.
    A row's `planned_end`, unless NaN, is when it would have left the study had it not failed.
    """

    scheme: Censoring
    row: Array
    lower: Array
    upper: Array
    entry: Array
    count: Array
    kind: Array  # rows of one kind have the same law
    limit: Array | None = None
    forever: float = np.inf
    planned_end: Array | None = None

    def simulate(self, law: LawOf, size: int, rng: Rng) -> Replicates:
        """`size` replicates of the whole stratum."""
        index, count = self._groups
        start = self._log_survival_at_entry(law, index)
        if self._by_cell:
            return self._cell_counts(law, start, size, rng)
        if self.scheme.kind == "type-II":
            slot, time = self._first_failures(law, index, count, start, size, rng)
            stop, failed = self._stop(time)
            end = np.maximum(stop, self.entry[index])
            failures = np.add.reduceat(failed, np.flatnonzero(np.diff(slot, prepend=-1)), 1, int)
        else:
            end = self._ends(index, size, rng)
            chance = -np.expm1(np.minimum(law(self.row[index]).log_survival(end) - start, 0))
            failures = rng.binomial(count, chance if self.limit is None else 1, (size, len(count)))
            slot, rank = _slots(failures.max(axis=0))
            failed = rank < failures[:, slot]
            log_s = start[:, slot] + np.log1p(-chance[:, slot] * rng.random(failed.shape))
            time = law(self.row[index[slot]]).time_at(log_s) if slot.size else log_s
            time = time if self.limit is None else np.minimum(time, end[:, slot])
        lower, upper = self._as_found(time, index[slot], end[:, slot])
        end = np.broadcast_to(end, failures.shape)
        rows = self.row[index]
        return Replicates(
            rows[slot], lower, upper, failed, rows, end, count - failures, count[None]
        )

    def some_units(self, law: LawOf, copies: Array, rng: Rng) -> tuple[Array, Array]:
        """The lives of so many units of each row in one replicate, and their times on record."""
        every = np.arange(len(self.row))
        index, start = np.repeat(every, copies), self._log_survival_at_entry(law, every)
        drop = -rng.exponential(size=(1, len(index)))
        if self.limit is not None:
            window = law(self.row).log_survival(self.limit[None]) - start
            drop = np.log1p(np.expm1(window)[:, index] * -np.expm1(drop))
        time = law(self.row[index]).time_at(start[:, index] + drop)
        if self.scheme.kind == "type-II":
            _, others = self._first_failures(law, every, self.count - copies, start, 1, rng)
            end = np.maximum(
                self._stop(np.concatenate([time, others], axis=1))[0], self.entry[index]
            )
        else:
            end = self._ends(index, 1, rng)
        return time[0], np.where(time <= end, self._as_found(time, index, end)[1], end)[0]

    @cached_property
    def _survivor(self) -> Array:
        return np.isinf(self.upper)

    @cached_property
    def _exit(self) -> Array:
        return np.where(self._survivor, self.lower, self.upper)

    @cached_property
    def _ends_vary(self) -> bool:
        """Whether a failed unit's end, which was never seen, has to be drawn."""
        if self.scheme.kind != "inspections":
            return self.scheme.kind == "random"
        return bool(self._survivor.any() and self.lower[self._survivor].min() < self._exit.max())

    @cached_property
    def _seen_once(self) -> bool:
        """Whether each unit had a single inspection, at a time of its own."""
        own_times = self.scheme.kind == "inspections" and self.scheme.at is None
        return own_times and bool(((self.lower <= self.entry) | self._survivor).all())

    @cached_property
    def _groups(self) -> tuple[Array, Array]:
        """A row for each set of interchangeable units, and their number, in a canonical order."""
        own_times = self.scheme.kind == "inspections" and self.scheme.at is None
        keys = [self.kind, self.entry, *([] if self.limit is None else [self.limit])]
        if self._ends_vary or own_times:
            keys += [self.lower, self.upper]
        _, index, group = np.unique(np.transpose(keys), True, True, axis=0)
        count = np.bincount(group.ravel(), self.count).astype(np.int64)
        if not self._ends_vary or self._seen_once:
            return index, count
        copies = np.where(self._survivor[index], 1, count)
        return index[_slots(copies)[0]], np.repeat(count // copies, copies)

    @cached_property
    def _by_cell(self) -> bool:
        """Whether it is possible, and cheaper, to draw how many failures each inspection finds."""
        if self.scheme.kind != "inspections" or self.scheme.at is None or self._ends_vary:
            return False
        if self.limit is not None:
            return False
        cells = len(self._groups[0]) * len(self.scheme.at)
        return not (self.lower == self.upper).any() and cells <= self.count.sum()

    def _cell_counts(self, law: LawOf, start: Array, size: int, rng: Rng) -> Replicates:
        (index, count), visits = self._groups, np.array(self.scheme.at)
        entry, rows = self.entry[index, None], self.row[index]
        upper = np.maximum(visits, entry)
        lower = np.concatenate([entry, upper[:, :-1]], axis=1)
        slot_row = np.repeat(rows, len(visits))
        log_s = law(slot_row).log_survival(upper.reshape(1, -1)).reshape(-1, *upper.shape)
        reached = np.exp(np.minimum(log_s - start[..., None], 0))
        chance = np.maximum(-np.diff(reached, prepend=1, append=0), 0)
        found = rng.multinomial(count, chance / chance.sum(-1, keepdims=True), (size, len(count)))
        ends = (np.broadcast_to(x.ravel(), (size, x.size)) for x in (lower, upper, upper[:, -1]))
        lower, upper, end = ends
        failed = found[..., :-1].reshape(size, -1)
        return Replicates(slot_row, lower, upper, failed, rows, end, found[..., -1], count[None])

    def _log_survival_at_entry(self, law: LawOf, index: Array) -> Array:
        entry = self.entry[index][None]
        if not entry.any():
            return np.zeros(entry.shape)
        return np.where(entry > 0, law(self.row[index]).log_survival(entry), 0.0)

    def _ends(self, index: Array, size: int, rng: Rng) -> Array:
        """When each unit would leave the study, if it had not failed."""
        scheme, exits = self.scheme, self._exit[index]
        if self.limit is not None:
            return self.limit[index][None]
        if self._seen_once:
            return exits[None]
        last = self.forever
        if scheme.kind == "type-I":
            last = scheme.at
        elif scheme.kind == "inspections" and not (self.lower == self.upper).any():
            last = scheme.at[-1] if scheme.at else self._exit.max()
        elif scheme.kind == "inspections" and self._survivor.any() and not self._ends_vary:
            last = self._exit.max()
        if not self._ends_vary:
            return np.maximum(last, self.entry[index])[None]
        times, hazard = self._reverse_kaplan_meier
        reached = np.append(0.0, hazard)[np.searchsorted(times, exits)]
        drawn = np.searchsorted(hazard, reached + rng.exponential(size=(size, len(index))))
        ends = np.append(times, last)[drawn]
        if self.planned_end is not None:
            ends = np.where(np.isnan(self.planned_end[index]), ends, self.planned_end[index])
        return np.where(self._survivor[index], exits, ends)

    @cached_property
    def _reverse_kaplan_meier(self) -> tuple[Array, Array]:
        """The censoring times and their cumulative hazard. At a tie, failure comes first."""
        times, group = np.unique(self.lower[self._survivor], return_inverse=True)
        censored = np.bincount(group, self.count[self._survivor], len(times))

        def up_to(events: Array, side: str) -> Array:
            order = np.argsort(events)
            totals = np.append(0, np.cumsum(self.count[order]))
            return totals[events[order].searchsorted(times, side)]  # type: ignore[call-overload]

        at_risk = up_to(self.entry, "left") - up_to(self._exit, "right") + censored
        return times, -np.cumsum(np.log1p(-np.minimum(censored / at_risk, 1 - 1e-16)))

    def _first_failures(
        self, law: LawOf, index: Array, count: Array, start: Array, size: int, rng: Rng
    ) -> tuple[Array, Array]:
        """The first r failures of each group, from the spacings of exponential order statistics."""
        slot, rank = _slots(np.minimum(count, self.scheme.at))
        if not slot.size:
            return slot, np.empty((size, 0))
        spacings = rng.exponential(size=(size, len(slot))) / (count[slot] - rank)
        total = np.cumsum(spacings, axis=1)
        before = (total - spacings)[:, np.arange(len(slot)) - rank]
        return slot, law(self.row[index[slot]]).time_at(start[:, slot] - (total - before))

    def _stop(self, time: Array) -> tuple[Array, Array]:
        r = self.scheme.at
        stop = np.minimum(np.partition(time, r - 1, axis=1)[:, r - 1 : r], self.forever)
        return stop, time <= stop

    def _as_found(self, time: Array, index: Array, end: Array) -> tuple[Array, Array]:
        """What the record says of failures at these times."""
        if self.scheme.kind != "inspections":
            return time, time
        exact_rows = self.lower == self.upper
        if self.scheme.at is not None:
            edges = np.array([0, *self.scheme.at, np.inf])
            cell = np.clip(np.searchsorted(edges, time), 1, len(edges) - 1)
            lower, upper = edges[cell - 1], edges[cell]
            # Where some failures were timed exactly, only the spans that hid one are blind.
            blind = self.upper[~exact_rows & ~self._survivor]
            exact = np.isinf(upper) | (exact_rows.any() & ~np.isin(upper, blind))
        else:
            # Visits are taken to be evenly spaced, through those that the row itself records.
            width = self.upper - self.lower
            usual = np.median(
                np.repeat(width[~self._survivor], np.minimum(self.count, 1000)[~self._survivor])
            )
            width = np.where(self._survivor, self.lower if self._seen_once else usual, width)[index]
            exact = width == 0
            anchor, width = self._exit[index], np.where(exact, 1.0, width)
            upper = anchor + width * np.ceil((np.maximum(time, 1e-9 * width) - anchor) / width)
            lower = np.where(upper - width > 1e-9 * width, upper - width, 0.0)
        lower, upper = np.maximum(lower, self.entry[index]), np.minimum(upper, end)
        return np.where(exact, time, lower), np.where(exact, time, upper)


def _slots(sizes: Array) -> tuple[Array, Array]:
    """For `sizes[g]` slots in each group g: every slot's group, and its rank there."""
    if sizes.sum() > _MOST_FAILURES:
        raise FitError(
            f"A replicate of this study has more than {_MOST_FAILURES:,} failures, too many to "
            'simulate one by one. Use fit(), method="weighted-bootstrap" or method="plug-in".'
        )
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]
