"""A repair log as arrays: the spell for which each system was watched, and its visits."""

from typing import NamedTuple

import numpy as np


class Spells(NamedTuple):
    """A visit is an age at which one system had events. They are sorted by system, then by age.

    Attributes
    ----------
    entry, end
        By system: it was watched over the ages (entry, end].
    owner, age, events
        By visit: the position of its system, its age, and its number of events.
    """

    entry: np.ndarray
    end: np.ndarray
    owner: np.ndarray
    age: np.ndarray
    events: np.ndarray

    def total(self, values: np.ndarray | float = 1.0) -> np.ndarray:
        """By system, the sum over its events of a value for each visit. By default, their count."""
        return np.bincount(self.owner, self.events * values, len(self.end)).astype(float)

    def at_risk(self, ages: np.ndarray) -> np.ndarray:
        """How many systems are watched at each age, counting those that end then."""
        return np.sort(self.entry).searchsorted(ages) - np.sort(self.end).searchsorted(ages)

    @property
    def watched(self) -> np.ndarray:
        """A mask of the systems that were watched for some time. The rest have only just begun."""
        return self.end > self.entry

    @property
    def unwatched(self) -> tuple[np.ndarray, np.ndarray]:
        """The starts and the stops of the spans, before the last end, that no watch covers."""
        watched = np.flatnonzero(self.watched)
        order = watched[np.argsort(self.entry[watched])]
        reached = np.append(0, np.maximum.accumulate(self.end[order])[:-1])
        gap = self.entry[order] > reached
        return reached[gap], self.entry[order][gap]

    @property
    def closing(self) -> np.ndarray:
        """A mask of the visits that end their system's watch."""
        return self.age == self.end[self.owner]
