"""Fits of a power-law process."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import flag, numbers, tails
from relbayes._types import Array, Arrays, Seed
from relbayes.data.validation import counted
from relbayes.errors import FitError, one_of, warn
from relbayes.graphs.parameters import LOG
from relbayes.inference.bootstrap import Refits
from relbayes.inference.chunks import Executor, Run
from relbayes.inference.criteria import criterion
from relbayes.inference.power_scaling import Influence, influences_on
from relbayes.processes.power_law.process import process_of
from relbayes.results.fit import Question, no_options
from relbayes.results.forecast import Forecast
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior
from relbayes.results.repairs.first_event import FirstEventFit
from relbayes.results.repairs.forecast import RepairForecast
from relbayes.results.repairs.frailty import FrailtyTest, frailty_table, frailty_test

_FEW = 20  # events or systems, below which large-sample limits are too narrow
_RUNNING = ("random_seed", "progressbar", "executor")


class PowerLawFit(FirstEventFit):
    """A fit of a `PowerLawModel`. Its questions take the keywords of every fit."""

    def mean_count(self, t: ArrayLike, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """M(t) = (t/scale)^shape, the mean number of events that a system has had by age t."""
        return self._by_age("mean count", self.study.population.mean_count, t, level, **options)

    def rate(self, t: ArrayLike, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """M′(t), the events per system and unit of time at age t.

        Its reciprocal is the mean time between failures at that age.
        """
        return self._by_age("rate", self.study.population.rate, t, level, **options)

    def frailties(self, level: float = 0.95) -> pd.DataFrame:
        """How many times the fleet's rate each system has, given its record.

        With n events where m were expected, and v = frailty_sd², that factor is
        Gamma(1/v + n, rate 1/v + m). A posterior's limits include the uncertainty of the
        parameters; an MLE's are at the estimate.

        Returns
        -------
        DataFrame
            By system: its `events`, the number `expected` of an average system over its watch, its
            mean frailty as `estimate`, and `lower` and `upper` limits.
        """
        if not self.study.graph.frailty:
            raise ValueError(
                'frailties() needs heterogeneity="gamma": in this model all systems are alike.'
            )
        return frailty_table(self.study, self.draws, tails(level))

    def forecast(
        self,
        horizon: ArrayLike,
        level: float = 0.95,
        side: str = "both",
        *,
        by_system: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """How many events a fleet will have between now and each `horizon` from now.

        A system of age a has a Poisson count with mean u (M(a + h) − M(a)), and stays in service
        after each event. Its frailty u is as its record says, so the count is negative binomial.

        Parameters
        ----------
        by_system : bool
            Give each system's own count, and not the fleet's.
        fleet : RecurrentData, dict or DataFrame, optional
            The systems in service: with their records, or with none by `age` and `count`. By
            default all of the model's own, each from the age at which its watch ended.
        sales : dict or DataFrame, optional
            New systems yet to enter service, by `time` from now and `count`.
        warranty : float, optional
            The age after which an event no longer counts.
        method : {"calibrated", "plug-in"}
            For a maximum-likelihood fit. Calibration takes the keywords of a bootstrap.

        Returns
        -------
        DataFrame
            By horizon, or by system and horizon: the `expected` number of events, and `lower` and
            `upper` limits, which the number may equal. An open end is 0, or infinity.
        """
        return super().forecast(horizon, level, side, by_system=by_system, **options)

    def _forecast(self, asked: Forecast, method: str | None = None, **options: Any) -> pd.DataFrame:
        by_system = flag("by_system", options.pop("by_system"))
        return self._repairs(RepairForecast.of(self.study, asked, by_system), method, **options)

    def _repairs(self, asked: RepairForecast, method: str | None, **options: Any) -> pd.DataFrame:
        one_of("method", method or "posterior", ("posterior",))
        no_options("A posterior", options, *_RUNNING)
        return asked.mixed(self.draws, self._run(**options))

    def _by_age(
        self, name: str, curve: Callable[..., Array], t: ArrayLike, level: float, **options: Any
    ) -> pd.DataFrame:
        ages = numbers("t", t)
        if (ages < 0).any() or np.isinf(ages).any():
            raise ValueError(f"t is an age, so it must be finite and not negative; got {t!r}.")
        self.study.population.conditions.columns(options.pop("at", None))
        table = self._ask(Question(curve, ages, LOG), "time", level, **options)
        return table.rename_axis(columns=name)


class PowerLawPosterior(PowerLawFit, Posterior):
    """The posterior of a `PowerLawModel`."""

    def _influences(self, log_priors: Arrays, effective: float) -> list[Influence]:
        """The answers that matter are about the present, and not about the first event."""
        process = process_of(self.study)
        age = np.array([process.typical])

        def answers(params: Arrays) -> Arrays:
            return {
                f"the mean count by age {age[0]:.6g}": process.mean_count(params, age)[:, 0],
                f"the rate at age {age[0]:.6g}": process.rate(params, age)[:, 0],
            }

        return influences_on(answers, self.draws, log_priors, effective)


class PowerLawMLE(PowerLawFit, MLE):
    """The maximum-likelihood fit of a `PowerLawModel`."""

    @property
    def aicc(self) -> float:
        """AIC + 2p(p + 1)/(n − p − 1), for n systems, or for the n events of a single one."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """−2ℓ + p log n, for n systems, or for the n events of a single one."""
        return self._criterion("bic")

    def frailties(self, level: float = 0.95) -> pd.DataFrame:
        table = super().frailties(level)
        if self.maximum.on_edge:
            warn(
                "The estimate of frailty_sd is 0, so every frailty is 1 and its limits have no "
                "width. That does not show that the systems are alike: use fit()."
            )
        return table

    def frailty_test(
        self,
        replicates: int = 1000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> FrailtyTest:
        """Test whether the systems differ in their rates, whether or not this fit has frailty.

        No frailty is the boundary of the gamma model, where the likelihood ratio is not
        chi-squared. So it is ranked among those of replicates without frailty: if k of B reach it,
        the `p_value` is (k + 1)/(B + 1).
        """
        run, fixed = self._run(replicates, random_seed, progressbar, executor), self.study.fixed
        if "frailty_sd" in fixed or len(fixed) == 2:
            raise ValueError(
                "frailty_test() needs frailty_sd free, and the shape or the scale too: leave them "
                "out of fixed=."
            )
        plain, frail = (
            self.model.recipe.build(heterogeneity=x, priors=None).study for x in (None, "gamma")
        )
        return frailty_test(plain, frail, run)

    def _criterion(self, name: str) -> float:
        """With n = 1 a parameter would cost nothing."""
        records, count = self.study.records, len(self.maximum.point)
        size = records.n_units if records.n_units > 1 else records.n_failures
        return float(criterion(name, self.log_likelihood, count, size, records.n_failures))

    def _repairs(self, asked: RepairForecast, method: str | None, **options: Any) -> pd.DataFrame:
        run = self._run(**options)
        if one_of("method", method or "calibrated", ("calibrated", "plug-in")) == "plug-in":
            return asked.mixed(self.estimate, run._replace(executor=None))
        return asked.calibrated(self.maximum, run)

    def _refits(self, weighted: bool, run: Run) -> Refits:
        if weighted and (systems := self.study.records.n_units) < _FEW // 2:
            raise FitError(
                f"The weighted bootstrap reweights whole systems, and {counted(systems, 'system')} "
                'cannot show how they vary. Use method="calibrated", or fit().'
            )
        return super()._refits(weighted, run)

    @property
    def _few(self) -> str:
        events, systems = self.study.records.n_failures, self.study.records.n_units
        if events < _FEW:
            return counted(events, "event")
        return counted(systems, "system") * (systems < _FEW and self.study.graph.frailty)
