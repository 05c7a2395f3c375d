"""What the families that are made of others have in common."""

import copy
import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from relbayes._types import Array, Arrays, Values, prefixed, within
from relbayes.distributions.location_scale import LocationScaleFamily
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.graph import LifeGraph
from relbayes.families.named import single_family
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.parameters import Alias, Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.study import StartingValues


class Composite(BaseFamily):
    """Families side by side, each under the prefix that its parameters' names start with."""

    members: Mapping[str, BaseFamily]

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return tuple(p.prefixed(x) for x, own in self.members.items() for p in own.free_parameters)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        return tuple(a.prefixed(x) for x, own in self.members.items() for a in own.aliases)

    @property
    def fixed(self) -> dict[str, float]:
        return {x + n: v for x, own in self.members.items() for n, v in own.fixed.items()}

    @property
    def pitfalls(self) -> Pitfalls:
        each = (own.pitfalls.prefixed(x) for x, own in self.members.items())
        return functools.reduce(operator.or_, each)

    @property
    def paper(self) -> LocationScaleFamily:
        return next(iter(self.members.values())).paper

    @property
    def positive_life(self) -> bool:
        return all(own.positive_life for own in self.members.values())

    @property
    def slow_start(self) -> bool:
        return any(own.slow_start for own in self.members.values())

    @property
    def longest(self) -> float:  # type: ignore[override]
        return min(own.longest for own in self.members.values())

    def with_members(self, change: Callable[[BaseFamily], BaseFamily]) -> Self:
        other = copy.copy(self)
        other.members = {prefix: change(own) for prefix, own in self.members.items()}
        return other

    def __eq__(self, other: object) -> bool:
        """Equal in all that their graphs depend on."""
        return type(other) is type(self) and self._key == other._key

    def __hash__(self) -> int:
        return hash((type(self), self._key))

    @property
    def _key(self) -> tuple[Any, ...]:
        return tuple(self.members.items())


def member_of(whole: str, given: Any) -> BaseFamily:
    if isinstance(given, Composite):
        raise ValueError(f"{whole} takes a name or a family of your own, and not {given!r}.")
    return single_family(given)


def shown(family: BaseFamily) -> str:
    """A family as it would be typed."""
    return repr(family.name if isinstance(family.to_config(), str) else family)


def quantiles(family: BaseFamily, params: Arrays, p: list[float], typical: float) -> Array:
    """Of a member, by (batch, share)."""
    own = {x.name: params[x.name] for x in family.free_parameters}
    with np.errstate(all="ignore"):
        return GraphLives(LifeGraph(family), own, {}, typical).quantile(np.array(p))


def exchanged(values: Values, first: str, second: str) -> dict[str, Any]:
    """With the parameters under these two prefixes exchanged."""
    other = prefixed(second, within(first, values)) | prefixed(first, within(second, values))
    return {name: other.get(name, x) for name, x in values.items()}


def swapped(params: Arrays, first: str, second: str, where: Array) -> dict[str, Array]:
    """The same, in some members of a batch."""
    other = exchanged(params, first, second)
    return {n: np.where(where, other[n].T, x.T).T for n, x in params.items()}


def early_failures(spans: Spans, among: Array) -> list[Array]:
    """Masks that each cut these failures in two: at several shares, and at their widest gap."""
    ages, group = np.unique(spans.age[among], return_inverse=True)
    if len(ages) < 2:
        return []
    count = np.bincount(group, spans.count[among])
    y, share = np.log(ages) if ages[0] > 0 else ages, np.cumsum(count)[:-1] / count.sum()
    between = np.cumsum(count * (y - np.average(y, weights=count)))[:-1] ** 2 / (
        share * (1 - share)
    )
    cuts = [
        between.argmax(),
        *np.searchsorted(share, [0.12, 0.3, 0.5, 0.7, 0.88]).clip(0, len(share) - 1),
    ]
    return [among & (spans.age <= ages[i]) for i in dict.fromkeys(cuts)]


@dataclass(frozen=True, eq=False)
class SideBySide(StartingValues):
    """The members' own starts, by prefix."""

    each: Mapping[str, StartingValues]

    @property
    def values(self) -> list[Values]:
        """Each member's first, and then its others in turn."""
        own = [[prefixed(x, v) for v in start.values] for x, start in self.each.items()]
        first = {name: x for values in own for name, x in values[0].items()}
        return [first, *(first | x for values in own for x in values[1:])]

    @property
    def scales(self) -> Values:
        return {x + n: v for x, own in self.each.items() for n, v in own.scales.items()}

    @property
    def priors(self) -> dict[str, Prior | PriorBlock]:
        return {x + n: v for x, own in self.each.items() for n, v in own.priors.items()}

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        return [b.prefixed(x) for x, own in self.each.items() for b in own.preferred_priors]

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        for x, own in sorted(self.each.items(), key=lambda each: -len(each[0])):
            if parameter.name.startswith(x):
                name, dim = (
                    parameter.name.removeprefix(x),
                    parameter.dim and parameter.dim[len(x) :],
                )
                return own.sampled_as(prior, replace(parameter, name=name, dim=dim)).prefixed(x)
        return super().sampled_as(prior, parameter)

    def sheared(self, places: Mapping[str, slice], moves: Array) -> Array:
        for x, own in self.each.items():
            moves = own.sheared(within(x, places), moves)
        return moves

    def canonical(self, params: Arrays) -> Arrays:
        each = (prefixed(x, own.canonical(within(x, params))) for x, own in self.each.items())
        return functools.reduce(operator.or_, each, dict(params))

    def admissible(self, params: Arrays) -> Array:
        return np.all([own.admissible(within(x, params)) for x, own in self.each.items()], axis=0)
