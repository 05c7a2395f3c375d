"""A posterior sample."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import tails
from relbayes._compat import convergence, inference_data
from relbayes._types import Age, Array, Arrays, At, Values, forwarded, size_of
from relbayes.errors import warn
from relbayes.graphs.likelihood import unit_log_likelihood
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import SIMPLEX
from relbayes.inference.bootstrap import percentile
from relbayes.inference.power_scaling import DEFAULT, STATED, Influence, influences
from relbayes.results.distribution import Life
from relbayes.results.fit import Fit, Question, no_options

_R_HAT = 1.01
_ESS = 400
_MOST_STEPS = 3_000_000  # of the sampler, in a second attempt to mix
_DEFEND = "State priors= that you can defend, or fixed= for what is known."


class Posterior(Fit):
    """Draws from a model's posterior. Estimates are medians, and intervals have equal tails."""

    KIND = "posterior"

    def __init__(
        self, model: Any, draws: xr.Dataset, statistics: xr.Dataset, log_likelihood: bool = False
    ) -> None:
        self._dataset, self._statistics = self.groups = draws, statistics
        self._pointwise = log_likelihood
        self._draws = {
            p.name: draws[p.name].to_numpy().reshape(-1, *p.shape)
            for p in model.study.graph.parameters
        }
        medians = {name: np.median(x, axis=0, keepdims=True) for name, x in self._draws.items()}
        for p in model.study.graph.parameters:
            if p.support == SIMPLEX:  # the medians of shares do not sum to 1 by themselves
                medians[p.name] /= medians[p.name].sum()
        super().__init__(model, medians)

    draws = forwarded("_draws")

    @cached_property
    def idata(self) -> Any:
        """The draws in ArviZ's own container. Changing it does not change the fit."""
        (name, dims, observed), labels = self.study.records.observed, self.study.labels
        coords = {
            d: list(labels.get(d, range(n))) for d, n in zip(dims, observed.shape, strict=True)
        }
        groups = {
            "posterior": self._dataset.copy(deep=True),
            "sample_stats": self._statistics.copy(deep=True),
            "observed_data": xr.Dataset({name: (dims, observed.copy())}, coords),
        }
        if self._pointwise:
            observations = self.study.observations
            values = unit_log_likelihood(self.study.graph, observations, self._draws)
            values = (values * observations.count).reshape(*self._shape, -1)
            groups["log_likelihood"] = xr.Dataset(
                {name: (("chain", "draw", dims[0]), values)},
                {**self._draw_labels, dims[0]: coords[dims[0]]},
            )
        return inference_data(groups)

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, `std_error`, `lower`, `upper`, `r_hat` and the bulk `ess`."""
        no_options("A posterior", options)
        ends = tails(level)
        rows = {
            label: (np.median(x), _spread(x), *np.quantile(x, ends), *self._convergence[label])
            for label, x in self._columns.items()
        }
        columns = ["estimate", "std_error", "lower", "upper", "r_hat", "ess"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def life(self, *, at: At = None, age: Age = None) -> Life:
        """The life distribution at every draw, over the dimensions `chain` and `draw`."""
        return Life(self._lives(self._draws, at, age), self._draw_labels)

    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        no_options("A posterior", options)
        values = question.quantity(self._draws, question.points)
        return percentile(values, 0.5), [percentile(values, p) for p in ends]

    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        # Nothing here is random, but a seed is welcome so that one call suits either kind of fit.
        no_options("A posterior", options, "random_seed", "progressbar")
        return lives(self._draws).pooled().quantile(ends)[0]

    @property
    def _shape(self) -> tuple[int, int]:
        return self._dataset.sizes["chain"], self._dataset.sizes["draw"]

    @property
    def _draw_labels(self) -> dict[str, Array]:
        return {dim: self._dataset[dim].to_numpy() for dim in ("chain", "draw")}

    @property
    def _divergences(self) -> int:
        return int(self._statistics["diverging"].to_numpy().sum())

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """The (chain, draw) values behind each row of the summary."""
        values = self.study.graph.with_aliases(self._draws)
        return {
            label: values[name].reshape(*self._shape, -1)[..., i]
            for label, name, i, _ in self.study.summary_rows()
        }

    @cached_property
    def _convergence(self) -> dict[str, tuple[float, float]]:
        # Both are functions of the ranks, but for the folded R-hat, so an alias adds nothing.
        with np.errstate(all="ignore"):
            return {label: convergence(x) for label, x in self._columns.items()}

    def thinning_needed(self) -> int:
        """How many times as long to run chains that have not mixed, or 0 if it would not serve."""
        r_hat, ess = np.array(list(self._convergence.values())).T
        thin, steps = self._statistics.attrs["thinning"], self._statistics["n_steps"].sum().item()
        mixed = not (r_hat > _R_HAT).any() and not (ess < _ESS).any()
        affordable = thin == 1 or (thin == 4 and 16 * steps < _MOST_STEPS)
        # Thinning cannot make a run that was asked to be short worth much more.
        return 4 * thin if affordable and not mixed and size_of(self._draws) >= 5 * _ESS else 0

    def prior_doubt(self) -> str:
        """A warning if it is the prior, more than the data, that gives the answers."""
        if reason := self.study.why_no_maximum:
            return f"The prior dominates this answer, because {reason}. {_DEFEND}"
        found = [x for x in self.influences() if x.dominates]
        if not found:
            return ""
        worst = max(found, key=lambda x: (x.prior == DEFAULT, x.share))
        remedy = _DEFEND if worst.prior == DEFAULT else "Sign it only if you can defend them."
        return f"The prior dominates this answer: {worst}. {remedy}"

    def influences(self) -> list[Influence]:
        kinds = [name for name in (DEFAULT, STATED) if name in self._statistics]
        log_priors = {name: self._statistics[name].to_numpy().ravel() for name in kinds}
        effective = np.median([ess for _, ess in self._convergence.values()])
        return influences(self.study, self._draws, self.estimate, log_priors, float(effective))

    def doubts(self) -> str:
        """Whatever should stop an analyst from signing, for one warning."""
        r_hat, ess = np.array(list(self._convergence.values())).T
        problems = [doubt] if (doubt := self.prior_doubt()) else []
        if self._divergences:
            problems.append(
                f"{self._divergences:,} of {np.prod(self._shape):,} draws diverged, so the tails "
                "may be off. Raise target_accept, or give tighter priors."
            )
        signs = []
        if (r_hat > _R_HAT).any():
            signs.append(f"R-hat reaches {np.nanmax(r_hat):.3f}, above {_R_HAT}")
        if (ess < _ESS).any():
            signs.append(f"the effective sample size falls to {np.nanmin(ess):.0f}, below {_ESS}")
        if signs:
            problems.append(
                f"The chains are too short: {' and '.join(signs)}. Raise draws and tune."
            )
        return " ".join(problems)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        title, *lines = self.study.describe()
        chains, draws = self._shape
        run = (
            f"{chains} chains of {draws:,} draws, {self._divergences:,} divergences; 95% intervals"
        )
        return [f"Posterior of {title}", *lines, run], self.summary().round({"r_hat": 3, "ess": 0})

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        if self.study.extension is not None:
            warn("The draws of the variables you added are saved, but not their definitions.")
        groups = {"posterior": self._dataset, "sample_stats": self._statistics}
        return {"log_likelihood": self._pointwise}, groups

    @classmethod
    def restore(cls, model: Any, settings: Values, groups: Mapping[str, xr.Dataset]) -> Self:
        return cls(model, groups["posterior"], groups["sample_stats"], settings["log_likelihood"])


def _spread(draws: Array) -> float:
    """The standard deviation, which a heavy tail may make too large to hold."""
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.nan_to_num(draws.std(ddof=1), nan=np.inf, posinf=np.inf))
