"""A population of which only a weak share can fail."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relbayes._types import Arrays, Tensors, Values
from relbayes.distributions.base import Distribution
from relbayes.distributions.populations import Limited
from relbayes.families.base import NO_WAY, Extended, Extrapolation, FamilyStart, Spans
from relbayes.families.composite import Composite, member_of, shown
from relbayes.families.family import Family
from relbayes.families.graph import LifeGraph
from relbayes.graphs.parameters import SHARE_UP_TO_ALL, Parameter
from relbayes.graphs.pitfalls import Edge, Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.weak_share import WeakShare

_P = Parameter("p", SHARE_UP_TO_ALL)
_NOT_LEVEL = Edge(
    "p",
    (1.0,),
    "The failures have not levelled off: the 95% likelihood interval of {name} reaches 1, so "
    "these data cannot tell a weak few from all units failing in the end. Watch the units for "
    "longer, or ask only about the ages that were watched.",
)


class LimitedFailure(Composite):
    """Only a share `p` of the units, the weak ones, can fail: F(t) = p G(t).

    Quantiles from p on, and the mean life, are infinite. A fit's `only("weak")` answers for the
    weak units, and its `burn_in(t)` gives the share of them that a burn-in leaves.

    Parameters
    ----------
    family : str or Family
        G, the life of the weak units. Its parameters keep their names.
    """

    proper_life = False
    parts = ("weak",)

    def __init__(self, family: str | Family = "weibull") -> None:
        self._weak = member_of("LimitedFailure", family)
        self.members = {"": self._weak}
        if any(x.name == _P.name for x in self._weak.free_parameters):
            raise ValueError(f"LimitedFailure has a p of its own: rename {self._weak.name}'s.")

    @property
    def name(self) -> str:
        return f"limited-failure {self._weak.name}"

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (*super().free_parameters, _P)

    @property
    def pitfalls(self) -> Pitfalls:
        return super().pitfalls | Pitfalls(irregular=True, edges=(_NOT_LEVEL,), plateaus=True)

    @property
    def special_cases(self) -> Mapping[str, bool]:
        return {self._weak.name: False}

    def shares(self, params: Arrays) -> Arrays:
        return {"weak": params["p"]}

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        weak = self._weak.life(params, inputs)
        return weak if "only weak" in inputs else Limited(weak, params["p"])

    def start(self, spans: Spans) -> FamilyStart:
        failures = spans.at(spans.failed) if spans.failed.any() else spans
        return _Start(
            self._weak.start(failures), self._weak.start(spans), LifeGraph(self._weak), spans
        )

    def to_config(self) -> dict[str, Any]:
        return {"kind": "limited-failure", "family": self._weak.to_config()}

    def __repr__(self) -> str:
        return f"LimitedFailure({shown(self._weak)})"


@dataclass(frozen=True, eq=False)
class _Start(Extended, FamilyStart):
    """The priors are centred on the failures alone. A second search starts where `all` fail."""

    inner: Any
    all: Any
    weak: LifeGraph
    spans: Spans
    way: Extrapolation = NO_WAY

    @property
    def values(self) -> list[Values]:
        spans = self.spans
        share = (spans.count @ spans.failed + 0.5) / (spans.count.sum() + 1)
        return [{**self.inner.values[0], "p": share}, {**self.all.values[0], "p": (1 + share) / 2}]

    @property
    def priors(self) -> dict[str, Prior]:
        return {**self.inner.priors, "p": Prior("Beta", alpha=0.5, beta=0.5)}

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        return []

    @property
    def why_no_maximum(self) -> str | None:
        return self.all.why_no_maximum

    @property
    def likely_cause(self) -> str | None:
        return self.why_no_maximum or self.inner.why_no_maximum

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:  # type: ignore[override]
        plain = prior.distribution == "Beta" and set(prior.parameters) == {"alpha", "beta"}
        if parameter != _P or not plain or prior.truncated:
            return self.inner.sampled_as(prior, parameter)
        spans = self.spans
        end = float(np.average(spans.age, weights=spans.count)) or 1.0
        return WeakShare(prior, _P, weak=self.weak, end=end, test=self.way.to_rows(spans.count))

    def extrapolated(self, way: Extrapolation) -> FamilyStart:
        inner, everyone = (x.extrapolated(way) for x in (self.inner, self.all))
        return replace(self, inner=inner, all=everyone, way=way)
