"""Life data from one family."""

from typing import Any

from relbayes._arguments import number
from relbayes._types import Values
from relbayes.assembly import life_study
from relbayes.conditions.base import Conditions
from relbayes.data import LifeData
from relbayes.data.censoring import Censoring
from relbayes.data.table import Source
from relbayes.data.validation import ARRAYS
from relbayes.designs.lives import CensoringArgument
from relbayes.families.family import Family
from relbayes.families.mu_sigma import family_of
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument


class CensoredModel(ReliabilityModel):
    """A model of censored lives."""

    def __init__(self, study: Any, **arguments: Any) -> None:
        super().__init__(study, censoring=study.design.censoring, **arguments)

    @property
    def censoring(self) -> Censoring | dict[str, Censoring]:
        """The scheme that replicates of the study follow: one, or one for each source or level."""
        schemes = {label: stratum.scheme for label, stratum in self._study.design.strata.items()}
        return schemes.get("", schemes)


class LifeModel(CensoredModel):
    """Lives with (g(T − threshold) − mu) / sigma from a standard distribution.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Exact, right-, left- or interval-censored times, with any late entry and counts.
    family : str or Family
        With g = log: "weibull", "lognormal", "loglogistic", "exponential" (sigma 1) or
        "rayleigh" (sigma ½). With g the identity: "normal", "sev" or "logistic".
        Or a `Family` of your own.
    threshold : float
        A known failure-free time.
    priors : dict, optional
        A `Prior` for `mu` (or `scale`) and for `sigma` (or `shape`, or `log_sigma`).
    censoring : Censoring or str, optional
        The scheme that simulated repeats follow. By default it is inferred from the data.
    fixed : dict, optional
        Known values of any parameters, as in {"shape": 2}, for every estimator.
    """

    def __init__(
        self,
        data: LifeData | Source,
        family: str | Family = "weibull",
        *,
        threshold: float = 0.0,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        data, kind = LifeData.coerce(data), family_of(family)
        threshold = number("threshold", threshold, 0)
        if threshold or kind.positive_life:
            fault = f"has a failure at or before the failure-free threshold {threshold:g}"
            ARRAYS.refuse(data.upper <= threshold, "time", fault, "lower the threshold", data.upper)
        title = f"LifeModel ({kind.name}{f', threshold {threshold:g}' if threshold else ''})"
        study = life_study(title, data, kind, Conditions("LifeModel"), censoring, threshold)
        super().__init__(
            study, data=data, family=kind, threshold=threshold, priors=priors, fixed=fixed
        )

    data = argument("data", "The table that the model is of.")
