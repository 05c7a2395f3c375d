"""Starting values and default priors of paths under stress.

A pilot estimate of the laws puts every path on the clock of the middle of the test. The process's
own starting values and priors are found there, and are carried to use by the coefficients.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from relbayes._types import Array, Arrays, Values, forwarded, pick
from relbayes.conditions.cells import set_points
from relbayes.conditions.clock.coefficients import Coefficients, least_squares
from relbayes.conditions.clock.middle import Middle, MiddleCoordinates
from relbayes.conditions.clock.priors import AT_MIDDLE, UNBOUNDED, AtMiddle, InUse
from relbayes.conditions.clock.study import StartUnderStress
from relbayes.graphs.graph import Graph
from relbayes.graphs.observations import distinct
from relbayes.graphs.parameters import REAL, Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.near_zero import NearZeroPrior
from relbayes.priors.prior import Prior
from relbayes.processes.paths import Paths


class Pilot(NamedTuple):
    """The least-squares fit of one line in Λ to all the paths.

    Attributes
    ----------
    params
        The clock's parameters, as a batch of one.
    scatter
        The spread of the logs of the paths' own pseudo failure times.
    trend
        Whether the line explains more than chance would.
    """

    params: Arrays
    scatter: float
    trend: bool


@dataclass(frozen=True, eq=False)
class StressedStart(StartUnderStress):
    """For these `paths` of a `PathProcess`, some of whose parameters may be `known`."""

    process: Any
    paths: Paths
    known: Arrays = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._coefficients.require_rising(self._history.latest, self.paths.time)

    def knowing(self, fixed: Arrays) -> Self:
        return replace(self, known=fixed)

    _history = forwarded("paths.history")

    @cached_property
    def _coefficients(self) -> Coefficients:
        return Coefficients(self.process.stresses, self._history.tested, self.known)

    @cached_property
    def pilot(self) -> Pilot:
        process, paths, coefficients = self.process, self.paths, self._coefficients
        estimated = process.graph.power is None
        origins = process.origins(paths)
        # Without known origins, each path is measured from its own mean if it can be.
        groups = paths.codes * (np.median(paths.length) > 1)

        def centred(x: Array) -> Array:
            return x - (np.bincount(groups, x) / np.bincount(groups))[groups]

        def clock(v: Array) -> dict[str, Array]:
            power = self.known.get("power", process.gauge.power * np.exp(v[-1:].sum()))
            return coefficients.at(v[: coefficients.size]) | (
                {"power": np.atleast_1d(power)} if estimated else {}
            )

        def line(v: Array) -> Array:
            (x,) = process.exposure(clock(v), paths)
            x = centred(x) if origins is None else x
            return x * (x @ y) / (x @ x)

        y = centred(paths.value) if origins is None else paths.value - origins[paths.codes]
        y = y / (np.linalg.norm(y) or 1.0)
        best = least_squares(
            lambda v: y - line(v), np.pad(coefficients.accelerating, (0, int(estimated)))
        )
        params, size = clock(best), len(best)
        with np.errstate(all="ignore"):
            fitted = np.nan_to_num(line(best))
            rates = np.log(np.bincount(groups, fitted * y) / np.bincount(groups, fitted**2))
        rates = rates[np.isfinite(rates)]
        spread = 1.5 * np.median(np.abs(rates - np.median(rates))) if rates.size else 0.0
        spare = len(y) - size - 1 - (origins is None) * (groups.max() + 1)
        trend = spare < 1 or spare * (fitted @ fitted) > (4 + 2 * size) * ((y - fitted) ** 2).sum()
        return Pilot(params, float(spread / self._power_of(params)), bool(trend))

    @cached_property
    def middle(self) -> Middle:
        graph, time = self.process.graph, self.process.gauge.horizon
        return Middle.of(graph.acceleration, graph.power, self._history.tested, time)

    @cached_property
    def inner(self) -> Any:
        """The process's own start, on the clock of the middle."""
        params = self.pilot.params
        (time,) = self.process.ages(params, self.paths) / self.middle.speed(pick(params, 0))
        process = self.process.at_one_stress(self._power_of(params))
        return process.start(replace(self.paths, time=time, history=None))

    def in_use(self, values: Values) -> Values:
        """Values at the middle, carried to use by the pilot's coefficients."""
        clock = pick(self.pilot.params, 0)
        rates = (x for x in self._orders.items() if x[0] in values)
        return {**values, **{n: values[n] * self.middle.to_use(k, clock) for n, k in rates}}

    def with_laws(self, starts: list[Values]) -> list[Values]:
        return [{**self.in_use(x), **pick(self.pilot.params, 0)} for x in starts]

    @property
    def values(self) -> list[Values]:
        return self.with_laws(self.inner.values)

    @property
    def scales(self) -> Values:
        own = self.inner.scales
        sampled = {name + AT_MIDDLE: own[name] for name in self._orders if name in own}
        return {**self.in_use(own), **sampled, **self._coefficients.scales}

    def coordinates(self, graph: Graph, fixed: Arrays) -> MiddleCoordinates:
        return MiddleCoordinates(graph, fixed, self.middle, self._orders, self.inner.scales)

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        own = self.inner.priors
        rates = {name: self._at_middle(own[name], name, self.middle) for name in self._orders}
        return {**own, **rates, **self._coefficients.priors(*self.pilot[:2])}

    def saved_prior(self, config: Values) -> AtMiddle:
        """The block that `AtMiddle.to_config` described."""
        numbers = {name: np.asarray(config["middle"][name], float) for name in self.middle.numbers}
        middle = replace(self.middle, numbers=numbers)
        return self._at_middle(Prior.coerce(config["prior"]), config["name"], middle)

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        block, name = self.inner.sampled_as(prior, parameter), parameter.name
        real = parameter.support == REAL and prior.distribution in UNBOUNDED and not prior.truncated
        if name in self._orders and (real or isinstance(block, NearZeroPrior)):
            return InUse(block, self.middle, self._orders[name], float(self.inner.scales[name]))
        return block

    canonical = forwarded("inner.canonical")

    @property
    def why_no_maximum(self) -> str | None:
        times = np.append(self.paths.time, [] if self.process.origins(self.paths) is None else [0])
        if self._power_is_free and self._history.steady and len(np.unique(times)) < 3:
            return "the readings are at too few different times to give the power"
        return self.why_no_law or self.inner.why_no_maximum

    @property
    def why_no_law(self) -> str | None:
        # A rate that is known in use anchors the law there, so that one level may be enough.
        if not self._coefficients.free or not self.known.keys().isdisjoint(self._orders):
            return None
        reason = self._coefficients.why_undetermined()
        if reason is None and not self.pilot.trend:
            return "the readings show no trend, so they cannot show how stress speeds it up"
        return reason

    @property
    def doubt(self) -> str:
        """A warning if time and stress go together, so that the power can pass for the law."""
        history = self._history
        if history.steady or not (self._power_is_free and self._coefficients.free):
            return ""
        later, time = self.paths.time > 0, self.paths.time
        level = distinct(*(set_points(x[later]) for x in history.values.values()))[1]
        in_time = level[np.lexsort((level, time[later]))]
        if np.count_nonzero(np.diff(in_time)) > level.max():
            return ""
        return (
            "Every unit follows one staircase of stresses, so curvature and acceleration look "
            "alike, and life in use rests on the form of the time scale. Give a known power=, or "
            "add units that take the steps in another order or stay at one stress."
        )

    @property
    def _power_is_free(self) -> bool:
        return self.process.graph.power is None and "power" not in self.known

    @property
    def _orders(self) -> dict[str, float]:
        graph = self.process.graph
        return {name: k for name, k in graph.orders.items() if name in graph.shapes}

    def _power_of(self, params: Arrays) -> float:
        return float(params["power"][0]) if "power" in params else self.process.gauge.power

    def _at_middle(self, prior: Prior, name: str, middle: Middle) -> AtMiddle:
        (parameter,) = (p for p in self.process.graph.parameters if p.name == name)
        renamed = replace(parameter, name=name + AT_MIDDLE)
        block = replace(self.inner.sampled_as(prior, parameter), parameter=renamed)
        return AtMiddle(block, middle, self._orders[name])
