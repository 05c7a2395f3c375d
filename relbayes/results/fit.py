"""The questions that every kind of fit answers."""

import functools
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from relbayes._arguments import integer_seed, numbers, probabilities, tails
from relbayes._sizes import checked_size
from relbayes._types import Age, Array, Arrays, At, Seed, Values, forwarded, size_of
from relbayes.errors import one_of
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import IDENTITY, LOG, Link, above
from relbayes.inference.chunks import Executor, Run
from relbayes.results import storage
from relbayes.results.distribution import Life, checked_age
from relbayes.results.forecast import Forecast, Scenarios
from relbayes.results.text import Printable


class Interval(NamedTuple):
    """The ends of an interval. An open end is the earliest possible failure, or infinity."""

    lower: float
    upper: float


class Question(NamedTuple):
    """Something to be estimated at each of some points.

    Attributes
    ----------
    quantity
        From a batch of parameter values and some of the points to a (batch, point) array.
    link
        The scale on which a Wald interval is formed. Its range is that of the quantity.
    report
        A monotone function of the quantity, which is what the user is told.
    contour
        From a value of the quantity to a cheaper function that is constant wherever it has that.
    kinked
        Whether it is no smooth function of the parameters, as a quantile under a duty cycle is not.
    lives
        The distributions of which the quantity is a quantile, if it is one.
    """

    quantity: Callable[[Arrays, Array], Array]
    points: Array
    link: Link = IDENTITY
    report: Callable[[Array], Array] = np.positive
    contour: Callable[[Array], Callable[[Arrays], Array]] | None = None
    kinked: bool = False
    lives: Callable[[Arrays], Lives] | None = None


class Params(dict[str, Any]):
    """The parameters' values. A fixed parameter, or an alias such as `shape`, can be looked up."""

    def __init__(self, values: Values, others: Values) -> None:
        super().__init__(values)
        self._others = others

    def __missing__(self, name: str) -> Any:
        return self._others[name]


class Fit(Printable, ABC):
    """A model fitted to its data. Fits never change.

    The questions return a DataFrame of `estimate`, `lower` and `upper`, and share these keywords.

    level : float
        The interval's probability or confidence, 0.95 by default.
    side : {"both", "lower", "upper"}
        Two-sided with equal tails, or one bound with the other end open.
    at : dict, optional
        The conditions of use, such as a stress or a use rate, for models that have any.
    age : float, optional
        Ask about units known to have survived this long. Times remain total ages.

    A maximum-likelihood fit takes further keywords, which choose how intervals are formed.
    """

    KIND: ClassVar[str]  # its name in a saved file
    _default_replicates: ClassVar[int] = 2000
    _progressbar = True
    _seed: int | None = None  # of its simulations, unless a question gives another

    def __init__(self, model: Any, estimate: Arrays) -> None:
        self._model = model
        self.estimate = estimate  # a batch of one

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # fits never change

    model = forwarded("_model", "The model that was fitted.")

    # These, like `estimate`, are internal. `draws` is the batch of values that stands for the fit.
    draws = forwarded("estimate")
    part: Any = None  # the study of one part of the model's life, if the fit is asked about that

    @property
    def study(self) -> Any:
        return self.part or self._model.study

    def samples(self, on_paper: bool = False) -> list[tuple[str, Any, At]]:
        """Observed lives to draw beside it: a label, the table, and its conditions.

        For probability paper they may be carried to common conditions.
        """
        return self.study.records.samples()

    @property
    def params(self) -> dict[str, Any]:
        """The point estimates, by name."""
        graph = self.study.graph
        with np.errstate(all="ignore"):
            aliases = {a.name: a.of(self.estimate[a.parameter.name]) for a in graph.aliases}
        values = {
            name: float(x[0]) if x.ndim == 1 else x[0].copy()
            for name, x in {**self.estimate, **aliases}.items()
        }
        return Params(
            {n: values[n] for n in self.estimate if n not in self.study.fixed},
            {**graph.fixed, **values},
        )

    @abstractmethod
    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, `std_error`, `lower` and `upper`."""

    def cdf(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """F(t), the share failed by time t."""
        return self._ask(
            self._by_time(t, at, age, lambda h: -np.expm1(-h)), "time", level, **options
        )

    def reliability(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """S(t) = 1 − F(t), the share still running at time t."""
        return self._ask(self._by_time(t, at, age, lambda h: np.exp(-h)), "time", level, **options)

    def hazard(
        self, t: ArrayLike, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """f(t)/S(t), the failure rate among the survivors at time t."""
        question = Question(lambda x, t: self._lives(x, at, age).hazard(t), numbers("t", t), LOG)
        return self._ask(question, "time", level, **options)

    def quantile(
        self, p: ArrayLike, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """The time by which the share p has failed; p = 0.1 is the B10 life."""
        own = self._lives(self.estimate, at, age)
        question = Question(
            lambda x, p: self._lives(x, at, age).quantile(p),
            probabilities("p", p),
            above(own.floor),
            kinked=own.kinked,
            contour=lambda t: lambda x: np.log(-self._lives(x, at, age).log_survival(t)),
            lives=lambda x: self._lives(x, at, age),
        )
        return self._ask(question, "probability", level, **options)

    def mean_life(
        self, level: float = 0.95, *, at: At = None, age: Age = None, **options: Any
    ) -> pd.DataFrame:
        """The mean age at failure. Less `age`, it is the mean residual life."""
        question = Question(
            lambda x, _: self._lives(x, at, age).mean(),
            np.array(["mean life"]),
            above(self._lives(self.estimate, at, age).floor),
        )
        return self._ask(question, None, level, **options)

    def life(self, *, at: At = None, age: Age = None) -> Life:
        """The life distribution at the estimate, or at every draw of a posterior."""
        return Life(self._lives(self.estimate, at, age))

    def predict_interval(
        self,
        level: float = 0.95,
        side: str = "both",
        *,
        at: At = None,
        age: Age = None,
        **options: Any,
    ) -> Interval:
        """An interval that holds the life of one new unit with probability `level`."""
        ends = np.array(tails(level, side))
        limits = self._predict(lambda x: self._lives(x, at, age), ends, **options)
        return Interval(*map(float, limits))

    def forecast(
        self,
        horizon: ArrayLike,
        level: float = 0.95,
        side: str = "both",
        *,
        fleet: Any = None,
        sales: Any = None,
        warranty: float | None = None,
        at: At = None,
        **options: Any,
    ) -> pd.DataFrame:
        """How many units of a fleet fail between now and each `horizon` from now.

        A unit of age a fails within h with probability 1 − S(a + h)/S(a), and is not replaced.

        Parameters
        ----------
        fleet : dict, DataFrame or LifeData, optional
            The units in service, by `age` and `count`, or the survivors of a `LifeData`. Further
            columns set conditions of use by row. By default, the survivors of the model's data.
        sales : dict or DataFrame, optional
            Units yet to enter service, by `time` from now and `count`.
        warranty : float, optional
            The age after which a failure no longer counts.
        at : dict, optional
            The conditions of use of `fleet` and `sales`, where their rows do not say.
        mode : str, optional
            Where modes compete, count only the failures by this one.
        method : {"calibrated", "plug-in"}
            For a maximum-likelihood fit. Calibration takes the keywords of a bootstrap.

        Returns
        -------
        DataFrame
            By horizon: the `expected` number of failures, and `lower` and `upper` limits, which
            the number may equal. An open end is 0, or the number of units at risk.
        """
        asked = Forecast.asked(horizon, tails(level, side), fleet, sales, warranty, at)
        table = self._forecast(asked, **options)
        table.attrs.update(level=level, side=side, time_label=self.study.records.time_label)
        return table

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the fit against its data, as suits the model; `rb.plots` has the other pictures."""
        return draw(self.study.records, self, ax, **options)

    def report(
        self,
        path: str | os.PathLike[str],
        level: float = 0.9,
        *,
        title: str | None = None,
        time_unit: str | None = None,
        quantiles: ArrayLike | None = None,
        times: ArrayLike | None = None,
        horizons: ArrayLike | None = None,
        at: At = None,
        replicates: int | None = None,
        random_seed: Seed = 1,
        progressbar: bool = True,
    ) -> Path:
        """Write one HTML page: the conclusion in words, the doubts, plots, data and methods.

        Parameters
        ----------
        level : float
            Of every interval on the page.
        title : str, optional
            By default it names the data's file.
        time_unit : str, optional
            What the times are in, such as "hours" or "km", if their heading does not say.
        quantiles : list of float, optional
            The shares failed to give the time for, the main one first. By default 0.1 and 0.5.
        times : list of float, optional
            The ages at which to give the reliability, or a repairable system's count and rate.
        horizons : list of float, optional
            How far ahead to forecast the failures, or the repairs, of the units in service.
        at : dict, optional
            The conditions of use, by default the model's.
        replicates : int, optional
            The refits behind a maximum-likelihood fit's calibrated intervals.

        Returns
        -------
        pathlib.Path
            Of the page, which needs no other file.
        """
        asked = {"quantiles": quantiles, "times": times, "horizons": horizons, "at": at}
        run = {"replicates": replicates, "random_seed": random_seed, "progressbar": progressbar}
        return write_report(
            self, path, level=level, title=title, time_unit=time_unit, **asked, **run
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and its model's configuration, to one netCDF file."""
        if self.part:
            raise TypeError("This is one part of a fit. Save the whole, and take the part again.")
        settings, groups = self._stored()
        record = {"fit": self.KIND, "settings": settings, **model_record(self._model)}
        storage.write(path, record, self._model.recipe.tables, groups)

    @abstractmethod
    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        """The quantity's estimates, and its limits with each of these probabilities below them."""

    @abstractmethod
    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        """The times before which a new unit fails with each of these probabilities."""

    @abstractmethod
    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        """What `restore` needs: settings that JSON can hold, and groups of arrays."""

    @classmethod
    @abstractmethod
    def restore(cls, model: Any, settings: Values, groups: Mapping[str, xr.Dataset]) -> Self: ...

    def _scenarios(self) -> list[Scenarios]:
        """The parameter values that a forecast mixes over. All their weights sum to 1."""
        size = size_of(self.draws)
        draws = self.study.population.with_latent_draws(self.draws, of_new_units=True)
        return [Scenarios(self.study, draws, np.full(size, 1 / size))]

    def _forecast(self, asked: Forecast, method: str = "posterior", **options: Any) -> pd.DataFrame:
        one_of("method", method, ("posterior",))
        # Nothing here is random, but a seed is welcome so that one call suits either kind of fit.
        no_options("A posterior", options, "random_seed", "progressbar", "executor")
        return asked.mixed(self._scenarios(), self._run(**options))

    def _run(
        self,
        replicates: int | None = None,
        random_seed: Seed = None,
        progressbar: bool | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> Run:
        """The keywords of a simulation, checked, with this fit's defaults."""
        no_options("A bootstrap", options)
        replicates = self._default_replicates if replicates is None else replicates
        seed = integer_seed(self._seed if random_seed is None else random_seed)
        shown = self._progressbar if progressbar is None else progressbar
        return Run(checked_size("replicates", replicates), seed, shown, executor)

    def lives_at_estimate(self, at: At = None) -> Lives:
        return self._lives(self.estimate, at, None)

    def _lives(self, params: Arrays, at: At, age: Age) -> Lives:
        return self.study.lives(params, at).given(checked_age(age))

    def _ask(
        self, question: Question, index: Any, level: float, side: str = "both", **options: Any
    ) -> pd.DataFrame:
        """Answer a question as a table, by its points under the heading `index`."""
        ends = tails(level, side)
        with np.errstate(all="ignore"):
            extremes = question.report(question.link.back(np.array([-np.inf, np.inf])))
            if extremes[0] > extremes[1]:
                ends, extremes = (1 - ends[0], 1 - ends[1]), extremes[::-1]
            closed = [p for p in ends if 0 < p < 1]
            estimate, limits = self._limits(question, closed, **options)
            lower, upper = (
                question.report(limits[closed.index(p)]) if p in closed else extreme
                for p, extreme in zip(ends, extremes, strict=True)
            )
            columns = {"estimate": question.report(estimate), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=pd.Index(question.points, name=index))

    def _by_time(self, t: ArrayLike, at: At, age: Age, report: Any) -> Question:
        # The cumulative hazard keeps its accuracy in both tails, and its log is the Weibull's z.
        return Question(
            lambda x, t: 0.0 - self._lives(x, at, age).log_survival(t), numbers("t", t), LOG, report
        )


def model_record(model: Any, prefix: str = "") -> dict[str, Any]:
    """What a saved file holds of a model, whose tables are stored under names with this prefix."""
    priors = [block.to_config() for block in model.study.priors]
    added = {"added": model.study.added, "added_evidence": model.study.added_evidence}
    return {"model": model.recipe.to_config(prefix), "priors": priors, **added}


def no_options(fit: str, options: Values, *ignored: str) -> None:
    """Refuse keywords that this kind of fit has no use for, unless they may be `ignored`."""
    if unknown := [name for name in options if name not in ignored]:
        raise TypeError(f"{fit} takes no keyword {unknown[0]!r} here.")


@functools.singledispatch
def draw(records: Any, fit: Fit, ax: Any, **options: Any) -> Any:
    """The main plot of a fit. `relbayes.plots` registers one for each kind of records."""
    raise NotImplementedError


@functools.singledispatch
def write_report(fit: Any, path: str | os.PathLike[str], **options: Any) -> Path:
    """A fit's report. `relbayes.report` registers the function that writes it."""
    raise NotImplementedError
