"""A destructive test: which readings it takes, how it draws them, and how it starts a search."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Rng, Values
from relbayes.data import DegradationData
from relbayes.graphs.graph_lives import standard
from relbayes.priors.prior import Prior
from relbayes.processes.base import Outlook, Past, PathProcess
from relbayes.processes.destructive.graph import DestructiveGraph
from relbayes.processes.destructive.specimens import Specimens, censored_sides, upper_limits
from relbayes.processes.gauge import modelled
from relbayes.processes.paths import Columns, Paths
from relbayes.processes.wiener.starting_values import WienerStart

_NORMAL = DestructiveGraph()


@dataclass(frozen=True, eq=False)
class Destructive(PathProcess):
    """Every reading is of a unit of its own, whatever its label."""

    name = "destructive"
    graph: DestructiveGraph = _NORMAL
    fixed_start = None

    def start_at_one_stress(self, paths: Paths) -> "DestructiveStart":
        exact = not np.logical_or(*self.censored(paths, paths.value)).all()
        return DestructiveStart(self.graph, self.gauge, paths, None, exact)

    def measured(self, table: DegradationData) -> Specimens:
        value, sides = table.value, censored_sides(table)
        # Readings at time 0 that are all the same are a nominal value, and no measurements.
        opening = table.time == 0
        nominal = opening.sum() > 1 and not np.ptp(value[opening]) and not sides[opening].any()
        return self.specimens(table, ~(opening & nominal))

    def specimens(self, table: DegradationData, taken: Array) -> Specimens:
        """These rows of the table, with their stresses and limits."""
        value, sides = modelled(table, self.gauge.log), censored_sides(table)
        history = self.stresses.history(table, separate=True)[taken] if self.stresses else None
        count, readings, sides = int(taken.sum()), table.value[taken], sides[taken]
        return Specimens(
            taken,
            table.unit[taken],
            np.arange(count),
            table.time[taken],
            value[taken],
            np.full(count, np.nan),
            history,
            lower=-upper_limits(-readings, sides < 0),
            upper=upper_limits(readings, sides > 0),
        )

    def limits(self, paths: Paths) -> tuple[Array, Array]:
        """The lower and upper limit of each reading, on the modelled scale."""
        assert isinstance(paths, Specimens)
        if not self.gauge.log:
            return paths.lower, paths.upper
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(paths.lower, 0)), np.log(paths.upper)

    def censored(self, paths: Paths, value: Array) -> tuple[Array, Array]:
        """Which of these readings are left-censored, and which right-censored."""
        lower, upper = self.limits(paths)
        return value <= lower, value >= upper

    def columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        (group,), (left, right) = paths.groups, self.censored(paths, value)
        time = paths.time[:, None]
        readings = {"y": value, "jacobian": -value * self.gauge.log * ~(left | right)}
        readings |= {"left": left * 1.0, "right": right * 1.0}
        design = {"time": time, "earlier": np.zeros(time.shape), **paths.stresses(group)}
        yield Columns("readings", group.rows, design, readings)

    def draw(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        error = standard(self.graph.error, "z_at", -rng.exponential(size=exposure.shape))
        return self._line(params, exposure) + params["sigma"][:, None] * error

    def recorded(self, paths: Paths, value: Array, rng: Rng) -> Array:
        return np.clip(value, *self.limits(paths))

    def outlook(self, params: Arrays, past: Past) -> Outlook:
        raise TypeError("A reading destroys its unit, so nothing lies ahead of it.")

    def residuals(self, params: Arrays, paths: Paths) -> Array:
        """A censored reading has the score of the median of what it may be."""
        z = (paths.value - self._line(params, self.exposure(params, paths))[0]) / params["sigma"]
        left, right = self.censored(paths, paths.value)
        below, above = (standard(self.graph.error, x, z) for x in ("log_cdf", "log_survival"))
        low = left | (~right & (below < above))
        tail = np.where(low, below, above) - np.log(2) * (left | right)
        return np.where(low, 1, -1) * special.ndtri_exp(tail)

    def _line(self, params: Arrays, exposure: Array) -> Array:
        return params["intercept"][:, None] + params["slope"][:, None] * exposure


@dataclass(frozen=True, eq=False)
class DestructiveStart(WienerStart):
    """By least squares, with censored readings at their limits. Some readings may be `exact`."""

    exact: bool

    @property
    def values(self) -> list[Values]:
        values = super().values[0]
        return [{**values, "sigma": values["sigma_noise"]}]

    @property
    def priors(self) -> Mapping[str, Prior]:
        sigma = Prior("LogNormal", mu=np.log(self.values[0]["sigma"]), sigma=1.5)
        return {**super().priors, "sigma": sigma}

    @property
    def why_no_maximum(self) -> str | None:
        return super().why_no_maximum if self.exact else "every reading is censored"
