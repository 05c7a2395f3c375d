"""A maximum-likelihood fit."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import integer_seed, tails, whole_number
from relbayes._types import Array, Arrays, At, Seed
from relbayes.errors import one_of
from relbayes.graphs.lives import Lives
from relbayes.inference.bootstrap import Refits, bias_corrected, bootstrap, percentile, refit
from relbayes.inference.chunks import Executor
from relbayes.inference.confidence import likelihood_limit, standard_error, wald_limits
from relbayes.inference.contract import Model
from relbayes.inference.criteria import criterion
from relbayes.inference.maximum import Maximum
from relbayes.results.calibration import METHODS, Calibration
from relbayes.results.fit import Fit, Question, no_options
from relbayes.results.forecast import Forecast

_BOOTSTRAPS = ("bootstrap", "weighted-bootstrap")


class MLE(Fit):
    """The maximum of a model's likelihood.

    Its questions take the keywords of every `Fit`, and these.

    method : {"wald", "likelihood", "bootstrap", "weighted-bootstrap"}
        How confidence intervals are formed: by the delta method, on a scale that respects the
        quantity's range; from the likelihood ratio; or as bias-corrected percentiles of refits,
        to simulated repeats of the study or to the data under Dirichlet weights. For
        `predict_interval` it is "calibrated" (the default), "plug-in", or a method of `calibrate`;
        for `forecast`, one of the first two.
    replicates : int
        The number of refits, 2,000 by default.
    random_seed : int or Generator, optional
        By default the fit's own seed, so that asking twice gives one answer.
    progressbar : bool
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the refits run. The result does not depend on it.
    """

    _kind = "mle"
    _default_method: ClassVar[str] = "wald"
    _default_replicates: ClassVar[int] = 2000
    _refit = staticmethod(refit)

    def __init__(self, maximum: Maximum, seed: int) -> None:
        super().__init__(maximum.model, maximum.params)
        self._maximum, self._seed = maximum, seed
        self._recent_refits: dict[bool, tuple[tuple[int, int], Refits]] = {}

    @property
    def log_likelihood(self) -> float:
        """ℓ at the estimate, on the time scale and with every constant."""
        return self._maximum.value

    @property
    def aic(self) -> float:
        """−2ℓ + 2p."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """AIC + 2p(p + 1)/(n − p − 1), for n units."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """−2ℓ + p log n, for n units."""
        return self._criterion("bic")

    @property
    def bic_m(self) -> float:
        """−2ℓ + p log r, for r failures."""
        return self._criterion("bic_m")

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, `std_error`, `lower` and `upper`.

        The standard error is from the observed information, or from the refits of a bootstrap.
        """
        labels, names, places, links = zip(*self._summary_rows(), strict=True)
        method = options.pop("method", self._default_method)

        def values(params: Arrays, rows: Array) -> Array:
            shown = self._model._structure.with_aliases(params)
            flat = {name: x.reshape(len(x), -1) for name, x in shown.items()}
            return np.column_stack([flat[names[row]][:, places[row]] for row in rows])

        if method in _BOOTSTRAPS:
            options["random_seed"] = self._seed_for(options.get("random_seed"))
        table = np.empty((len(labels), 4))
        with np.errstate(all="ignore"):
            for link in dict.fromkeys(links):
                rows = np.flatnonzero([own == link for own in links])
                question = Question(values, rows, link)
                estimate, limits = self._limits(question, list(tails(level)), method, **options)
                table[rows[:, None], [0, 2, 3]] = np.column_stack([estimate, *limits])
            every = np.arange(len(labels))
            if method in _BOOTSTRAPS:
                refits = self._refits(method == "weighted-bootstrap", **options)
                table[:, 1] = values(refits.params, every).std(axis=0, ddof=1)
            else:
                table[:, 1] = standard_error(self._maximum, lambda x: values(x, every))
        return pd.DataFrame(table, list(labels), ["estimate", "std_error", "lower", "upper"])

    def calibrate(
        self,
        method: str = "conditional",
        replicates: int | None = None,
        *,
        at: At = None,
        age: float | None = None,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> Calibration:
        """Find, by repeating the study, what plug-in prediction limits really cover.

        `method` is "conditional", "simulation" or "pit"; see `Calibration`.
        """
        return self._calibration(
            lambda params: self._lives(params, at, age),
            one_of("method", method, METHODS),
            replicates=replicates,
            random_seed=random_seed,
            progressbar=progressbar,
            executor=executor,
        )

    def _limits(
        self, question: Question, ends: list[float], method: str | None = None, **options: Any
    ) -> tuple[Array, list[Array]]:
        method = one_of(
            "method", method or self._default_method, ("wald", "likelihood", *_BOOTSTRAPS)
        )
        points, link = question.points, question.link
        (estimate,) = question.quantity(self._estimate, points)
        if method in _BOOTSTRAPS:
            refits = self._refits(method == "weighted-bootstrap", **options)
            values = question.quantity(refits.params, points)
            if self._maximum.on_edge:  # every refit then lies to one side, which is not bias
                return estimate, [percentile(values, p) for p in ends]
            return estimate, [bias_corrected(values, estimate, p) for p in ends]
        _no_simulation(method, options)

        def linked(points: Array) -> Callable[[Arrays], Array]:
            return lambda params: link.forward(question.quantity(params, points))

        if method == "wald":
            limits = wald_limits(self._maximum, linked(points), ends)
        else:
            each = [linked(points[i : i + 1]) for i in range(len(points))]
            limits = [np.array([likelihood_limit(self._maximum, q, p) for q in each]) for p in ends]
        return estimate, [link.back(limit) for limit in limits]

    def _predict(
        self,
        lives: Callable[[Arrays], Lives],
        ends: Array,
        method: str = "calibrated",
        **options: Any,
    ) -> Array:
        if one_of("method", method, ("calibrated", "plug-in", *METHODS)) == "plug-in":
            _no_simulation(method, options)
            return lives(self._estimate).quantile(ends)[0]
        method = METHODS[0] if method == "calibrated" else method
        return self._calibration(lives, method, **options)._limits(ends)

    def _forecast(
        self,
        asked: Forecast,
        method: str = "calibrated",
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        replicates = self._replicates_for(options.pop("replicates", None))
        no_options("A forecast", options)
        if one_of("method", method, ("calibrated", "plug-in")) == "plug-in":
            return asked.mixed(self._scenarios(), progressbar)
        run = replicates, self._seed_for(random_seed), progressbar, executor
        return asked.calibrated(self._maximum, self._refit, lambda: self._refits(False, *run), *run)

    def _calibration(
        self,
        lives: Callable[[Arrays], Lives],
        method: str,
        random_seed: Seed = None,
        **options: Any,
    ) -> Calibration:
        lives(self._estimate)  # so that a bad `at` or `age` is refused before the work, not after
        seed = self._seed_for(random_seed)
        refits = self._refits(False, random_seed=seed, **options)
        return Calibration(lives, self._estimate, refits, method, seed)

    def _refits(
        self,
        weighted: bool,
        replicates: int | None = None,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
        **options: Any,
    ) -> Refits:
        """The bootstrap's estimates. The last of each kind are kept for the next question."""
        no_options("A bootstrap", options)
        key = self._replicates_for(replicates), self._seed_for(random_seed)
        recent = self._recent_refits.get(weighted)
        if recent is None or recent[0] != key:
            refits = bootstrap(
                self._maximum,
                *key,
                weighted=weighted,
                progressbar=progressbar,
                executor=executor,
                refit=self._refit,
            )
            recent = self._recent_refits[weighted] = key, refits
        recent[1].report()
        return recent[1]

    def _replicates_for(self, replicates: int | None) -> int:
        return whole_number(
            "replicates", self._default_replicates if replicates is None else replicates
        )

    def _seed_for(self, random_seed: Seed) -> int:
        return self._seed if random_seed is None else integer_seed(random_seed)

    def _criterion(self, name: str) -> float:
        counts = len(self._maximum.point), self._model._n_units, self._model._n_failures
        return float(criterion(name, self.log_likelihood, *counts))

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self._model._headline()
        scores = f"log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        table = self.summary(method="wald")
        if self._default_method == "wald":
            scores += "; 95% Wald intervals"
        else:  # printing must not start a bootstrap
            table = table[["estimate"]]
        return [f"Maximum likelihood for {title}", *lines, scores], table

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        estimate = {
            p.name: ([p.dim] if p.dim else [], self._estimate[p.name][0])
            for p in self._model._structure.parameters
        }
        return {"seed": self._seed}, {"estimate": xr.Dataset(estimate)}

    @classmethod
    def _restore(
        cls, model: Model, settings: Mapping[str, Any], groups: Mapping[str, xr.Dataset]
    ) -> Self:
        params = model._structure.checked({n: x.to_numpy() for n, x in groups["estimate"].items()})
        maximum = Maximum(model, {name: x[0] for name, x in params.items()})
        return cls(maximum, integer_seed(settings["seed"]))


def _no_simulation(method: str, options: Mapping[str, Any]) -> None:
    """Accept, and ignore, the bootstrap's keywords, so that a loop over methods can pass them."""
    known = ("replicates", "random_seed", "progressbar", "executor")
    no_options(f"The {method} method", {k: v for k, v in options.items() if k not in known})
