"""The model of a sensory panel."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Seed, Values
from relbayes.assembly import panel_study
from relbayes.conditions.base import Conditions
from relbayes.conditions.clock.conditions import ClockStresses, kept_columns, stress_arguments
from relbayes.conditions.clock.study import StressedStudy
from relbayes.data import SensoryData
from relbayes.data.table import Source
from relbayes.designs.panels import PanelDesign
from relbayes.distributions.location_scale import STANDARDS
from relbayes.errors import FitError, one_of, warn
from relbayes.inference.maximum import find_maximum
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument
from relbayes.processes.sensory.answers import Answers, Outline
from relbayes.processes.sensory.graph import CONSTANT, RATE, SHAPE
from relbayes.processes.sensory.process import Sensory
from relbayes.processes.sensory.samples import Samples
from relbayes.processes.sensory.sliding import SlidingGraph, SlidingRule
from relbayes.processes.sensory.starting_values import CONSISTENT
from relbayes.processes.sensory.storage import CONSISTENT_IN_USE, StorageStart
from relbayes.records.panels.storage import StorageRecords
from relbayes.results.shelf_life import ShelfLifeMLE, ShelfLifePosterior, thinned
from relbayes.study import Study

_FAMILIES = ("weibull", "lognormal", "loglogistic")
# Of the log-likelihood. Under estimated laws, a doubling makes each evaluation four times dearer.
_TOLERANCE, _SLIDING_TOLERANCE = 1e-4, 1e-3


def storage_study(
    title: str, table: SensoryData, conditions: ClockStresses, options: Any, resolution: int
) -> Study:
    """A panel whose samples were stored under stress. `options` are those of `Sensory`."""
    answers = Answers.of(table, Samples.of(table, conditions))
    family, random, link, _ = options
    start = StorageStart(answers, conditions, family, random, link, resolution)
    process = Sensory(start.inner.outline, conditions, *options)
    sliding = isinstance(process.graph, SlidingGraph)
    rule = SlidingRule(process.graph, resolution) if sliding else start.quadrature
    records = StorageRecords(table, process, answers, rule)
    return StressedStudy(title, process, records, PanelDesign(answers), start)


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
        to 1e-4, or 1e-3 where a law is estimated, with a warning if it is not.
    stress, use : dict, optional
        As for `ALTModel`: each column of stresses in storage with its law, and its value in use.
        Then t is the time in use that a sample's storage equals, so `mu` and `sigma` describe use.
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
        stress: Values | None = None,
        use: Values | None = None,
        fixed: Values | None = None,
    ) -> None:
        family = one_of("family", family.lower() if isinstance(family, str) else family, _FAMILIES)
        random = one_of("inconsistency", inconsistency, ("random", "constant")) == "random"
        one_of("link", link, STANDARDS)
        if not 0 < (acceptance := number("acceptance", acceptance)) < 1:
            raise ValueError(f"acceptance must lie between 0 and 1; got {acceptance!r}.")
        if whole_number("resolution", resolution) > 16:
            raise ValueError(f"resolution must be at most 16; got {resolution!r}.")
        laws = stress_arguments(stress, use)
        columns = laws.get("stress", {})
        data = SensoryData.coerce(data, **kept_columns(columns)).pooled(columns)
        options = family, random, link, acceptance
        title = f"ShelfLifeModel ({family}, {link} link, {inconsistency} inconsistency)"
        chosen = {"family": family, "inconsistency": inconsistency, "link": link}
        if laws:
            conditions = ClockStresses(data.covariates, columns, use, (SHAPE, RATE, CONSTANT))
            study = storage_study(title, data, conditions, options, int(resolution))
        else:
            process = Sensory(Outline.of(Answers.of(data)), Conditions("ShelfLifeModel"), *options)
            study = panel_study(title, data, process, int(resolution))
        super().__init__(
            study,
            priors,
            fixed,
            data=data,
            **chosen,
            **laws,
            acceptance=acceptance,
            resolution=int(resolution),
        )

    data = argument("data", "The panel that the model is of.")

    def fit(self, **options: Any) -> ShelfLifePosterior:
        """Sample the posterior, and again with a finer quadrature if the draws call for one.

        The keywords are those of every model: `sampler`, `draws`, `tune`, `chains`, `cores`,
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
            raise FitError(CONSISTENT_IN_USE if self._study.population.stresses else CONSISTENT)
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

    @property
    def _tolerance(self) -> float:
        return _SLIDING_TOLERANCE if isinstance(self._study.graph, SlidingGraph) else _TOLERANCE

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
        if error <= self._tolerance or not affordable or self.study.extension is not None:
            return None
        return self._finer

    def _warn_if_coarse(self, error: float) -> None:
        if not error <= self._tolerance:
            finer = 2 * self.recipe.arguments["resolution"]
            warn(
                f"The quadrature holds the log-likelihood only to {error:.1g} here, not "
                f"{self._tolerance:g}. Build the model with resolution={finer} to "
                "see whether the answer moves."
            )
