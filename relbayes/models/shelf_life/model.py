"""The model of a sensory panel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Array, Arrays, At, Seed
from relbayes.data import LifeData, SensoryData
from relbayes.data.table import Source, Table
from relbayes.data.validation import counted
from relbayes.distributions.families import STANDARDS, family_named
from relbayes.errors import FitError, one_of, warn
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Block, Observations
from relbayes.inference.maximum import find_maximum
from relbayes.inference.summaries import DataSummary
from relbayes.models.base import ReliabilityModel
from relbayes.models.life import LifeModel
from relbayes.models.shelf_life import diagnosis
from relbayes.models.shelf_life.answers import ACCEPTED, Ages, Answers, Outline
from relbayes.models.shelf_life.fits import ShelfLifeMLE, ShelfLifePosterior
from relbayes.models.shelf_life.population import Population
from relbayes.models.shelf_life.rule import Rule, standard
from relbayes.models.shelf_life.structure import CONSTANT, RATE, SHAPE, ShelfLifeStructure
from relbayes.plots import shelf_life as plots
from relbayes.priors.prior import Prior
from relbayes.results.fit import Fit

_FAMILIES = ("weibull", "lognormal", "loglogistic")
_TOLERANCE = 1e-4  # of the log-likelihood
_CHECKED_PATTERNS = 128
_SHARED_PATTERNS = 4096
_LARGEST_SHAPE = 1e6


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
    """

    _table_types: ClassVar[Mapping[str, type[Table]]] = {"data": SensoryData}
    _posterior_type = ShelfLifePosterior
    _mle_type = ShelfLifeMLE
    _structure: ShelfLifeStructure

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
    ) -> None:
        family = one_of("family", family.lower() if isinstance(family, str) else family, _FAMILIES)
        random = one_of("inconsistency", inconsistency, ("random", "constant")) == "random"
        self._link = one_of("link", link, STANDARDS)
        if not 0 < (acceptance := number("acceptance", acceptance)) < 1:
            raise ValueError(f"acceptance must lie between 0 and 1; got {acceptance!r}.")
        if whole_number("resolution", resolution) > 16:
            raise ValueError(f"resolution must be at most 16; got {resolution!r}.")
        symmetric = acceptance == 0.5 and link != "sev"
        self._shift = 0.0 if symmetric else float(standard(link, "z_at", np.log(acceptance)))
        super().__init__(
            ShelfLifeStructure(family_named(family), random, shifted=random and not symmetric),
            data=SensoryData.coerce(data),
            family=family,
            inconsistency=inconsistency,
            link=link,
            acceptance=acceptance,
            priors=priors,
            resolution=int(resolution),
        )

    @property
    def data(self) -> SensoryData:
        """The panel that the model is of."""
        return self._arguments["data"]

    def fit(self, **options: Any) -> ShelfLifePosterior:
        """Sample the posterior with NUTS, again with a finer rule if the draws call for one.

        The keywords are those of every model: `draws`, `tune`, `chains`, `cores`,
        `target_accept`, `log_likelihood`, `random_seed` and `progressbar`.
        """
        posterior: Any = super().fit(**options)
        finer = self._refined(posterior._rule_error)
        return posterior if finer is None else finer.fit(**options)

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> ShelfLifeMLE:
        """Maximise the likelihood. `random_seed` is the default for the fit's simulations.

        Raises
        ------
        FitError
            If the answers do not determine the parameters; it says which, and what to do.
        """
        self._require_own_likelihood("Maximum likelihood")
        if self._answers.consistent.all() and not self._why_no_maximum():
            raise FitError(diagnosis.CONSISTENT)
        maximum = find_maximum(self)
        edge = diagnosis.on_edge(maximum, self._outline)
        (error,) = self._rule_errors(maximum.params)
        if (finer := self._refined(error)) is not None:
            return finer.fit_mle(random_seed=random_seed)
        if edge:
            warn(edge)
        else:
            maximum.warn_if_irregular()
            self._warn_if_coarse(error)
        return ShelfLifeMLE(maximum, integer_seed(random_seed))

    def log_likelihood(self, params: Mapping[str, Any]) -> float:
        """The log-probability of all the answers, by a rule fine enough for these values."""
        (error,) = self._rule_errors(self._structure.checked(params))
        if (finer := self._refined(error)) is not None:
            return finer.log_likelihood(params)
        self._warn_if_coarse(error)
        return super().log_likelihood(params)

    # The data, and the rule that integrates over consumers

    @cached_property
    def _answers(self) -> Answers:
        return Answers.of(self.data)

    @cached_property
    def _patterns(self) -> tuple[Answers, Array]:
        return self._answers.patterns()

    @cached_property
    def _ages(self) -> Ages:
        return Ages.of(self.data.time)

    @cached_property
    def _outline(self) -> Outline:
        return Outline.of(self._answers)

    @cached_property
    def _rule(self) -> Rule:
        samples, resolution = self._answers.time.shape[1], self._arguments["resolution"]
        return Rule(self._link, self._structure.random, self._outline, samples, resolution)

    @cached_property
    def _observations(self) -> Observations:
        patterns, pattern = self._patterns
        blocks = {"patterns": Block({}, np.arange(len(pattern)), pattern)}
        return Observations(np.ones(len(pattern), int), blocks, self._rule.inputs(patterns))

    def _log_probabilities(self, inputs: Inputs) -> Callable[[Arrays], Array]:
        """From a batch of parameter values to the log-probability of each pattern in `inputs`."""
        structure = self._structure
        function = Batched(
            ("patterns", structure),
            lambda values, data: [structure.log_likelihood(values, data)["patterns"]],
            structure.shapes,
            Inputs({name: x for name, x in inputs.common.items() if name != "patterns.weight"}),
        )
        return lambda params: function(params)[0]

    @cached_property
    def _rule_errors(self) -> Callable[[Arrays], Array]:
        """How far ℓ is from that of a rule twice as fine. Very many patterns are sampled."""
        patterns, pattern = self._patterns
        rows = slice(None, None, -(-len(patterns) // _CHECKED_PATTERNS))
        weights = np.bincount(pattern)[rows] * np.sqrt(rows.step)
        inputs = replace(self._rule, resolution=2 * self._rule.resolution).inputs(patterns[rows])
        own, finer = map(self._log_probabilities, (self._observations.inputs, Inputs(inputs)))
        return lambda params: np.abs((own(params)[:, rows] - finer(params)) @ weights)

    @cached_property
    def _finer(self) -> Self:
        return self._with(resolution=2 * self._rule.resolution)

    def _refined(self, error: float) -> Self | None:
        """The model with a finer rule, if this error calls for one and its table stays small."""
        finer = 2 * self._rule.resolution
        affordable = finer <= 4 and finer**2 * len(self._patterns[0]) <= 2000
        if error <= _TOLERANCE or not affordable or self._extended:
            return None
        return self._finer

    def _warn_if_coarse(self, error: float) -> None:
        if not error <= _TOLERANCE:
            warn(
                f"The quadrature holds the log-likelihood only to {error:.1g} here, not "
                f"{_TOLERANCE:g}. Build the model with resolution={2 * self._rule.resolution} to "
                "see whether the answer moves."
            )

    def _acceptance_curve(self, t: Array) -> Callable[[Arrays], Array]:
        """The probability of the pattern that is one acceptance, at each time."""
        stored = (t > 0) & (t < np.inf)
        time = np.where(stored, t, self.data.time[0])[:, None]
        inputs = self._rule.inputs(Answers(time, np.full(time.shape, ACCEPTED)))
        log_share = self._log_probabilities(Inputs(inputs))
        return lambda params: np.where(stored, np.exp(np.minimum(log_share(params), 0)), t <= 0)

    # Estimation

    @property
    def _n_failures(self) -> int:
        return len(np.unique(self.data.codes[~self.data.accepted]))

    def _default_priors(self) -> Mapping[str, Prior]:
        centre, spread = self._outline.centre, self._outline.spread
        return {
            "mu": Prior("Normal", mu=centre, sigma=3 * spread),
            "sigma": Prior("LogNormal", mu=np.log(0.5 * spread), sigma=0.75),
            SHAPE: Prior("LogNormal", mu=0, sigma=1),
            RATE: Prior("LogNormal", mu=-np.log(0.3 * spread), sigma=1.5),
            CONSTANT: Prior("LogNormal", mu=np.log(0.3 * spread), sigma=1),
        }

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        spread = self._outline.spread
        starts = [
            {"mu": self._outline.centre, "sigma": sigma * spread, CONSTANT: mean * spread}
            | {SHAPE: shape, RATE: shape / (mean * spread)}
            for sigma, mean, shape in [(0.5, 0.3, 1.0), (0.8, 0.15, 3.0), (0.3, 0.6, 0.4)]
        ]
        return [{name: start[name] for name in self._structure.shapes} for start in starts]

    def _scales(self) -> Mapping[str, Any]:
        return {"mu": self._outline.spread / 2}

    def _why_no_maximum(self) -> str | None:
        return diagnosis.undetermined(self._answers, self._structure.random)

    def _canonical(self, params: Arrays) -> Arrays:
        """A search that ran off towards an edge is put back to where a refit can still leave it."""
        params = {**params, "sigma": np.maximum(params["sigma"], self._rule.spacing / 2)}
        if not self._structure.random:
            return params
        back = np.minimum(_LARGEST_SHAPE / params[SHAPE], 1)
        return {**params, SHAPE: params[SHAPE] * back, RATE: params[RATE] * back}

    def _lives(self, params: Arrays, at: At = None) -> Lives:
        if at:
            raise ValueError("A ShelfLifeModel has no stress or use rate for at= to set.")
        typical = float(np.exp(self._outline.centre))
        return GraphLives(self._structure, params, {"shift": np.array(self._shift)}, typical)

    # Repeats of the study

    def _population(self, params: Arrays) -> Population:
        return Population(self._structure, self._link, self._shift, params)

    def _draw_observed(self, params: Arrays, rng: np.random.Generator) -> Array:
        return self._population(params).answer(self._answers, 1, rng)[0].astype(float)

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> SensoryData:
        answers = self._draw_observed(params, rng)
        return self.data.with_answers(answers[self._answers.asked] == ACCEPTED)

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs:
        answers = self._population(params).answer(self._answers, size, rng)
        return self._stacked(*self._answers.repeated(answers))

    @cached_property
    def _panels_share_patterns(self) -> bool:
        """Whether the design allows so few patterns that one table can hold them all."""
        first = np.unique(self._answers.designs, return_index=True)[1]
        samples = self._answers.asked[first].sum(axis=1)
        return (2.0 ** np.minimum(samples, 60)).sum() <= _SHARED_PATTERNS

    @property
    def _replicate_width(self) -> int:
        table = 0 if self._panels_share_patterns else self._observations.constants["table"].size
        return self._answers.time.size + table

    def _stacked(self, patterns: Answers, counts: Array) -> Inputs:
        """The inputs for several panels, given as their counts of the patterns."""
        common = self._rule.inputs(patterns)
        if self._panels_share_patterns:
            return Inputs(common, {"patterns.weight": counts})
        # Each panel has few of the patterns, and gets a table of its own.
        own = np.argsort(-counts, axis=1)[:, : (counts > 0).sum(axis=1).max()]
        table = common.pop("table").reshape(len(common["mu nodes"]), len(patterns), -1)
        stacked = {
            "table": table[:, own].swapaxes(0, 1).reshape(len(counts), len(table), -1),
            "log peak": common.pop("log peak")[own],
            "patterns.weight": np.take_along_axis(counts, own, axis=1),
        }
        return Inputs(common, stacked)

    # What is shown

    def _observed(self) -> Array:
        return self._answers.answer.astype(float)

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]:
        return "accepted", ("consumer", "tasting")  # ArviZ keeps the name "sample" for itself

    def _labels(self) -> Mapping[str, Sequence[Any]]:
        return {"consumer": self.data.consumers.tolist()}

    def _headline(self) -> list[str]:
        title = "ShelfLifeModel ({family}, {link} link, {inconsistency} inconsistency)"
        times, inconsistent = self._answers.times, int((~self._answers.consistent).sum())
        return [
            title.format_map(self._arguments),
            self.data.headline(),
            f"{counted(len(times), 'storage time')}, {times[0]:g} to {times[-1]:g}; "
            f"{counted(inconsistent, 'consumer')} answered inconsistently",
            f"rejection time: where a consumer's acceptance is {self._arguments['acceptance']:g}",
        ]

    def _summarise(self, data: SensoryData) -> DataSummary:
        share = self._ages.share(data.accepted)
        statistics = {
            "share accepted": data.accepted.mean(),
            "share accepted at the first time": share[0],
            "share accepted at the last time": share[-1],
            **diagnosis.statistics(Answers.of(data)),
        }
        curves = {"": share}
        return DataSummary(statistics, self._ages.time, curves, data.time_label, "share accepted")

    def _samples(self) -> list[tuple[str, LifeData, At]]:
        return [("", self.data.to_intervals(), None)]

    def _interval_model(self) -> LifeModel:
        """The classical analysis, which takes each consumer's answers as one censored time."""
        return LifeModel(self.data.to_intervals(), self._structure.family.name)

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        return plots.acceptance(fit, ax, **options)
