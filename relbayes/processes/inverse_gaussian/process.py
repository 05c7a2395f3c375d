"""The inverse Gaussian process: how it draws its steps, and what they say of a unit."""

from dataclasses import dataclass

import numpy as np

from relbayes._types import Array, Arrays, Rng
from relbayes.processes.inverse_gaussian.graph import InverseGaussianGraph, Totals, updated
from relbayes.processes.inverse_gaussian.starting_values import InverseGaussianStart
from relbayes.processes.monotone.process import Monotone
from relbayes.processes.paths import Paths

_ONE_KIND = InverseGaussianGraph()


@dataclass(frozen=True, eq=False)
class InverseGaussian(Monotone):
    name = "inverse Gaussian"
    graph: InverseGaussianGraph = _ONE_KIND

    def start_at_one_stress(self, paths: Paths) -> InverseGaussianStart:
        totals, reason = self.totals({}, paths, paths.value), self.why_no_scatter(paths)
        return InverseGaussianStart(self.graph, totals, self.gauge.power, paths.time, reason)

    def totals(self, params: Arrays, paths: Paths, value: Array, running: bool = False) -> Totals:
        """Of each path, or with `running` of the steps before each reading."""
        rise, exposure = self.rises(paths, value), paths.steps(self.exposure(params, paths))
        add = paths.earlier_total if running else paths.total
        steps, risen, exposed = add(np.ones(rise.shape)), add(rise) + 1e-300, add(exposure)
        scatter = np.maximum(add(exposure**2 / rise) - exposed**2 / risen, 0.0)
        return Totals(*np.broadcast_arrays(steps, risen, exposed, scatter))

    def given(self, params: Arrays, paths: Paths, running: bool) -> dict[str, Array]:
        return updated(self.graph, params, self.totals(params, paths, paths.value, running))[1]

    def draw_rises(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        effects = self.graph.draw_effects(params, (len(exposure), len(paths.units)), rng)
        inverse_drift, precision = (x[:, paths.codes] for x in effects)
        # A path with 1/μ < 0 may jump to infinity; given that it does not, 1/μ changes sign.
        return _inverse_gaussian(np.abs(inverse_drift), precision, exposure, rng)


def _inverse_gaussian(inverse_drift: Array, precision: Array, exposure: Array, rng: Rng) -> Array:
    """Steps by the method of Michael, Schucany and Haas, in a form that loses no digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = rng.chisquare(1, exposure.shape) / (2 * precision * inverse_drift * exposure)
        factor = 1 + half + np.sqrt(half * (half + 2))
        long = rng.random(exposure.shape) * (1 + factor) < 1
        rise = exposure / inverse_drift * np.where(long, factor, 1 / factor)
    return np.where(exposure > 0, rise, 0.0)
