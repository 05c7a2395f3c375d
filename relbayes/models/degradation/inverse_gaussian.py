"""Paths that only ever wear: the inverse Gaussian process, and mixtures of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from relbayes._arguments import whole_number
from relbayes._types import Array, Arrays
from relbayes.data import DegradationData
from relbayes.data.table import Source
from relbayes.data.validation import counted
from relbayes.errors import one_of, warn
from relbayes.graphs.parameters import Parameter
from relbayes.inference.maximum import Maximum
from relbayes.models.degradation.base import POWER_PRIOR, DegradationModel, read_power
from relbayes.models.degradation.inverse_gaussian_em import em, least_misfit, pooled
from relbayes.models.degradation.inverse_gaussian_fits import (
    InverseGaussianMLE,
    InverseGaussianPosterior,
)
from relbayes.models.degradation.inverse_gaussian_structure import (
    InverseGaussianStructure,
    NormalGammaStructure,
    Totals,
    log_step_cdf,
    updated,
)
from relbayes.models.degradation.paths import Columns, Paths, flag, modelled, refuse
from relbayes.models.degradation.structure import Outlook
from relbayes.priors.blocks import PriorBlock, SinglePrior
from relbayes.priors.ordered import OrderedPrior
from relbayes.priors.prior import Prior
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_MOST_COMPONENTS = 20
_MOST_STARTING_LEVELS = 32  # in the life distribution; more are averaged in groups


class InverseGaussianModel(DegradationModel):
    """Paths whose steps are independent and inverse Gaussian, IG(μ ΔΛ, λ ΔΛ²).

    A step has mean μ ΔΛ and variance μ³ ΔΛ/λ. The parameters are `drift` (μ) and `precision` (λ);
    a mixture has one of each, in rising order of drift, and a `weight` for each component.

    Parameters
    ----------
    data : DegradationData, DataFrame or path
        Every step must move towards the threshold. A reading at time 0 is where a path starts.
    threshold : float
        The reading that means failure.
    components : int
        The number of kinds of unit. A whole path is of one kind.
    shared_precision : bool
        Whether the components differ in drift alone.
    heterogeneity : {None, "normal-gamma"}
        In place of components, let every unit have its own λ ~ Gamma(`precision_shape`,
        `precision_rate`) and 1/μ ~ N(`inverse_drift`, `inverse_drift_spread`²/λ).
    power, reference_time, log, baseline, rising, priors
        As for `WienerModel`. The drift of falling paths is positive too.
    """

    _structure: InverseGaussianStructure
    _posterior_type: ClassVar[type[Posterior]] = InverseGaussianPosterior
    _mle_type: ClassVar[type[MLE]] = InverseGaussianMLE

    def __init__(
        self,
        data: DegradationData | Source,
        threshold: float,
        components: int = 1,
        *,
        shared_precision: bool = False,
        heterogeneity: str | None = None,
        power: float | str = 1.0,
        reference_time: float | None = None,
        log: bool = False,
        baseline: float | None = None,
        rising: bool | None = None,
        priors: Any = None,
    ) -> None:
        components = whole_number("components", components)
        if components > _MOST_COMPONENTS:
            raise ValueError(
                f"components can be at most {_MOST_COMPONENTS}; for units that all differ, use "
                'heterogeneity="normal-gamma".'
            )
        shared = flag("shared_precision", shared_precision)
        structure = InverseGaussianStructure(
            read_power(power), components, shared and components > 1
        )
        if heterogeneity is not None:
            one_of("heterogeneity", heterogeneity, ["normal-gamma"])
            if components > 1 or shared:
                raise ValueError(
                    "heterogeneity takes the place of components and shared_precision."
                )
            structure = NormalGammaStructure(structure.power)
        super().__init__(
            structure,
            data,
            threshold,
            reference_time=reference_time,
            log=log,
            baseline=baseline,
            rising=rising,
            components=components,
            shared_precision=shared,
            heterogeneity=heterogeneity,
            priors=priors,
        )

    def _title(self) -> str:
        count, shared = self._structure.components, self._structure.shared_precision
        form = f"{count} components{', shared precision' * shared}" if count > 1 else "one process"
        return f"InverseGaussianModel ({self._arguments['heterogeneity'] or form})"

    # The data

    @cached_property
    def _own_starts(self) -> bool:
        """Whether the study's paths start at different levels."""
        start = modelled(self.data, self._gauge.log)[self.data.time == 0]
        return bool((start != self._gauge.baseline).any())

    @property
    def _fixed_start(self) -> float | None:
        return None if self._own_starts else self._gauge.baseline

    @property
    def _exact(self) -> bool:
        return True

    def _origins(self, paths: Paths) -> Array:
        return np.where(np.isnan(paths.start), self._gauge.baseline, paths.start)

    def _rises(self, paths: Paths, value: Array) -> Array:
        return self._gauge.sign * paths.steps(value, self._origins(paths))

    def _measured(self, table: DegradationData) -> Paths:
        gauge, value = self._gauge, modelled(table, self._gauge.log)
        wiener = "WienerModel allows that"
        every = Paths.of(table, value, np.ones(len(table), dtype=bool))
        refuse(every, every.repeated, "has two readings", f"keep one; {wiener}")
        paths = Paths.of(table, value, table.time > 0)
        unseen = (paths.position == 0) & np.isnan(paths.start)[paths.codes] & (not gauge.stated)
        if self._own_starts:
            remedy = "give its level at time 0, as the others have, or baseline="
            refuse(paths, unseen, "has no start before its reading", remedy)
        self._refuse_start_beyond(paths, self._origins(paths))
        stalls = self._rises(paths, paths.value) <= 0
        way = "rise" if gauge.sign > 0 else "fall"
        remedy = f"give baseline= if paths do not start at {gauge.readings(gauge.baseline):g}"
        refuse(paths, stalls & unseen, f"does not {way} from the baseline", f"{remedy}; {wiener}")
        refuse(paths, stalls, f"does not {way}", f"an inverse Gaussian path must; {wiener}")
        return paths

    def _columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        rise, earlier = self._rises(paths, value), paths.before(paths.time, 0.0)
        for i, (rows, index, mask) in enumerate(paths.groups):
            design = {"time": paths.time[index], "earlier": earlier[index], "mask": mask * 1.0}
            yield Columns(f"paths {i}", rows, design, {"rise": rise[..., index]})

    def _totals(self, params: Arrays, paths: Paths, value: Array, running: bool = False) -> Totals:
        """Of each path, or with `running` of the steps before each reading."""
        rise, exposure = self._rises(paths, value), paths.steps(self._exposure(params, paths.time))
        add = (lambda x: paths.before(paths.running(x), 0.0)) if running else paths.total
        steps, risen, exposed = add(np.ones(rise.shape)), add(rise) + 1e-300, add(exposure)
        scatter = np.maximum(add(exposure**2 / rise) - exposed**2 / risen, 0.0)
        return Totals(*np.broadcast_arrays(steps, risen, exposed, scatter))

    # Single units

    def _updated(self, params: Arrays, paths: Paths) -> dict[str, Array]:
        return updated(self._structure, params, self._totals(params, paths, paths.value))[1]

    def _residuals(self, params: Arrays) -> Array:
        paths = self._paths
        _, own = updated(self._structure, params, self._totals(params, paths, paths.value, True))
        each = {name: np.repeat(x, len(paths.time), axis=0) for name, x in params.items()}
        each |= {name: x[0] for name, x in own.items()}
        (exposure,) = paths.steps(self._exposure(params, paths.time))
        rise = self._rises(paths, paths.value)
        return special.ndtri_exp(log_step_cdf(self._structure, each, rise, exposure))

    def _outlook(self, params: Arrays, unit: DegradationData | None = None) -> Outlook:
        (levels, shares), age = self._starting_levels, 0.0
        if unit is not None:
            levels, shares, age = modelled(unit, self._gauge.log)[-1:], np.ones(1), unit.time[-1]
            if age > 0:
                own = self._updated(params, self._measured(unit))
                params = {**params, **{name: x[:, 0] for name, x in own.items()}}
        conditions = {"distances": self._gauge.distance(levels), "shares": shares}
        conditions |= {**self._constants, "age": np.asarray(age)}
        return Outlook(self._structure, params, conditions)

    @cached_property
    def _starting_levels(self) -> tuple[Array, Array]:
        """Where new units start, as the study's did, and in what shares."""
        origins = np.sort(self._origins(self._paths))
        levels, counts = np.unique(origins, return_counts=True)
        if len(levels) > _MOST_STARTING_LEVELS:
            groups = np.array_split(origins, _MOST_STARTING_LEVELS)
            levels, counts = np.array([(group.mean(), len(group)) for group in groups]).T
        return levels, counts / counts.sum()

    def _draw(
        self, params: Arrays, paths: Paths, exposure: Array, rng: np.random.Generator
    ) -> Array:
        effects = self._structure.draw_effects(params, (len(exposure), len(paths.units)), rng)
        inverse_drift, precision = (x[:, paths.codes] for x in effects)
        # A path with 1/μ < 0 may jump to infinity; given that it does not, 1/μ changes sign.
        rise = _inverse_gaussian(np.abs(inverse_drift), precision, paths.steps(exposure), rng)
        return self._origins(paths)[paths.codes] + self._gauge.sign * paths.running(rise)

    # Starts and priors

    @cached_property
    def _rough(self) -> Totals:
        return self._totals({}, self._paths, self._paths.value)

    def _em(self, values: Array, **options: int) -> tuple[Array, dict[str, Array]]:
        """`em` for each row of readings."""
        heights, ends = em(self._structure, self._totals({}, self._paths, values), **options)
        if self._structure.power is None:
            ends["power"] = np.full(heights.shape, self._rough_power)
        return heights, ends

    def _sorted_starts(self, heights: Array, ends: Arrays) -> list[dict[str, Array]]:
        ends = self._canonical({name: x[0] for name, x in ends.items()})
        return [{name: x[i] for name, x in ends.items()} for i in np.argsort(-heights[0])]

    @cached_property
    def _em_result(self) -> tuple[Array, dict[str, Array]]:
        return self._em(self._paths.value[None])

    def _rough_starts(self) -> Sequence[Mapping[str, Any]]:
        if self._structure.components > 1:
            return self._sorted_starts(*self._em(self._paths.value[None], iterations=1))
        (drift,), (precision,) = pooled(self._rough)
        shared = {"drift": drift, "precision": precision, "power": self._rough_power}
        shared |= {"inverse_drift": 1 / drift, **self._scales()}
        starts = [
            {**shared, "precision_shape": b, "precision_rate": b / precision} for b in (3, 30)
        ]
        return [{name: start[name] for name in self._structure.shapes} for start in starts]

    def _em_starts(self) -> Sequence[Mapping[str, Any]]:
        if self._arguments["heterogeneity"]:
            raise ValueError('The normal-gamma model has no EM here: use method="newton".')
        return self._starts()

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        if self._structure.components == 1:
            return self._rough_starts()  # one process is its own M step
        return self._sorted_starts(*self._em_result)

    def _scales(self) -> Mapping[str, Any]:
        # At this spread, units differ about as much as one unit's rate is uncertain.
        return {"inverse_drift_spread": 1 / np.sqrt(self._rough.rise.mean())}

    def _canonical(self, params: Arrays) -> Arrays:
        if self._structure.components == 1:
            return params
        order = np.argsort(params["drift"], axis=1)
        return {n: np.take_along_axis(x, order, 1) if x.ndim > 1 else x for n, x in params.items()}

    def _default_priors(self) -> Mapping[str, Prior]:
        (drift,), (precision,) = np.log(pooled(self._rough))
        spread = np.log(self._scales()["inverse_drift_spread"])
        return {
            "drift": Prior("LogNormal", mu=drift, sigma=1),
            "precision": Prior("LogNormal", mu=precision, sigma=2),
            "weight": Prior("Dirichlet", a=[2] * self._structure.components),
            "inverse_drift": Prior("LogNormal", mu=-drift, sigma=1),
            "inverse_drift_spread": Prior("LogNormal", mu=spread, sigma=2),
            "precision_shape": Prior("LogNormal", mu=np.log(10), sigma=1.5),
            "precision_rate": Prior("LogNormal", mu=np.log(10) - precision, sigma=3),
            "power": POWER_PRIOR,
        }

    def _prior_block(self, parameter: Parameter, prior: Prior) -> PriorBlock:
        ordered = parameter.name == "drift" and parameter.size
        return (OrderedPrior if ordered else SinglePrior)(prior, parameter)

    # What the data can bear

    def _why_no_maximum(self) -> str | None:
        totals, kinds = self._rough, self._structure.components
        if totals.misfit(1 / pooled(totals)[0]).sum() <= 100 * least_misfit(totals).sum():
            return "every step is in the same proportion to its time"
        if self._n_units < max(kinds, 2 if self._arguments["heterogeneity"] else 1):
            return f"{counted(self._n_units, 'path')} cannot show so many kinds of unit"
        if self._structure.power is None and len(np.unique(self._paths.time)) < 2:
            return "readings at one time cannot give the power"
        return None

    def _surplus(self) -> str | None:
        """A warning, if one component fewer would have the better BIC."""
        count, totals = self._structure.components, self._rough
        if count == 1 or self._why_no_maximum():
            return None
        fewer = em(replace(self._structure, components=count - 1), totals) if count > 2 else None
        if fewer is None:
            one = dict(zip(("drift", "precision"), pooled(totals), strict=True))
            fewer = updated(InverseGaussianStructure(1.0), one, totals)[0].sum(axis=1), {}
        cost = (2 if self._structure.shared_precision else 3) * np.log(self._n_units) / 2
        if self._em_result[0].max() - fewer[0].max() > cost:
            return None
        return (
            f"These data do not need {count} components: with {count - 1} the BIC is better, so "
            f"their parameters are poorly determined. Use components={count - 1}."
        )

    def _warn_of(self, maximum: Maximum) -> None:
        if surplus := self._surplus():
            warn(surplus)
        else:
            super()._warn_of(maximum)

    def _nests(self, null: Any) -> bool:
        """Refuse a `null` that is no special case of this model; say if it is an interior one."""
        if not isinstance(null, InverseGaussianModel):
            raise TypeError(f"null must be an InverseGaussianModel; got {type(null).__name__}.")
        if null.data != self.data or replace(null._gauge, threshold=0) != replace(
            self._gauge, threshold=0
        ):
            raise ValueError("Both models must be of the same data, on the same scale.")
        own, other = self._structure, null._structure
        alike = type(own) is type(other)
        nested = (
            own != other
            and own.power in (None, other.power)
            and (alike or type(other) is InverseGaussianStructure)
            and other.components <= own.components
            and (other.components == 1 or other.shared_precision >= own.shared_precision)
        )
        if not nested:
            raise ValueError(f"{null._title()} is not a special case of {self._title()}.")
        return alike and own.components == other.components


def _inverse_gaussian(
    inverse_drift: Array, precision: Array, exposure: Array, rng: np.random.Generator
) -> Array:
    """Steps by the method of Michael, Schucany and Haas, in a form that loses no digits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = rng.chisquare(1, exposure.shape) / (2 * precision * inverse_drift * exposure)
        factor = 1 + half + np.sqrt(half * (half + 2))
        long = rng.random(exposure.shape) * (1 + factor) < 1
        rise = exposure / inverse_drift * np.where(long, factor, 1 / factor)
    return np.where(exposure > 0, rise, 0.0)
