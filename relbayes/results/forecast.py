"""How many of a fleet will fail: plug-in, calibrated, or mixed over a posterior."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import number, numbers
from relbayes._types import Array, Arrays, At, Rng, pick, size_of
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.errors import DataError, FitError
from relbayes.graphs.cohorts import Cohorts, exposures
from relbayes.inference.bootstrap import Refit, Refits, replicate_width
from relbayes.inference.chunks import Run
from relbayes.inference.count_calibration import calibrated_limit
from relbayes.inference.counts import Counts, Moments
from relbayes.inference.maximum import Maximum
from relbayes.results.fleet import given_cohorts
from relbayes.study import Study

# These bound the memory: (draw, group) pairs in one job, and horizons whose counts are kept.
_PAIRS = 100_000
_HORIZONS = 64

M = TypeVar("M", bound=Moments)
Row = tuple[float, int, int]


class Scenarios(NamedTuple):
    """A batch of one model's parameter values, and the weight of each."""

    study: Study
    params: Arrays
    weights: Array


class _Repeats(NamedTuple):
    """The replicates that have a maximum: their units in service and, by horizon, their counts."""

    running: Array
    refitted: list[Moments]
    true: list[Counts]


@dataclass(frozen=True)
class Forecast:
    """What `Fit.forecast` was asked, and the ways to answer it."""

    horizons: Array
    ends: tuple[float, float]
    fleet: Any
    sales: Any
    warranty: float
    at: At

    @classmethod
    def asked(
        cls, horizon: ArrayLike, ends: Any, fleet: Any, sales: Any, warranty: Any, at: At
    ) -> Self:
        horizons, at = numbers("horizon", horizon), with_profile_read(at)
        if (horizons < 0).any():
            raise ValueError(f"horizon is a time from now, so it cannot be {horizons.min():g}.")
        if at and fleet is None and sales is None:
            raise ValueError(
                "at= sets the conditions of fleet= and sales=; the data's survivors keep their own."
            )
        if at is not None and not isinstance(at, Mapping):
            raise ValueError(f'at= is a dict of conditions, as in {{"rate": 5}}; got {at!r}.')
        unlimited = warranty is None or (isinstance(warranty, float) and warranty == np.inf)
        length = np.inf if unlimited else number("warranty", warranty, 0, strict=True)
        return cls(horizons, ends, fleet, sales, length, at)

    def mixed(self, scenarios: Sequence[Scenarios], run: Run) -> pd.DataFrame:
        """The forecast from the weighted mixture of the counts under each scenario."""
        pairs = [(self._whole_fleet(x.study), x.params) for x in scenarios]
        weights = np.concatenate([x.weights for x in scenarios])

        def row(counts: Counts) -> Row:
            return self._row(counts, weights, lambda p, _: counts.quantile(p, weights))

        def rows(part: Forecast) -> list[Row]:
            return [row(x) for x in part._counted(Counts, pairs, run)]

        return self._table(rows)

    def calibrated(
        self, maximum: Maximum, refit: Refit, refits: Callable[[], Refits], run: Run
    ) -> pd.DataFrame:
        """The plug-in forecast, with limits moved to where they cover in simulated replicates.

        A study with no units in service needs only the estimates that `refits()` gives.
        """
        fleet = self._whole_fleet(maximum.study)

        def rows(part: Forecast) -> list[Row]:
            plug_in = part._counts(Counts, fleet, maximum.params)
            if maximum.study.survivors:
                refitted, true, information = part._repeated(maximum, refit, run)
            else:
                refitted = part._counted(Moments, [(fleet, refits().params)], run)
                true, information = [], np.ones(1)
            return [
                self._row(x[0], np.ones(1), partial(calibrated_limit, *x, information))
                for x in zip(plug_in, refitted, true or plug_in, strict=True)
            ]

        return self._table(rows)

    def _given(self, study: Study) -> list[Cohorts]:
        tables = [(self.fleet, False), (self.sales, True)]
        return [
            cohorts
            for table, sales in tables
            if table is not None
            for cohorts in given_cohorts(study, table, self.at, sales=sales)
        ]

    def _whole_fleet(self, study: Study) -> list[Cohorts]:
        if fleet := [*(study.survivors if self.fleet is None else []), *self._given(study)]:
            return fleet
        if self.fleet is not None or self.sales is not None:
            raise DataError("The fleet is empty: it has no units in service, and none to be sold.")
        raise DataError(
            "No unit of these data is still in service, so there is no fleet to forecast. Give "
            'one, as in fleet={"age": [0, 30], "count": [500, 400]}, or give sales=.'
        )

    def _counts(self, kind: type[M], fleet: Sequence[Cohorts], params: Arrays) -> list[M]:
        """By horizon, the counts at a batch of parameter values."""
        counts = [kind.of(*x) for x in exposures(fleet, params, self.horizons, self.warranty)]
        if any(np.isnan(x.mean).any() for x in counts):
            raise FitError("The life distribution is undefined at some of this fleet's ages.")
        return counts

    def _counted(
        self, kind: type[M], pairs: Sequence[tuple[Sequence[Cohorts], Arrays]], run: Run
    ) -> list[M]:
        """`_counts`, for fleets with batches of any size, end to end."""
        jobs = []
        for fleet, params in pairs:
            most = max(_PAIRS // _groups(fleet), 1)
            for start in range(0, size_of(params), most):
                jobs.append((kind, fleet, pick(params, slice(start, start + most))))
        done = run.jobs(self._counts, jobs, "Forecasting")
        return [kind.join(parts) for parts in zip(*done, strict=True)]

    def _repeated(
        self, maximum: Maximum, refit: Refit, run: Run
    ) -> tuple[list[Moments], list[Counts], Array]:
        """By horizon, the replicates' forecasts and true counts; and their relative information."""
        study = maximum.study
        given = self._given(study)
        width = replicate_width(maximum) + 10 * _groups(given)
        chunks = run.in_chunks(partial(self._repeat, maximum, refit, given), width)
        running = np.concatenate([x.running for x in chunks])
        Refits({"running": running}, failed=run.replicates - len(running)).report()
        # What life data tell goes with their number of failures.
        failures = study.records.n_failures + _units(study.survivors) - running
        chunks = [x for x in chunks if x.running.size]
        return (
            [Moments.join(parts) for parts in zip(*(x.refitted for x in chunks), strict=True)],
            [Counts.join(parts) for parts in zip(*(x.true for x in chunks), strict=True)],
            np.maximum(failures, 0.5) / study.records.n_failures,
        )

    def _repeat(
        self, maximum: Maximum, refit: Refit, given: list[Cohorts], size: int, rng: Rng
    ) -> _Repeats:
        inputs, survivors = maximum.study.replicates_and_survivors(maximum.params, size, rng)
        params, found = refit(maximum, inputs, size)
        if not found.any():
            return _Repeats(np.zeros(0), [], [])
        survivors = [x.of_replicates(found) for x in survivors]
        # The data's own survivors differ between replicates; a given fleet does not.
        fleet = [*survivors, *given] if self.fleet is None else given
        return _Repeats(
            _units(survivors),
            self._counts(Moments, fleet, pick(params, found)),
            self._counts(Counts, fleet, maximum.params) if self.fleet is None else [],
        )

    def _row(self, counts: Counts, weights: Array, limit: Callable[[float, bool], int]) -> Row:
        low, high = self.ends
        return (
            float(weights @ counts.mean),
            limit(low, False) if low > 0 else 0,
            limit(high, True) if high < 1 else int(counts.units.max()),
        )

    def _table(self, rows: Callable[["Forecast"], list[Row]]) -> pd.DataFrame:
        parts = np.split(self.horizons, range(_HORIZONS, len(self.horizons), _HORIZONS))
        return pd.DataFrame(
            [row for part in parts for row in rows(replace(self, horizons=part))],
            pd.Index(self.horizons, name="horizon"),
            ["expected", "lower", "upper"],
        )


def _groups(fleet: Sequence[Cohorts]) -> int:
    return sum(x.count.shape[1] for x in fleet)


def _units(fleet: Sequence[Cohorts]) -> Array:
    return sum((x.count.sum(axis=1) for x in fleet), np.zeros(1))
