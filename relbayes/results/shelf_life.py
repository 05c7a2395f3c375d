"""The questions that only a fit of a sensory panel answers."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers, tails
from relbayes._types import Array, Arrays, At, Rng, Seed, Values, pick
from relbayes.graphs.batched import Inputs
from relbayes.graphs.parameters import LOGIT
from relbayes.inference.chunks import Executor
from relbayes.inference.optimiser import maximise
from relbayes.processes.sensory.answers import ACCEPTED, Answers
from relbayes.processes.sensory.graph import CONSTANT, RATE, SHAPE
from relbayes.results.fit import Question
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior
from relbayes.results.stressed import StressedFit
from relbayes.study import Study


class InconsistencyTest(NamedTuple):
    """Twice the log-likelihood that random inconsistency gains, and its bootstrap p-value."""

    statistic: float
    p_value: float
    replicates: int


def thinned(draws: Arrays, most: int) -> Arrays:
    chosen = np.linspace(0, len(draws["mu"]) - 1, min(most, len(draws["mu"]))).round().astype(int)
    return pick(draws, chosen)


class ShelfLifeFit(StressedFit):
    """What both kinds of fit can say of a panel."""

    def acceptance(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, **options: Any
    ) -> pd.DataFrame:
        """The share of all consumers who accept a sample stored for t: E[1 − F((log t − μ)/σ)].

        It is flatter than `reliability`, since consumers sometimes accept a sample past their
        own rejection time, and reject one before it. `at` gives the stresses in storage, by default
        those of use. Further keywords are those of `reliability`.
        """

        @functools.cache  # a likelihood-ratio limit asks about one time over and over
        def curve(times: tuple[float, ...]) -> Any:
            return self.study.records.acceptance_curve(np.array(times), at, self.estimate)

        question = Question(lambda x, t: curve(tuple(t))(x), numbers("t", t), LOGIT)
        return self._ask(question, "time", level, **options)

    def check_acceptance(
        self, level: float = 0.95, *, replicates: int = 2000, random_seed: Seed = None
    ) -> pd.DataFrame:
        """The share accepted at each storage time, against its spread in simulated replicates.

        By time: the number of `answers`, the `observed` share, the `expected` one, the `lower`
        and `upper` ends of the predictive band, and whether the observed share is `inside` it.
        Where consumers each have their own times, these are pooled into ten groups. Under laws of
        stress the rows go by stress and time.
        """
        ends, ages, design = tails(level), self.study.records.ages, self.study.records.answers
        run = self._run(replicates, random_seed, progressbar=False)

        def repeat(size: int, rng: Rng) -> Array:
            pool = thinned(self.draws, replicates)
            chosen = rng.integers(len(pool["mu"]), size=size)
            population = self.study.population.consumers(pick(pool, chosen))
            accepted = population.answer(design, size, rng)[:, design.asked] == ACCEPTED
            return np.array([ages.share(panel) for panel in accepted])

        shares = np.concatenate(run.in_chunks(repeat, design.time.size))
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
        return pd.DataFrame(columns, index=self.study.records.ages_index)

    def consumers(self, level: float = 0.95) -> pd.DataFrame:
        """Each consumer's `rejection_time` and `inconsistency`, given his or her answers.

        Each has columns for its limits, such as `rejection_time_lower`; `reversals` counts the
        pairs of samples in which the consumer accepted the older and rejected the newer. Under
        laws of stress the times are those in use, and pairs are of one level.

        A posterior gives medians. A maximum-likelihood fit gives the mode of (μ, log σ), and its
        limits take the estimated parameters as known.
        """
        records, params = self.study.records, thinned(self.draws, 512)
        patterns, pattern = records.patterns
        population = records.process.consumers(params)
        log_probability = records.log_probabilities(records.observations.inputs)(params)
        found = population.recover(patterns, log_probability, np.array([0.5, *tails(level)]))
        if len(params["mu"]) == 1:
            found[..., 0] = population.modes(patterns, found[..., 0])
        names = [
            f"{x}{end}" for x in ("rejection_time", CONSTANT) for end in ("", "_lower", "_upper")
        ]
        index = pd.Index(records.table.consumers, name="consumer")
        table = pd.DataFrame(found[pattern].reshape(len(index), -1), index, names)
        return table.assign(reversals=records.answers.reversals)

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        lines, table = super()._display()  # type: ignore[safe-super]
        return [*lines, *self._q10_in_words()], table


class ShelfLifePosterior(ShelfLifeFit, Posterior):
    """The posterior of a `ShelfLifeModel`."""


class ShelfLifeMLE(ShelfLifeFit, MLE):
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
        run = self._run(replicates, random_seed, progressbar, executor)
        if not self.study.fixed.keys().isdisjoint((SHAPE, RATE, CONSTANT)):
            raise ValueError("The test needs the inconsistency free: leave it out of fixed=.")
        null = self
        if self.study.graph.random:
            null = self.model.recipe.build(inconsistency="constant", priors=None).fit_mle()
        patterns, pattern = null.study.records.patterns
        (statistic,) = _gains(null, patterns, np.bincount(pattern)[None].astype(float))
        chunks = run.in_chunks(
            functools.partial(_simulated_gains, null), null.study.records.replicate_width
        )
        as_large = int((np.concatenate(chunks) >= statistic).sum())
        return InconsistencyTest(float(statistic), (1 + as_large) / (1 + replicates), replicates)


def _simulated_gains(null: MLE, size: int, rng: Rng) -> Array:
    design, population = null.study.records.answers, null.study.population.consumers(null.estimate)
    answers = population.answer(design, size, rng)
    return _gains(null, *design.repeated(answers))


def _gains(null: MLE, patterns: Answers, counts: Array) -> Array:
    """The likelihood-ratio statistic of each panel, given as its counts of the patterns."""
    start = pick(null.estimate, 0)
    varied = {**start, SHAPE: 2.0, RATE: 2.0 / start[CONSTANT]}
    random = null.model.recipe.build(inconsistency="random", priors=None).study
    gain = _highest(random, varied, random.records.stacked(patterns, counts))
    gain -= _highest(null.study, start, null.study.records.stacked(patterns, counts))
    # On the edge the two maxima are one, and differ by the error of the rule alone.
    return np.where(gain > 1e-3, 2 * gain, 0.0)


def _highest(study: Study, start: Values, inputs: Inputs) -> Array:
    """The supremum of each stacked panel's log-likelihood, whether or not it is a peak."""
    likelihood = study.likelihood(inputs)
    coordinates, size = likelihood.coordinates, len(inputs.stacked["patterns.weight"])
    steps = np.diag(coordinates.steps(start, study.start.scales))
    return maximise(likelihood, np.tile(coordinates.point(start), (size, 1)), steps, 30).value
