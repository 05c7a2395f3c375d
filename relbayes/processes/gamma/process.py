"""The gamma process: how it draws its steps, and what they say of a unit."""

from dataclasses import dataclass

import numpy as np

from relbayes._types import Array, Arrays, Rng
from relbayes.processes.gamma.graph import GammaGraph
from relbayes.processes.gamma.starting_values import GammaStart
from relbayes.processes.monotone.process import Monotone
from relbayes.processes.paths import Paths

_ONE_RATE = GammaGraph()


@dataclass(frozen=True, eq=False)
class Gamma(Monotone):
    name = "gamma"
    graph: GammaGraph = _ONE_RATE

    def start_at_one_stress(self, paths: Paths) -> GammaStart:
        rise, (exposure,) = self.rises(paths, paths.value), paths.steps(self.exposure({}, paths))
        reason = self.why_no_scatter(paths)
        return GammaStart(self.graph, paths, rise, exposure, self.gauge.power, reason)

    def given(self, params: Arrays, paths: Paths, running: bool) -> dict[str, Array]:
        """The rate's gamma has its shape k raised by A = α Σ ΔΛ, and its rate by Y = Σ Δy."""
        if not self.graph.random:
            return {}
        add = paths.earlier_total if running else paths.total
        drift, shape, cv = (params[name][:, None] for name in ("drift", "shape", "rate_cv"))
        growth = 1 + cv**2 * shape * add(paths.steps(self.exposure(params, paths)))
        risen = add(self.rises(paths, paths.value))
        return {"drift": (drift + cv**2 * shape * risen) / growth, "rate_cv": cv / np.sqrt(growth)}

    def draw_rises(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        shape = params["shape"][:, None]
        rate = shape / params["drift"][:, None]
        if self.graph.random:
            k = 1 / np.maximum(params["rate_cv"][:, None], 1e-9) ** 2
            own = rng.gamma(k, 1 / k, (len(exposure), len(paths.units)))
            rate = rate * np.maximum(own, 1e-100)[:, paths.codes]
        return rng.gamma(shape * exposure) / rate
