"""Batches of life distributions that know which mode ends a life."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.graphs.graph_lives import GraphLives

# A span in which many fail is cut where these shares of its failures have come.
_CUTS = (0.02, 0.5, 0.98, 1 - 1e-9)
_SHORT = 0.05  # the cumulative hazard of a span that needs no cut


class ModeLives(GraphLives):
    """Its answers have a last axis over the modes. A forecast counts the `counted_mode` alone."""

    counted_mode: int | None = None

    def causes(self, lower: Array, upper: Array) -> Array:
        """The probability of each mode, given a failure at a time or within a span."""
        exact = lower == upper
        if exact.all():
            return self._shares("log_pdfs", upper)
        found = self._shares("log_chances", np.where(exact, 0.0, lower), upper)
        return (
            np.where(exact[..., None], self.causes(upper, upper), found) if exact.any() else found
        )

    def incidence(self, age: Array, end: Array) -> Array:
        """∫ h_k S dt from `age` to `end`, over S(age): the chance of failing by each mode."""
        share, total = self._over(age, end)
        return share * total[..., None]

    def counted_share(self, age: Array, end: Array) -> Array | float:
        mode = self.counted_mode
        return 1.0 if mode is None else self._over(age, end)[0][..., mode]

    def _over(self, age: Array, end: Array) -> tuple[Array, Array]:
        """Each mode's share of the failures in spans of any length, and the chance of any."""
        age, end = np.broadcast_arrays(self._spread(age), self._spread(end))
        end = np.maximum(end, age)
        with np.errstate(all="ignore"):
            reached = self.log_survival(age)
            total = 0.0 - np.expm1(np.minimum(self.log_survival(end) - reached, 0))
            edges = [age, end]
            if (total > _SHORT).any() or np.isinf(end).any():
                cuts = self._each(self.time_at, [reached + np.log1p(-x * total) for x in _CUTS])
                edges[1:] = (np.clip(x, age, end) for x in cuts)
            pieces = self._each(partial(self._logs, "log_chances"), edges[:-1], edges[1:])
            logs = special.logsumexp(np.nan_to_num(pieces, nan=-np.inf), axis=0)
            return special.softmax(logs, axis=-1), total

    def _each(self, method: Callable[..., Array], *points: list[Array]) -> list[Array]:
        """Of several sets of points: side by side in one call, unless each column is special."""
        if self.columnwise:
            return list(map(method, *points))
        return np.split(method(*map(np.hstack, points)), len(points[0]), axis=1)

    def _shares(self, method: str, *points: Array) -> Array:
        with np.errstate(all="ignore"):
            return special.softmax(np.nan_to_num(self._logs(method, *points), nan=-1e300), axis=-1)

    def _logs(self, method: str, *points: Array) -> Array:
        logs = self._run(method, *(np.maximum(x - self.floor, 0.0) for x in points))
        assert logs is not None
        return logs
