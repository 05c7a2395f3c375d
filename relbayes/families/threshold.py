"""A family whose lives start after a failure-free time, which is estimated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relbayes._arguments import number
from relbayes._types import Arrays, Tensors, Values, forwarded
from relbayes.data import LifeData
from relbayes.distributions.base import Distribution
from relbayes.distributions.populations import Delayed
from relbayes.families.base import NO_WAY, BaseFamily, Extended, Extrapolation, FamilyStart, Spans
from relbayes.families.composite import Composite
from relbayes.families.graph import RESOLUTION
from relbayes.graphs.parameters import NON_NEGATIVE, Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.failure_free import BelowFirstFailure, SampledBelow
from relbayes.priors.prior import Prior

_THRESHOLD = Parameter("threshold", NON_NEGATIVE)
_MOST_DIGITS = 7  # of a typical time; a span much narrower would be lost in rounding
_EARLIEST = 12  # the failures that may bound the threshold, as the laws of stress vary


def resolution_of(table: LifeData, given: Any) -> float:
    """The one given, or else the largest power of ten of which every exact time is a multiple."""
    times = table.upper[table.failed & ~table.inexact()]
    typical = float(np.median(times)) if times.size else float(table.time.max()) or 1.0
    first = int(np.floor(np.log10(typical)))
    if given is not None:
        return number("resolution", given, 10.0 ** (first - _MOST_DIGITS - 2))
    for power in range(first, first - _MOST_DIGITS, -1):
        steps = times / 10.0**power
        if (np.abs(steps - steps.round()) < 1e-12 * steps).all():
            break
    return float(f"1e{power}")


class Threshold(Composite):
    """T − threshold follows the `delayed` family.

    With densities the likelihood would be unbounded as the threshold nears the first failure. So an
    exact time t stands for the span t ± resolution/2, and its term is divided by the resolution.
    """

    def __init__(self, delayed: BaseFamily, resolution: float) -> None:
        if not delayed.positive_life:
            raise ValueError(
                f"The {delayed.name} family has no start to delay, so it has no threshold to "
                'estimate. Use a family of positive times, such as "weibull".'
            )
        if any(x.name == _THRESHOLD.name for x in delayed.free_parameters):
            raise ValueError(f"The {delayed.name} family has a threshold already.")
        self.delayed, self.members, self.resolution = delayed, {"": delayed}, resolution

    slow_start = True
    proper_life = forwarded("delayed.proper_life")
    parts = forwarded("delayed.parts")
    shares = forwarded("delayed.shares")

    @property
    def name(self) -> str:
        return f"{self.delayed.name} with a threshold"

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (*super().free_parameters, _THRESHOLD)

    @property
    def constants(self) -> Arrays:
        return {RESOLUTION: np.asarray(self.resolution)}

    @property
    def pitfalls(self) -> Pitfalls:
        return super().pitfalls | Pitfalls(irregular=True, kinked=_THRESHOLD.name)

    @property
    def special_cases(self) -> Mapping[str, bool]:
        return {self.delayed.name: False}

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return Delayed(self.delayed.life(params, inputs), params[_THRESHOLD.name])

    def recorded(self, spans: Spans) -> Spans:
        half = self.resolution / 2 * (spans.lower == spans.upper)
        return spans._replace(lower=np.maximum(spans.lower - half, 0), upper=spans.upper + half)

    def start(self, spans: Spans) -> FamilyStart:
        first = spans.upper.argmin()
        bound = float(spans.upper[first]) if spans.failed.any() else float(spans.lower.max()) or 1.0
        kink = float(spans.lower[first]) * spans.failed.any()
        ends = np.unique(spans.upper[spans.failed])[:4]
        gap = min(float(np.ptp(ends)) if len(ends) > 1 else bound, bound) / 2

        def after(threshold: float) -> FamilyStart:
            x = spans.less(threshold)
            return self.delayed.start(x._replace(lower=x.lower.clip(0), entry=x.entry.clip(0)))

        near = max(kink - gap, bound / 4)
        each = {x: after(x) for x in (near / 2, near)}
        # Many failures that start gently leave no maximum at the first of them.
        if each[near].scatter > 0.8 or spans.count @ spans.failed < 50:
            each[(kink + bound) / 2] = after((kink + bound) / 2)
        return _Start(each[near / 2], each, bound, gap, spans)


@dataclass(frozen=True, eq=False)
class _Start(Extended, FamilyStart):
    """Searches start from `each` of several thresholds, either side of the first failure's kink."""

    inner: Any
    each: Mapping[float, Any]
    bound: float
    gap: float  # between the first few failures
    spans: Spans
    way: Extrapolation = NO_WAY

    @property
    def _in_use(self) -> float:
        return float(np.exp(-self.way.log_factor))

    @property
    def values(self) -> list[Values]:
        return [
            {**values, _THRESHOLD.name: threshold * self._in_use}
            for threshold, start in self.each.items()
            for values in start.values
        ]

    @property
    def scales(self) -> Values:
        return {**self.inner.scales, _THRESHOLD.name: self.gap * self._in_use}

    @property
    def priors(self) -> dict[str, Prior]:
        prior = Prior("Uniform", lower=0, upper=self.bound * self._in_use)
        return {**self.inner.priors, _THRESHOLD.name: prior}

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        spans, own = self.spans, list(self.inner.preferred_priors)
        if self.way.laws is None or not spans.failed.any():
            return own
        by_level: dict[str, Any] = {}
        for row in np.argsort(spans.upper)[: min(spans.failed.sum(), 200)]:
            test = self.way.to_rows(np.arange(len(spans.upper)) == row)
            first = replace(test, log_factor=test.log_factor - float(np.log(spans.upper[row])))
            by_level.setdefault(str(test.slopes), first)
        return [*own, BelowFirstFailure(list(by_level.values())[:_EARLIEST])]

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:  # type: ignore[override]
        if parameter == _THRESHOLD and self.way == NO_WAY and self.spans.failed.any():
            block = SampledBelow(prior, parameter, bound=self.bound)
            if (
                block.ends[0] < block.ends[1]
                and prior.parameters.get("upper", np.inf) > self.bound
                and not prior.truncated
            ):
                return block
        return self.inner.sampled_as(prior, parameter)

    def extrapolated(self, way: Extrapolation) -> FamilyStart:
        each = {threshold: start.extrapolated(way) for threshold, start in self.each.items()}
        return replace(self, inner=next(iter(each.values())), each=each, way=way)
