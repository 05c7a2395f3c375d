"""The questions that covariates and lots add to a fit of lives."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from relbayes._arguments import probabilities, tails
from relbayes._types import Age, Array, Arrays, At, pick, size_of
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.regression.lot_graph import TAU
from relbayes.conditions.regression.population import normal_scores
from relbayes.data.validation import listed
from relbayes.errors import one_of, warn
from relbayes.graphs.graph_lives import standard
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import LOG
from relbayes.inference.bootstrap import percentile
from relbayes.inference.maximum import find_maximum
from relbayes.results.fit import Fit, Question, no_options
from relbayes.results.forecast import Forecast, Scenarios
from relbayes.results.mle import MLE

_LATENT_DRAWS = 4000  # of the lots' effects, where a maximum-likelihood fit needs any


class RegressionFit(Fit):
    """A fit that can compare life under two conditions."""

    _warned_of: frozenset[str] = frozenset()

    def quantile_ratio(
        self, p: ArrayLike, at: At, versus: At = None, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The p quantile of life under `at`, over that under `versus`: by default the reference."""
        return self._ratio(p, at, versus, False, level, **options)

    def _ratio(
        self, p: ArrayLike, at: At, versus: At, of_failing: bool, level: float, **options: Any
    ) -> pd.DataFrame:
        """`of_failing` makes p a share of the units that ever fail."""

        def ratio(params: Arrays, p: Array) -> Array:
            both = [self._lives(params, x, None) for x in (at, versus)]
            own, other = (
                x.quantile(p * both[0].cdf(np.array([np.inf])) if of_failing else p) for x in both
            )
            return own / other

        shares = probabilities("p", p)
        if ((shares == 0) | (shares == 1)).any():
            raise ValueError(f"p must lie strictly between 0 and 1; got {p!r}.")
        with np.errstate(invalid="ignore"):
            if np.isnan(ratio(self.estimate, shares)).any():
                raise ValueError(
                    f"Fewer than a share {shares.max():g} of the units ever fail: ask for a "
                    "smaller p."
                )
        kinked = any(self.lives_at_estimate(x).kinked for x in (at, versus))
        return self._ask(
            Question(ratio, shares, LOG, kinked=kinked), "probability", level, **options
        )

    def life_ratios(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By coefficient b of the formula: exp(b), the factor by which it multiplies life.

        That is for one unit more of a numeric term, or for a level against the first.
        """
        regression = self._regression("life_ratios")
        if regression.additive:
            raise TypeError("On the whole line a coefficient adds to life, so see summary().")
        names = {x + p.name for x in regression.prefixes for p in regression.terms.parameters}
        rows = {label: (n, i) for label, n, i, _ in self.study.summary_rows() if n in names}
        if not rows:
            raise TypeError("life_ratios() needs a formula with a term to estimate.")

        def ratios(params: Arrays, labels: Array) -> Array:
            each = (
                params[n].reshape(size_of(params), -1)[:, i]
                for n, i in map(rows.__getitem__, labels)
            )
            return np.exp(np.column_stack(list(each)))

        return self._ask(Question(ratios, np.array(list(rows)), LOG), "term", level, **options)

    def residuals(self) -> pd.DataFrame:
        """By row: its time on the scale of the family's standard distribution, at the estimate.

        For a log family that is (log t − mu)/sigma. The columns are the `residual`, the `lower` end
        of a failure's span, and the row's `entry`, `failed` and `count`. A survivor's residual is a
        lower bound. A lot's effect is taken out. Other families use their probability paper.
        """
        table, name = self.study.records.table, self.study.graph.paper.standard_name
        law = self.study.population.of_rows(self.estimate, np.arange(len(table)))
        times = {"residual": table.time, "lower": table.lower, "entry": table.entry}
        scores = {
            key: np.where(t == 0, -np.inf, standard(name, "z_at", law.log_survival(t[None])[0]))
            for key, t in times.items()
        }
        return pd.DataFrame(scores | {"failed": table.failed, "count": table.count}).rename_axis(
            "row"
        )

    def group_effects(self, level: float = 0.95) -> pd.DataFrame:
        """By lot, worst first: its effect on log life given its data, and its units and failures.

        The `estimate` is the effect's mean, and `std_error` its standard deviation. A posterior's
        allow for doubt about the parameters; an MLE's are at the estimate.
        """
        if (lots := self._regression("group_effects").lots) is None:
            raise TypeError('group_effects() needs lots, as in formula="(1 | lot)".')
        population, every, ends = self.study.population, np.arange(len(lots.labels)), tails(level)
        if size_of(self.draws) > 1:
            draws = pick(self.draws, slice(None, None, -(-size_of(self.draws) // _LATENT_DRAWS)))
            drawn = population.effects_at(
                draws, every, normal_scores(np.arange(size_of(draws)), every)
            )
            columns = [drawn.mean(axis=0), drawn.std(axis=0), *np.quantile(drawn, ends, axis=0)]
        else:
            (effects,), (weights,) = population.given_data(self.estimate, 0, len(every))
            mean = (weights * effects).sum(axis=1)
            sd = np.sqrt((weights * (effects - mean[:, None]) ** 2).sum(axis=1))
            scores = (np.full((1, len(every)), z) for z in special.ndtri(ends))
            columns = [
                mean,
                sd,
                *(population.effects_at(self.estimate, every, z)[0] for z in scores),
            ]
        table = pd.DataFrame(
            np.transpose(columns),
            pd.Index(lots.labels, name=lots.name),
            ["estimate", "std_error", "lower", "upper"],
        )
        table = table.assign(units=lots.units.astype(int), failures=lots.failures.astype(int))
        return table.sort_values("estimate", kind="stable")

    def _regression(self, question: str) -> Regression:
        if not isinstance(conditions := self.study.population.conditions, Regression):
            raise TypeError(f"{question}() needs a model with a formula.")
        return conditions

    @property
    def _has_lots(self) -> bool:
        return getattr(self.study.population.conditions, "lots", None) is not None

    def _lives(self, params: Arrays, at: At, age: Age) -> Lives:
        doubt = self.study.population.conditions.beyond_the_data(at)
        if doubt and doubt not in self._warned_of:
            self._warned_of |= {doubt}
            warn(doubt)
        return super()._lives(params, at, age)


class RegressionMLE(RegressionFit, MLE):
    """Where there are lots, its answers add the doubt about their effects to its own."""

    def term_test(self, term: str | None = None) -> pd.DataFrame:
        """Likelihood-ratio tests of dropping a term: the `statistic`, its `df` and the `p_value`.

        By default there is a row for each term that no interaction contains. That of (1 | lot) has
        half the chi-square's p-value, since tau cannot be negative.
        """
        regression, study = self._regression("term_test"), self._model.study
        tests: dict[str, dict[str, Any]] = {}
        for label, terms in ("", regression.terms), ("sigma: ", regression.sigma_terms):
            for own in terms.each:
                if not any(set(own.term) < set(other.term) for other in terms.each):
                    names = (x + own.parameter.name for x in regression.prefixes)
                    tests[label + own.text] = dict.fromkeys(names, np.zeros(own.parameter.shape))
        if regression.lots:
            tests[f"(1 | {regression.lots.name})"] = {TAU.name: np.zeros(())}
        tests = {name: x for name, x in tests.items() if study.fixed.keys().isdisjoint(x)}
        if term is not None:
            spellings = {_spelling(name): name for name in tests}
            if _spelling(term) not in spellings:
                raise ValueError(
                    f"The terms that can be tested are {listed(tests, 20)}; got {term!r}. A term "
                    "within an interaction, or one that is fixed, cannot be."
                )
            tests = {spellings[_spelling(term)]: tests[spellings[_spelling(term)]]}
        rows = {}
        for name, zeros in tests.items():
            simple = study.with_fixed({**study.fixed, **zeros})
            null = find_maximum(simple, [*simple.starts, pick(self.estimate, 0)])
            statistic = max(2 * (self.maximum.value - null.value), 0.0)
            df = len(self.maximum.point) - len(null.point)
            halved = 0.5 if TAU.name in zeros and statistic > 1e-8 else 1.0
            rows[name] = statistic, df, halved * special.chdtrc(df, statistic)
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "df", "p_value"])
        return table.rename_axis("term")

    def _copies(self, params: Arrays, size: int, of_new_units: bool = False) -> Arrays:
        """So many of these estimates in all, each with a draw of its own of the lots' effects."""
        repeated = pick(params, np.arange(size) % size_of(params))
        return self.study.population.with_latent_draws(repeated, of_new_units=of_new_units)

    def _limits(
        self, question: Question, ends: list[float], *arguments: Any, **options: Any
    ) -> tuple[Array, list[Array]]:
        """For a known lot, each margin and that of the lot's own effect add in quadrature."""
        estimate, limits = super()._limits(question, ends, *arguments, **options)
        if not self._has_lots:
            return estimate, limits
        one, other = question.quantity(self._copies(self.estimate, 2), question.points)
        if np.array_equal(one, other, equal_nan=True):
            return estimate, limits
        link = question.link
        drawn = link.forward(
            question.quantity(self._copies(self.estimate, _LATENT_DRAWS), question.points)
        )
        centre, widened = link.forward(estimate), []
        for p, limit in zip(ends, limits, strict=True):
            margin = np.hypot(link.forward(limit) - centre, percentile(drawn, p) - centre)
            widened.append(
                np.where(np.isnan(margin), limit, link.back(centre + np.sign(p - 0.5) * margin))
            )
        return estimate, widened

    def _forecast(self, asked: Forecast, *arguments: Any, **options: Any) -> pd.DataFrame:
        """A lot's units share its effect, so counts are mixed over draws of it, and over refits."""
        if not self._has_lots:
            return super()._forecast(asked, *arguments, **options)
        method = one_of(
            "With lots, method", options.pop("method", "bootstrap"), ("bootstrap", "plug-in")
        )
        no_options("A forecast", options, "replicates", "random_seed", "progressbar", "executor")
        run = self._run(**options)
        params = self.estimate if method == "plug-in" else self._refits(False, run).params
        size = max(_LATENT_DRAWS, size_of(params))
        scenarios = Scenarios(self.study, self._copies(params, size, True), np.full(size, 1 / size))
        return asked.mixed([scenarios], run)


def _spelling(term: Any) -> str:
    """The same for "(1 | lot)" and "lot", and for "C(line)" and "line"."""
    text = "".join(str(term).split()).replace("`", "")
    return re.sub(r"\bC\(([^()]*)\)|\(1\|([^()]*)\)", lambda x: x[1] or x[2], text)
