"""Answers from a weighted mixture of models."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partialmethod
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._types import Age, Array, Arrays, At, Seed, Values, size_of
from relbayes.choice.comparison import (
    DEFAULT_SCORE,
    Candidate,
    Subjects,
    by_candidate,
    ranked,
    read_candidates,
    read_request,
)
from relbayes.choice.posteriors import DRAWS, by_doubt
from relbayes.data import LifeData
from relbayes.data.table import Source
from relbayes.errors import FitError, warn
from relbayes.graphs.lives import Lives
from relbayes.plots.curves import cdf
from relbayes.results import storage
from relbayes.results.distribution import Life, checked_age
from relbayes.results.fit import Fit, Question, model_record, no_options
from relbayes.results.forecast import Scenarios
from relbayes.results.mle import MLE

# A model of less weight cannot move an interval, but could make the mixture's mean infinite.
_NEGLIGIBLE = 1e-6
_TYPICAL = {"typical": np.zeros(1)}  # stands for the mixture itself, where a batch of one is due


class _Stacked(Lives):
    """Several models' batches of life distributions, one after another."""

    def __init__(self, parts: Sequence[Lives]) -> None:
        self._parts = parts
        self._starts = np.cumsum([part.size for part in parts])[:-1]
        self.size = sum(part.size for part in parts)
        self.floor, self.typical = min(part.floor for part in parts), parts[0].typical

    def mean(self) -> Array:
        return np.concatenate([part.mean() for part in self._parts])

    def _each(self, method: str, points: Array) -> Array:
        shared = np.ndim(points) < 2 or len(points) == 1
        own = [points] * len(self._parts) if shared else np.split(points, self._starts)
        return np.concatenate(
            [getattr(x, method)(t) for x, t in zip(self._parts, own, strict=True)]
        )

    log_survival: Any = partialmethod(_each, "log_survival")
    log_pdf: Any = partialmethod(_each, "log_pdf")
    time_at: Any = partialmethod(_each, "time_at")


class Member(NamedTuple):
    model: Any
    draws: Arrays
    weight: float
    params: dict[str, Any]


class Average(Fit):
    """The mixture of several models' posteriors. It answers a posterior's questions.

    Estimates are the mixture's medians, and intervals its equal tails. `model` is the best model.
    """

    KIND = "average"

    def __init__(self, members: Mapping[Any, Member], table: pd.DataFrame) -> None:
        self._members, self._table = members, table
        self._weights = np.concatenate([x.weights for x in self._scenarios()])
        super().__init__(next(iter(members.values())).model, _TYPICAL)

    @classmethod
    def of(cls, candidates: Mapping[Any, Candidate], table: pd.DataFrame) -> Self:
        weights, members = table["weight"][table["weight"] > _NEGLIGIBLE], {}
        for name, weight in (weights / weights.sum()).items():
            fit, draws = _fit_and_draws(candidates[name])
            members[name] = Member(fit.model, draws, weight, dict(fit.params))
        if doubts := by_doubt({name: candidates[name].prior_doubt() for name in members}):
            warn(doubts)
        return cls(members, table)

    @property
    def params(self) -> dict[Any, Any]:
        """For each model that has any weight, its own point estimates."""
        return {name: dict(x.params) for name, x in self._members.items()}

    def summary(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """The models and their weights: they have no parameters in common."""
        no_options("An average", options)
        return self._table.copy()

    def life(self, *, at: At = None, age: Age = None) -> Life:
        """The predictive life distribution of one new unit."""
        return Life(self._lives(_TYPICAL, at, age))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the share failed against time."""
        return cdf(self, ax, **options)

    def _lives(self, params: Arrays, at: At, age: Age) -> Lives:
        """At every draw of every model, or their mixture for `_TYPICAL`."""
        studies = ((x.model.study, x.draws) for x in self._members.values())
        parts = [
            x.lives(x.population.with_latent_draws(draws), at).given(checked_age(age))
            for x, draws in studies
        ]
        return _Stacked(parts).pooled(self._weights) if params is _TYPICAL else _Stacked(parts)

    def _limits(
        self, question: Question, ends: list[float], **options: Any
    ) -> tuple[Array, list[Array]]:
        no_options("An average", options)
        values = question.quantity({}, question.points)
        estimate, *limits = np.quantile(
            values, [0.5, *ends], axis=0, weights=self._weights, method="inverted_cdf"
        )
        return estimate, limits

    def _predict(self, lives: Callable[[Arrays], Lives], ends: Array, **options: Any) -> Array:
        no_options("An average", options, "random_seed", "progressbar")
        return lives(_TYPICAL).quantile(ends)[0]

    def _scenarios(self) -> list[Scenarios]:
        return [
            Scenarios(
                x.model.study,
                x.model.study.population.with_latent_draws(x.draws, of_new_units=True),
                np.full(size_of(x.draws), x.weight / size_of(x.draws)),
            )
            for x in self._members.values()
        ]

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        return [self._name, *self.study.describe()[1:]], self._table

    @property
    def _name(self) -> str:
        basis = f"weighted by {self._table.attrs['by']}" if self._table.attrs else "as weighted"
        return f"Average of {len(self._table)} models, {basis}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the average, with each model, its data and its draws, to one netCDF file."""
        tables: dict[str, Any] = {}
        members = []
        for i, x in enumerate(self._members.values()):
            tables |= {f"model_{i}_{name}": table for name, table in x.model.recipe.tables.items()}
            members.append(model_record(x.model, f"model_{i}_"))
        settings, groups = self._stored()
        storage.write(
            path, {"fit": self.KIND, "settings": settings, "members": members}, tables, groups
        )

    def _stored(self) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
        names, members = list(self._table.index), list(self._members.values())
        settings = {
            "names": [_label(name) for name in names],
            "table": self._table.to_dict("list"),
            "attrs": self._table.attrs,
            "places": [names.index(name) for name in self._members],
            "weights": [x.weight for x in members],
            "params": [{n: np.asarray(v).tolist() for n, v in x.params.items()} for x in members],
        }
        groups = {
            f"model_{i}": xr.Dataset(
                {n: (("draw", f"{n}_index")[: v.ndim], v) for n, v in x.draws.items()}
            )
            for i, x in enumerate(members)
        }
        return settings, groups

    @classmethod
    def restore(cls, model: Any, settings: Values, groups: Mapping[str, xr.Dataset]) -> Self:
        """Here `model` is a list, with one for each member."""
        names = pd.Index(list(map(_unlabel, settings["names"])), name="model", tupleize_cols=False)
        table, members = pd.DataFrame(settings["table"], names), {}
        table.attrs.update(settings["attrs"])
        for i, own in enumerate(model):
            draws = {name: groups[f"model_{i}"][name].to_numpy() for name in own.study.graph.shapes}
            params = {
                n: np.array(x) if isinstance(x, list) else x
                for n, x in settings["params"][i].items()
            }
            members[names[settings["places"][i]]] = Member(
                own, draws, settings["weights"][i], params
            )
        return cls(members, table)


def _label(name: Any) -> Any:
    return [_label(x) for x in name] if isinstance(name, tuple) else storage.plain_label(name)


def _unlabel(name: Any) -> Any:
    return tuple(map(_unlabel, name)) if isinstance(name, list) else name


def _fit_and_draws(candidate: Candidate) -> tuple[Fit, Arrays]:
    if not isinstance(candidate.fit, MLE):
        return candidate.posterior, candidate.posterior.draws
    maximum = candidate.fit.maximum
    if maximum.flat or maximum.on_edge:
        raise FitError(
            f"The estimate of {candidate.model.study.title} is not near normal, so it cannot be "
            "averaged. Give the model itself, or its fit()."
        )
    z = np.random.default_rng(candidate.seed).normal(size=(DRAWS // 2, len(maximum.point)))
    points = maximum.point + np.concatenate([z, -z]) @ maximum.root.T
    return candidate.fit, maximum.coordinates.values(points)


def average(
    models: Subjects | LifeData | Source,
    by: str | Sequence[Any] = DEFAULT_SCORE,
    *,
    families: Any = None,
    prior_probabilities: Mapping[Any, float] | Sequence[float] | None = None,
    weights: Mapping[Any, float] | Sequence[float] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Average:
    """Mix models of the same data, so that the answers allow for not knowing which is right.

    It takes what `compare` takes, and has its weights, unless `weights` states them. A model or a
    posterior contributes posterior draws; a maximum-likelihood fit, its large-sample normal
    distribution. For a table, the default families are the eleven of positive times.
    """
    subjects, score = read_request(models, by, families, whole_line=False)
    candidates = read_candidates(subjects, random_seed, progressbar)
    if not all(x.model.study.population.one_life for x in candidates.values()):
        raise TypeError(
            "average() mixes life distributions, and a repairable system has none. Choose a model "
            "with rb.compare()."
        )
    limits = {getattr(x.model.study.population, "gauge", None) for x in candidates.values()}
    if len({(x.limit, x.sign) for x in limits if x}) > 1:
        raise ValueError("The models have different thresholds, so their lives cannot be averaged.")
    if weights is None:
        return Average.of(candidates, ranked(candidates, score, prior_probabilities))
    if prior_probabilities is not None:
        raise ValueError("Give weights or prior_probabilities, not both.")
    shares = by_candidate("weights", weights, list(candidates))
    table = pd.DataFrame({"weight": shares}, pd.Index(list(candidates), name="model"))
    return Average.of(candidates, table.sort_values("weight", ascending=False, kind="stable"))
