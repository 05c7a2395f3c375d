"""The profile likelihood of a parameter in which the likelihood has kinks."""

import weakref
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy import optimize

from relbayes._types import pick
from relbayes.inference.maximum import Maximum
from relbayes.inference.optimiser import maximise


class Profile:
    """The maximum over the other parameters, at each value of one that is 0 or more."""

    _known: ClassVar[weakref.WeakKeyDictionary[Maximum, "Profile"]] = weakref.WeakKeyDictionary()

    def __init__(self, maximum: Maximum) -> None:
        self._study, self._value = maximum.study, maximum.value
        self._name = str(maximum.study.graph.pitfalls.kinked)
        self.estimate = float(maximum.params[self._name][0])
        self._start = pick(maximum.params, 0)
        self._maxima: dict[float, Maximum] = {}
        self._intervals: dict[float, tuple[float, float]] = {}

    @classmethod
    def of(cls, maximum: Maximum) -> "Profile":
        """One for each maximum, so that its questions share the work."""
        return cls._known.setdefault(maximum, cls(maximum))

    def at(self, x: float) -> Maximum:
        if x not in self._maxima:
            study = replace(self._study, fixed={**self._study.fixed, self._name: np.asarray(x)})
            values = {**self._start, self._name: np.asarray(x)}
            start = Maximum(study, values)
            if start.point.size:
                steps = study.moves(start.coordinates, values)
                point = maximise(start.likelihood, start.point[None], steps, 60).point
                values = pick(start.coordinates.values(point), 0)
            self._maxima[x] = Maximum(study, values, start.likelihood)
        return self._maxima[x]

    def interval(self, z: float) -> tuple[float, float]:
        """The values at which twice the drop from the maximum is z²."""

        def room(x: float) -> float:
            drop = np.nan_to_num(self._value - self.at(x).value, nan=np.inf)
            return z - np.sqrt(2 * np.clip(drop, 0, 50))

        def end(step: float) -> float:
            near = self.estimate
            while room(far := max(self.estimate + step, 0.0)) > 0:
                if far == 0:
                    return 0.0
                near, step = far, 4 * step
            root = optimize.brentq(room, near, far, xtol=1e-6 * abs(step))
            return root if room(root) > -0.01 else near

        if z not in self._intervals:
            scale = float(self._study.start.scales[self._name])
            self._intervals[z] = end(-scale / 4), end(scale / 1000)
        return self._intervals[z]
