"""The quantity that a test is to estimate, and the slope of its log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, At, pick
from relbayes.conditions.cells import described
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.graphs.likelihood import Coordinates
from relbayes.plan.information import PlannedTest
from relbayes.plan.quantiles import share_named
from relbayes.priors.statement import b_life
from relbayes.study import Study

MEAN_LIFE = "mean_life"
_DIFFERENCE = 1e-4  # of a move


@dataclass(frozen=True)
class Target:
    """A B-life (with its `share`) or the mean life under conditions `at`, or a parameter."""

    name: str
    share: float | None
    at: At

    @classmethod
    def read(cls, given: Any, at: At, study: Study) -> "Target":
        at = with_profile_read(at)
        if (share := share_named(given)) is not None:
            return cls(b_life(share), share, at)
        graph = study.graph
        free = [p for p in graph.parameters if p.name not in study.fixed and not p.size]
        aliases = [a.name for a in graph.aliases if a.parameter in free and a.relation != "log"]
        names = [MEAN_LIFE, *(p.name for p in free), *aliases]
        if given not in names:
            raise ValueError(
                f'target must be a B-life, as "B10" or 0.1, or one of {", ".join(names)}; got '
                f"{given!r}."
            )
        if at and given != MEAN_LIFE:
            raise ValueError(f"Leave at= out: {given} is a parameter, which no condition changes.")
        return cls(given, None, at)

    @property
    def is_life(self) -> bool:
        return self.share is not None or self.name == MEAN_LIFE

    def __str__(self) -> str:
        name = "the mean life" if self.name == MEAN_LIFE else self.name
        return f"{name} at {described(self.at)}" if self.at else name

    def value(self, study: Study, params: Arrays) -> Array:
        """For each member of a batch."""
        with np.errstate(all="ignore"):
            if self.share is not None:
                return study.lives(params, self.at).quantile(np.array([self.share]))[:, 0]
            if self.name == MEAN_LIFE:
                return study.lives(params, self.at).mean()[:, 0]
            aliases = {a.name: a.of(params[a.parameter.name]) for a in study.graph.aliases}
        return {**params, **aliases}[self.name]

    def gradient(self, test: PlannedTest) -> Array:
        """Of the target's log at the planning values, in the optimiser's coordinates."""
        study = test.beliefs.study
        (value,) = self.value(study, test.beliefs.centre)
        if not np.isfinite(value) or value == 0 or (value < 0 and self.is_life):
            raise ValueError(
                f"At the planning values {self} is {value:g}, so it has no precision factor. Check "
                "the values and their signs, or choose another target."
            )
        if test.duration is None and test.schedule is not None:
            test = test.lasting(test.time_range()[1])
        coordinates = study.likelihood().coordinates
        point = coordinates.point(pick(test.regular, 0))[None]
        (slopes,) = self.log_slopes(study, coordinates, point, np.diag(test.steps) / 10)
        if not np.isfinite(slopes).all() or not slopes.any():
            raise ValueError(
                f"Near the planning values {self} is not finite, or depends on no parameter that "
                "the test estimates. Choose another target."
            )
        return 10 * slopes / test.steps

    def log_slopes(
        self, study: Study, coordinates: Coordinates, points: Array, moves: Array
    ) -> Array:
        """The derivative of log |target| at each point along each column of `moves`."""
        nearby = points + _DIFFERENCE * np.stack([moves.T, -moves.T])[:, :, None]
        values = self.value(study, coordinates.values(nearby.reshape(-1, points.shape[1])))
        up, down = values.reshape(nearby.shape[:-1])
        with np.errstate(all="ignore"):
            return ((up - down) / (up + down)).T / _DIFFERENCE
