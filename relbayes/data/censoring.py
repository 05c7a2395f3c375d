"""How a study stopped watching its units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes._arguments import number, numbers, whole_number
from relbayes._types import Array
from relbayes.errors import one_of

_KINDS = ("none", "type-I", "type-II", "inspections", "random")


@dataclass(frozen=True)
class Censoring:
    """A censoring scheme, which simulated replicates of a study follow.

    Parameters
    ----------
    kind
        "none": every unit runs to failure. "type-I": the study stops at a fixed time.
        "type-II": it stops at the r-th failure. "inspections": failures are found at visits.
        "random": each unit has its own end.
    at
        The stopping time, the number r, or the inspection times. By default, as in the data.
    """

    kind: str
    at: Any = None

    def __post_init__(self) -> None:
        one_of("The censoring scheme", self.kind, _KINDS)
        if self.at is None:
            return
        at: Any
        if self.kind == "type-I":
            at = number("The stopping time", self.at, 0, strict=True)
        elif self.kind == "type-II":
            at = whole_number("The number of failures", self.at)
        elif self.kind == "inspections":
            times = np.unique(numbers("The inspection times", self.at)).tolist()
            at = tuple(number("An inspection time", t, 0, strict=True) for t in times)
        else:
            raise ValueError(f"Censoring of kind {self.kind!r} takes no `at`.")
        object.__setattr__(self, "at", at)

    def __str__(self) -> str:
        if self.kind == "type-I" and self.at is not None:
            return f"type I, stopped at time {self.at:g}"
        if self.kind == "type-II" and self.at is not None:
            return f"type II, stopped at failure number {self.at:,}"
        if self.kind == "inspections":
            return (
                f"inspections at {len(self.at)} times" if self.at else "inspections, unit by unit"
            )
        return self.kind

    def to_config(self) -> dict[str, Any]:
        return {"kind": self.kind} if self.at is None else {"kind": self.kind, "at": self.at}

    @classmethod
    def coerce(cls, value: Any) -> "Censoring":
        """A scheme, from itself, its kind, or the table that stands for it in a model file."""
        if isinstance(value, Mapping) and "kind" in value and set(value) <= {"kind", "at"}:
            return cls(**value)
        return value if isinstance(value, cls) else cls(value)


def scheme_of(
    lower: Array, upper: Array, entry: Array, count: Array, given: Censoring | None
) -> Censoring:
    """The scheme behind these rows: the given one, completed from them, or else inferred."""
    survivor = np.isinf(upper)
    kind = given.kind if given else _inferred_kind(lower, upper, survivor)
    if given and given.at is not None:
        if kind == "type-II" and given.at > count.sum():
            raise ValueError(f"A study of {count.sum()} units cannot stop at failure {given.at}.")
        return given
    if kind == "type-I":
        return Censoring(kind, float(np.where(survivor, lower, upper).max()))
    if kind == "type-II":
        return Censoring(kind, max(int(count[~survivor].sum()), 1))
    if kind == "inspections":
        return Censoring(kind, _common_inspections(lower, upper, entry))
    return Censoring(kind)


def _inferred_kind(lower: Array, upper: Array, survivor: Array) -> str:
    if (lower < upper)[~survivor].any():
        return "inspections"
    if not survivor.any():
        return "none"
    stop, last_failure = lower[survivor].min(), upper[~survivor].max(initial=-np.inf)
    if stop < lower[survivor].max() or stop < last_failure:
        return "random"
    return "type-II" if stop == last_failure else "type-I"


def _common_inspections(lower: Array, upper: Array, entry: Array) -> tuple[float, ...] | None:
    """The one schedule that fits every row, if there is one."""
    survivor = np.isinf(upper)
    found = ~survivor & (lower < upper)
    if not found.any():
        raise ValueError('Give the inspection times: Censoring("inspections", at=[...]).')
    times = np.unique(np.concatenate([lower[found & (lower > entry)], upper[found]]))
    seen = np.union1d(times, upper[lower == upper])
    inside = np.searchsorted(seen, upper[found]) - np.searchsorted(seen, lower[found], "right")
    if inside.any():
        return None
    # A survivor's last visit was an inspection too, unless it fell between two of the others'.
    ends = lower[survivor]
    cell = np.searchsorted(times, ends)
    splits = np.isin(cell, np.searchsorted(times, upper[found]))
    times = np.union1d(times, ends[~splits])
    return tuple(times[times > 0].tolist())
