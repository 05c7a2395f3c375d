"""Fits of life data, and the questions that a family made of parts adds."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers
from relbayes._types import Age, Array, Arrays, At, Seed, pick, size_of
from relbayes.assembly import with_family
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.data import LifeData
from relbayes.data.causes import label_of
from relbayes.data.validation import listed
from relbayes.errors import one_of, warn
from relbayes.families.competing import Competing
from relbayes.families.reading import family_of
from relbayes.families.threshold import Threshold
from relbayes.graphs.parameters import LOGIT
from relbayes.inference.chunks import Executor
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.results.distribution import checked_age
from relbayes.results.fit import Question
from relbayes.results.forecast import Forecast
from relbayes.results.likelihood_ratio import LikelihoodRatio, bootstrap_test, from_every_start
from relbayes.results.memberships import as_seen, by_mode, by_population
from relbayes.results.posterior import Posterior
from relbayes.results.regression import RegressionFit, RegressionMLE

_AVERAGED_DRAWS, _PAIRS = 1000, 200_000  # the second bounds the (draw, row) pairs held at once
_NEEDS = {
    "parts": "competing modes, a mixture or a limited failure",
    "modes": "competing modes",
    "populations": "a mixture or a limited failure",
}


class LifeFit(RegressionFit):
    """A fit of censored lives. Its further questions need a family from `rb.families`."""

    def only(self, *names: Any) -> Self:
        """The same fit, answering for some failure modes or for one population alone.

        The names are those of the modes; "first" or "second" in a mixture; and "weak" in a limited
        failure. For modes the answers rest on their independence, which no such data can test.
        """
        parts, chosen = self._parts("only"), self._named("only", names)
        return self._reviewed(self.about(tuple(name for name in parts if name in chosen)))

    def without(self, *names: Any) -> Self:
        """The same fit, answering for units in which these failure modes have been eliminated."""
        parts, chosen = self._parts("without"), self._named("without", names)
        if not (kept := tuple(name for name in parts if name not in chosen)):
            raise ValueError(f"Without {listed(chosen)} no unit would ever fail.")
        return self._reviewed(self.about(kept))

    def incidence(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """By mode and time: the share of all units that have failed by that mode, ∫ h_k S dt.

        The modes' incidences sum to F(t). At an infinite time they are the eventual shares.
        """
        times, start = numbers("t", t), np.array([checked_age(age) or 0.0])
        if isinstance(options.get("random_seed"), np.random.Generator):  # one bootstrap for all
            options["random_seed"] = self._run(**options).seed

        def of_mode(k: int) -> pd.DataFrame:
            def quantity(params: Arrays, t: Array) -> Array:
                return self.study.lives(params, at).incidence(start, t)[..., k]

            return self._ask(Question(quantity, times, LOGIT), "time", level, **options)

        each = {x: of_mode(self._family.parts.index(x)) for x in self._parts("incidence", "modes")}
        return pd.concat(each, names=["mode"])

    def causes(self) -> pd.DataFrame:
        """By failed row of the table, and mode: the probability that it was the cause.

        A posterior's are averaged over its draws; an MLE's are at the estimate.
        """
        self._parts("causes", "modes")
        table, possible = self.study.records.table, self.study.design.causes.by_row
        found = self._by_row(lambda params, law: by_mode(law(self._whole), table, possible))
        return found.rename_axis(columns="mode")[table.failed]

    def memberships(self) -> pd.DataFrame:
        """By row of the table, and population: the probability that its units are of that one.

        A posterior's are averaged over its draws; an MLE's are at the estimate.
        """
        self._parts("memberships", "populations")
        table = self.study.records.table
        found = self._by_row(lambda params, law: by_population(self._whole, params, law, table))
        return found.rename_axis(columns="population")

    def burn_in(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, **options: Any
    ) -> pd.DataFrame:
        """The share of weak units among those that survive a burn-in of each length t.

        In a mixture the weak population is the one with the shorter median life. `at` gives the
        conditions of the burn-in. For life after one, ask any question with `age=`.
        """
        self._parts("burn_in", "populations")
        whole, family = self._whole, self._family
        each = {name: whole.asked_about((name,)) for name in family.parts}
        weak = min(
            each, key=lambda x: each[x].lives(self.estimate).quantile(np.array([0.5])).item()
        )

        def left(params: Arrays, t: Array) -> Array:
            own, everyone = (x.lives(params, at).log_survival(t) for x in (each[weak], whole))
            return np.minimum(family.shares(params)[weak][:, None] * np.exp(own - everyone), 1.0)

        return self._ask(Question(left, numbers("t", t), LOGIT), "burn-in", level, **options)

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        lines, table = super()._display()  # type: ignore[safe-super]
        if self.part and isinstance(self._family, Competing):
            lines.insert(
                1, f"its questions give the {self._assumption}, which no such data can test"
            )
        if not self.study.graph.proper_life:
            never = np.median(self.study.lives(self.draws).reliability(np.array([np.inf])))
            if never > 1e-9:
                share = f"{1 - never:.3%} ever fail" if never > 0.5 else f"{never:.3%} never fail"
                lines.append(f"{share}, so later quantiles and the mean life are infinite")
        return lines, table

    def samples(self, on_paper: bool = False) -> list[tuple[str, LifeData, At]]:
        population, params, each = self.study.population, self.estimate, super().samples()
        changing = isinstance(population.conditions.stresses, ProfileStresses)
        if on_paper and (changing or (not each and isinstance(population.conditions, Regression))):
            table, home = self.study.records.table, {}
            if self._has_lots:  # each lot's effect is taken out
                home = {population.conditions.lots.name: "typical"}
            seen = as_seen(
                population,
                params,
                table,
                lambda x, rows: x.of_rows(params, rows),
                population.lives(params, home or None),
            )
            return [
                ("carried to use" if changing else "carried to the reference", seen, home or None)
            ]
        return [
            (label, as_seen(population, params, x, lambda own, _, at=at: own.lives(params, at)), at)
            for label, x, at in each
        ]

    @property
    def _family(self) -> Any:
        return self.study.population.family

    @property
    def _whole(self) -> Any:
        return self.study.population.whole

    def _parts(self, question: str, kind: str = "parts") -> tuple[str, ...]:
        """Those that this fit is about; or an error, if its family has none of that kind."""
        family = self._family
        if not family.parts or kind == (
            "populations" if isinstance(family, Competing) else "modes"
        ):
            raise TypeError(
                f"{question}() needs {_NEEDS[kind]}, from rb.families. This fit is of the family "
                f"{family.name}."
            )
        return self.study.population.kept or family.parts

    def _named(self, question: str, names: Any) -> list[str]:
        names = names[0] if len(names) == 1 and isinstance(names[0], list | tuple) else names
        parts = self._parts(question)
        return [one_of(f"What {question}() names", label_of(x), parts) for x in names or [None]]

    def _reviewed(self, part: Self) -> Self:
        return part

    def about(self, kept: tuple[str, ...]) -> Self:
        """What `only` gives, with no checks. It is internal."""
        whole = self._model.study
        if len(kept) > 1 and kept == self._family.parts:
            return self._with_study(None)
        population = whole.population.asked_about(kept)
        title = f"{whole.title}, {' and '.join(kept)} alone"
        return self._with_study(replace(whole, title=title, population=population))

    def _with_study(self, study: Any) -> Self:
        other = copy.copy(self)
        other.part = study
        return other

    def _by_row(self, answer: Any) -> pd.DataFrame:
        rows = np.arange(len(self.study.records.table))
        draws = np.arange(size_of(self.draws))[:: -(-size_of(self.draws) // _AVERAGED_DRAWS)]
        total = 0.0
        for chosen in np.array_split(draws, min(len(draws) * len(rows) // _PAIRS + 1, len(draws))):
            params = pick(self.draws, chosen)
            total += answer(params, lambda x, params=params: x.of_rows(params, rows)).sum(axis=0)
        return pd.DataFrame(total / len(draws), pd.Index(rows, name="row"), self._family.parts)

    def _ask(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        return self._with_assumption(super()._ask(*arguments, **options))

    def _with_assumption(self, table: pd.DataFrame) -> pd.DataFrame:
        """An answer about some of the modes says what it rests on, in its corner."""
        if self.study.population.kept is None or not isinstance(self._family, Competing):
            return table
        return table.rename_axis(columns=self._assumption)

    @property
    def _assumption(self) -> str:
        tied = "rate" in self.study.population.conditions.names
        return f"life if modes {'share only use rates' if tied else 'are independent'}"

    def _forecast(self, asked: Forecast, *arguments: Any, **options: Any) -> pd.DataFrame:
        if self.part and not isinstance(self._family, Competing) and asked.fleet is None:
            raise ValueError(
                "The data's survivors are not all of this population. Forecast them with the whole "
                "fit, or give a fleet= that is; memberships() says how many there may be."
            )
        if (mode := options.pop("mode", None)) is None:
            return self._with_assumption(super()._forecast(asked, *arguments, **options))
        parts, study = self._parts("forecast with mode=", "modes"), self.study
        counted = self._family.parts.index(one_of("mode", label_of(mode), parts))
        population = study.population.asked_about(study.population.kept, counted)
        other = self._with_study(replace(study, population=population))
        return other._forecast(asked, *arguments, **options)  # noqa: SLF001


class LifePosterior(LifeFit, Posterior):
    """The posterior of a model of censored lives."""

    def _reviewed(self, part: Self) -> Self:
        """The data may settle the whole life, and yet say little of one part."""
        if doubt := part.dominance():
            warn(doubt)
        return part


class LifeMLE(LifeFit, RegressionMLE):
    """The maximum-likelihood fit of a model of censored lives."""

    def likelihood_ratio_test(
        self,
        null: Any = None,
        replicates: int = 1000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> LikelihoodRatio:
        """Test a family that is a special case of this one, by a parametric bootstrap.

        Parameters
        ----------
        null : str, optional
            "weibull", "lognormal", "frechet" or "gamma" within the generalised gamma; or the plain
            family of a mixture, a limited failure or a threshold. It may be left out if there is
            only one.
        """
        study, family = self._model.study, self._family
        if not (cases := family.special_cases):
            raise TypeError(f"The family {family.name} has no special case to test.")
        own = {x.name: x for x in getattr(family, "members", {}).values()}
        name = next(iter(cases)) if null is None and len(cases) == 1 else null
        name = (
            name
            if name is None or (isinstance(name, str) and name in own)
            else family_of(name).name
        )
        regular = cases[one_of("null", name, cases)]
        if study.fixed:
            raise ValueError("The test is between whole families: fit the model without fixed=.")
        if isinstance(family, Threshold):
            simple = study.with_fixed({"threshold": 0})
        else:
            simple = with_family(study, own.get(name) or family_of(name))
        run, full = self._run(replicates, random_seed, progressbar, executor), self._of(study)
        return bootstrap_test(find_maximum(simple), full, regular, from_every_start, run)

    def _of(self, study: Any) -> Maximum:
        return Maximum(study, pick(self.estimate, 0), self.maximum.likelihood)

    def _with_study(self, study: Any) -> Self:
        other = super()._with_study(study)
        other.maximum = self._of(other.study)
        return other
