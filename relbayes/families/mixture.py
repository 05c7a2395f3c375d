"""A mixture of two populations, each with a life of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relbayes._types import Array, Arrays, Tensors, Values, prefixed, within
from relbayes.distributions.base import Distribution
from relbayes.distributions.populations import TwoLives
from relbayes.families.base import NO_WAY, Extrapolation, FamilyStart, Spans
from relbayes.families.composite import (
    Composite,
    SideBySide,
    early_failures,
    exchanged,
    member_of,
    quantiles,
    shown,
    swapped,
)
from relbayes.families.family import Family
from relbayes.families.graph import LifeGraph
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.parameters import SHARE, Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.matching import linear, z_at
from relbayes.priors.prior import Prior
from relbayes.priors.sorted_medians import SortedMedians
from relbayes.study import NO_FAILURES, StartingValues

_PREFIXES = ("first_", "second_")
# A component is a spike if it is this many times narrower than the other, or has fewer failures.
_NARROWEST, _FEWEST_FAILURES = 20, 2


class Mixture(Composite):
    """Each unit belongs to one of two populations: F(t) = w F₁(t) + (1 − w) F₂(t).

    Their parameters' names start with `first_` and `second_`. Of two from one family, the first
    has the shorter median life, unless `fixed=` tells them apart. A fit's
    `only("first")` answers for one population, and its
    `memberships()` says which of them each row is likely to be of.

    Parameters
    ----------
    first, second : str or Family
        By default the second is of the same family as the first.
    """

    parts = ("first", "second")

    def __init__(self, first: str | Family = "weibull", second: str | Family | None = None) -> None:
        both = [member_of("Mixture", x) for x in (first, first if second is None else second)]
        if both[0].positive_life != both[1].positive_life:
            raise ValueError(
                f"Mixture cannot mix the {both[0].name} and {both[1].name} families, since only "
                "one of them allows negative times."
            )
        self.members = dict(zip(_PREFIXES, both, strict=True))

    @property
    def name(self) -> str:
        return "mixture of {} and {}".format(*(x.name for x in self.members.values()))

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("w", SHARE), *super().free_parameters)

    @property
    def proper_life(self) -> bool:
        return all(x.proper_life for x in self.members.values())

    @property
    def pitfalls(self) -> Pitfalls:
        return super().pitfalls | Pitfalls(multimodal=True, runaway=("w",), plateaus=True)

    @property
    def special_cases(self) -> Mapping[str, bool]:
        return {x.name: False for x in self.members.values()}

    def shares(self, params: Arrays) -> Arrays:
        return {"first": params["w"], "second": 1 - params["w"]}

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        first, second = (own.life(within(x, params), inputs) for x, own in self.members.items())
        if "only first" in inputs or "only second" in inputs:
            return first if "only first" in inputs else second
        return TwoLives(first, second, params["w"])

    def start(self, spans: Spans) -> FamilyStart:
        return _Start(self, spans)

    def to_config(self) -> dict[str, Any]:
        both = zip(self.parts, self.members.values(), strict=True)
        return {"kind": "mixture", **{part: own.to_config() for part, own in both}}

    def __repr__(self) -> str:
        return f"Mixture({', '.join(map(shown, self.members.values()))})"


class _Split(NamedTuple):
    """The share of the units in the first of two groups, and each component's start from one."""

    share: float
    first: Any
    second: Any


@dataclass(frozen=True, eq=False)
class _Start(FamilyStart):
    """The failures are cut in two at several ages, and also into a band and the rest."""

    family: Mixture
    spans: Spans
    way: Extrapolation = NO_WAY

    @cached_property
    def _alike(self) -> bool:
        return len(set(self.family.members.values())) == 1

    @cached_property
    def _splits(self) -> list[_Split]:
        spans, (first, second) = self.spans, self.family.members.values()
        early = sorted(early_failures(spans, spans.failed), key=np.count_nonzero)
        groups = [*early, *(late & ~soon for soon, late in zip(early, early[2:], strict=False))]
        groups += [] if self._alike else [~rows for rows in groups]
        return [
            _Split(
                spans.count[rows].sum() / spans.count.sum(),
                first.start(spans.at(rows)),
                second.start(spans.at(~rows)),
            )
            for rows in groups
        ] or [_Split(0.5, *self._pooled)]

    @cached_property
    def _pooled(self) -> list[Any]:
        """Each component's start, were all the units its own."""
        return [own.start(self.spans) for own in self.family.members.values()]

    def _in_use(self, *starts: FamilyStart) -> SideBySide:
        moved = starts if self.way == NO_WAY else (x.extrapolated(self.way) for x in starts)
        return SideBySide(dict(zip(_PREFIXES, moved, strict=True)))

    @property
    def scatter(self) -> float:
        return self._pooled[0].scatter

    @cached_property
    def values(self) -> list[Values]:  # type: ignore[override]
        each = [{"w": w, **self._in_use(*starts).values[0]} for w, *starts in self._splits]
        batch = self.canonical({name: np.array([x[name] for x in each]) for name in each[0]})
        return [{name: x[i] for name, x in batch.items()} for i in range(len(each))]

    @cached_property
    def _tightest(self) -> _Split:
        """The split whose groups scatter least, which shows the scatter within a component."""
        sizeable = [x for x in self._splits if self._failures * min(x.share, 1 - x.share) >= 2]
        return min(sizeable or self._splits, key=_scatter_within)

    @property
    def _failures(self) -> float:
        return float(self.spans.count @ self.spans.failed)

    @cached_property
    def scales(self) -> Values:  # type: ignore[override]
        return self._in_use(*self._tightest[1:]).scales

    @cached_property
    def _common(self) -> tuple[float, float, float] | None:
        """For two families with a mu: the centre and sd of one prior for both, and their sigma."""
        forms = [own.location_scale for own in self.family.members.values()]
        if None in forms or not (self.family.positive_life or self.way == NO_WAY):
            return None
        rows = self.spans.failed if self._failures else self.spans.lower > 0
        y = linear(forms[0], self.spans.age[rows])  # type: ignore[arg-type]
        centre = float(np.average(y, weights=self.spans.count[rows])) if rows.any() else 0.0
        sigmas = [x.mu_sigma[1] for x in (*self._tightest[1:], self._pooled[0])]
        typical = float(np.sqrt(sigmas[0] * sigmas[1]))
        return centre - self.way.log_factor, 3 * max(sigmas[2], typical), typical

    @property
    def priors(self) -> dict[str, Prior | PriorBlock]:
        """A sigma's prior is narrow enough to starve a spike."""
        priors = self._in_use(*self._pooled).priors | {"w": Prior("Beta", alpha=1, beta=1)}
        if self._common is not None:
            centre, width, sigma = self._common
            own = {
                "mu": Prior("Normal", mu=centre, sigma=np.hypot(width, self.way.sd)),
                "sigma": Prior("LogNormal", mu=np.log(sigma), sigma=1),
            }
            priors |= prefixed(_PREFIXES[0], own) | prefixed(_PREFIXES[1], own)
        return priors

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        if self._common is None or not self._alike:
            return []
        form, (centre, width, sigma) = self.family.paper, self._common
        numbers = centre, width, self.way.sd, sigma / 4
        return [SortedMedians(_PREFIXES, z_at(form, 0.5), form.sigma, *numbers)]

    @property
    def why_no_maximum(self) -> str | None:
        if self._failures < 2 * _FEWEST_FAILURES:
            return "two populations need at least four failures" if self._failures else NO_FAILURES
        return self._pooled[0].why_no_maximum

    @property
    def likely_cause(self) -> str:
        return self.why_no_maximum or (
            "a component merges with the other, never fails, or shrinks onto a failure or two"
        )

    @cached_property
    def _end(self) -> float:
        """The last age that was watched."""
        return float(np.abs(self.spans.age).max()) or 1.0

    def _quantiles(self, params: Arrays, p: list[float]) -> list[Array]:
        typical, members = self._end * np.exp(-self.way.log_factor), self.family.members
        return [quantiles(own, within(x, params), p, typical) for x, own in members.items()]

    def exchanged(self, values: Values) -> list[Values]:
        return [exchanged(values, *_PREFIXES) | {"w": 1 - values["w"]}] * self._alike

    def canonical(self, params: Arrays) -> Arrays:
        if not self._alike:
            return params
        first, second = (x[:, 0] for x in self._quantiles(params, [0.5]))
        ordered = swapped(params, *_PREFIXES, first > second)
        return ordered | {"w": np.where(first > second, 1 - params["w"], params["w"])}

    def admissible(self, params: Arrays) -> Array:
        end = self._end * np.exp(-self.way.to_rows(self.spans.count).log_ratio(params))
        graph = LifeGraph(self.family)
        own = {name: params[name] for name in graph.shapes}
        with np.errstate(all="ignore"):
            failed = np.array(
                [
                    share
                    * GraphLives(graph, own, self.family.restricted((part,)), self._end).cdf(
                        np.reshape(end, (-1, 1))
                    )[:, 0]
                    for part, share in self.family.shares(params).items()
                ]
            )
            first, second = (
                np.ptp(linear(self.family.paper, x), axis=1)
                for x in self._quantiles(params, [0.25, 0.75])
            )
            spike = np.maximum(first / second, second / first) > _NARROWEST
            fewest = self._failures * failed.min(axis=0) / failed.sum(axis=0)
        return (fewest >= _FEWEST_FAILURES) & ~(spike & np.isfinite(first + second))

    def extrapolated(self, way: Extrapolation) -> StartingValues:
        return replace(self, way=way)


def _scatter_within(split: _Split) -> float:
    return split.share * np.log(split.first.scatter) + (1 - split.share) * np.log(
        split.second.scatter
    )
