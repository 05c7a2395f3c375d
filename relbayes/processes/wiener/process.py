"""The Wiener process: which readings it takes, how it draws them, and what they say of a unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from relbayes._types import Array, Arrays, Rng
from relbayes.data import DegradationData
from relbayes.processes.base import Outlook, Past, PathProcess
from relbayes.processes.gauge import modelled
from relbayes.processes.paths import Columns, Paths, refuse
from relbayes.processes.wiener.basis import wiener_columns
from relbayes.processes.wiener.graph import WienerGraph, moments
from relbayes.processes.wiener.kalman_filter import LEVEL, SLOPE, Filtered, filtered
from relbayes.processes.wiener.starting_values import WienerStart

_FULL = WienerGraph()
_MARGIN = 3.0  # sds of a reading's error


@dataclass(frozen=True, eq=False)
class Wiener(PathProcess):
    name = "Wiener"
    graph: WienerGraph = _FULL

    def start_at_one_stress(self, paths: Paths) -> WienerStart:
        return WienerStart(self.graph, self.gauge, paths, self.fixed_start)

    @property
    def fixed_start(self) -> float | None:
        return self.gauge.baseline if self.graph.intercept == "zero" else None

    @property
    def exact(self) -> bool:
        return not self.graph.noise

    def margin(self, estimate: Arrays) -> float:
        return _MARGIN * float(self._every(estimate)["sigma_noise"][0])

    def measured(self, table: DegradationData) -> Paths:
        gauge, value = self.gauge, modelled(table, self.gauge.log)
        opening = table.time == 0
        measured = not gauge.stated or (value[opening] != gauge.baseline).any()
        paths = self.paths_of(table, ~opening | measured)
        if self.exact:
            refuse(paths, paths.repeated, "has two readings", "use noise=True, or average them")
            if self.graph.intercept != "random":
                remedy = 'use intercept="random" or noise=True'
                refuse(paths, paths.time == 0, "starts at a level of its own", remedy)
        if self.fixed_start is not None:
            self._refuse_start_beyond(paths, self.fixed_start)
        return paths

    def columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        return wiener_columns(self.graph, paths, value, self.gauge.reference)

    def _every(self, params: Arrays) -> dict[str, Array]:
        """The parameters of the full model: those that this form lacks are at their values."""
        absent = {"intercept": self.gauge.baseline, **self.graph.fixed}
        return {**{name: np.full(len(params["slope"]), x) for name, x in absent.items()}, **params}

    def draw(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        p = {name: x[:, None] for name, x in self._every(params).items()}
        z0, z1 = rng.normal(size=(2, len(exposure), len(paths.units)))
        z1 = p["correlation"] * z0 + np.sqrt(1 - p["correlation"] ** 2) * z1
        intercept, slope = p["intercept"] + p["intercept_sd"] * z0, p["slope"] + p["slope_sd"] * z1
        wander, error = rng.normal(size=(2, *exposure.shape))
        wander = p["sigma_brownian"] * paths.running(np.sqrt(paths.steps(exposure)) * wander)
        line = intercept[:, paths.codes] + slope[:, paths.codes] * exposure
        return line + wander + p["sigma_noise"] * error

    def filtered(self, params: Arrays, paths: Paths) -> Filtered:
        return filtered(moments(self._every(params)), paths, self.exposure(params, paths))

    def residuals(self, params: Arrays, paths: Paths) -> Array:
        return self.filtered(params, paths).residuals[0]

    def outlook(self, params: Arrays, past: Past) -> Outlook:
        if not len(past.measured.units):
            return Outlook(self.graph, {}, {})
        # From its last reading on, a unit is a new path whose intercept is its level then.
        mean, covariance, _ = self.filtered(params, past.measured)
        level_sd, slope_sd = (np.sqrt(np.maximum(covariance[..., i, i], 0)) for i in (LEVEL, SLOPE))
        tie = covariance[..., LEVEL, SLOPE] / np.maximum(level_sd * slope_sd, 1e-300)
        own = {
            "intercept": mean[..., LEVEL],
            "slope": mean[..., SLOPE],
            "intercept_sd": level_sd,
            "slope_sd": slope_sd,
            "correlation": np.clip(tie, -1, 1),
        }
        graph = replace(self.graph, intercept="fixed" if self.exact else "random")
        return Outlook(graph, {name: x for name, x in own.items() if name in graph.shapes}, {})
