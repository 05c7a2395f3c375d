"""Paths that only ever wear, by many small jumps: the gamma process."""

from typing import Any

from relbayes._types import Values
from relbayes.data import DegradationData
from relbayes.data.table import Source
from relbayes.models.degradation import DegradationModel, read_power, read_rounding
from relbayes.processes.gamma.graph import GammaGraph
from relbayes.processes.gamma.process import Gamma
from relbayes.processes.monotone.rounding import CELLS
from relbayes.results.gamma import GammaMLE, GammaPosterior


class GammaModel(DegradationModel):
    """Paths whose steps are independent and gamma, with shape α ΔΛ and rate β = α/μ.

    A step has mean μ ΔΛ and variance μ² ΔΛ/α. The parameters are `drift` (μ) and `shape` (α). With
    D the distance to the threshold, F(t) = Q(αΛ, βD), the upper incomplete gamma function.

    Parameters
    ----------
    data : DegradationData, DataFrame or path
        Every step must move towards the threshold. A reading at time 0 is where a path starts.
    threshold : float
        The reading that means failure.
    heterogeneity : {None, "gamma"}
        Whether all units are alike, or each has a β of its own. That is gamma, with mean α/μ and
        coefficient of variation `rate_cv`.
    rounding : float, optional
        The step of the gauge. A reading then says that the level is within half a step of it, and
        a path may stand still between readings.
    power, reference_time, log, baseline, rising, stress, use, priors
        As for `WienerModel`. The drift of falling paths is positive too.
    fixed : dict, optional
        Known values of any parameters, as in {"rate_cv": 0.2}, for every estimator.
    """

    FITS = (GammaPosterior, GammaMLE)

    def __init__(
        self,
        data: DegradationData | Source,
        threshold: float,
        heterogeneity: str | None = None,
        *,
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
        if heterogeneity is not None and heterogeneity != "gamma":
            raise ValueError(f'heterogeneity must be None or "gamma"; got {heterogeneity!r}.')
        own: dict[str, Any] = read_rounding(rounding, log, heterogeneity)
        graph = GammaGraph(read_power(power), heterogeneity is not None, cells=CELLS if own else ())
        own |= {"heterogeneity": heterogeneity, "stress": stress, "use": use}
        own |= {"exact_start": rounding is None, "priors": priors, "fixed": fixed}
        described = "a random rate" if graph.random else "one rate"
        options = reference_time, log, baseline, rising
        super().__init__(Gamma, graph, described, data, threshold, *options, **own)

    def _starts_for(self, method: str) -> list[Values]:
        if method == "em":
            raise ValueError('The gamma model has no EM here: use method="newton".')
        return self._study.starts
