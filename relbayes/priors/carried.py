"""An earlier study's posterior, as the prior of the next."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, Values
from relbayes.distributions.special import log_sum_exp
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import (
    CORRELATION,
    REAL,
    SHARE,
    SHARE_UP_TO_ALL,
    SIMPLEX,
    Layout,
    Parameter,
)
from relbayes.priors.blocks import PriorBlock

_COMPONENTS = 4
_SCORES = "carried"


@dataclass(frozen=True, eq=False, repr=False)
class Carried:
    """What `Posterior.as_prior` gives: a mixture of normals, on scales where each value is free.

    It is plain data. `sizes` gives each parameter's number of values, in the order of the columns.
    `meaning` holds those of its model's arguments on which the parameters' meaning depends.
    """

    family: str
    sizes: Mapping[str, int]
    shares: Any
    means: Any
    covariances: Any
    weight: float
    meaning: Mapping[str, Any]

    @classmethod
    def of(cls, graph: Graph, draws: Arrays, weight: float, meaning: Values) -> Self:
        """A weight w multiplies the precision by w, as a normal density's power w does."""
        kept = [p for p in graph.parameters if p.name in draws and p.support != SIMPLEX]
        if not kept:
            raise ValueError("This posterior has no parameter that can be carried on.")
        x = np.column_stack([p.support.open_link.forward(draws[p.name]) for p in kept])
        shares, means, covariances = _mixture(x)
        means = x.mean(axis=0) + (means - x.mean(axis=0)) / np.sqrt(weight)
        numbers = shares.tolist(), means.tolist(), (covariances / weight).tolist()
        return cls(
            _family_of(graph), {p.name: p.size or 1 for p in kept}, *numbers, weight, meaning
        )

    @classmethod
    def coerce(cls, value: Any) -> "Carried":
        if isinstance(value, Mapping):
            return cls(**value)
        if not isinstance(value, cls):
            raise ValueError(
                f'The prior named "posterior" is what as_prior() gives; got {value!r}.'
            )
        return value

    def to_config(self) -> dict[str, Any]:
        return asdict(self)

    def require_meaning(self, meaning: Values) -> None:
        for name, own in self.meaning.items():
            if meaning.get(name, own) != own:
                raise ValueError(
                    f"That posterior was fitted with {name}={own!r}, and its parameters do not "
                    f"mean the same with {name}={meaning[name]!r}. Give both studies the same."
                )

    def block(self, graph: Graph, others: Collection[str]) -> "CarriedBlock":
        """For this graph's parameters, but for the `others`. The rest are summed out."""
        if _family_of(graph) != self.family:
            raise ValueError(
                f"That posterior is of {self.family or 'another kind of model'}, and its "
                f"parameters do not mean the same in {_family_of(graph) or 'this model'}."
            )
        shared = [p for p in graph.parameters if p.name in self.sizes and p.name not in others]
        if not shared or any((p.size or 1) != self.sizes[p.name] for p in shared):
            raise ValueError(
                f"That posterior's parameters, {', '.join(self.sizes)}, are not this model's, or "
                "differ from them in size."
            )
        places = Layout({name: (size,) for name, size in self.sizes.items()})
        kept = np.concatenate([np.arange(places.size)[places.slices[p.name]] for p in shared])
        means, covariances = (
            np.array(self.means)[:, kept],
            np.array(self.covariances)[:, kept][..., kept],
        )
        own = replace(
            self,
            sizes={p.name: p.size or 1 for p in shared},
            means=means.tolist(),
            covariances=covariances.tolist(),
        )
        return CarriedBlock(own, tuple(shared))

    def __repr__(self) -> str:
        return f"An earlier posterior of {', '.join(self.sizes)}, with weight {self.weight:g}"


@dataclass(frozen=True, eq=False)
class CarriedBlock(PriorBlock):
    prior: Carried
    parameters: tuple[Parameter, ...]

    @property
    def covers(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters)

    @property
    def form(self) -> Hashable:
        return type(self), self.parameters, len(self.prior.shares)

    @property
    def numbers(self) -> Arrays:
        shares, means, roots = self._arrays
        log_heights = np.log(shares) - np.linalg.slogdet(np.sqrt(2 * np.pi) * roots)[1]
        return {"log heights": log_heights, "means": means, "whiteners": np.linalg.inv(roots)}

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        prior = self.prior
        return np.array(prior.shares), np.array(prior.means), np.linalg.cholesky(prior.covariances)

    @property
    def _layout(self) -> Layout:
        return Layout({p.name: p.shape for p in self.parameters})

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        scores = pm.CustomDist(
            _SCORES,
            *numbers.values(),
            logp=_log_density,
            random=_random,
            support_point=_middle,
            signature="(k),(k,d),(k,d,d)->(d)",
        )
        backs = {REAL: lambda x: x, CORRELATION: pt.tanh, SHARE: pt.sigmoid}
        backs[SHARE_UP_TO_ALL] = pt.sigmoid
        cuts = self._layout.slices
        return {
            p.name: backs.get(p.support, pt.exp)(
                scores[cuts[p.name] if p.size else cuts[p.name].start]
            )
            for p in self.parameters
        }

    def start(self, values: Arrays) -> dict[str, Array]:
        columns = ((p.support.open_link.forward(values[p.name]), p.size) for p in self.parameters)
        return {_SCORES: np.concatenate([x if size else x[..., None] for x, size in columns], -1)}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        heights, means, whiteners = self.numbers.values()
        drawn = self._layout.split(_random(heights, means, whiteners, rng, (size,)))
        return {p.name: p.support.open_link.back(drawn[p.name]) for p in self.parameters}

    def describe(self) -> list[str]:
        return [
            f"{', '.join(self.covers)} ~ an earlier posterior, with weight {self.prior.weight:g}"
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "carried", **self.prior.to_config()}


def _family_of(graph: Any) -> str:
    family = getattr(graph, "family", None)
    return f"the {(graph.location_scale or family).name} family" if family else ""


def _mixture(x: Array) -> tuple[Array, Array, Array]:
    """By EM, from slices along the most skewed coordinate. A little ridge keeps each one broad."""
    count = int(np.clip(len(x) // (100 * x.shape[1]), 1, _COMPONENTS))
    whole = np.atleast_2d(np.cov(x.T))
    rank = x[:, np.argmax(np.abs(stats.skew(x)))].argsort().argsort()
    membership = np.eye(count)[rank * count // len(x)].T + 0.02
    for _ in range(100):
        shares, means = membership.sum(axis=1), membership @ x / membership.sum(axis=1)[:, None]
        scatter = [(w * (x - m).T) @ (x - m) for w, m in zip(membership, means, strict=True)]
        covariances = (scatter + 10 * whole) / (shares + 10)[:, None, None]
        each = [
            stats.multivariate_normal(m, c, allow_singular=True).logpdf(x)
            for m, c in zip(means, covariances, strict=True)
        ]
        membership = special.softmax(np.log(shares)[:, None] + each, axis=0)
    return shares / shares.sum(), means, covariances


def _log_density(x: Tensor, log_heights: Tensor, means: Tensor, whiteners: Tensor) -> Tensor:
    z = (whiteners * (x[..., None, :] - means)[..., None, :]).sum(axis=-1)
    return log_sum_exp(log_heights - pt.sqr(z).sum(axis=-1) / 2)


def _random(log_heights: Array, means: Array, whiteners: Array, rng: Rng, size: Any) -> Array:
    roots = np.linalg.inv(whiteners)
    shares = special.softmax(log_heights + np.linalg.slogdet(roots)[1])
    chosen = rng.choice(len(shares), size, p=shares)
    return means[chosen] + (roots[chosen] @ rng.normal(size=(*means[chosen].shape, 1)))[..., 0]


def _middle(
    variable: Tensor, size: Tensor, log_heights: Tensor, means: Tensor, _: Tensor
) -> Tensor:
    return means.mean(axis=-2)
