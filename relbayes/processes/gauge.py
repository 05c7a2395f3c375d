"""The scales on which readings and time are modelled, and the level that means failure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import flag, number
from relbayes._types import Array, Arrays
from relbayes.conditions.cells import set_points
from relbayes.data import DegradationData
from relbayes.data.degradation import fitted_lines
from relbayes.errors import DataError
from relbayes.graphs.observations import distinct
from relbayes.processes.paths import Paths, refuse

_MOST_LEVELS = 40


@dataclass(frozen=True, eq=False)
class Gauge:
    """How readings are modelled, and where they mean failure. Levels are on the modelled scale.

    Attributes
    ----------
    baseline
        Where paths start, for a model that does not estimate it.
    stated
        Whether the user or the data gave the baseline; otherwise it is 0.
    sign
        1 if paths rise to the threshold, and −1 if they fall.
    limit
        The threshold as a reading.
    reference, power
        Of the time scale (t/reference)^power. A power to be estimated is at its starting value.
    horizon
        The time of the last reading.
    origins
        Where each of the study's paths starts.
    common_start
        Whether every reading at time 0 is the baseline.
    rounding
        The step to which readings were rounded, or 0.
    """

    threshold: float
    baseline: float
    stated: bool
    sign: float
    log: bool
    limit: float
    reference: float
    power: float
    horizon: float
    origins: Array
    common_start: bool
    rounding: float = 0.0

    @classmethod
    def of(
        cls,
        table: DegradationData,
        threshold: Any,
        power: float | None = 1.0,
        reference_time: Any = None,
        log: Any = False,
        baseline: Any = None,
        rising: Any = None,
        *,
        exact_start: bool = True,
        rounding: float = 0.0,
        stresses: pd.DataFrame | None = None,
    ) -> "Gauge":
        """From the path options. A `power` of None is to be estimated.

        Equal readings at time 0 give the baseline. A single one does so only for a model that
        takes such a reading as an `exact_start`. `stresses` are those of each reading, if any.
        """

        def level(name: str, x: Any) -> float:
            return np.log(number(f"With log=True, {name}", x, 0, strict=True)) if log else x

        if not (horizon := float(table.time.max())):
            raise DataError("Every reading is at time 0: give some later ones.")
        value = modelled(table, log := flag("log", log))
        threshold = level("threshold", limit := number("threshold", threshold))
        starts = value[table.time == 0]
        common = starts[0] if starts.size > (not exact_start) and not np.ptp(starts) else None
        if baseline is not None:
            baseline = level("baseline", number("baseline", baseline))
            if common is not None:
                differs = (table.time == 0) & (value != baseline)
                refuse(table, differs, "is not at the baseline given", "leave baseline= out")
        baseline = common if baseline is None else baseline
        if rising is None:
            rising = _rises(table, value, threshold, baseline, stresses)
        sign = 1.0 if flag("rising", rising) else -1.0
        if reference_time is None:
            # On the clock t^power the slope would swing by orders of magnitude with the power.
            reference_time = horizon if power is None else 1.0
        stated, baseline = baseline is not None, float(baseline or 0.0)
        reference = number("reference_time", reference_time, 0, strict=True)
        scale = reference, power or _straightest_power(table, value)
        origins = np.nan_to_num(Paths.of(table, value, table.time > 0).start, nan=baseline)
        shared = bool((starts == baseline).all())
        levels = float(threshold), baseline, stated, sign, log, limit
        return cls(*levels, *scale, horizon, origins, shared, rounding)

    def exposure(self, params: Arrays, time: Array) -> Array:
        """Λ as (batch, time), from time in use; without parameters, at the starting power."""
        power = params["power"][:, None] if "power" in params else self.power
        size = len(next(iter(params.values()), [0]))
        return np.broadcast_to((time / self.reference) ** power, (size, time.shape[-1]))

    def reached(self, table: DegradationData) -> Array:
        """The codes of the units with a reading at or beyond the threshold."""
        return np.unique(table.codes[self.distance(modelled(table, self.log)) <= 0])

    def readings(self, value: Any) -> Any:
        """Back from the modelled scale."""
        return np.exp(value) if self.log else value

    def distance(self, value: Any) -> Any:
        """How far there is to go."""
        return self.sign * (self.threshold - value)

    def __str__(self) -> str:
        way = "rising" if self.sign > 0 else "falling"
        return f"{way} to {self.readings(self.threshold):g}"


def modelled(table: DegradationData, log: bool) -> Array:
    if not log:
        return table.value
    refuse(table, table.value <= 0, "has a reading that is not above 0", "use log=False")
    return np.log(table.value)


def _rises(
    table: DegradationData,
    value: Array,
    threshold: float,
    baseline: float | None,
    stresses: pd.DataFrame | None,
) -> bool:
    """Whether failure lies above the threshold. The paths and their starts must agree on it."""
    first = np.searchsorted(table.codes, np.arange(table.n_units))
    trend = (value[np.append(first[1:], 0) - 1] - value[first]).sum()
    start = np.median(value[first])
    if stresses is not None and len(first) == len(table):
        start, trend = _start_and_trend(table.time, value, _levels(stresses))
    elif stresses is not None and trend:  # the hottest may be past the threshold when first read
        starts = pd.Series(value[first]).groupby(_levels(stresses)[first]).median()
        start = starts.min() if trend > 0 else starts.max()
    elif len(first) == len(table) and np.ptp(table.time):
        # A destructive test reads each unit once, so only the units together show a path.
        start, trend = np.polynomial.polynomial.polyfit(table.time / table.time.max(), value, 1)
        if abs(trend) * table.time.std() / table.time.max() * len(table) ** 0.5 < 2 * value.std():
            trend = 0.0  # a stable product's readings may drift either way by chance
    rising = bool((start if baseline is None else baseline) < threshold)
    if trend and rising != (trend > 0):
        beyond = np.zeros(len(table), dtype=bool)
        beyond[first] = np.sign(trend) * (value[first] - threshold) >= 0
        remedy = (
            f"most paths {'rise' if trend > 0 else 'fall'} away from it. Check threshold=, or say "
            "which way failure lies with rising="
        )
        refuse(table, beyond, "starts at or beyond the threshold", remedy)
        raise DataError(f"The level at time 0 is at or beyond the threshold: {remedy}.")
    return rising


def _levels(stresses: pd.DataFrame) -> Array:
    return distinct(*(pd.factorize(set_points(x.to_numpy()))[0] for _, x in stresses.items()))[1]


def _start_and_trend(time: Array, value: Array, level: Array) -> tuple[float, float]:
    """Of single readings, from lines with one intercept and a slope for each level of stress.

    One line for all would mislead, since hot specimens are read early and cool ones late.
    """
    level = level * (level.max() < min(len(level) / 2, _MOST_LEVELS))
    slopes = (level[:, None] == np.unique(level)) * (time / time.max())[:, None]
    (start, *_), *_ = np.linalg.lstsq(np.column_stack([np.ones(len(time)), slopes]), value)
    start = np.median(value[time == 0]) if (time == 0).any() else start
    change = value[time > 0] - start
    clear = abs(change.mean()) * len(change) ** 0.5 > 3 * change.std()
    return float(start), float(change.mean() * clear)


def _straightest_power(table: DegradationData, value: Array) -> float:
    """The power for which the paths' own lines fit best."""
    if len(np.unique(table.time)) < 3:
        return 1.0
    codes = table.codes * (np.bincount(table.codes).max() > 2)  # else one line for all

    def misfit(power: float) -> float:
        x = (table.time / table.time.max()) ** power
        intercept, slope = fitted_lines(codes, x, value)
        return np.square(value - intercept[codes] - slope[codes] * x).sum()

    return float(min(2 ** np.linspace(-3, 3, 49), key=misfit))
