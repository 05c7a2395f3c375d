"""A process whose paths only ever wear: which readings it takes, and what they say of a unit."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Rng, pick
from relbayes.data import DegradationData
from relbayes.processes.base import Outlook, Past, PathProcess
from relbayes.processes.monotone.graph import MonotoneGraph, log_step_cdf
from relbayes.processes.monotone.rounding import Located, binned, located, spread_out
from relbayes.processes.paths import Columns, Paths, refuse

_MOST_STARTING_LEVELS = 32  # in the life distribution; more are averaged in groups
_OFF_GRID = 0.05  # of a bin: more than writing a rounded reading in decimals can explain
_LEAST_RISE = 1e-14  # of the level: a simulated step must outlast floating point


@dataclass(frozen=True, eq=False)
class Monotone(PathProcess):
    graph: MonotoneGraph

    @abstractmethod
    def draw_rises(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        """Steps towards the threshold for each row of `exposure`, which is ΔΛ at each."""

    @abstractmethod
    def given(self, params: Arrays, paths: Paths, running: bool) -> dict[str, Array]:
        """The parameters that exact readings change for a unit's further steps.

        They are by (batch, path), or if `running` by (batch, reading) given the earlier ones.
        """

    @property
    def fixed_start(self) -> float | None:
        return self.gauge.baseline if self.gauge.common_start else None

    @property
    def constants(self) -> dict[str, Array]:
        rounding = {"rounding": np.asarray(self.gauge.rounding)} if self.graph.cells else {}
        return super().constants | rounding

    @property
    def new_unit(self) -> dict[str, Array]:
        """New units start as the study's did, at these distances and in these shares."""
        origins = np.sort(self.gauge.origins)
        levels, counts = np.unique(origins, return_counts=True)
        if len(levels) > _MOST_STARTING_LEVELS:
            groups = np.array_split(origins, _MOST_STARTING_LEVELS)
            levels, counts = np.array([(group.mean(), len(group)) for group in groups]).T
        own = {"distances": self.gauge.distance(levels), "shares": counts / counts.sum()}
        return super().new_unit | own

    def origins(self, paths: Paths) -> Array:
        return np.where(np.isnan(paths.start), self.gauge.baseline, paths.start)

    def rises(self, paths: Paths, value: Array) -> Array:
        """The steps towards the threshold; for rounded readings, rough ones that are never 0."""
        if not self.gauge.rounding:
            return self._steps(paths, value)
        risen = self.gauge.sign * (value - self.origins(paths)[paths.codes])
        return paths.steps(spread_out(paths, risen, self.gauge.rounding))

    def measured(self, table: DegradationData) -> Paths:
        gauge, wiener = self.gauge, "WienerModel allows that"
        every = Paths.of(table, table.value, np.ones(len(table), dtype=bool))
        refuse(every, every.repeated, "has two readings", f"keep one; {wiener}")
        paths = self.paths_of(table, table.time > 0)
        unseen = (paths.position == 0) & np.isnan(paths.start)[paths.codes] & (not gauge.stated)
        if not gauge.common_start:
            remedy = "give its level at time 0, as the others have, or baseline="
            refuse(paths, unseen, "has no start before its reading", remedy)
        self._refuse_start_beyond(paths, self.origins(paths))
        steps, way = self._steps(paths, paths.value), "rise" if gauge.sign > 0 else "fall"
        stalls = steps <= -gauge.rounding / 2
        remedy = f"give baseline= if paths do not start at {gauge.readings(gauge.baseline):g}"
        refuse(paths, stalls & unseen, f"does not {way} from the baseline", f"{remedy}; {wiener}")
        if gauge.rounding:
            bins = np.where(self._opens(paths), 0.0, steps / gauge.rounding)
            fault = f"moves by no multiple of {gauge.rounding:g}"
            remedy = "rounding= is the step to which every reading was rounded"
            refuse(paths, np.abs(bins - np.rint(bins)) > _OFF_GRID, fault, remedy)
        elif not (steps < 0).any():
            remedy = f"if readings are rounded, give the gauge's step as rounding=; {wiener} too"
            refuse(paths, stalls, f"does not {way}", remedy)
        remedy = f"a path of the {self.name} process never turns back; {wiener}"
        refuse(paths, stalls & (steps < 0), f"does not {way}", remedy)
        return paths

    def columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        rise, earlier = self._steps(paths, value), paths.before(paths.time, 0.0)
        for i, group in enumerate(paths.groups):
            rows, index, mask = group
            design = {"time": paths.time[index], "earlier": earlier[index], "mask": mask * 1.0}
            design |= paths.stresses(group)
            block = Columns(f"paths {i}", rows, design, {"rise": rise[..., index]})
            if self.graph.cells:
                block = binned(self.graph, block, self._from_baseline(paths), self.gauge.rounding)
            yield block

    def draw(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        exposure, origins = paths.steps(exposure), self.origins(paths)
        rise = self.draw_rises(params, paths, exposure, rng)
        least = _LEAST_RISE * (np.abs(origins) + paths.total(rise) + self.gauge.log)
        rise = np.where(exposure > 0, np.maximum(rise, least[:, paths.codes]), 0.0)
        return origins[paths.codes] + self.gauge.sign * paths.running(rise)

    def recorded(self, paths: Paths, value: Array, rng: Rng) -> Array:
        if not (step := self.gauge.rounding):
            return value
        # A start that was read lies anywhere in its bin.
        unseen = rng.uniform(-0.5, 0.5, (len(value), len(paths.units)))
        unseen *= ~self._from_baseline(paths)
        grid = paths.value[paths.first][paths.codes]
        return grid + step * np.rint((value - grid) / step + unseen[:, paths.codes])

    def updated(self, params: Arrays, paths: Paths) -> dict[str, Array]:
        """The parameters that each path's readings change, as (batch, path)."""
        if not self.graph.cells:
            return self.given(params, paths, False)
        return self._weights(self._located(params, paths, False).weight)

    def outlook(self, params: Arrays, past: Past) -> Outlook:
        distance = self.gauge.distance(past.level)[None, :, None]
        if not (len(past.measured.units) and self.graph.cells):
            own = self.given(params, past.measured, False) if len(past.measured.units) else {}
            return Outlook(self.graph, own, {"distances": distance, "shares": distance**0})
        weight, cells = self._located(params, past.measured, False)
        # The unit has not failed, so it is in none of the cells that lie beyond the threshold.
        left = distance - self._centres
        shares = np.where(left > 0, cells + 1e-300, 0.0)
        conditions = {
            "distances": np.where(left > 0, left, distance),
            "shares": shares / shares.sum(axis=-1, keepdims=True),
        }
        return Outlook(self.graph, self._weights(weight), conditions)

    def residuals(self, params: Arrays, paths: Paths) -> Array:
        """For a rounded reading, that of the middle of its bin's share of probability."""
        (exposure,) = paths.steps(self.exposure(params, paths))
        rise = self._steps(paths, paths.value)
        each = {name: np.repeat(x, len(rise), axis=0) for name, x in params.items()}
        if not self.graph.cells:
            each |= pick(self.given(params, paths, True), 0)
            return special.ndtri_exp(log_step_cdf(self.graph, each, rise, exposure))
        (weight,), (cells,) = self._located(params, paths, True)
        each |= self._weights(paths.before(weight.T, params.get("weight", np.ones(1)).T).T)
        cells = paths.before(cells.T, 1 / cells.shape[1])
        ends = np.array([-0.5, 0.5])[:, None, None] * self.gauge.rounding
        x = rise + ends - np.outer(self._centres, ~self._opens(paths))
        reading = np.broadcast_to(np.arange(len(rise)), x.shape)[x > 0]
        below = np.zeros(x.shape)
        log_cdf = log_step_cdf(self.graph, pick(each, reading), x[x > 0], exposure[reading])
        below[x > 0] = np.exp(log_cdf)
        return special.ndtri((below * cells).sum(axis=1).mean(axis=0).clip(1e-300, 1 - 1e-16))

    def why_no_scatter(self, paths: Paths) -> str | None:
        """Why rounded readings cannot show how steps scatter, if that is evident."""
        if not (step := self.gauge.rounding):
            return None
        risen = paths.running(self._steps(paths, paths.value))
        (exposure,) = self.exposure({}, paths)
        slack = np.where(self._from_baseline(paths), step / 2, step)[paths.codes]
        if (risen < step / 2).all():
            return "no reading differs from where its path starts"
        if ((risen - slack) / exposure).max() < ((risen + slack) / exposure).min():
            return "every path stays within a bin of one straight line"
        return None

    def doubt(self, estimate: Arrays, paths: Paths) -> str:
        """A warning if the steps are too small for the cells of a bin to follow."""
        if not self.graph.cells:
            return ""
        # These draws only measure a spread, so they are always the same ones.
        exposure = np.repeat(paths.steps(self.exposure(estimate, paths)), 30, axis=0)
        rises = self.draw_rises(estimate, paths, exposure, np.random.default_rng(0))
        if rises.var(axis=0).mean() ** 0.5 > self.gauge.rounding / self.graph.cells[0]:
            return ""
        return (
            "The steps between readings are tiny beside rounding=, so the likelihood is only "
            "roughly right, and the scatter of lives is understated. Keep every second or third "
            "reading, or use a finer gauge."
        )

    def _steps(self, paths: Paths, value: Array) -> Array:
        return self.gauge.sign * paths.steps(value, self.origins(paths))

    def _from_baseline(self, paths: Paths) -> Array:
        """Which paths start at an exact level, and not at one that was read."""
        at_baseline = (paths.start == self.gauge.baseline) & self.gauge.common_start
        return np.isnan(paths.start) | at_baseline

    def _opens(self, paths: Paths) -> Array:
        """Which readings are the first of such a path."""
        return (paths.position == 0) & self._from_baseline(paths)[paths.codes]

    @property
    def _centres(self) -> Array:
        """How far each cell of a bin lies beyond the reading."""
        cells = self.graph.cells[0]
        return self.gauge.rounding * ((np.arange(cells) + 0.5) / cells - 0.5)

    def _weights(self, weight: Array) -> dict[str, Array]:
        return {"weight": weight} if self.graph.components > 1 else {}

    def _located(self, params: Arrays, paths: Paths, running: bool) -> Located:
        blocks = self.columns(paths, paths.value)
        whole = (x._replace(design={**x.design, **self.constants}) for x in blocks)
        return located(self.graph, params, paths, whole, running)
