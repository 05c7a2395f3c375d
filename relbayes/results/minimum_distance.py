"""The minimum-distance fit of the Dirichlet model."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import integer_seed, numbers, tails, whole_number
from relbayes._progress import tracked
from relbayes._types import Age, Array, Arrays, At, Rng, Seed, Values
from relbayes.assembly import life_study
from relbayes.conditions.base import Conditions
from relbayes.data import LifeData
from relbayes.errors import FitError, one_of
from relbayes.families.dirichlet import Stated
from relbayes.graphs.lives import Lives
from relbayes.inference.bootstrap import percentile
from relbayes.inference.maximum import find_maximum
from relbayes.minimum_distance.censored_sample import Sample
from relbayes.minimum_distance.dirichlet_process import DirichletProcess, Estimate
from relbayes.minimum_distance.factors import Levels
from relbayes.minimum_distance.goodness_of_fit import ALTERNATIVES, goodness_of_fit
from relbayes.minimum_distance.step_functions import Atoms, Scaled, first_time
from relbayes.results.accelerated import AcceleratedFit
from relbayes.results.distribution import checked_age
from relbayes.results.fit import Question, no_options
from relbayes.results.forecast import Forecast, Scenarios
from relbayes.study import Population

_ESTIMATORS = {
    "pooled": "the posterior mean given the pooled sample",
    "levels": "the average of each level's posterior mean",
    "proportional": "the posterior mean under proportional censoring",
}
# A batch of draws holds, beside the law's coefficients, a distribution each under these names.
_TIMES, _LOG_SURVIVAL = "@times", "@log_survival"


class MinimumDistance(AcceleratedFit):
    """Factors by minimum distance, and the Dirichlet process's posterior given the rescaled times.

    Estimates are read from the posterior mean distribution. It jumps at the data, so it has no
    hazard. The questions take the keywords of every `Fit`, and these.

    method : {"bootstrap", "process"}
        Intervals are percentiles of draws of the process: each given factors of its own, found
        from the data under random weights; or all given the estimated factors.
    replicates : int
        The number of draws, 1,000 by default.
    random_seed : int or Generator, optional
        By default the fit's own seed, so that asking twice gives one answer.
    progressbar : bool
    """

    KIND = "minimum-distance"
    _default_replicates = 1000

    def __init__(
        self,
        model: Any,
        estimator: str,
        share_prior: Sequence[float] | None,
        seed: int,
        progressbar: bool = True,
    ) -> None:
        self._estimator = one_of("estimator", estimator, _ESTIMATORS)
        self._share_prior = _read_share_prior(share_prior, estimator)
        self._seed, self._progressbar = seed, progressbar
        family, self._stresses = model.study.population.family, model.study.population.conditions
        self._stated: Any = getattr(family, "stated", None)
        self._levels = Levels(model.data, self._stresses, model.study.fixed)
        self._slopes = self._levels.slopes(Sample.stacked(self._levels.samples))
        super().__init__(model, self._levels.params(self._slopes[None]))
        self._factors = np.exp(self._levels.log_factors(self._slopes))
        pooled = Sample.pooled(self._levels.samples, self._factors)
        base = self._stated or _fitted_base(family.base, pooled, model.study.fixed)
        self._process = DirichletProcess(pooled, base, family.concentration)
        self._recent_draws: dict[str, tuple[tuple[int, int], Arrays]] = {}
        if estimator == "proportional":
            a, b = self._share_prior or (0, 0)
            self._beta = (b + pooled.censored.sum()) / (a + pooled.failed.sum())
            self._in_use = Estimate.proportional(self._process, self._beta)
        else:
            processes = self._processes(self._levels.samples, self._factors, base)
            self._in_use = Estimate.averaged(processes, pooled)

    @property
    def params(self) -> dict[str, Any]:
        """The laws' coefficients, by name."""
        return {
            n: float(x[0]) if x.ndim == 1 else x[0].copy()
            for n, x in self.estimate.items()
            if n not in self.study.fixed
        }

    @property
    def factors(self) -> pd.Series:
        """By level, θ: life there over life in use, according to the fitted law."""
        levels = pd.DataFrame(self._stresses.settings(self._stresses.levels))
        return levels.assign(**{"@": self._factors}).set_index(list(levels))["@"].rename("factor")

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By coefficient: `estimate`, and the bootstrap's `std_error`, `lower` and `upper`."""
        ends, draws = tails(level), self._sample(**options)
        rows = {}
        for label, name, i in self._coefficients():
            x = draws[name].reshape(len(draws[name]), -1)[:, i]
            rows[label] = self.estimate[name].ravel()[i], x.std(ddof=1), *np.quantile(x, ends)
        columns = ["estimate", "std_error", "lower", "upper"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def goodness_of_fit(
        self,
        hypothesis: Mapping[str, Any] | None = None,
        alternative: str = "two-sided",
        level: float = 0.95,
        *,
        replicates: int = 1000,
        random_seed: Seed = None,
        progressbar: bool | None = None,
    ) -> pd.DataFrame:
        """Test whether life in use follows a stated distribution, F_1.

        The statistic is V_n = (n D_n + M C)/(M + n), where D_n is the widest gap from F_1 to the
        rescaled sample's cdf, and C that to the base.

        Parameters
        ----------
        hypothesis : dict, optional
            F_1, written as a stated base is. By default it is the stated base.
        alternative : {"two-sided", "greater", "less"}
            How the true cdf may differ from F_1; "greater" means that units fail sooner.

        Returns
        -------
        DataFrame
            `statistic`, `critical`, `p_value` and `rejected`, for each way to judge V_n. Only
            the bootstrap allows for the estimated factors, and for censoring, with which it is
            the only row.
        """
        if hypothesis is None and not self._stated:
            raise ValueError("The base is not stated, so give the hypothesis to be tested.")
        tails(level)
        null = self._stated if hypothesis is None else Stated.read("hypothesis", hypothesis)
        one_of("alternative", alternative, ALTERNATIVES)
        run = self._run(whole_number("replicates", replicates, least=2), random_seed, progressbar)
        fitted = self._levels, self._slopes, self._process
        return goodness_of_fit(self.study, *fitted, null, alternative, level, run)

    def doubts(self) -> str:
        if levels := self._levels.mostly_censored:
            return (
                f"Many units outlast the test at {'; '.join(levels)}. Minimum distance takes them "
                "to fail at its end, which biases the factors. Prefer fit() or fit_mle()."
            )
        if self._levels.sparse:
            return (
                "Most stress levels have under five failures, so the intervals of minimum "
                "distance are too narrow. Prefer fit()."
            )
        return ""

    def _lives(self, params: Arrays, at: At, age: Age) -> Lives:
        in_use = Atoms(params[_TIMES], params[_LOG_SURVIVAL]) if _TIMES in params else self._in_use
        acceleration = self._stresses.acceleration
        log_factor = acceleration.log_factor(params, self._stresses.columns(at))
        return Scaled(in_use, np.exp(log_factor).reshape(-1, 1)).given(checked_age(age))

    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        (estimate,) = question.quantity(self.estimate, question.points)
        values = question.quantity(self._sample(**options), question.points)
        # A draw may have no survivor at `age`, and then says nothing of those that there are.
        columns = [x[~np.isnan(x)] if not np.isnan(x).all() else x for x in values.T]
        return estimate, [np.array([percentile(x, p) for x in columns]) for p in ends]

    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        lives(self.estimate)  # so that a bad `at` or `age` is refused before the work, not after
        each = lives(self._sample(**options))

        def log_survival(t: Array) -> Array:
            return np.log(np.nanmean(each.reliability(t), axis=0))

        with np.errstate(divide="ignore"):
            return np.maximum(first_time(log_survival, np.log1p(-ends)), each.floor)

    def _forecast(self, asked: Forecast, method: str = "bootstrap", **options: Any) -> pd.DataFrame:
        executor = options.pop("executor", None)
        draws, run = (
            self._sample(method, **options),
            self._run(**options)._replace(executor=executor),
        )
        weights = np.full(len(draws[_TIMES]), 1 / len(draws[_TIMES]))
        unsmoothed = dataclasses.replace(
            self.study, population=_Unsmoothed(self._lives, self._stresses)
        )
        return asked.mixed([Scenarios(unsmoothed, draws, weights)], run)

    def _processes(
        self, samples: Sequence[Sample], factors: Array, base: Stated
    ) -> list[DirichletProcess]:
        """One posterior from all the samples at use stress, or one from each."""
        if self._estimator == "levels":
            parts = [Sample.pooled([s], factors[[i]]) for i, s in enumerate(samples) if s.size]
        else:
            parts = [Sample.pooled(samples, factors)]
        return [DirichletProcess(part, base, self._process.concentration) for part in parts]

    def _sample(self, method: str = "bootstrap", **options: Any) -> Arrays:
        """Coefficients with a distribution each. The last of each kind are kept."""
        no_options("A minimum-distance fit", options, "replicates", "random_seed", "progressbar")
        one_of("method", method, ("bootstrap", "process"))
        run = self._run(**options)
        key = whole_number("replicates", run.replicates, least=2), run.seed
        if method not in self._recent_draws or self._recent_draws[method][0] != key:
            rng, samples = np.random.default_rng(key[1]), [s.merged() for s in self._levels.samples]
            turns = tracked(range(key[0]), key[0], "Drawing the process", run.progressbar)
            stacked = Sample.stacked(samples) if method == "bootstrap" else None
            slopes, times, log_survival = zip(
                *(self._draw(samples, stacked, rng) for _ in turns), strict=True
            )
            batch = self._levels.params(np.array(slopes))
            batch |= {_TIMES: _stacked(times), _LOG_SURVIVAL: _stacked(log_survival)}
            self._recent_draws[method] = key, batch
        return self._recent_draws[method][1]

    def _draw(
        self, samples: Sequence[Sample], stacked: Sample | None, rng: Rng
    ) -> tuple[Array, Array, Array]:
        """If the samples are also given `stacked`, the draw has factors of its own."""
        slopes, factors, shift = self._slopes, self._factors, 1.0
        if stacked is not None:
            # Within a level the weights are normalised, so its own total is passed on apart.
            drawn, sizes = stacked.reweighted(rng), stacked.beyond[:, 0]
            slopes = self._levels.slopes(drawn, drawn.beyond[:, 0] / np.maximum(sizes, 1))
            factors = np.exp(self._levels.log_factors(slopes))
            if not self._stated and "mu" not in self.study.fixed:
                # A base that was fitted to the times moves with them. It is as if they stayed.
                shift = np.exp(sizes @ np.log(self._factors / factors) / sizes.sum())
        processes = self._processes(samples, factors * shift, self._process.base)
        draws = [dataclasses.replace(p, sample=p.sample.merged()).draw(rng) for p in processes]
        times, log_survival = _mixed(draws, np.array([p.sample.size for p in processes]))
        return slopes, times * shift, log_survival

    def _coefficients(self) -> list[tuple[str, str, int]]:
        return [row[:3] for row in self.study.summary_rows() if row[1] in self.estimate]

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self.study.describe()
        if not self._stated:
            lines.append(f"base fitted to the rescaled times: {self._process.base}")
        beta = f", β = {self._beta:.4g}" if self._estimator == "proportional" else ""
        lines.append(f"life in use is {_ESTIMATORS[self._estimator]}{beta}")
        lines += [
            f"{label} = {self.estimate[name].ravel()[i]:.6g}"
            for label, name, i in self._coefficients()
        ]
        return [f"Minimum distance for {title}", *lines], self.factors.to_frame()

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        # The estimates follow from the data, with no search, so they are worked out afresh.
        return {"estimator": self._estimator, "prior": self._share_prior, "seed": self._seed}, {}

    @classmethod
    def restore(cls, model: Any, settings: Values, groups: Mapping[str, xr.Dataset]) -> Self:
        return cls(model, settings["estimator"], settings["prior"], integer_seed(settings["seed"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._estimator, self._share_prior, self._seed)


class _Unsmoothed(Population):
    """The fit's own lives, in place of the smoothed ones, for a forecast."""

    def __init__(self, lives: Callable[..., Lives], conditions: Any) -> None:
        self._lives, self.conditions = lives, conditions

    def lives(self, params: Arrays, at: At = None) -> Lives:
        return self._lives(params, at, None)


def _read_share_prior(given: Any, estimator: str) -> list[float] | None:
    if given is None:
        return None
    if estimator != "proportional":
        raise ValueError('failure_share_prior belongs to estimator="proportional".')
    pair = numbers("failure_share_prior", given)
    if pair.shape != (2,) or not ((pair > 0) & (pair < np.inf)).all():
        raise ValueError(f"failure_share_prior must be two positive numbers; got {given!r}.")
    return pair.tolist()


def _fitted_base(family: Any, sample: Sample, fixed: Arrays) -> Stated:
    known = {p.name: fixed[p.name] for p in family.free_parameters if p.name in fixed}
    count = np.append(sample.failed, sample.censored).round().astype(np.int64)
    failed = np.arange(len(count)) < len(sample.time)
    data = LifeData(np.tile(sample.time, 2)[count > 0], failed[count > 0], count[count > 0])
    try:
        study = dataclasses.replace(life_study("", data, family, Conditions()), fixed=known)
        params = known if len(known) == len(study.graph.shapes) else find_maximum(study).params
    except FitError:
        raise FitError(
            f"The rescaled times are too few or too tied to fit a {family.name} base. State one, "
            'as in base={"family": "lognormal", "mu": 7.5, "sigma": 0.1}.'
        ) from None
    return Stated(family, params["mu"].item(), family.form.sigma or params["sigma"].item())


def _mixed(draws: Sequence[tuple[Array, Array]], sizes: Array) -> tuple[Array, Array]:
    """The average, by size, of distributions given as times and log S."""
    if len(draws) == 1:
        return draws[0]
    times = np.concatenate([time for time, _ in draws])
    masses = [-np.diff(np.exp(log_s), prepend=1.0) for _, log_s in draws]
    mass = np.concatenate([x * size for x, size in zip(masses, sizes / sizes.sum(), strict=True)])
    order = np.argsort(times)
    with np.errstate(divide="ignore"):
        return times[order], np.log(np.append(np.cumsum(mass[order][:0:-1])[::-1], 0).clip(0, 1))


def _stacked(rows: Sequence[Array]) -> Array:
    """Rows of unequal length as a matrix, each repeating its last entry."""
    matrix = np.empty((len(rows), max(map(len, rows))))
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row)], target[len(row) :] = row, row[-1]
    return matrix
