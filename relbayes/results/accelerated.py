"""Fits of accelerated life tests."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import number, numbers, probabilities
from relbayes._types import Array, Arrays, At
from relbayes.assembly import with_family
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.errors import warn
from relbayes.graphs.parameters import LOG
from relbayes.inference.bootstrap import Refit, percentile
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.inference.two_stage import two_stage_refit
from relbayes.results.fit import Question
from relbayes.results.life import LifeMLE, LifePosterior
from relbayes.results.regression import RegressionFit
from relbayes.results.steps import failures_by_step


class AcceleratedFit(RegressionFit):
    """A fit that can compare life at two stresses."""

    def acceleration_factor(
        self, at: At, level: float = 0.95, *, p: ArrayLike = 0.5, **options: Any
    ) -> pd.DataFrame:
        """Life in use over life at the stress `at`: the hours in use that one hour there equals.

        It is the ratio of the p quantiles, and depends on p only if stress changes the
        distribution's shape, as with `sigma_varies` or a `Formula`. Where some units never fail, p
        is a share of the others.
        """
        return self._ratio(
            p, self._at_use(at), at, not self.study.graph.proper_life, level, **options
        )

    def _at_use(self, at: At) -> At:
        """The same covariates and lot, under the stresses of use."""
        stresses, at = self.study.population.conditions.stresses, with_profile_read(at)
        return (
            {n: x for n, x in at.items() if n not in stresses.names}
            if isinstance(at, Mapping)
            else None
        )

    def life_used(
        self, t: ArrayLike, level: float = 0.95, *, at: At, p: float = 0.5, **options: Any
    ) -> pd.DataFrame:
        """The share of its life that a unit has used by time t, under the stress or profile `at`.

        It is the time in use that would have aged it as much, over the p quantile of life in use.
        """
        share = probabilities("p", number("p", p))

        def used(params: Arrays, t: Array) -> Array:
            in_use = self._lives(params, self._at_use(at), None)
            return in_use.time_at(self._lives(params, at, None).log_survival(t)) / in_use.quantile(
                share
            )

        return self._ask(Question(used, numbers("t", t), LOG), "time", level, **options)

    def remaining_life(
        self,
        age: float,
        p: ArrayLike = (0.1, 0.5),
        level: float = 0.95,
        *,
        at: At = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Quantiles of the further time that a unit lasts, given that it has survived to `age`.

        `at` gives its stresses, or a profile with both its past and its planned future.
        """
        age = number("age", age, 0)
        return self.quantile(p, level, at=at, age=age, **options) - age

    def by_step(self) -> pd.DataFrame:
        """By profile and step: the failures `observed`, and those `expected` at the estimate.

        A step's expected number is the hazard that its units met there. A failure within an
        interval counts where it was found. A repeating profile's steps are summed over its cycles.
        """
        stresses = self.study.population.conditions.stresses
        if not isinstance(stresses, ProfileStresses):
            raise TypeError("by_step() needs a model with profiles=.")
        return failures_by_step(
            self.study.population.whole, self.estimate, self.study.records.table, stresses
        )


class AcceleratedPosterior(AcceleratedFit, LifePosterior):
    """The posterior of an accelerated test."""


class AcceleratedMLE(AcceleratedFit, LifeMLE):
    """The maximum-likelihood fit of an accelerated test."""


def base_maximum(study: Any) -> Maximum | None:
    """The fit of a Dirichlet family's base alone, unless the base is stated."""
    family = study.population.family
    if family.constants or all(p.name in study.fixed for p in family.base.free_parameters):
        return None
    return find_maximum(with_family(study, family.base))


class DirichletMLE(AcceleratedMLE):
    """The law and weights of greatest likelihood. Its intervals come from a bootstrap."""

    DEFAULT_METHOD = "bootstrap"
    _default_replicates: ClassVar[int] = 400

    @cached_property
    def _refit(self) -> Refit:
        return partial(two_stage_refit, base_maximum(self.study))

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, and the bootstrap's `std_error`, `lower` and `upper`."""
        if options.get("method") not in ("wald", "likelihood"):
            return super().summary(level, **options)
        _warn_no_curvature()
        return self._estimates().assign(std_error=np.nan, lower=np.nan, upper=np.nan)

    def _limits(
        self, question: Question, ends: list[float], method: str | None = None, **options: Any
    ) -> tuple[Array, list[Array]]:
        if method == "calibrated":  # with no likelihood ratio to calibrate, a pivotal bootstrap
            refits = self._refits(False, self._run(**options))
            (estimate,), values = (
                question.quantity(x, question.points) for x in (self.estimate, refits.params)
            )
            link = question.link
            twice, values = 2 * link.forward(estimate), link.forward(values)
            limits = {p: twice - percentile(values, 1 - p) for p in ends}
            return estimate, [
                link.back(np.where(np.isnan(x), (p - 0.5) * np.inf, x)) for p, x in limits.items()
            ]
        if method not in ("wald", "likelihood"):
            return super()._limits(question, ends, method, **options)
        _warn_no_curvature()
        (estimate,) = question.quantity(self.estimate, question.points)
        return estimate, [np.full(estimate.shape, np.nan) for _ in ends]

    def _estimates(self) -> pd.DataFrame:
        values = self.study.graph.with_aliases(self.estimate)
        rows = {label: values[name].ravel()[i] for label, name, i, _ in self.study.summary_rows()}
        return pd.DataFrame({"estimate": rows})

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self.study.describe()
        score = f"log-likelihood {self.log_likelihood:.4f}; summary() bootstraps the intervals"
        return [f"Maximum likelihood for {title}", *lines, score], self._estimates().round(10)


def _warn_no_curvature() -> None:
    warn(
        "Wald and likelihood-ratio intervals do not hold with weights at zero and the base held, "
        'so the limits are left empty. Use method="bootstrap", or fit().'
    )
