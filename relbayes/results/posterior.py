"""A posterior sample."""

import itertools
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._arguments import integer_seed, number, tails, whole_number
from relbayes._compat import convergence, inference_data
from relbayes._types import Age, Array, Arrays, At, Seed, Values, forwarded, pick, size_of
from relbayes.errors import warn
from relbayes.graphs.likelihood import unit_log_likelihood
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import SIMPLEX
from relbayes.inference.bootstrap import percentile
from relbayes.inference.density import Density
from relbayes.inference.doubts import DEFEND, missed_mode, unidentified
from relbayes.inference.importance import PARETO_LIMIT
from relbayes.inference.other_samplers import MODEL
from relbayes.inference.power_scaling import DEFAULT, STATED, Influence, influences
from relbayes.inference.ranks import effective_size
from relbayes.priors.carried import Carried
from relbayes.results.distribution import Life
from relbayes.results.fit import Fit, Question, no_options
from relbayes.study import Estimate

_R_HAT = 1.01
_ESS = 400
_MOST_STEPS = 3_000_000  # of the sampler, in a second attempt to mix
_MOST_TO_RERUN = 200_000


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
        return inference_data(self._groups())

    def _groups(self) -> dict[str, xr.Dataset]:
        own, labels = self.study.records.observed, self.study.labels
        name, dims = own.name, own.dims
        coords = {
            d: list(labels.get(d, range(n))) for d, n in zip(dims, own.values.shape, strict=True)
        }
        groups = {
            "posterior": self._dataset.copy(deep=True).assign_attrs({MODEL: self.study.title}),
            "sample_stats": self._statistics.copy(deep=True),
            "observed_data": xr.Dataset({name: (dims, own.values.copy())}, coords),
        }
        if own.facts:  # ArviZ looks here for the status, under the observed variable's name
            groups["constant_data"] = xr.Dataset(
                {k: (dims, x) for k, x in own.facts.items()}, coords
            )
        if self._pointwise:
            observations = self.study.observations
            weights = own.weights(observations.count)
            if (weights > 1).any():
                warn(
                    f"A row of up to {weights.max():,.0f} units is one observation here, so az.loo "
                    'would leave them all out at once. Use rb.compare(models, by="loo").'
                )
            values = unit_log_likelihood(self.study.graph, observations, self._draws)[:, own.rows]
            groups["log_likelihood"] = xr.Dataset(
                {name: (("chain", "draw", dims[0]), (values * weights).reshape(*self._shape, -1))},
                {**self._draw_labels, dims[0]: coords[dims[0]]},
            )
        return groups

    def predictive(self, draws: int = 200, *, random_seed: Seed = None) -> Any:
        """`idata` for ArviZ's plots of censored data, with so many replicates of every unit.

        Its `posterior_predictive` has each unit's whole life as `time`, which is what those plots
        take, beside the time that would have been `recorded` and whether the unit had `failed`.
        """
        study, own = self.study, self.study.records.observed
        if not own.facts:
            raise TypeError("Only life data with no lots have lives to predict. Use rb.check(fit).")
        if (
            (own.facts["count"] > 1).any()
            or own.facts["entry"].any()
            or (own.facts["lower"] < own.values).any()
        ):
            warn(
                "ArviZ's Kaplan–Meier curve knows nothing of late entry, intervals or counts, "
                "which these data have. Use rb.check(fit).plot()."
            )
        rng = np.random.default_rng(integer_seed(random_seed))
        chosen = rng.integers(size_of(self._draws), size=whole_number("draws", draws))
        drawn = [
            study.design.draw_units(study.population, pick(self._draws, [i]), rng) for i in chosen
        ]
        life, recorded = np.transpose(drawn, (1, 0, 2))[:, None]
        columns = {"time": life, "recorded": recorded, "failed": (life <= recorded) * 1}
        dims, groups = ("chain", "draw", *own.dims), self._groups()
        coords = {"chain": [0], "draw": np.arange(draws), **groups["observed_data"].coords}
        predicted = xr.Dataset({name: (dims, x) for name, x in columns.items()}, coords)
        return inference_data({**groups, "posterior_predictive": predicted})

    def as_prior(self, weight: float = 1.0) -> Carried:
        """This posterior, with its correlations, as the `priors=` of a later study.

        A `weight` under 1 discounts it: at 0.5 it counts as half as many data would.
        """
        if not 0 < number("weight", weight) <= 1:
            raise ValueError(f"weight must be above 0, and 1 at most; got {weight!r}.")
        free = {name: x for name, x in self._draws.items() if name not in self.study.fixed}
        return Carried.of(self.study.graph, free, float(weight), self.model.meaning)

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """By parameter: `estimate`, `std_error`, `lower`, `upper`, `r_hat` and the bulk `ess`.

        Importance sampling has no chains, so its `r_hat` is NaN.
        """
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
        return Life(self._lives(self._with_latents, at, age), self._draw_labels)

    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        no_options("A posterior", options)
        values = question.quantity(self._with_latents, question.points)
        return percentile(values, 0.5), [percentile(values, p) for p in ends]

    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        # Nothing here is random, but a seed is welcome so that one call suits either kind of fit.
        no_options("A posterior", options, "random_seed", "progressbar")
        return lives(self._with_latents).pooled().quantile(ends)[0]

    @property
    def _with_latents(self) -> Arrays:
        return self.study.population.with_latent_draws(self._draws)

    @property
    def _shape(self) -> tuple[int, int]:
        return self._dataset.sizes["chain"], self._dataset.sizes["draw"]

    @property
    def _draw_labels(self) -> dict[str, Array]:
        return {dim: self._dataset[dim].to_numpy() for dim in ("chain", "draw")}

    @property
    def _divergences(self) -> int:
        return int(np.sum(self._statistics.get("diverging", 0)))

    @property
    def _by_importance(self) -> bool:
        return "proposal" in self._statistics and "pareto_k" in self._statistics.attrs

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """The (chain, draw) values behind each row of the summary."""
        values = self.study.graph.with_aliases(self._draws)
        columns = {
            label: values[name].reshape(*self._shape, -1)[..., i]
            for label, name, i, _ in self.study.summary_rows()
        }
        for name in (name for name in self.study.added if name in self._dataset):
            x = self._dataset[name]
            places = itertools.product(*(x[dim].to_numpy().tolist() for dim in x.dims[2:]))
            flat = x.to_numpy().reshape(*self._shape, -1).astype(float)
            for i, place in enumerate(places):
                columns[f"{name}[{', '.join(map(str, place))}]" if place else name] = flat[..., i]
        return columns

    @cached_property
    def _convergence(self) -> dict[str, tuple[float, float]]:
        if self._by_importance:  # it has no chains, and so no R-hat
            proposal = self._statistics["proposal"].to_numpy().ravel()
            columns = self._columns.items()
            return {label: (np.nan, effective_size(x.ravel(), proposal)) for label, x in columns}
        # Both are functions of the ranks, but for the folded R-hat, so an alias adds nothing.
        with np.errstate(all="ignore"):
            return {label: convergence(x) for label, x in self._columns.items()}

    def thinning_needed(self) -> int:
        """How many times as long to run chains that have not mixed, or 0 if it would not serve."""
        r_hat, ess = np.array(list(self._convergence.values())).T
        thin, steps = self._statistics.attrs["thinning"], self._statistics["n_steps"].sum().item()
        mixed = not (r_hat > _R_HAT).any() and not (ess < _ESS).any()
        affordable = thin == 1 or (thin == 4 and 16 * steps < _MOST_STEPS)
        # Thinning cannot make a short run worth much more, and a very long one may fill the memory.
        ordinary = 5 * _ESS <= size_of(self._draws) <= _MOST_TO_RERUN
        return 4 * thin if affordable and ordinary and not mixed else 0

    def prior_doubt(self) -> str:
        """A warning if it is the prior, more than the data, that gives the answers."""
        if "priors" in self._statistics.attrs:
            return ""
        if reason := self.study.why_no_maximum:
            return f"The prior dominates this answer, because {reason}. {DEFEND}"
        return unidentified(self.study) or self.dominance()

    def dominance(self) -> str:
        found = [x for x in self.influences() if x.dominates]
        if not found:
            return ""
        worst = max(found, key=lambda x: (x.prior == DEFAULT, x.share))
        remedy = DEFEND if worst.prior == DEFAULT else "Sign it only if you can defend them."
        return f"The prior dominates this answer: {worst}. {remedy}"

    def influences(self) -> list[Influence]:
        kinds = [name for name in (DEFAULT, STATED) if name in self._statistics]
        log_priors = {name: self._statistics[name].to_numpy().ravel() for name in kinds}
        effective = np.nanmedian([ess for _, ess in self._convergence.values()])
        return self._influences(log_priors, float(effective))

    def _influences(self, log_priors: Arrays, effective: float) -> list[Influence]:
        return influences(self.study, self._draws, self.estimate, log_priors, effective)

    def _correlation(self, first: str, second: str) -> float:
        links = {p.name: p.support.open_link for p in self.study.graph.parameters}
        both = (
            links[n].forward(self._draws[n]).reshape(len(self._draws[n]), -1)[:, 0]
            for n in (first, second)
        )
        return float(np.corrcoef(*both)[0, 1])

    def doubts(self) -> str:
        """Whatever should stop an analyst from signing, for one warning."""
        r_hat, ess = np.array(list(self._convergence.values())).T
        problems = [doubt] if (doubt := self.prior_doubt()) else []
        defaults = frozenset(name for block in self.study.default_priors for name in block.covers)
        problems += self.study.population.doubts(
            Estimate(self.estimate, defaults, self._correlation, True)
        )
        if self.study.graph.pitfalls.multimodal and not self.study.added:
            problems += filter(None, [missed_mode(Density(self.study), self.study, self._draws)])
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
        if signs and self._by_importance:
            problems.append(f"There are too few draws: {signs[0]}. Raise draws.")
        elif signs:
            problems.append(
                f"The chains are too short: {' and '.join(signs)}. Raise draws and tune."
            )
        return " ".join(problems)

    def _sampling(self) -> list[str]:
        """How the draws were made, in a line or two."""
        (chains, draws), attrs = self._shape, self._statistics.attrs
        if self._by_importance:
            k, largest = attrs["pareto_k"], attrs["largest_weight"]
            harmless = f" (harmless, as no weight is over {largest:.1f} times the mean)"
            return [
                f"{draws:,} draws by importance sampling from {attrs['proposals']:,} proposals, "
                f"Pareto k {k:.2f}{harmless * (not k < PARETO_LIMIT)}"
            ]
        lines = ["drawn in another PyMC model, under its priors"] * ("priors" in attrs)
        if reason := attrs.get("handed_over"):
            lines.append(f"by NUTS: importance sampling was not sound, because {reason}")
        return [*lines, f"{chains} chains of {draws:,} draws, {self._divergences:,} divergences"]

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        (title, *lines), (*notes, run) = self.study.describe(), self._sampling()
        table = self.summary().round({"r_hat": 3, "ess": 0})
        table = table.drop(columns=["r_hat"] * self._by_importance)
        return [f"Posterior of {title}", *lines, *notes, f"{run}; 95% intervals"], table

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
