"""What both degradation models share: options, the graph's inputs, and repeats of the study."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from relbayes._arguments import integer_seed, number
from relbayes._types import Array, Arrays, At, Seed
from relbayes.data import DegradationData, LifeData
from relbayes.data.degradation import fitted_lines
from relbayes.data.table import Source, Table
from relbayes.data.validation import counted, listed
from relbayes.errors import DataError, one_of
from relbayes.graphs.batched import Inputs
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Block, Observations
from relbayes.inference.fleet import Cohorts
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.inference.summaries import DataSummary
from relbayes.models.base import ReliabilityModel
from relbayes.models.degradation.paths import Columns, Gauge, Paths, flag, modelled
from relbayes.models.degradation.structure import Outlook, PathStructure
from relbayes.models.degradation.summary import summarise_paths
from relbayes.plots.degradation import paths as plot_paths
from relbayes.priors.blocks import SinglePrior
from relbayes.priors.prior import Prior
from relbayes.results.fit import Fit

POWER_PRIOR = Prior("LogNormal", mu=0, sigma=0.5)


def read_power(power: Any) -> float | None:
    """A known power, or None for one that is to be estimated."""
    if isinstance(power, str):
        if power != "estimate":
            raise ValueError(f'power must be a positive number or "estimate"; got {power!r}.')
        return None
    return number("power", power, 0, strict=True)


class DegradationModel(ReliabilityModel):
    """A model of the paths in one `DegradationData` table. The independent unit is the path."""

    _table_types: ClassVar[Mapping[str, type[Table]]] = {"data": DegradationData}
    _structure: PathStructure

    def __init__(
        self,
        structure: PathStructure,
        data: DegradationData | Source,
        threshold: float,
        *,
        reference_time: float | None,
        log: bool,
        baseline: float | None,
        rising: bool | None,
        **arguments: Any,
    ) -> None:
        data = DegradationData.coerce(data)
        if not data.time.any():
            raise DataError("Every reading is at time 0: give some later ones.")
        self._gauge = Gauge.of(data, threshold, baseline, rising, flag("log", log))
        if reference_time is None:
            # On the clock t^power the slope would swing by orders of magnitude with the power.
            reference_time = data.time.max() if structure.power is None else 1.0
        self._reference = number("reference_time", reference_time, 0, strict=True)
        super().__init__(
            structure,
            data=data,
            threshold=float(threshold),
            power=structure.power or "estimate",
            reference_time=self._reference,
            log=self._gauge.log,
            baseline=None if baseline is None else float(baseline),
            rising=self._gauge.sign > 0,
            **arguments,
        )
        self._paths = self._measured(data)
        # A user's prior is sorted, or sampled on another scale, wherever a default one would be.
        self._user_priors = [
            self._prior_block(x.parameter, x.prior) if type(x) is SinglePrior and not x.alias else x
            for x in self._user_priors
        ]

    @property
    def data(self) -> DegradationData:
        """The table that the model is of."""
        return self._arguments["data"]

    def fit_mle(
        self, *, method: str | None = None, random_seed: Seed = None, progressbar: bool = True
    ) -> Any:
        """Maximise the likelihood. The priors play no part.

        Parameters
        ----------
        method : {"newton", "em"}, optional
            Climb by Newton's method, or run the EM algorithm first. EM leaves an estimated power
            alone and crawls near a boundary, so Newton's steps always finish the search. The
            default is "em" for a mixture, and otherwise "newton".
        random_seed
            The default for the fit's bootstraps and calibrations; the search is deterministic.

        Raises
        ------
        FitError
            If there is no finite maximum.
        """
        self._require_own_likelihood("Maximum likelihood")
        by_method = {"newton": self._rough_starts, "em": self._em_starts}
        starts = self._starts if method is None else by_method[one_of("method", method, by_method)]
        maximum = find_maximum(self, None if self._why_no_maximum() else starts())
        self._warn_of(maximum)
        return self._mle_type(maximum, integer_seed(random_seed))

    def pseudo_failure_times(self) -> LifeData:
        """When each path's least-squares line, on this model's scales, reaches the threshold.

        The lines pass through the baseline if the model's paths do. An estimated power is
        replaced by the one that makes the paths straightest.
        """
        gauge, start = self._gauge, self._fixed_start
        return self.data.pseudo_failure_times(
            self._arguments["threshold"],
            intercept=None if start is None else gauge.readings(start),
            power=self._rough_power,
            log=gauge.log,
            rising=gauge.sign > 0,
        )

    # What a subclass supplies

    @property
    def _fixed_start(self) -> float | None:
        """The level at which every path starts, if the model takes that as known."""
        raise NotImplementedError

    @property
    def _exact(self) -> bool:
        """Whether readings are of the true path, without error."""
        raise NotImplementedError

    def _title(self) -> str:
        raise NotImplementedError

    def _measured(self, table: DegradationData) -> Paths:
        """The readings that enter the likelihood, or an error that names a unit it cannot take."""
        raise NotImplementedError

    def _columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        """The graph's blocks for these paths, if their readings were `value`."""
        raise NotImplementedError

    def _draw(
        self, params: Arrays, paths: Paths, exposure: Array, rng: np.random.Generator
    ) -> Array:
        """Readings on the modelled scale for each row of `exposure`, which is Λ at each."""
        raise NotImplementedError

    def _outlook(self, params: Arrays, unit: DegradationData | None = None) -> Outlook:
        """What lies ahead of a new unit, or of one with these readings."""
        raise NotImplementedError

    def _residuals(self, params: Arrays) -> Array:
        """Each reading given the ones before it, as a standard normal score."""
        raise NotImplementedError

    def _rough_starts(self) -> Sequence[Mapping[str, Any]]:
        raise NotImplementedError

    def _em_starts(self) -> Sequence[Mapping[str, Any]]:
        raise NotImplementedError

    # The rest follows

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        return self._rough_starts()

    def _warn_of(self, maximum: Maximum) -> None:
        maximum.warn_if_irregular()

    def _refuse_start_beyond(self, paths: Paths, start: Any) -> None:
        """For a model whose paths start at a known level."""
        beyond = np.broadcast_to(self._gauge.distance(start) <= 0, len(paths.units))
        if beyond.any():
            raise DataError(
                f"The path of unit {listed(paths.units[beyond])} starts at or beyond the "
                "threshold: check threshold=, and give baseline= if the level at time 0 is not "
                "in the data."
            )

    @cached_property
    def _rough_power(self) -> float:
        """The known power, or the one for which the paths' own lines fit best."""
        if self._structure.power is not None:
            return self._structure.power
        table, value = self.data, modelled(self.data, self._gauge.log)
        if len(np.unique(table.time)) < 3:
            return 1.0
        codes = table.codes * (np.bincount(table.codes).max() > 2)  # else one line for all

        def misfit(power: float) -> float:
            x = (table.time / table.time.max()) ** power
            intercept, slope = fitted_lines(codes, x, value)
            return np.square(value - intercept[codes] - slope[codes] * x).sum()

        return float(min(2 ** np.linspace(-3, 3, 49), key=misfit))

    def _exposure(self, params: Arrays, time: Array) -> Array:
        """Λ as (batch, time); without parameters, at the rough power."""
        power = params["power"][:, None] if "power" in params else self._rough_power
        size = len(next(iter(params.values()), [0]))
        return np.broadcast_to((time / self._reference) ** power, (size, len(time)))

    @property
    def _constants(self) -> dict[str, Array]:
        numbers = {"reference": self._reference, "baseline": self._gauge.baseline}
        return {name: np.asarray(x) for name, x in numbers.items()}

    def _blocks(self, paths: Paths, value: Array) -> Iterator[Columns]:
        # With the Jacobian of the log, likelihoods on either scale can be compared.
        jacobian = paths.total(-value * self._gauge.log)
        for block in self._columns(paths, value):
            readings = {**block.readings, "jacobian": jacobian[..., block.rows]}
            yield block._replace(readings={k: np.ascontiguousarray(x) for k, x in readings.items()})

    def _observations_of(self, paths: Paths) -> Observations:
        blocks = {}
        for name, rows, design, readings, shared in self._blocks(paths, paths.value):
            columns = {**design, **readings}
            by_term = tuple(key for key in columns if key not in shared)
            blocks[name] = Block(columns, rows, np.arange(len(rows)), by_term)
        return Observations(np.ones(len(paths.units), np.int64), blocks, self._constants)

    @cached_property
    def _observations(self) -> Observations:
        return self._observations_of(self._paths)

    @property
    def _n_units(self) -> int:
        return len(self._paths.units)

    @property
    def _n_failures(self) -> int:
        return self._n_units  # every path tells of its unit's life, failed or not

    def _lives(self, params: Arrays, at: At = None) -> Lives:
        if at:
            raise ValueError(f"A {type(self).__name__} has no stress or use rate for at= to set.")
        return self._lives_ahead(params, None)

    def _lives_ahead(self, params: Arrays, unit: DegradationData | None, now: float = 0.0) -> Lives:
        """The time left to a new unit, or to one with these readings, counted on from `now`."""
        return GraphLives(*self._outlook(params, unit), float(self.data.time.max()), threshold=now)

    def _survivors(self) -> list[Cohorts]:
        return self._running

    @cached_property
    def _running(self) -> list[Cohorts]:
        """The units whose readings never reached the threshold, each with a life of its own."""
        data, cohorts = self.data, []
        for label in np.delete(data.units, self._reached).tolist():
            unit = data.select(label)
            lives = partial(self._lives_ahead, unit=unit, now=unit.time[-1])
            cohorts.append(Cohorts(lives, unit.time[None, -1:], np.ones((1, 1))))
        return cohorts

    def _replicates_and_survivors(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, list[Cohorts]]:
        # As for remaining life, the readings of the units asked about are held fixed.
        survivors = [x.repeated(size) for x in self._survivors()]
        return self._replicates(params, size, rng), survivors

    @property
    def _reached(self) -> Array:
        """The codes of the units with a reading at or beyond the threshold."""
        beyond = self._gauge.distance(modelled(self.data, self._gauge.log)) <= 0
        return np.unique(self.data.codes[beyond])

    def _has_failed(self, unit: DegradationData) -> bool:
        distance = self._gauge.distance(modelled(unit, self._gauge.log))
        return self._exact and bool((distance <= 0).any())

    def _repeats(self, params: Arrays, size: int, rng: np.random.Generator) -> Array:
        exposure = self._exposure(params, self._paths.time)
        exposure = np.broadcast_to(exposure, (size, exposure.shape[1]))
        return self._draw(params, self._paths, exposure, rng)

    def _inputs_of(self, values: Array) -> Inputs:
        common = self._constants
        stacked: dict[str, Array] = {}
        for name, rows, design, readings, _ in self._blocks(self._paths, values):
            common |= {f"{name}.{key}": x for key, x in design.items()}
            common[f"{name}.weight"] = np.ones(len(rows))
            stacked |= {f"{name}.{key}": x for key, x in readings.items()}
        return Inputs(common, stacked)

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs:
        return self._inputs_of(self._repeats(params, size, rng))

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> DegradationData:
        value = self.data.value.copy()
        value[self._paths.taken] = self._gauge.readings(self._repeats(params, 1, rng)[0])
        table = DegradationData(self.data.unit, self.data.time, value)
        return table.with_time_label(self.data.time_label)

    def _forecast_readings(
        self, params: Arrays, unit: DegradationData | None, time: Array, rng: np.random.Generator
    ) -> Array:
        """Simulated readings at these times, as (path, time), of new units or of this one."""
        outlook, age = self._outlook(params, unit), 0.0 if unit is None else unit.time[-1]
        if unit is None:
            start = rng.choice(self._paths.start, 8)
        else:
            start = np.full(8, modelled(unit, self._gauge.log)[-1])
        codes, times = np.repeat(np.arange(len(start)), len(time)), np.tile(time, len(start))
        design = Paths(codes >= 0, np.arange(len(start)), codes, times, 0 * times, start)
        exposure = self._exposure(params, times) - self._exposure(params, np.array([age]))
        value = self._draw(outlook.params, design, exposure, rng)
        return self._gauge.readings(value).reshape(-1, len(time))

    def _as_record(self, readings: Array) -> Array:
        """A row for each path, padded with its last reading."""
        paths = self._paths
        return readings[paths.group(np.arange(self._n_units), paths.length.max()).cells]

    def _observed(self) -> Array:
        return self._as_record(self.data.value[self._paths.taken])

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]:
        return "value", ("unit", "reading")

    def _draw_observed(self, params: Arrays, rng: np.random.Generator) -> Array:
        return self._as_record(self._gauge.readings(self._repeats(params, 1, rng)[0]))

    def _labels(self) -> Mapping[str, Sequence[Any]]:
        return {**super()._labels(), "unit": self._paths.units.tolist()}

    def _samples(self) -> list[tuple[str, LifeData, At]]:
        return [("pseudo failure times", self.pseudo_failure_times(), None)]

    def _summarise(self, data: DegradationData) -> DataSummary:
        return summarise_paths(data, self._gauge, self._exposure({}, data.time)[0])

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        return plot_paths(fit, ax, **options)

    def _headline(self) -> list[str]:
        data, gauge, power = self.data, self._gauge, self._structure.power
        facts = [f"{gauge}, which {counted(len(self._reached), 'unit')} reached"]
        if self._fixed_start is not None or gauge.stated:
            facts.append(f"baseline {gauge.readings(gauge.baseline):g}")
        if gauge.log:
            facts.append("log of the readings")
        if (power, self._reference) != (1, 1):
            base = "t" if self._reference == 1 else f"(t/{self._reference:g})"
            facts.append(f"time scale {base}^{'power' if power is None else f'{power:g}'}")
        if idle := data.n_units - self._n_units:
            facts.append(f"{counted(idle, 'unit')} with no reading but the baseline")
        return [self._title(), data.headline(), "; ".join(facts)]
