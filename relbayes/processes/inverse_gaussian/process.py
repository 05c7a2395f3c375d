"""The inverse Gaussian process: its steps, how it draws them, and what they say of a unit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Rng, pick
from relbayes.data import DegradationData
from relbayes.processes.base import Outlook, PathProcess
from relbayes.processes.gauge import modelled
from relbayes.processes.inverse_gaussian.graph import (
    InverseGaussianGraph,
    Totals,
    log_step_cdf,
    updated,
)
from relbayes.processes.inverse_gaussian.starting_values import InverseGaussianStart
from relbayes.processes.paths import Columns, Paths, refuse

_MOST_STARTING_LEVELS = 32  # in the life distribution; more are averaged in groups
_ONE_KIND = InverseGaussianGraph()


@dataclass(frozen=True, eq=False)
class InverseGaussian(PathProcess):
    name = "inverse Gaussian"
    graph: InverseGaussianGraph = _ONE_KIND

    def start(self, paths: Paths) -> InverseGaussianStart:
        totals = self.totals({}, paths, paths.value)
        return InverseGaussianStart(self.graph, totals, self.gauge.power, paths.time)

    @property
    def fixed_start(self) -> float | None:
        return self.gauge.baseline if self.gauge.common_start else None

    def _origins(self, paths: Paths) -> Array:
        return np.where(np.isnan(paths.start), self.gauge.baseline, paths.start)

    def _rises(self, paths: Paths, value: Array) -> Array:
        return self.gauge.sign * paths.steps(value, self._origins(paths))

    def measured(self, table: DegradationData) -> Paths:
        gauge, value = self.gauge, modelled(table, self.gauge.log)
        wiener = "WienerModel allows that"
        every = Paths.of(table, value, np.ones(len(table), dtype=bool))
        refuse(every, every.repeated, "has two readings", f"keep one; {wiener}")
        paths = Paths.of(table, value, table.time > 0)
        unseen = (paths.position == 0) & np.isnan(paths.start)[paths.codes] & (not gauge.stated)
        if not self.gauge.common_start:
            remedy = "give its level at time 0, as the others have, or baseline="
            refuse(paths, unseen, "has no start before its reading", remedy)
        self._refuse_start_beyond(paths, self._origins(paths))
        stalls = self._rises(paths, paths.value) <= 0
        way = "rise" if gauge.sign > 0 else "fall"
        remedy = f"give baseline= if paths do not start at {gauge.readings(gauge.baseline):g}"
        refuse(paths, stalls & unseen, f"does not {way} from the baseline", f"{remedy}; {wiener}")
        refuse(paths, stalls, f"does not {way}", f"an inverse Gaussian path must; {wiener}")
        return paths

    def columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        rise, earlier = self._rises(paths, value), paths.before(paths.time, 0.0)
        for i, (rows, index, mask) in enumerate(paths.groups):
            design = {"time": paths.time[index], "earlier": earlier[index], "mask": mask * 1.0}
            yield Columns(f"paths {i}", rows, design, {"rise": rise[..., index]})

    def totals(self, params: Arrays, paths: Paths, value: Array, running: bool = False) -> Totals:
        """Of each path, or with `running` of the steps before each reading."""
        rise, exposure = (
            self._rises(paths, value),
            paths.steps(self.gauge.exposure(params, paths.time)),
        )
        add = (lambda x: paths.before(paths.running(x), 0.0)) if running else paths.total
        steps, risen, exposed = add(np.ones(rise.shape)), add(rise) + 1e-300, add(exposure)
        scatter = np.maximum(add(exposure**2 / rise) - exposed**2 / risen, 0.0)
        return Totals(*np.broadcast_arrays(steps, risen, exposed, scatter))

    def updated(self, params: Arrays, paths: Paths) -> dict[str, Array]:
        return updated(self.graph, params, self.totals(params, paths, paths.value))[1]

    def residuals(self, params: Arrays, paths: Paths) -> Array:
        _, own = updated(self.graph, params, self.totals(params, paths, paths.value, True))
        each = {name: np.repeat(x, len(paths.time), axis=0) for name, x in params.items()}
        each |= pick(own, 0)
        (exposure,) = paths.steps(self.gauge.exposure(params, paths.time))
        rise = self._rises(paths, paths.value)
        return special.ndtri_exp(log_step_cdf(self.graph, each, rise, exposure))

    def outlook(self, params: Arrays, unit: DegradationData | None) -> Outlook:
        (levels, shares), age = self._starting_levels, 0.0
        if unit is not None:
            levels, shares, age = modelled(unit, self.gauge.log)[-1:], np.ones(1), unit.time[-1]
            if age > 0:
                own = self.updated(params, self.measured(unit))
                params = {**params, **{name: x[:, 0] for name, x in own.items()}}
        conditions = {"distances": self.gauge.distance(levels), "shares": shares}
        conditions |= {**self.constants, "age": np.asarray(age)}
        return Outlook(self.graph, params, conditions)

    @property
    def _starting_levels(self) -> tuple[Array, Array]:
        """Where new units start, as the study's did, and in what shares."""
        origins = np.sort(self.gauge.origins)
        levels, counts = np.unique(origins, return_counts=True)
        if len(levels) > _MOST_STARTING_LEVELS:
            groups = np.array_split(origins, _MOST_STARTING_LEVELS)
            levels, counts = np.array([(group.mean(), len(group)) for group in groups]).T
        return levels, counts / counts.sum()

    def draw(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        effects = self.graph.draw_effects(params, (len(exposure), len(paths.units)), rng)
        inverse_drift, precision = (x[:, paths.codes] for x in effects)
        # A path with 1/μ < 0 may jump to infinity; given that it does not, 1/μ changes sign.
        rise = _inverse_gaussian(np.abs(inverse_drift), precision, paths.steps(exposure), rng)
        return self._origins(paths)[paths.codes] + self.gauge.sign * paths.running(rise)


def _inverse_gaussian(inverse_drift: Array, precision: Array, exposure: Array, rng: Rng) -> Array:
    """Steps by the method of Michael, Schucany and Haas, in a form that loses no digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = rng.chisquare(1, exposure.shape) / (2 * precision * inverse_drift * exposure)
        factor = 1 + half + np.sqrt(half * (half + 2))
        long = rng.random(exposure.shape) * (1 + factor) < 1
        rise = exposure / inverse_drift * np.where(long, factor, 1 / factor)
    return np.where(exposure > 0, rise, 0.0)
