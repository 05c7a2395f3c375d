"""How many repairs a fleet, or each of its systems, will need."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from relbayes._progress import tracked
from relbayes._types import Array, Arrays, Rng, pick, size_of
from relbayes.data import RecurrentData
from relbayes.errors import FitError
from relbayes.inference.bootstrap import Refits, refit, replicate_width
from relbayes.inference.chunks import Run
from relbayes.inference.maximum import Maximum
from relbayes.processes.power_law.process import process_of
from relbayes.results.forecast import Forecast
from relbayes.results.repairs.calibration import Estimates, Uncertainty, calibrated_limit
from relbayes.results.repairs.counts import RepairCounts
from relbayes.results.repairs.fleet import Fleet
from relbayes.study import Study

# These bound the memory: (draw, group) pairs in one job, and rows whose counts are kept at once.
_PAIRS = 500_000
_ROWS = {False: 64, True: 1000}

Row = tuple[float, float, float]


class _Replicated(NamedTuple):
    """For each row of a forecast: the replicates' own forecasts, and what would really happen."""

    refitted: list[Estimates]
    true: list[RepairCounts]
    size: int


@dataclass(frozen=True)
class RepairForecast:
    """What was asked, and the ways to answer it. A row is a horizon, or a system and a horizon."""

    study: Study
    asked: Forecast
    fleet: Fleet
    systems: Array | None  # their labels, if each has rows of its own
    rows: range

    @classmethod
    def of(cls, study: Study, asked: Forecast, by_system: bool) -> Self:
        if np.isinf(asked.horizons).any() and np.isinf(asked.warranty):
            raise ValueError("A repaired system never stops failing, so horizon must be finite.")
        fleet, rows = Fleet.asked(study, asked), len(asked.horizons)
        if not by_system:
            return cls(study, asked, fleet, None, range(rows))
        table = study.records.table if asked.fleet is None else asked.fleet
        if not isinstance(table, RecurrentData) or asked.sales is not None:
            raise ValueError(
                "by_system=True is for systems that have records: the data's own, or those of a "
                "RecurrentData as fleet=. It takes no sales=."
            )
        return cls(study, asked, fleet, table.systems, range(rows * table.n_systems))

    def mixed(self, params: Arrays, run: Run) -> pd.DataFrame:
        """The mixture of the counts at each of a batch of parameter values."""

        def rows(part: RepairForecast) -> Iterator[Row]:
            most = max(_PAIRS // len(part._groups.age), 1)
            jobs = [(pick(params, np.s_[i : i + most]),) for i in range(0, size_of(params), most)]
            for batches in zip(*run.jobs(part._counts, jobs, "Forecasting"), strict=True):
                yield self._row(RepairCounts.join(batches))

        return self._table(rows, run)

    def calibrated(self, maximum: Maximum, run: Run) -> pd.DataFrame:
        """The plug-in forecast, with its limits moved to where they cover."""
        own = Uncertainty.of(maximum.likelihood, maximum.params, np.zeros(1, int))
        width = replicate_width(maximum) + len(self.fleet.age)

        def rows(part: RepairForecast) -> Iterator[Row]:
            chunks = run.in_chunks(partial(part._replicated, maximum), width)
            if not part.rows.start:
                size = sum(x.size for x in chunks)
                Refits({"kept": np.zeros(size)}, failed=run.replicates - size).report()
            chunks = [x for x in chunks if x.size]
            found = zip(part._counts(maximum.params), part._estimates(own), strict=True)
            for i, (plug_in, estimate) in enumerate(found):
                refitted = Estimates(*np.hstack([x.refitted[i] for x in chunks]))
                true = RepairCounts.join([x.true[i] for x in chunks])
                yield self._row(plug_in, partial(calibrated_limit, estimate, refitted, true))

        return self._table(rows, run)

    @property
    def _groups(self) -> Fleet:
        """The part of the fleet that these rows are about."""
        if self.systems is None:
            return self.fleet
        return self.fleet.part(np.array(self.rows) // len(self.asked.horizons))

    def _outlooks(self, params: Arrays, events: Array | None) -> Iterator[tuple[Array, Array]]:
        """For each row, the μ and θ of its systems, as (batch, system)."""
        horizons = self.asked.horizons[np.array(self.rows) % len(self.asked.horizons)]
        ahead = partial(self._groups.outlook, process_of(self.study), params)
        with np.errstate(invalid="ignore", over="ignore"):
            if self.systems is None:
                yield from (ahead(x, self.asked.warranty, events) for x in horizons)
            else:
                mean, odds = ahead(horizons, self.asked.warranty, events)
                yield from zip(mean.T[..., None], odds.T[..., None], strict=True)

    def _counts(self, params: Arrays, events: Array | None = None) -> list[RepairCounts]:
        return [RepairCounts.of(*x) for x in self._outlooks(params, events)]

    def _estimates(self, known: Uncertainty, events: Array | None = None) -> list[Estimates]:
        def means(params: Arrays) -> Array:
            return np.column_stack([x.sum(axis=1) for x, _ in self._outlooks(params, events)])

        with np.errstate(invalid="ignore", over="ignore"):
            found = self._counts(known.params, events), known.log_variance(means).T
            return [Estimates(x.mean, x.odds, error) for x, error in zip(*found, strict=True)]

    def _replicated(self, maximum: Maximum, size: int, rng: Rng) -> _Replicated:
        study = self.study
        drawn = study.design.replicate(study.population, maximum.params, size, rng)
        inputs = study.records.inputs_of(drawn)
        params, found = refit(maximum, inputs, size)
        if not (kept := np.flatnonzero(found)).size:
            return _Replicated([], [], 0)
        known = Uncertainty.of(study.likelihood(inputs), pick(params, kept), kept)
        truth, events = pick(maximum.params, np.zeros_like(kept)), drawn.events[kept]
        return _Replicated(self._estimates(known, events), self._counts(truth, events), len(kept))

    def _row(self, counts: RepairCounts, moved: Callable[..., int] | None = None) -> Row:
        """The mean and the limits, which are the counts' quantiles unless those are `moved`."""

        def limit(p: float, upper: bool) -> int:
            return moved(counts.quantile(p), p, upper) if moved else counts.quantile(p)

        if not np.isfinite(counts.mean + counts.odds).all():
            raise FitError("The mean count is too large to hold at this horizon: shorten it.")
        low, high = self.asked.ends
        if not counts.mean.any():
            return 0.0, 0, 0
        return (
            float(counts.mean.mean()),
            limit(low, False) if low > 0 else 0,
            limit(high, True) if high < 1 else np.inf,
        )

    def _table(self, rows: Callable[["RepairForecast"], Iterator[Row]], run: Run) -> pd.DataFrame:
        most = _ROWS[self.systems is not None]
        parts = (replace(self, rows=self.rows[i : i + most]) for i in self.rows[::most])
        found = (row for part in parts for row in rows(part))
        index: Sequence[object] = pd.Index(self.asked.horizons, name="horizon")
        if self.systems is not None:
            index = pd.MultiIndex.from_product([pd.Index(self.systems, name="system"), index])
        shown = tracked(found, len(self.rows), "Finding limits", run.progressbar)
        return pd.DataFrame(list(shown), index, ["expected", "lower", "upper"])
