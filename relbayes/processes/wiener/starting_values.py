"""Starting values and default priors of Wiener paths, by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relbayes._types import Values
from relbayes.data.degradation import fitted_lines
from relbayes.graphs.parameters import SPREAD, Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.processes.gauge import Gauge
from relbayes.processes.graph import PathGraph
from relbayes.processes.paths import Paths
from relbayes.processes.priors import POWER_PRIOR, spread_prior
from relbayes.study import StartingValues


class _Lines(NamedTuple):
    """Every parameter's size by least squares, and whether the lines leave nothing over."""

    values: dict[str, float]
    span: float  # of the readings
    horizon: float  # Λ at the last reading
    perfect: bool


@dataclass(frozen=True, eq=False)
class WienerStart(StartingValues):
    graph: PathGraph
    gauge: Gauge
    paths: Paths
    fixed_start: float | None

    @cached_property
    def _lines(self) -> _Lines:
        paths, start = self.paths, self.fixed_start
        (x,), y = self.gauge.exposure({}, paths.time), paths.value
        span = np.ptp(y if start is None else np.append(y, start))
        span = span or abs(self.gauge.distance(y[0])) or 1.0
        (intercept,), (slope,) = fitted_lines(np.zeros_like(paths.codes), x, y, start)
        misfit = y - intercept - slope * x
        # Each path's own line, measured from the common one, if it has readings to spare.
        spare = np.maximum(paths.length - (2 if start is None else 1), 0)
        offsets, tilts = fitted_lines(paths.codes, x, misfit, None if start is None else 0.0)
        if spare.any():
            misfit = (misfit - offsets[paths.codes] - tilts[paths.codes] * x)[
                spare[paths.codes] > 0
            ]
            offsets, tilts = offsets[spare > 0], tilts[spare > 0]
        scatter = np.sqrt(np.square(misfit).sum() / (spare.sum() or len(misfit)))
        perfect = bool(scatter < 1e-9 * span)
        scatter = 1e-3 * span if perfect else scatter
        values = {
            "intercept": intercept,
            "slope": slope,
            "intercept_sd": max(offsets.std(), scatter / 2),
            "slope_sd": max(tilts.std(), scatter / x.max()),
            "correlation": 0.0,
            "sigma_brownian": 2 * scatter / np.sqrt(x.max()),
            "sigma_noise": scatter,
            "power": self.gauge.power,
        }
        return _Lines(values, float(span), float(x.max()), perfect)

    @property
    def values(self) -> list[Values]:
        values = self._lines.values
        # The scatter may be mostly noise, mostly Brownian, or mostly between units.
        changes = [
            {},
            {"sigma_noise": values["sigma_noise"] / 4, "correlation": -0.6},
            {"sigma_brownian": values["sigma_brownian"] / 4, "correlation": 0.6},
            {name: values[name] / 4 for name in ("intercept_sd", "slope_sd")},
        ]
        return [values | change for change in changes]

    @property
    def scales(self) -> Values:
        values = self._lines.values
        return {**values, "intercept": values["intercept_sd"], "slope": values["slope_sd"]}

    @property
    def priors(self) -> Mapping[str, Prior]:
        values, span, horizon, _ = self._lines
        return {
            "intercept": Prior("Normal", mu=values["intercept"], sigma=span),
            "slope": Prior("Normal", mu=values["slope"], sigma=2 * span / horizon),
            "intercept_sd": Prior("HalfNormal", sigma=span / 2),
            "slope_sd": Prior("HalfNormal", sigma=span / 2 / horizon),
            "correlation": Prior("Uniform", lower=-1, upper=1),
            "sigma_brownian": Prior("HalfNormal", sigma=span / 2 / np.sqrt(horizon)),
            "sigma_noise": Prior("HalfNormal", sigma=span / 2),
            "power": POWER_PRIOR,
        }

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        if parameter.support != SPREAD:
            return super().sampled_as(prior, parameter)
        count = len(self.paths.time if parameter.name.startswith("sigma") else self.paths.units)
        return spread_prior(prior, parameter, self.scales[parameter.name], count)

    @property
    def why_no_maximum(self) -> str | None:
        times = np.unique(np.append(self.paths.time, [] if self.fixed_start is None else [0]))
        if len(times) < 2 + (self.graph.power is None):
            return "the readings are at too few different times to give the mean path"
        if self._lines.perfect:
            return "the readings lie exactly on straight lines"
        return None
