"""Paths that only ever wear: the inverse Gaussian process, and mixtures of it."""

from typing import Any

from relbayes._arguments import flag, whole_number
from relbayes._types import Values
from relbayes.data import DegradationData
from relbayes.data.table import Source
from relbayes.errors import one_of, warn
from relbayes.inference.maximum import Maximum
from relbayes.models.degradation import DegradationModel, read_power, read_rounding
from relbayes.processes.inverse_gaussian.graph import InverseGaussianGraph, NormalGammaGraph
from relbayes.processes.inverse_gaussian.process import InverseGaussian
from relbayes.processes.inverse_gaussian.starting_values import InverseGaussianStart
from relbayes.processes.monotone.rounding import CELLS
from relbayes.results.inverse_gaussian import InverseGaussianMLE, InverseGaussianPosterior

_MOST_COMPONENTS = 20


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
    rounding : float, optional
        The step of the gauge. A reading then says that the level is within half a step of it, and
        a path may stand still between readings.
    power, reference_time, log, baseline, rising, stress, use, priors
        As for `WienerModel`. The drift of falling paths is positive too.
    fixed : dict, optional
        Known values of any parameters, as in {"precision": 5e-5}, for every estimator.
    """

    FITS = (InverseGaussianPosterior, InverseGaussianMLE)

    def __init__(
        self,
        data: DegradationData | Source,
        threshold: float,
        components: int = 1,
        *,
        shared_precision: bool = False,
        heterogeneity: str | None = None,
        rounding: float | None = None,
        power: float | str = 1.0,
        reference_time: float | None = None,
        log: bool = False,
        baseline: float | None = None,
        rising: bool | None = None,
        stress: Values | None = None,
        use: Values | None = None,
        priors: Any = None,
        fixed: Values | None = None,
    ) -> None:
        components = whole_number("components", components)
        if components > _MOST_COMPONENTS:
            raise ValueError(
                f"components can be at most {_MOST_COMPONENTS}; for units that all differ, use "
                'heterogeneity="normal-gamma".'
            )
        shared = flag("shared_precision", shared_precision)
        rounded = read_rounding(rounding, log, heterogeneity)
        graph = InverseGaussianGraph(
            read_power(power), components, shared and components > 1, cells=CELLS if rounded else ()
        )
        if heterogeneity is not None:
            one_of("heterogeneity", heterogeneity, ["normal-gamma"])
            if components > 1 or shared:
                raise ValueError(
                    "heterogeneity takes the place of components and shared_precision."
                )
            graph = NormalGammaGraph(graph.power)
        kinds = f"{components} components{', shared precision' * shared}"
        described = heterogeneity or (kinds if components > 1 else "one process")
        options = reference_time, log, baseline, rising
        own = {"components": components, "shared_precision": shared, "heterogeneity": heterogeneity}
        super().__init__(
            InverseGaussian,
            graph,
            described,
            data,
            threshold,
            *options,
            stress=stress,
            use=use,
            exact_start=not rounded,
            priors=priors,
            fixed=fixed,
            **own,
            **rounded,
        )

    def _starts_for(self, method: str) -> list[Values]:
        if method == "em" and isinstance(self._study.graph, NormalGammaGraph):
            raise ValueError('The normal-gamma model has no EM here: use method="newton".')
        if method == "em":
            return self._study.starts
        starts = self._own_start.without_em
        return self._study.start.with_laws(starts) if self._study.population.stresses else starts

    @property
    def _own_start(self) -> InverseGaussianStart:
        """That of the process, which under stress is on the clock of the middle of the test."""
        start = self._study.start
        return start.inner if self._study.population.stresses else start

    def _warn_of(self, maximum: Maximum) -> None:
        if surplus := self._own_start.surplus:
            warn(surplus)
        else:
            super()._warn_of(maximum)

    def _reviewed(self, posterior: Any) -> None:
        # Surplus components are the usual cause of whatever else the sampler has to report.
        if surplus := self._own_start.surplus:
            warn(surplus)
        super()._reviewed(posterior)
