"""The questions that only a fit of a sensory panel answers."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import integer_seed, numbers, tails, whole_number
from relbayes._types import Array, Arrays, Seed
from relbayes.graphs.batched import Inputs
from relbayes.graphs.likelihood import Likelihood
from relbayes.graphs.parameters import LOGIT
from relbayes.inference.chunks import Executor, in_chunks
from relbayes.inference.newton import maximise
from relbayes.models.shelf_life.answers import ACCEPTED, Answers
from relbayes.models.shelf_life.structure import CONSTANT, RATE, SHAPE
from relbayes.results.fit import Fit, Question
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior


class InconsistencyTest(NamedTuple):
    """Twice the log-likelihood that random inconsistency gains, and its bootstrap p-value."""

    statistic: float
    p_value: float
    replicates: int


class ShelfLifeFit(Fit):
    """What both kinds of fit can say of a panel."""

    def acceptance(self, t: ArrayLike, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """The share of all consumers who accept a sample stored for t: E[1 − F((log t − μ)/σ)].

        It is flatter than `reliability`, since consumers sometimes accept a sample past their
        own rejection time, and reject one before it. Further keywords are those of `reliability`.
        """

        @functools.cache  # a likelihood-ratio limit asks about one time over and over
        def curve(times: tuple[float, ...]) -> Any:
            return self.model._acceptance_curve(np.array(times))

        question = Question(lambda x, t: curve(tuple(t))(x), numbers("t", t), LOGIT)
        return self._ask(question, "time", level, **options)

    def check_acceptance(
        self, level: float = 0.95, *, replicates: int = 2000, random_seed: Seed = None
    ) -> pd.DataFrame:
        """The share accepted at each storage time, against its spread in repeats of the study.

        By time: the number of `answers`, the `observed` share, the `expected` one, the `lower`
        and `upper` ends of the predictive band, and whether the observed share is `inside` it.
        Where consumers each have their own times, these are pooled into ten groups.
        """
        ends, ages, design = tails(level), self.model._ages, self.model._answers
        replicates = whole_number("replicates", replicates)

        def repeat(size: int, seed: np.random.SeedSequence) -> Array:
            rng, pool = np.random.default_rng(seed), self._sample(replicates)
            chosen = rng.integers(len(pool["mu"]), size=size)
            population = self.model._population({name: x[chosen] for name, x in pool.items()})
            accepted = population.answer(design, size, rng)[:, design.asked] == ACCEPTED
            return np.array([ages.share(panel) for panel in accepted])

        quietly: dict[str, Any] = {"description": "", "progressbar": False, "executor": None}
        seed = self._seed_for(random_seed)
        shares = np.concatenate(in_chunks(repeat, replicates, design.time.size, seed, **quietly))
        lower, upper = np.quantile(shares, ends, axis=0, method="inverted_cdf")
        observed = ages.share(self.model.data.accepted)
        columns = {
            "answers": ages.answers,
            "observed": observed,
            "expected": shares.mean(axis=0),
            "lower": lower,
            "upper": upper,
            "inside": (lower <= observed) & (observed <= upper),
        }
        return pd.DataFrame(columns, index=pd.Index(ages.time, name="time"))

    def consumers(self, level: float = 0.95) -> pd.DataFrame:
        """Each consumer's `rejection_time` and `inconsistency`, given his or her answers.

        Each has columns for its limits, such as `rejection_time_lower`; `reversals` counts the
        pairs of samples in which the consumer accepted the older and rejected the newer.

        A posterior gives medians. A maximum-likelihood fit gives the mode of (μ, log σ), and its
        limits take the estimated parameters as known.
        """
        model, params = self.model, self._sample(512)
        patterns, pattern = model._patterns
        population = model._population(params)
        log_probability = model._log_probabilities(model._observations.inputs)(params)
        found = population.recover(patterns, log_probability, np.array([0.5, *tails(level)]))
        if len(params["mu"]) == 1:
            found[..., 0] = population.modes(patterns, found[..., 0])
        names = [
            f"{x}{end}" for x in ("rejection_time", CONSTANT) for end in ("", "_lower", "_upper")
        ]
        index = pd.Index(model.data.consumers, name="consumer")
        table = pd.DataFrame(found[pattern].reshape(len(index), -1), index, names)
        return table.assign(reversals=model._answers.reversals)

    def _sample(self, most: int) -> Arrays:
        """Up to this many parameter values that stand for the fit."""
        return self._estimate

    def _seed_for(self, random_seed: Seed) -> int:
        return integer_seed(random_seed)


class ShelfLifePosterior(ShelfLifeFit, Posterior):
    """The posterior of a `ShelfLifeModel`."""

    def _sample(self, most: int) -> Arrays:
        total = len(self._draws["mu"])
        chosen = np.linspace(0, total - 1, min(most, total)).round().astype(int)
        return {name: x[chosen] for name, x in self._draws.items()}

    @functools.cached_property
    def _rule_error(self) -> float:
        """What the rule's error in the log-likelihood stays under, for 95% of the posterior."""
        return float(np.quantile(self.model._rule_errors(self._sample(200)), 0.95))

    def _warn_if_unreliable(self) -> None:
        if self.model._refined(self._rule_error) is None:  # otherwise this fit is not the last
            super()._warn_if_unreliable()
            self.model._warn_if_coarse(self._rule_error)


class ShelfLifeMLE(MLE, ShelfLifeFit):  # in this order, so that the fit's own seed is the default
    """The maximum of a `ShelfLifeModel`'s likelihood."""

    def inconsistency_test(
        self,
        replicates: int = 1000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> InconsistencyTest:
        """Test constant against random inconsistency, whichever of the two this fit has.

        Constant inconsistency is the edge of the random model, where the gamma's variance is 0,
        so the likelihood ratio is not chi-squared. It is ranked among those of panels simulated
        from the constant fit. A small p-value says that consumers differ in inconsistency.
        """
        replicates = whole_number("replicates", replicates)
        null = self
        if self.model._structure.random:
            null = self.model._with(inconsistency="constant", priors=None).fit_mle()
        patterns, pattern = null.model._patterns
        (statistic,) = _gains(null, patterns, np.bincount(pattern)[None].astype(float))
        chunks = in_chunks(
            functools.partial(_simulated_gains, null),
            replicates,
            null.model._replicate_width,
            self._seed_for(random_seed),
            description="Refitting replicates",
            progressbar=progressbar,
            executor=executor,
        )
        as_large = int((np.concatenate(chunks) >= statistic).sum())
        return InconsistencyTest(float(statistic), (1 + as_large) / (1 + replicates), replicates)


def _simulated_gains(null: MLE, size: int, seed: np.random.SeedSequence) -> Array:
    design, population = null.model._answers, null.model._population(null._estimate)
    answers = population.answer(design, size, np.random.default_rng(seed))
    return _gains(null, *design.repeated(answers))


def _gains(null: MLE, patterns: Answers, counts: Array) -> Array:
    """The likelihood-ratio statistic of each panel, given as its counts of the patterns."""
    start = null.params
    varied = {**start, SHAPE: 2.0, RATE: 2.0 / start[CONSTANT]}
    random = null.model._with(inconsistency="random", priors=None)
    gain = _highest(random, varied, random._stacked(patterns, counts))
    gain -= _highest(null.model, start, null.model._stacked(patterns, counts))
    # On the edge the two maxima are one, and differ by the error of the rule alone.
    return np.where(gain > 1e-3, 2 * gain, 0.0)


def _highest(model: Any, start: dict[str, float], inputs: Inputs) -> Array:
    """The supremum of each stacked panel's log-likelihood, whether or not it is a peak."""
    likelihood = Likelihood(model._structure, inputs)
    coordinates, size = likelihood.coordinates, len(inputs.stacked["patterns.weight"])
    steps = np.diag(coordinates.steps(start, model._scales()))
    return maximise(likelihood, np.tile(coordinates.point(start), (size, 1)), steps, 30).value
