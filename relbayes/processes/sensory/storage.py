"""Starting values and default priors of a panel whose samples were stored under stress.

One logistic curve in log time and the laws' columns gives a pilot estimate of the laws. That takes
every answer to its time in use, where the panel is like any other.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Values, forwarded, pick
from relbayes.conditions.clock.coefficients import Coefficients, least_squares
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.clock.study import StartUnderStress
from relbayes.conditions.stress.graph import column_of
from relbayes.data import SensoryData
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.errors import FitError
from relbayes.families.base import Spans
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.processes.sensory.answers import ACCEPTED, REJECTED, Answers, Outline
from relbayes.processes.sensory.quadrature import Quadrature
from relbayes.processes.sensory.starting_values import PanelStart

_SHIFTS = (-0.4, 0.4)  # of the pilot's laws, in the acceptance curve's spread
CONSISTENT_IN_USE = (
    "Once the law is allowed for, no consumer accepted a sample as old as one that he or she "
    "rejected. The inconsistency is then estimated as zero, where it has no finite parameters. Use "
    "fit(), which allows for a little unseen inconsistency."
)
_FORMULA_SD = 3.0  # what a formula's coefficients add to the prior of mu


@dataclass(frozen=True, eq=False)
class StorageStart(StartUnderStress):
    """Some of the parameters may be `known`."""

    panel: Answers
    conditions: ClockStresses
    family: str
    random: bool
    link: str
    resolution: int
    known: Arrays = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._coefficients.require_rising(self._samples.columns, self._samples.time)

    def knowing(self, fixed: Arrays) -> Self:
        return replace(self, known=fixed)

    _samples = forwarded("panel.samples")
    answers = forwarded("inner.answers")
    canonical = forwarded("inner.canonical")

    @cached_property
    def _coefficients(self) -> Coefficients:
        return Coefficients(self.conditions, self._samples.columns, self.known)

    @cached_property
    def _counts(self) -> tuple[Array, Array]:
        """By sample: the acceptances and the rejections."""
        return self.panel.tally(ACCEPTED).sum(axis=0), self.panel.tally(REJECTED).sum(axis=0)

    @cached_property
    def _pilot(self) -> Array:
        """The standardised coefficients, by least squares on the shares rejected."""
        coefficients, (accepted, rejected) = self._coefficients, self._counts
        if not coefficients.size:
            return np.zeros(0)
        weight = (accepted + rejected) / (accepted + rejected).sum()

        def misfit(v: Array) -> Array:
            (x,) = self.panel.log_times(coefficients.at(v[:-2]))
            share = special.expit(2 * np.exp(v[-1]) * (x - weight @ x) - v[-2])
            return np.sqrt(weight) * (share - rejected / (accepted + rejected))

        return least_squares(misfit, np.pad(coefficients.accelerating, (0, 2)))[:-2]

    @cached_property
    def _laws(self) -> Arrays:
        return self._coefficients.at(self._pilot)

    @cached_property
    def quadrature(self) -> Quadrature:
        """The rule for the times in use under the pilot's laws."""
        outline = Outline.of(self.panel.in_use(self._laws))
        return Quadrature(
            self.link, self.random, outline, self.panel.time.shape[1], self.resolution
        )

    @cached_property
    def inner(self) -> PanelStart:
        """That of the same answers at their times in use."""
        answers, rule = self.panel.in_use(self._laws), self.quadrature
        consumer, asked = np.nonzero(answers.asked)[0], answers.asked
        table = SensoryData(consumer, answers.time[asked], answers.answer[asked])
        intervals = MuSigmaStart(LOCATION_SCALE[self.family], Spans.of(table.to_intervals()))
        return PanelStart(answers, rule.outline, self.random, rule.spacing / 2, intervals)

    def _shift(self, laws: Arrays) -> float:
        """How much later, in log time, these laws put the samples than the pilot's do."""
        return float((self.panel.log_times(laws) - self.panel.log_times(self._laws)).mean())

    @property
    def values(self) -> list[Values]:
        """Very consistent consumers make ℓ nearly a staircase in the laws, so several are tried."""
        starts: list[Values] = [{**x, **pick(self._laws, 0)} for x in self.inner.values]
        step = self._coefficients.accelerating * self.inner.outline.spread
        for shift in _SHIFTS if self._coefficients.free and step.any() else ():
            laws = self._coefficients.at(self._pilot + shift * step)
            starts.append({**starts[0], **pick(laws, 0), "mu": starts[0]["mu"] + self._shift(laws)})
        return starts

    @property
    def scales(self) -> Values:
        return {**self.inner.scales, **self._coefficients.scales}

    @property
    def _middle(self) -> dict[str, Array]:
        """By slope, the mean over the samples of what it multiplies."""
        columns, slopes = self._samples.columns, self._coefficients.laws.slopes
        return {p.name: columns[column_of(p.name)].mean(axis=0) for p in slopes}

    @property
    def priors(self) -> Mapping[str, Prior]:
        own = self.inner.priors
        laws = self._coefficients.priors(self._laws, self.inner.outline.spread / 2)
        sds: list[Any] = [
            np.linalg.norm(x * laws[n].parameters["sigma"]) for n, x in self._middle.items()
        ]
        sds += [
            own["mu"].parameters["sigma"],
            *[_FORMULA_SD] * bool(self._coefficients.laws.coefficients),
        ]
        mu = Prior("Normal", mu=own["mu"].parameters["mu"], sigma=np.linalg.norm(sds))
        return {**own, **laws, "mu": mu}

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        """That of mu is stated in the middle of the test, so that it does not hold a law back."""
        if self._coefficients.laws.coefficients:
            return []
        block, middle = self.inner.intervals.share_failed, self._middle
        reference = block.reference + sum((self._laws[n] * x).sum() for n, x in middle.items())
        slopes = {name: x.tolist() for name, x in middle.items()}
        offset = float(self._samples.columns["offset"].mean())
        return [
            replace(block, reference=float(reference) + offset, log_factor=offset, slopes=slopes)
        ]

    def on_edge(self, estimate: Arrays) -> str | None:
        if self.panel.in_use(estimate).consistent.all():
            raise FitError(CONSISTENT_IN_USE)
        return self.inner.on_edge({**estimate, "mu": estimate["mu"] - self._shift(estimate)})

    @property
    def why_no_maximum(self) -> str | None:
        accepted, rejected = self._counts
        if accepted.any() and rejected.any() and self.why_no_law:
            return self.why_no_law
        return self.inner.why_no_maximum

    @property
    def why_no_law(self) -> str | None:
        if "mu" in self.known:  # it anchors the law in use, so that one level may be enough
            return None
        if reason := self._coefficients.why_undetermined():
            return reason
        for counts, answer in zip(self._counts, ("acceptances", "rejections"), strict=True):
            if counts.any() and self._coefficients.why_undetermined(counts > 0):
                return f"too few stress levels have {answer} to show how stress changes shelf life"
        if self._coefficients.free and len(self._samples.time) <= self._samples.level.max() + 1:
            return "each stress level has one storage time, so time and stress cannot be told apart"
        return None
