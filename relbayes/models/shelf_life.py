"""The model of a sensory panel."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Seed, Values
from relbayes.assembly import panel_study
from relbayes.conditions.base import Conditions
from relbayes.data import SensoryData
from relbayes.data.table import Source
from relbayes.distributions.location_scale import STANDARDS
from relbayes.errors import FitError, one_of, warn
from relbayes.inference.maximum import find_maximum
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument
from relbayes.processes.sensory.answers import Answers, Outline
from relbayes.processes.sensory.process import Sensory
from relbayes.processes.sensory.starting_values import CONSISTENT
from relbayes.results.shelf_life import ShelfLifeMLE, ShelfLifePosterior, thinned

_FAMILIES = ("weibull", "lognormal", "loglogistic")
_TOLERANCE = 1e-4  # of the log-likelihood


class ShelfLifeModel(ReliabilityModel):
    """Consumer i accepts a sample stored for t with probability 1 − F((log t − μᵢ)/σᵢ).

    A consumer's rejection time is where that probability falls to `acceptance`. Its distribution
    over consumers is the model's life distribution, and the shelf life is a quantile of it.

    Parameters
    ----------
    data : SensoryData, DataFrame or path
    family : {"weibull", "lognormal", "loglogistic"}
        The distribution of exp(μᵢ), with parameters `mu` and `sigma`.
    inconsistency : {"random", "constant"}
        σᵢ is gamma, with `inconsistency_shape` and `inconsistency_rate`, or one `inconsistency`.
    link : {"logistic", "normal", "sev"}
        F.
    acceptance : float
        The probability of acceptance that defines the rejection time.
    priors : dict, optional
        A `Prior` for any parameter; `scale` and `shape` can stand for `mu` and `sigma`.
    resolution : int
        The fineness of the quadrature. It is doubled, up to 4, until the log-likelihood is good
        to 1e-4, with a warning if it is not.
    fixed : dict, optional
        Known values of any parameters, as in {"shape": 3}, for every estimator.
    """

    FITS = (ShelfLifePosterior, ShelfLifeMLE)

    def __init__(
        self,
        data: SensoryData | Source,
        family: str = "weibull",
        inconsistency: str = "random",
        *,
        link: str = "logistic",
        acceptance: float = 0.5,
        priors: Any = None,
        resolution: int = 1,
        fixed: Values | None = None,
    ) -> None:
        family = one_of("family", family.lower() if isinstance(family, str) else family, _FAMILIES)
        random = one_of("inconsistency", inconsistency, ("random", "constant")) == "random"
        one_of("link", link, STANDARDS)
        if not 0 < (acceptance := number("acceptance", acceptance)) < 1:
            raise ValueError(f"acceptance must lie between 0 and 1; got {acceptance!r}.")
        if whole_number("resolution", resolution) > 16:
            raise ValueError(f"resolution must be at most 16; got {resolution!r}.")
        data = SensoryData.coerce(data).pooled()
        options = family, random, link, acceptance
        process = Sensory(Outline.of(Answers.of(data)), Conditions("ShelfLifeModel"), *options)
        title = f"ShelfLifeModel ({family}, {link} link, {inconsistency} inconsistency)"
        chosen = {"family": family, "inconsistency": inconsistency, "link": link}
        study = panel_study(title, data, process, int(resolution))
        super().__init__(
            study,
            priors,
            fixed,
            data=data,
            **chosen,
            acceptance=acceptance,
            resolution=int(resolution),
        )

    data = argument("data", "The panel that the model is of.")

    def fit(self, **options: Any) -> ShelfLifePosterior:
        """Sample the posterior with NUTS, again with a finer quadrature if the draws call for one.

        The keywords are those of every model: `draws`, `tune`, `chains`, `cores`,
        `target_accept`, `log_likelihood`, `random_seed` and `progressbar`.
        """
        posterior: Any = super().fit(**options)
        finer = self._refined(self._error_of(posterior))
        return posterior if finer is None else finer.fit(**options)

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> ShelfLifeMLE:
        """Maximise the likelihood. `random_seed` is the default for the fit's simulations.

        Raises
        ------
        FitError
            If the answers do not determine the parameters; it says which, and what to do.
        """
        start = self._study.start
        if start.answers.consistent.all() and not start.why_no_maximum:
            raise FitError(CONSISTENT)
        maximum = find_maximum(self.study)
        edge = start.on_edge(maximum.params)
        (error,) = self._study.records.quadrature_errors(maximum.params)
        if (finer := self._refined(error)) is not None:
            return finer.fit_mle(random_seed=random_seed)
        if edge:
            warn(edge)
        else:
            maximum.warn_if_irregular()
            self._warn_if_coarse(error)
        return ShelfLifeMLE(self, maximum, integer_seed(random_seed))

    def log_likelihood(self, params: Values) -> float:
        """The log-probability of all the answers, by a quadrature fine enough for these values."""
        (error,) = self._study.records.quadrature_errors(self._study.checked(params))
        if (finer := self._refined(error)) is not None:
            return finer.log_likelihood(params)
        self._warn_if_coarse(error)
        return super().log_likelihood(params)

    def _error_of(self, posterior: Any) -> float:
        """What the quadrature's error in ℓ stays under, for 95% of the posterior."""
        errors = self._study.records.quadrature_errors(thinned(posterior.draws, 200))
        return float(np.quantile(errors, 0.95))

    def _reviewed(self, posterior: Any) -> None:
        if self._refined(error := self._error_of(posterior)) is None:  # else it is not the last
            super()._reviewed(posterior)
            self._warn_if_coarse(error)

    @cached_property
    def _finer(self) -> Self:
        return self.recipe.build(resolution=2 * self.recipe.arguments["resolution"])

    def _refined(self, error: float) -> Self | None:
        """The model with a finer quadrature, if this error calls for one and it stays small."""
        finer = 2 * self.recipe.arguments["resolution"]
        affordable = finer <= 4 and finer**2 * len(self._study.records.patterns[0]) <= 2000
        if error <= _TOLERANCE or not affordable or self.study.extension is not None:
            return None
        return self._finer

    def _warn_if_coarse(self, error: float) -> None:
        if not error <= _TOLERANCE:
            finer = 2 * self.recipe.arguments["resolution"]
            warn(
                f"The quadrature holds the log-likelihood only to {error:.1g} here, not "
                f"{_TOLERANCE:g}. Build the model with resolution={finer} to "
                "see whether the answer moves."
            )
