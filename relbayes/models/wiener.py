"""Random-effects Wiener degradation paths, read with error."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import flag
from relbayes._types import Values
from relbayes.data import DegradationData
from relbayes.data.table import Source
from relbayes.errors import FitError, one_of
from relbayes.inference.criteria import criterion
from relbayes.inference.maximum import find_maximum
from relbayes.models.degradation import DegradationModel, read_power
from relbayes.processes.wiener.em import em_steps
from relbayes.processes.wiener.graph import WienerGraph
from relbayes.processes.wiener.process import Wiener
from relbayes.results.wiener import WienerMLE, WienerPosterior

_OPTIONS = ("intercept", "slope", "brownian", "noise")
_EFFECTS = [("random", "random"), ("random", "fixed"), ("fixed", "random"), ("fixed", "fixed")]
# Table 2.1 of Montesinos López (2016).
_SUBMODELS = [
    *((*effects, True, True) for effects in _EFFECTS),
    *((*effects, False, True) for effects in _EFFECTS[:3]),
    *((*effects, True, False) for effects in [*_EFFECTS, ("zero", "random"), ("zero", "fixed")]),
]


class WienerModel(DegradationModel):
    """Readings Y(t) = β₀ + β₁Λ(t) + σ_B B(Λ(t)) + ε, with each unit's (β₀, β₁) bivariate normal.

    B is Brownian motion, and ε is the error of a reading. A unit fails when its true path, which
    is Y without ε, first reaches the threshold. The parameters are the means `intercept` and
    `slope`, `intercept_sd`, `slope_sd`, their `correlation`, `sigma_brownian` and `sigma_noise`.

    Parameters
    ----------
    data : DegradationData, DataFrame or path
        If two or more readings at time 0 are all equal, they are the baseline and not measurements.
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
    stress, use : dict, optional
        As for `ALTModel`: each column of stresses with its law, and its value in use. Stress speeds
        up the clock, so t becomes Σ Δt/θ(V), and the other parameters describe use. A row's stress
        is the one in force since the unit's previous row.
    priors : dict, optional
        A `Prior` for any of the parameters.
    fixed : dict, optional
        Known values of any parameters, as in {"sigma_noise": 0.02}, for every estimator.
    """

    FITS = (WienerPosterior, WienerMLE)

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
        stress: Values | None = None,
        use: Values | None = None,
        priors: Any = None,
        fixed: Values | None = None,
    ) -> None:
        graph = WienerGraph(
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
                "Every unit would have the same life: keep brownian, or a random effect. For one "
                "line with independent scatter about it, as in an assay, use DestructiveModel."
            )
        start = "intercept and" if intercept == slope else f"intercept, {slope}"
        lacks = ", no Brownian motion" * (not brownian) + ", no noise" * (not noise)
        options = reference_time, log, baseline, rising
        own = {name: getattr(graph, name) for name in _OPTIONS}
        described = f"{intercept} {start} slope{lacks}"
        own |= {"stress": stress, "use": use, "priors": priors, "fixed": fixed}
        exact_start = intercept == "zero" or not noise
        super().__init__(
            Wiener, graph, described, data, threshold, *options, exact_start=exact_start, **own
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
        rows, units = [], self._study.records.n_units
        for form in dict.fromkeys([*_SUBMODELS, tuple(self.recipe.arguments[n] for n in _OPTIONS)]):
            options: dict[str, Any] = dict(zip(_OPTIONS, form, strict=True))
            names = replace(self._study.graph, **options).shapes
            fixed = {name: x for name, x in self._study.fixed.items() if name in names}
            count = len(names) - len(fixed)
            try:
                study = self.recipe.build(**options, priors=None, fixed=fixed).study
                if not np.array_equal(study.records.paths.taken, self._study.records.paths.taken):
                    raise FitError("Only one of the forms takes the reading at time 0 as exact.")
                maximum = find_maximum(study)
                value, edge = maximum.value, ", ".join(maximum.on_edge)
                note = edge and f"{edge} on the boundary"
            except (ValueError, FitError) as error:
                value, note = np.nan, str(error)
            score = criterion(by, value, count, units, units)
            rows.append((*form, count, value, score, 0.0, note))
        columns = [*_OPTIONS, "parameters", "log_likelihood", by, "weight", "note"]
        table = pd.DataFrame(rows, columns=columns).sort_values(by, kind="stable")
        if (scored := np.isfinite(table[by])).any():
            table.loc[scored, "weight"] = special.softmax(-table.loc[scored, by].to_numpy() / 2)
        return table.reset_index(drop=True)

    def _starts_for(self, method: str) -> list[Values]:
        study = self._study
        if method == "newton":
            return study.starts
        inputs, paths = study.observations.inputs, study.records.paths
        *_, (_, last) = em_steps(study.graph, inputs, paths, study.starts[0])
        return [last]
