"""Life data from one family."""

from typing import Any, ClassVar

from relbayes._arguments import number
from relbayes._types import Values
from relbayes.assembly import life_study
from relbayes.conditions.base import Conditions
from relbayes.data import LifeData
from relbayes.data.censoring import Censoring
from relbayes.data.table import Source
from relbayes.data.validation import ARRAYS
from relbayes.designs.lives import CensoringArgument
from relbayes.errors import one_of
from relbayes.families.base import BaseFamily
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.families.threshold import Threshold, resolution_of
from relbayes.models.base import ReliabilityModel
from relbayes.models.formulas import Formulas
from relbayes.models.recipe import argument
from relbayes.results.life import LifeMLE, LifePosterior


class CensoredModel(ReliabilityModel):
    """A model of censored lives."""

    FITS: ClassVar[tuple[Any, ...]] = (LifePosterior, LifeMLE)

    def __init__(self, study: Any, **arguments: Any) -> None:
        super().__init__(study, censoring=study.design.censoring, **arguments)

    @property
    def censoring(self) -> Censoring | dict[str, Censoring]:
        """The scheme that replicates of the study follow: one, or one for each source or level."""
        schemes = {label: stratum.scheme for label, stratum in self._study.design.strata.items()}
        return schemes.get("", schemes)


def with_threshold(
    family: BaseFamily, data: LifeData, threshold: Any, resolution: Any
) -> tuple[BaseFamily, dict[str, Any]]:
    """The family with any threshold to be estimated, and the arguments that then say so."""
    if not isinstance(threshold, str):
        if resolution is not None:
            raise ValueError('resolution= is for threshold="estimate", and has no other effect.')
        return family, {}
    one_of("threshold", threshold, ("estimate",))
    if isinstance(family, Competing):
        raise ValueError("Competing modes have no one threshold to estimate. Give a known one.")
    resolution = resolution_of(data, resolution)
    return Threshold(family, resolution), {"threshold": threshold, "resolution": resolution}


class LifeModel(CensoredModel):
    """Lives from one family, such as the Weibull, or from a family made of others.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Exact, right-, left- or interval-censored times, with any late entry, right truncation and
        counts.
    family : str or Family
        With a mu and a sigma, of log time: "weibull", "lognormal", "loglogistic", "frechet",
        "exponential" (sigma 1) or "rayleigh" (sigma ½); and of time itself: "normal", "sev", "lev"
        or "logistic". Or "gamma", "generalized-gamma", "birnbaum-saunders", "inverse-gaussian" or
        "gompertz"; one of `rb.families`; or a `Family` of your own.
    formula, sigma_formula : str, optional
        Terms that add to log life and to log sigma, as in "log(load) + C(line) + (1 | lot)". They
        are joined by +, : and *. Text is categorical, and numbers are not unless in C(). On the
        whole line they add to time itself. A lot adds an effect that is Normal(0, `tau`).
    reference : dict, optional
        The covariates' values that `mu` and `sigma` describe, as do questions with no `at=`. By
        default they are each numeric term's mean, and the first level of any other.
    threshold : float or "estimate"
        A failure-free time: known, or the parameter `threshold`.
    resolution : float, optional
        For an estimated threshold, the unit to which times were rounded. By default it is inferred
        from their digits.
    priors : dict, optional
        A `Prior` for any parameter, such as `mu` (or `scale`) and `sigma` (or `shape`).
    censoring : Censoring or str, optional
        The scheme that simulated replicates follow. By default it is inferred from the data.
    fixed : dict, optional
        Known values of any parameters, as in {"shape": 2}, for every estimator.
    """

    def __init__(
        self,
        data: LifeData | Source,
        family: str | BaseFamily = "weibull",
        *,
        formula: str | None = None,
        sigma_formula: str | None = None,
        reference: Values | None = None,
        threshold: float | str = 0.0,
        resolution: float | None = None,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        formulas, given = Formulas.read(formula, sigma_formula, reference), family_of(family)
        data = LifeData.coerce(data, **{"covariates": formulas.columns} if formulas.columns else {})
        kind, estimated = with_threshold(given, data, threshold, resolution)
        threshold = 0.0 if estimated else number("threshold", threshold, 0)
        if threshold or kind.positive_life:
            fault = f"has a failure at or before the failure-free threshold {threshold:g}"
            ARRAYS.refuse(data.upper <= threshold, "time", fault, "lower the threshold", data.upper)
        known = f", threshold {threshold:g}" * bool(threshold)
        title = f"LifeModel ({kind.name}{known}{formulas.in_title})"
        conditions, terms = formulas.upon(Conditions("LifeModel"), data, kind)
        study = life_study(title, data, kind, conditions, censoring, threshold)
        own = {"threshold": threshold} | estimated | terms
        super().__init__(study, data=data, family=given, **own, priors=priors, fixed=fixed)

    data = argument("data", "The table that the model is of.")
