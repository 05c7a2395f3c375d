"""A maximum-likelihood fit."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from relbayes._arguments import integer_seed, tails
from relbayes._progress import tracked
from relbayes._types import Age, Array, Arrays, At, Seed, Values, forwarded, pick
from relbayes.data.validation import counted
from relbayes.errors import one_of, warn
from relbayes.graphs.lives import Lives
from relbayes.inference.bootstrap import Refit, Refits, bias_corrected, bootstrap, percentile, refit
from relbayes.inference.chunks import Executor, Run
from relbayes.inference.confidence import likelihood_limit, standard_error, wald_limits
from relbayes.inference.criteria import criterion
from relbayes.inference.inversion import inverted_limits
from relbayes.inference.maximum import Maximum
from relbayes.inference.signed_root import calibrated_limits
from relbayes.results.calibration import METHODS, Calibration
from relbayes.results.fit import Fit, Question, no_options
from relbayes.results.forecast import Forecast

_FEW = 20  # failures or units, below which Wald intervals are warned of
_BOOTSTRAPS = ("bootstrap", "weighted-bootstrap")
_METHODS = ("wald", "likelihood", "calibrated", *_BOOTSTRAPS)
# Every method accepts these, so that a loop over methods can pass them.
_SIMULATION = ("replicates", "random_seed", "progressbar", "executor")


def _criterion(name: str, formula: str) -> Any:
    def value(fit: "MLE") -> float:
        counts = len(fit.maximum.point), fit.study.records.n_units, fit.study.records.n_failures
        return float(criterion(name, fit.log_likelihood, *counts))

    return property(value, doc=formula)


class MLE(Fit):
    """The maximum of a model's likelihood.

    Its questions take the keywords of every `Fit`, and these.

    method : {"wald", "likelihood", "calibrated", "bootstrap", "weighted-bootstrap"}
        How confidence intervals are formed: by the delta method, on a scale that respects the
        quantity's range; from the likelihood ratio, as it is or calibrated by simulation, which is
        the one to use with few failures; or as bias-corrected percentiles of refits, to simulated
        replicates of the study or to the data under Dirichlet weights. The default is "wald", or
        "likelihood" where that is known to fail, as for a threshold or a limited failure. For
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

    KIND = "mle"

    @property
    def DEFAULT_METHOD(self) -> str:
        return "likelihood" if self.study.irregular else "wald"

    def __init__(self, model: Any, maximum: Maximum, seed: int) -> None:
        super().__init__(model, maximum.params)
        self.maximum, self._seed = maximum, seed
        self._warned = False
        self._recent_refits: dict[bool, tuple[tuple[int, int], Refits]] = {}

    log_likelihood = forwarded(
        "maximum.value", "ℓ at the estimate, on the time scale and with every constant."
    )

    aic = _criterion("aic", "−2ℓ + 2p.")
    aicc = _criterion("aicc", "AIC + 2p(p + 1)/(n − p − 1), for n units.")
    bic = _criterion("bic", "−2ℓ + p log n, for n units.")
    bic_m = _criterion("bic_m", "−2ℓ + p log r, for r failures.")

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, `std_error`, `lower` and `upper`.

        The standard error is from the observed information, or from the refits of a bootstrap.
        """
        labels, names, places, links = zip(*self.study.summary_rows(), strict=True)
        method = options.pop("method", self.DEFAULT_METHOD)

        def values(params: Arrays, rows: Array) -> Array:
            shown = self.study.graph.with_aliases(params)
            flat = {name: x.reshape(len(x), -1) for name, x in shown.items()}
            return np.column_stack([flat[names[row]][:, places[row]] for row in rows])

        if method in (*_BOOTSTRAPS, "calibrated"):
            options["random_seed"] = self._run(**options).seed
        table = np.empty((len(labels), 4))
        with np.errstate(all="ignore"):
            for link in dict.fromkeys(links):
                rows = np.flatnonzero([own == link for own in links])
                question = Question(values, rows, link)
                estimate, limits = self._limits(question, list(tails(level)), method, **options)
                table[rows[:, None], [0, 2, 3]] = np.column_stack([estimate, *limits])
            every = np.arange(len(labels))
            if method in _BOOTSTRAPS:
                refits = self._refits(method == "weighted-bootstrap", self._run(**options))
                table[:, 1] = values(refits.params, every).std(axis=0, ddof=1)
            else:
                table[:, 1] = standard_error(self.maximum, lambda x: values(x, every))
        return pd.DataFrame(table, list(labels), ["estimate", "std_error", "lower", "upper"])

    def calibrate(
        self,
        method: str = "conditional",
        replicates: int | None = None,
        *,
        at: At = None,
        age: Age = None,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> Calibration:
        """Find, by repeating the study, what plug-in prediction limits really cover.

        `method` is "conditional", "simulation" or "pit"; see `Calibration`.
        """
        run = self._run(replicates, random_seed, progressbar, executor)
        return self._calibration(
            lambda x: self._lives(x, at, age), one_of("method", method, METHODS), run
        )

    def _limits(
        self, question: Question, ends: list[float], method: str | None = None, **options: Any
    ) -> tuple[Array, list[Array]]:
        if question.kinked and question.lives is None:
            method = one_of("Under a profile, method", method or _BOOTSTRAPS[0], _BOOTSTRAPS)
        method = one_of("method", method or self.DEFAULT_METHOD, _METHODS)
        points, link = question.points, question.link
        (estimate,) = question.quantity(self.estimate, points)
        if method in _BOOTSTRAPS:
            refits = self._refits(method == "weighted-bootstrap", self._run(**options))
            values = question.quantity(refits.params, points)
            if self.study.irregular:
                self._warn_of_wald()
            if self.maximum.on_edge:  # every refit then lies to one side, which is not bias
                return estimate, [percentile(values, p) for p in ends]
            return estimate, [bias_corrected(values, estimate, p) for p in ends]
        no_options(f"The {method} method", options, *_SIMULATION)
        if question.kinked and question.lives:
            if method == "wald":
                self._warn_of_wald()
            asked = self.maximum, question.lives, points, method, self._run(**options)
            return estimate, [inverted_limits(*asked, end) for end in ends]

        def linked(points: Array) -> Callable[[Arrays], Array]:
            return lambda params: link.forward(question.quantity(params, points))

        def contour(value: float) -> Any:
            return question.contour and question.contour(link.back(np.array([value])))

        each = [linked(points[i : i + 1]) for i in range(len(points))]
        if method == "wald":
            self._warn_of_wald()
            limits = wald_limits(self.maximum, linked(points), ends)
        elif method == "likelihood":
            roots, shown = (
                special.ndtri(ends),
                options.get("progressbar") is not False and len(each) > 20,
            )
            limits = [
                np.array(
                    [
                        likelihood_limit(self.maximum, q, z).value
                        for q in tracked(each, len(each), "Finding limits", shown)
                    ]
                )
                for z in roots
            ]
        else:
            shortcut, run = contour if question.contour else None, self._run(**options)
            # Rows of a summary are separate quantities, with no curve to interpolate along.
            order = np.argsort(points) if points.dtype.kind == "f" else None
            limits = calibrated_limits(self.maximum, each, shortcut, order, ends, run)
        return estimate, [link.back(limit) for limit in limits]

    @property
    def _few(self) -> str:
        """What there is too little of for Wald intervals, if anything."""
        failures, units = self.study.records.n_failures, self.study.records.n_units
        few = counted(failures, "failure" if failures < units else "unit") * (failures < _FEW)
        return few or self.study.records.too_few

    def _warn_of_wald(self) -> None:
        if self.study.irregular and not self._warned:
            self._warned = True
            warn(
                "This likelihood is far from normal, with a bound or a ridge near the estimate, so "
                'Wald and bootstrap intervals can be badly wrong. Use method="likelihood", or '
                "fit()."
            )
        if self._few and not self._warned:
            self._warned = True
            warn(
                f"With only {self._few}, Wald intervals miss more often than they say, and are too "
                'hopeful about early life. Use method="calibrated", or fit().'
            )

    def _predict(
        self,
        lives: Callable[[Arrays], Lives],
        ends: Array,
        method: str = "calibrated",
        **options: Any,
    ) -> Array:
        if one_of("method", method, ("calibrated", "plug-in", *METHODS)) == "plug-in":
            no_options(f"The {method} method", options, *_SIMULATION)
            return lives(self.estimate).quantile(ends)[0]
        method = METHODS[0] if method == "calibrated" else method
        return self._calibration(lives, method, self._run(**options)).limits(ends)

    def _forecast(
        self, asked: Forecast, method: str = "calibrated", **options: Any
    ) -> pd.DataFrame:
        no_options("A forecast", options, *_SIMULATION)
        run = self._run(**options)
        if one_of("method", method, ("calibrated", "plug-in")) == "plug-in":
            return asked.mixed(self._scenarios(), run._replace(executor=None))
        return asked.calibrated(self.maximum, self._refit, lambda: self._refits(False, run), run)

    def _calibration(self, lives: Callable[[Arrays], Lives], method: str, run: Run) -> Calibration:
        lives(self.estimate)  # so that a bad `at` or `age` is refused before the work, not after
        return Calibration(lives, self.estimate, self._refits(False, run), method, run.seed)

    def _refits(self, weighted: bool, run: Run) -> Refits:
        """The bootstrap's estimates. The last of each kind are kept for the next question."""
        key, recent = (run.replicates, run.seed), self._recent_refits.get(weighted)
        if recent is None or recent[0] != key:
            refits = bootstrap(self.maximum, run, weighted, self._refit)
            recent = self._recent_refits[weighted] = key, refits
        recent[1].report()
        return recent[1]

    @property
    def _refit(self) -> Refit:
        return refit

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self.study.describe()
        scores = f"log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        method = self.DEFAULT_METHOD
        lines.append(f"{scores}; 95% {method.replace('wald', 'Wald')} intervals")
        if self._few:
            lines.append(f'they are too narrow with {self._few}: see summary(method="calibrated")')
        warned, self._warned = self._warned, True  # that line stands in for the warning
        try:
            return [f"Maximum likelihood for {title}", *lines], self.summary(method=method)
        finally:
            self._warned = warned

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        estimate = {
            p.name: ([p.dim] if p.dim else [], self.estimate[p.name][0])
            for p in self.study.graph.parameters
        }
        return {"seed": self._seed}, {"estimate": xr.Dataset(estimate)}

    @classmethod
    def restore(cls, model: Any, settings: Values, groups: Mapping[str, xr.Dataset]) -> Self:
        params = model.study.checked({n: x.to_numpy() for n, x in groups["estimate"].items()})
        maximum = Maximum(model.study, pick(params, 0))
        return cls(model, maximum, integer_seed(settings["seed"]))
