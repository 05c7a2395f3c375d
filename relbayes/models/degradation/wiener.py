"""Random-effects Wiener degradation paths, read with error."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relbayes._types import Array, Arrays
from relbayes.data import DegradationData
from relbayes.data.degradation import fitted_lines
from relbayes.data.table import Source
from relbayes.errors import DataError, FitError, one_of
from relbayes.graphs.parameters import Parameter
from relbayes.inference.criteria import criterion
from relbayes.inference.maximum import find_maximum
from relbayes.models.degradation.base import POWER_PRIOR, DegradationModel, read_power
from relbayes.models.degradation.paths import Columns, Paths, flag, modelled, refuse
from relbayes.models.degradation.structure import Outlook
from relbayes.models.degradation.wiener_basis import wiener_columns
from relbayes.models.degradation.wiener_em import em_steps
from relbayes.models.degradation.wiener_filter import LEVEL, SLOPE, Filtered, filtered
from relbayes.models.degradation.wiener_fits import WienerMLE, WienerPosterior
from relbayes.models.degradation.wiener_structure import SPREAD, WienerStructure, moments
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.near_zero import PEAKED_AT_ZERO, NearZeroPrior
from relbayes.priors.prior import Prior
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_OPTIONS = ("intercept", "slope", "brownian", "noise")
_EFFECTS = [("random", "random"), ("random", "fixed"), ("fixed", "random"), ("fixed", "fixed")]
# Table 2.1 of Montesinos López (2016).
_SUBMODELS = [
    *((*effects, True, True) for effects in _EFFECTS),
    *((*effects, False, True) for effects in _EFFECTS[:3]),
    *((*effects, True, False) for effects in [*_EFFECTS, ("zero", "random"), ("zero", "fixed")]),
]


class _Rough(NamedTuple):
    """Every parameter's size by least squares, and whether the lines leave nothing over."""

    values: dict[str, float]
    span: float  # of the readings
    horizon: float  # Λ at the last reading
    perfect: bool


class WienerModel(DegradationModel):
    """Readings Y(t) = β₀ + β₁Λ(t) + σ_B B(Λ(t)) + ε, with each unit's (β₀, β₁) bivariate normal.

    B is Brownian motion, and ε is the error of a reading. A unit fails when its true path, which
    is Y without ε, first reaches the threshold. The parameters are the means `intercept` and
    `slope`, `intercept_sd`, `slope_sd`, their `correlation`, `sigma_brownian` and `sigma_noise`.

    Parameters
    ----------
    data : DegradationData, DataFrame or path
        If all readings at time 0 are equal, they are the baseline and not measurements.
    threshold : float
        The reading that means failure.
    intercept : {"random", "fixed", "zero"}
        Whether β₀ varies by unit, is one unknown number, or is the baseline.
    slope : {"random", "fixed"}
    brownian, noise : bool
        Whether the model has B, and whether it has ε.
    power : float or "estimate"
        The time scale is Λ(t) = (t / reference_time)^power.
    reference_time : float, optional
        By default 1, or the time of the last reading if the power is estimated.
    log : bool
        Model the log of the readings. `threshold` and `baseline` stay on their own scale.
    baseline : float, optional
        The level at time 0, where the data do not give it. By default 0, or 1 with `log`.
    rising : bool, optional
        Whether failure lies above the paths. By default the data tell.
    priors : dict, optional
        A `Prior` for any of the parameters.
    """

    _structure: WienerStructure
    _posterior_type: ClassVar[type[Posterior]] = WienerPosterior
    _mle_type: ClassVar[type[MLE]] = WienerMLE

    def __init__(
        self,
        data: DegradationData | Source,
        threshold: float,
        intercept: str = "random",
        slope: str = "random",
        brownian: bool = True,
        noise: bool = True,
        *,
        power: float | str = 1.0,
        reference_time: float | None = None,
        log: bool = False,
        baseline: float | None = None,
        rising: bool | None = None,
        priors: Any = None,
    ) -> None:
        structure = WienerStructure(
            read_power(power),
            one_of("intercept", intercept, ("random", "fixed", "zero")),
            one_of("slope", slope, ("random", "fixed")),
            flag("brownian", brownian),
            flag("noise", noise),
        )
        if not brownian and not noise:
            raise ValueError("Readings must scatter about their line: keep brownian or noise.")
        if not brownian and "random" not in (intercept, slope):
            raise ValueError(
                "Every unit would have the same life: keep brownian, or a random effect."
            )
        super().__init__(
            structure,
            data,
            threshold,
            reference_time=reference_time,
            log=log,
            baseline=baseline,
            rising=rising,
            priors=priors,
            **{name: getattr(structure, name) for name in _OPTIONS},
        )

    def rank_submodels(self, by: str = "aic") -> pd.DataFrame:
        """Fit the 13 forms of the model by maximum likelihood, and list them best first.

        They share this model's data, time scale and response; its own form is always among them.

        Parameters
        ----------
        by : {"aic", "aicc", "bic"}
            The criterion, in which n is the number of paths.

        Returns
        -------
        DataFrame
            Each form's options, its number of `parameters`, `log_likelihood`, criterion and
            `weight`, and a `note` if its estimate is on a boundary or it could not be fitted.
        """
        one_of("by", by, ("aic", "aicc", "bic"))
        rows = []
        for form in dict.fromkeys([*_SUBMODELS, tuple(self._arguments[n] for n in _OPTIONS)]):
            options: dict[str, Any] = dict(zip(_OPTIONS, form, strict=True))
            count = len(replace(self._structure, **options).parameters)
            try:
                maximum = find_maximum(self._with(**options, priors=None))
                value, edge = maximum.value, ", ".join(maximum.on_edge)
                note = edge and f"{edge} on the boundary"
            except (DataError, FitError) as error:
                value, note = np.nan, str(error)
            score = criterion(by, value, count, self._n_units, self._n_units)
            rows.append((*form, count, value, score, 0.0, note))
        columns = [*_OPTIONS, "parameters", "log_likelihood", by, "weight", "note"]
        table = pd.DataFrame(rows, columns=columns).sort_values(by, kind="stable")
        if (scored := np.isfinite(table[by])).any():
            table.loc[scored, "weight"] = special.softmax(-table.loc[scored, by].to_numpy() / 2)
        return table.reset_index(drop=True)

    def _title(self) -> str:
        form = self._structure
        start = "intercept and" if form.intercept == form.slope else f"intercept, {form.slope}"
        lacks = ", no Brownian motion" * (not form.brownian) + ", no noise" * (not form.noise)
        return f"WienerModel ({form.intercept} {start} slope{lacks})"

    @property
    def _fixed_start(self) -> float | None:
        return self._gauge.baseline if self._structure.intercept == "zero" else None

    @property
    def _exact(self) -> bool:
        return not self._structure.noise

    def _measured(self, table: DegradationData) -> Paths:
        gauge, value = self._gauge, modelled(table, self._gauge.log)
        opening = table.time == 0
        measured = not gauge.stated or (value[opening] != gauge.baseline).any()
        paths = Paths.of(table, value, ~opening | measured)
        if self._exact:
            refuse(paths, paths.repeated, "has two readings", "use noise=True, or average them")
            if self._structure.intercept != "random":
                remedy = 'use intercept="random" or noise=True'
                refuse(paths, paths.time == 0, "starts at a level of its own", remedy)
        if self._fixed_start is not None:
            self._refuse_start_beyond(paths, self._fixed_start)
        return paths

    def _columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        return wiener_columns(self._structure, paths, value, self._reference)

    def _every(self, params: Arrays) -> dict[str, Array]:
        """The parameters of the full model: those that this form lacks are at their values."""
        absent = {"intercept": self._gauge.baseline, **self._structure.fixed}
        return {**{name: np.full(len(params["slope"]), x) for name, x in absent.items()}, **params}

    def _draw(
        self, params: Arrays, paths: Paths, exposure: Array, rng: np.random.Generator
    ) -> Array:
        p = {name: x[:, None] for name, x in self._every(params).items()}
        z0, z1 = rng.normal(size=(2, len(exposure), len(paths.units)))
        z1 = p["correlation"] * z0 + np.sqrt(1 - p["correlation"] ** 2) * z1
        intercept, slope = p["intercept"] + p["intercept_sd"] * z0, p["slope"] + p["slope_sd"] * z1
        wander, error = rng.normal(size=(2, *exposure.shape))
        wander = p["sigma_brownian"] * paths.running(np.sqrt(paths.steps(exposure)) * wander)
        line = intercept[:, paths.codes] + slope[:, paths.codes] * exposure
        return line + wander + p["sigma_noise"] * error

    def _filtered(self, params: Arrays, paths: Paths) -> Filtered:
        return filtered(moments(self._every(params)), paths, self._exposure(params, paths.time))

    def _residuals(self, params: Arrays) -> Array:
        return self._filtered(params, self._paths).residuals[0]

    def _outlook(self, params: Arrays, unit: DegradationData | None = None) -> Outlook:
        numbers = {"threshold": self._gauge.threshold, "sign": self._gauge.sign}
        numbers["age"] = 0.0 if unit is None else unit.time[-1]
        conditions = {**self._constants, **{name: np.asarray(x) for name, x in numbers.items()}}
        if unit is None or not len((paths := self._measured(unit)).units):
            return Outlook(self._structure, params, conditions)
        # From its last reading on, a unit is a new path whose intercept is its level then.
        mean, covariance = (x[:, 0] for x in self._filtered(params, paths)[:2])
        level_sd, slope_sd = (np.sqrt(np.maximum(covariance[:, i, i], 0)) for i in (LEVEL, SLOPE))
        tie = covariance[:, LEVEL, SLOPE] / np.maximum(level_sd * slope_sd, 1e-300)
        own = {
            "intercept": mean[:, LEVEL],
            "slope": mean[:, SLOPE],
            "intercept_sd": level_sd,
            "slope_sd": slope_sd,
            "correlation": np.clip(tie, -1, 1),
        }
        structure = replace(self._structure, intercept="fixed" if self._exact else "random")
        values = {**params, **own}
        return Outlook(structure, {name: values[name] for name in structure.shapes}, conditions)

    @cached_property
    def _rough(self) -> _Rough:
        paths, start = self._paths, self._fixed_start
        (x,), y = self._exposure({}, paths.time), paths.value
        span = np.ptp(y if start is None else np.append(y, start))
        span = span or abs(self._gauge.distance(y[0])) or 1.0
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
            "power": self._rough_power,
        }
        return _Rough(values, float(span), float(x.max()), perfect)

    def _rough_starts(self) -> Sequence[Mapping[str, Any]]:
        values = self._rough.values
        # The scatter may be mostly noise, mostly Brownian, or mostly between units.
        changes = [
            {},
            {"sigma_noise": values["sigma_noise"] / 4, "correlation": -0.6},
            {"sigma_brownian": values["sigma_brownian"] / 4, "correlation": 0.6},
            {name: values[name] / 4 for name in ("intercept_sd", "slope_sd")},
        ]
        return [{n: change.get(n, values[n]) for n in self._structure.shapes} for change in changes]

    def _em_starts(self) -> Sequence[Mapping[str, Any]]:
        inputs, start = self._observations.inputs, self._rough_starts()[0]
        *_, (_, last) = em_steps(self._structure, inputs, self._paths, start)
        return [last]

    def _scales(self) -> Mapping[str, Any]:
        values = self._rough.values
        return {**values, "intercept": values["intercept_sd"], "slope": values["slope_sd"]}

    def _default_priors(self) -> Mapping[str, Prior]:
        values, span, horizon, _ = self._rough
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

    def _prior_block(self, parameter: Parameter, prior: Prior) -> PriorBlock:
        if parameter.support != SPREAD or prior.distribution not in PEAKED_AT_ZERO:
            return super()._prior_block(parameter, prior)
        # From n values a variance is known to about 1/√n, and a spread near 0 to the root of that.
        count = len(self._paths.time) if parameter.name.startswith("sigma") else self._n_units
        knee = 0.4 * self._scales()[parameter.name] / count**0.25
        return NearZeroPrior(prior, parameter, knee=knee)

    def _why_no_maximum(self) -> str | None:
        times = np.unique(np.append(self._paths.time, [] if self._fixed_start is None else [0]))
        if len(times) < 2 + (self._structure.power is None):
            return "the readings are at too few different times to give the mean path"
        if self._rough.perfect:
            return "the readings lie exactly on straight lines"
        return None
