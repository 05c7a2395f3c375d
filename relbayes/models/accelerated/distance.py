"""The minimum-distance fit of the Dirichlet model."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import integer_seed, numbers, tails, whole_number
from relbayes._progress import tracked
from relbayes._types import Array, Arrays, At, Seed
from relbayes.data import LifeData
from relbayes.errors import FitError, one_of, warn
from relbayes.graphs.lives import Lives
from relbayes.inference.bootstrap import percentile
from relbayes.inference.chunks import Executor
from relbayes.models.accelerated.factors import Levels
from relbayes.models.accelerated.goodness import ALTERNATIVES, goodness_of_fit
from relbayes.models.accelerated.model import AcceleratedFit
from relbayes.models.accelerated.process import Estimate, Process
from relbayes.models.accelerated.samples import Sample, Stated
from relbayes.models.accelerated.steps import Atoms, Scaled, first_time
from relbayes.models.life import LifeModel
from relbayes.results.fit import Question, no_options
from relbayes.results.forecast import Forecast, Scenarios
from relbayes.results.life import checked_age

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

    _kind = "minimum-distance"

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
        self._seed, self._progressbar, self._levels = seed, progressbar, Levels(model)
        self._slopes = self._levels.slopes(self._levels.samples)
        super().__init__(model, self._levels.params(self._slopes[None]))
        self._factors = np.exp(self._levels.log_factors(self._slopes))
        pooled = Sample.pooled(self._levels.samples, self._factors)
        base = model._stated or _fitted_base(model._family, pooled)
        self._process = Process(pooled, base, model._concentration)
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
        return {n: float(x[0]) if x.ndim == 1 else x[0].copy() for n, x in self._estimate.items()}

    @property
    def factors(self) -> pd.Series:
        """By level, θ: life there over life in use, according to the fitted law."""
        levels = pd.DataFrame(self.model._level_conditions)
        return levels.assign(**{"@": self._factors}).set_index(list(levels))["@"].rename("factor")

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By coefficient: `estimate`, and the bootstrap's `std_error`, `lower` and `upper`."""
        ends, draws = tails(level), self._draws(**options)
        rows = {}
        for label, name, i in self._coefficients():
            x = draws[name].reshape(len(draws[name]), -1)[:, i]
            rows[label] = self._estimate[name].ravel()[i], x.std(ddof=1), *np.quantile(x, ends)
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
        if hypothesis is None and not self.model._stated:
            raise ValueError("The base is not stated, so give the hypothesis to be tested.")
        tails(level)
        null = self.model._stated if hypothesis is None else Stated.read("hypothesis", hypothesis)
        return goodness_of_fit(
            self.model._parametric(null.family.name),
            self._levels,
            self._slopes,
            self._process,
            null,
            alternative=one_of("alternative", alternative, ALTERNATIVES),
            level=level,
            replicates=whole_number("replicates", replicates, least=2),
            rng=np.random.default_rng(self._seed_for(random_seed)),
            progressbar=self._shows(progressbar),
        )

    def _warn_if_unreliable(self) -> None:
        if levels := self._levels.mostly_censored:
            warn(
                f"Many units outlast the test at {'; '.join(levels)}. Minimum distance takes them "
                "to fail at its end, which biases the factors. Prefer fit() or fit_mle()."
            )
        elif self._levels.sparse:
            warn(
                "Most stress levels have under five failures, so the intervals of minimum "
                "distance are too narrow. Prefer fit()."
            )

    def _lives(self, params: Arrays, at: At, age: float | None) -> Lives:
        in_use = Atoms(params[_TIMES], params[_LOG_SURVIVAL]) if _TIMES in params else self._in_use
        acceleration = self.model._stresses.acceleration
        log_factor = acceleration.log_factor(params, self.model._conditions(at))
        return Scaled(in_use, np.exp(log_factor).reshape(-1, 1)).given(checked_age(age))

    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        (estimate,) = question.quantity(self._estimate, question.points)
        values = question.quantity(self._draws(**options), question.points)
        # A draw may have no survivor at `age`, and then says nothing of those that there are.
        columns = [x[~np.isnan(x)] if not np.isnan(x).all() else x for x in values.T]
        return estimate, [np.array([percentile(x, p) for x in columns]) for p in ends]

    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        lives(self._estimate)  # so that a bad `at` or `age` is refused before the work, not after
        each = lives(self._draws(**options))

        def log_survival(t: Array) -> Array:
            return np.log(np.nanmean(each.reliability(t), axis=0))

        with np.errstate(divide="ignore"):
            return np.maximum(first_time(log_survival, np.log1p(-ends)), each.floor)

    def _forecast(
        self,
        asked: Forecast,
        method: str = "bootstrap",
        random_seed: Seed = None,
        progressbar: bool | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        draws = self._draws(method, random_seed=random_seed, progressbar=progressbar, **options)
        weights = np.full(len(draws[_TIMES]), 1 / len(draws[_TIMES]))
        unsmoothed: Any = _Unsmoothed(self)
        return asked.mixed(
            [Scenarios(unsmoothed, draws, weights)], self._shows(progressbar), executor
        )

    def _processes(self, samples: Sequence[Sample], factors: Array, base: Stated) -> list[Process]:
        """One posterior from all the samples at use stress, or one from each."""
        if self._estimator == "levels":
            parts = [Sample.pooled([s], factors[[i]]) for i, s in enumerate(samples) if s.size]
        else:
            parts = [Sample.pooled(samples, factors)]
        return [Process(part, base, self.model._concentration) for part in parts]

    def _draws(
        self,
        method: str = "bootstrap",
        replicates: int = 1000,
        random_seed: Seed = None,
        progressbar: bool | None = None,
        **options: Any,
    ) -> Arrays:
        """Coefficients with a distribution each. The last of each kind are kept."""
        no_options("A minimum-distance fit", options)
        one_of("method", method, ("bootstrap", "process"))
        key = whole_number("replicates", replicates, least=2), self._seed_for(random_seed)
        if method not in self._recent_draws or self._recent_draws[method][0] != key:
            rng, samples = np.random.default_rng(key[1]), [s.merged() for s in self._levels.samples]
            turns = tracked(
                range(replicates), replicates, "Drawing the process", self._shows(progressbar)
            )
            slopes, times, log_survival = zip(
                *(self._draw(samples, method == "bootstrap", rng) for _ in turns), strict=True
            )
            batch = self._levels.params(np.array(slopes))
            batch |= {_TIMES: _stacked(times), _LOG_SURVIVAL: _stacked(log_survival)}
            self._recent_draws[method] = key, batch
        return self._recent_draws[method][1]

    def _draw(
        self, samples: Sequence[Sample], reweight: bool, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        levels, slopes, base = self._levels, self._slopes, self._process.base
        if reweight:
            # Within a level the weights are normalised, so its own total is passed on apart.
            drawn = [s.reweighted(rng) for s in samples]
            totals = [a.size / max(b.size, 1) for a, b in zip(drawn, samples, strict=True)]
            slopes = levels.slopes(drawn, np.array(totals))
        factors = np.exp(levels.log_factors(slopes))
        if reweight and not self.model._stated:  # a base fitted to the times moves with them
            shift = np.average(np.log(self._factors / factors), weights=[s.size for s in samples])
            base = dataclasses.replace(base, mu=base.mu + shift)
        processes = self._processes(samples, factors, base)
        draws = [dataclasses.replace(p, sample=p.sample.merged()).draw(rng) for p in processes]
        return slopes, *_mixed(draws, np.array([p.sample.size for p in processes]))

    def _seed_for(self, random_seed: Seed) -> int:
        return self._seed if random_seed is None else integer_seed(random_seed)

    def _shows(self, progressbar: bool | None) -> bool:
        return self._progressbar if progressbar is None else progressbar

    def _coefficients(self) -> list[tuple[str, str, int]]:
        return [row[:3] for row in self._summary_rows() if row[1] in self._estimate]

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self._model._headline()
        if not self.model._stated:
            lines.append(f"base fitted to the rescaled times: {self._process.base}")
        beta = f", β = {self._beta:.4g}" if self._estimator == "proportional" else ""
        lines.append(f"life in use is {_ESTIMATORS[self._estimator]}{beta}")
        lines += [
            f"{label} = {self._estimate[name].ravel()[i]:.6g}"
            for label, name, i in self._coefficients()
        ]
        return [f"Minimum distance for {title}", *lines], self.factors.to_frame()

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        # The estimates follow from the data, with no search, so they are worked out afresh.
        return {"estimator": self._estimator, "prior": self._share_prior, "seed": self._seed}, {}

    @classmethod
    def _restore(
        cls, model: Any, settings: Mapping[str, Any], groups: Mapping[str, xr.Dataset]
    ) -> Self:
        return cls(model, settings["estimator"], settings["prior"], integer_seed(settings["seed"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._estimator, self._share_prior, self._seed)


class _Unsmoothed:
    """What a forecast reads of a model, with the fit's lives in place of the smoothed ones."""

    def __init__(self, fit: MinimumDistance) -> None:
        self._lives = functools.partial(fit._lives, age=None)
        self._condition_names, self._survivors = fit.model._condition_names, fit.model._survivors


def _read_share_prior(given: Any, estimator: str) -> list[float] | None:
    if given is None:
        return None
    if estimator != "proportional":
        raise ValueError('failure_share_prior belongs to estimator="proportional".')
    pair = numbers("failure_share_prior", given)
    if pair.shape != (2,) or not ((pair > 0) & (pair < np.inf)).all():
        raise ValueError(f"failure_share_prior must be two positive numbers; got {given!r}.")
    return pair.tolist()


def _fitted_base(family: Any, sample: Sample) -> Stated:
    count = np.append(sample.failed, sample.censored).round().astype(np.int64)
    failed = np.arange(len(count)) < len(sample.time)
    data = LifeData(np.tile(sample.time, 2)[count > 0], failed[count > 0], count[count > 0])
    try:
        params = LifeModel(data, family.name).fit_mle().params
    except FitError:
        raise FitError(
            f"The rescaled times are too few or too tied to fit a {family.name} base. State one, "
            'as in base={"family": "lognormal", "mu": 7.5, "sigma": 0.1}.'
        ) from None
    return Stated(family, params["mu"], params["sigma"])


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
