"""Maximum likelihood."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, Values, pick
from relbayes.errors import FitError, warn
from relbayes.graphs.likelihood import Likelihood, log_likelihood
from relbayes.inference.optimiser import curvature, maximise, whitening
from relbayes.inference.rivals import in_words, rival_among
from relbayes.inference.search import kinked_coordinate, search
from relbayes.study import NO_FAILURES, Estimate, Study

_WITHIN_INTERVAL = 1.9207  # of the maximum: half the 95% point of chi-square on one degree
_USE_FIT = "Use fit(), where the prior supplies what the data cannot."
_USE_WEIBAYES = (
    " If the Weibull shape is known, rb.weibayes(data, shape) gives the classical bound."
)


class Maximum:
    """The log-likelihood at and around its maximum, `values`."""

    rival = ""  # a warning of another maximum that is nearly as high

    def __init__(self, study: Study, values: Values, likelihood: Likelihood | None = None) -> None:
        self.study = study
        self.params = {name: np.asarray(values[name])[None] for name in study.graph.shapes}
        self.likelihood = likelihood or study.likelihood()
        self.coordinates = self.likelihood.coordinates
        self.point = self.coordinates.point(values)
        self._held: dict[tuple[str, float], Maximum] = {}
        self._steps = study.moves(self.coordinates, values)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.study, pick(self.params, 0))

    @cached_property
    def value(self) -> float:
        if not self.point.size:
            inputs = self.study.observations.inputs
            return float(log_likelihood(self.study.graph, inputs, self.params)[0])
        return float(self.likelihood(self.point[None])[0][0])

    @cached_property
    def _information(self) -> Array:
        bend = curvature(self.likelihood, self.point[None], self._steps, np.zeros(1, int))[0]
        if (i := self.kink) is not None:  # it has no curvature, so a sizeable step stands in
            bend[i], bend[:, i], bend[i, i] = 0.0, 0.0, 1.0
        return bend

    @cached_property
    def kink(self) -> int | None:
        """The coordinate in which the maximum is a corner, where the slope does not vanish."""
        if (i := kinked_coordinate(self.study, self.likelihood)) is None:
            return None
        # Where it is smooth, the change in slope goes with the distance.
        moves = np.outer([-4e-5, -1e-5, 1e-5, 4e-5], self._steps[:, i])
        slopes = self.likelihood(self.point + moves)[1][:, i]
        return None if abs(slopes[0] - slopes[3]) > 3 * abs(slopes[1] - slopes[2]) else i

    @cached_property
    def root(self) -> Array:
        """R, where R Rᵀ is the inverse of the observed information; vast along a ridge."""
        return whitening(self._information, self._steps, widest=1e6)

    @cached_property
    def search_root(self) -> Array:
        """The same, but cut to moves that are safe to take."""
        return whitening(self._information, self._steps, widest=3.0)

    @property
    def flat(self) -> bool:
        """Whether some combination of the parameters is not determined."""
        diagonal = np.diag(self._information)
        if not np.isfinite(self._information).all() or diagonal.min() < 1e-8:
            return True
        correlation = self._information / np.sqrt(np.outer(diagonal, diagonal))
        return bool(np.linalg.eigvalsh(correlation)[0] < 1e-8)

    @property
    def on_edge(self) -> list[str]:
        """The parameters whose estimates lie on the boundary of what they may be."""
        scales = self.study.start.scales
        return [
            p.name
            for p in self.coordinates.parameters
            if p.support.on_edge(self.params[p.name], scales.get(p.name, 1.0)).any()
        ]

    def unsettled(self, excused: Collection[str] = ()) -> dict[str, str]:
        """By parameter, a doubt if the ends of its range fit these data as well as any value."""
        study, doubts = self.study, {}
        for name, ends, doubt in study.graph.pitfalls.edges:
            if name in study.fixed or name in excused:
                continue
            if all(self.value - self.holding(name, x).value < _WITHIN_INTERVAL for x in ends):
                doubts[name] = doubt.format(name=name)
        return doubts

    def holding(self, name: str, value: float) -> "Maximum":
        """The highest point with one parameter held. It is kept for the next question."""
        if (name, value) not in self._held:
            # The last start is the one nearest to the end of a range.
            at_edge = any(x.parameter == name for x in self.study.graph.pitfalls.edges)
            self._held[name, value] = self._highest(name, value, self.study.starts[-1:] * at_edge)
        return self._held[name, value]

    def _highest(self, name: str, value: float, starts: Sequence[Values]) -> "Maximum":
        held = {name: np.asarray(value, dtype=float)}
        study = replace(self.study, fixed={**self.study.fixed, **held})
        first = Maximum(study, {**pick(self.params, 0), **held})
        if not first.point.size:
            return first
        likelihood, coordinates = first.likelihood, first.coordinates
        points = np.array([first.point, *map(coordinates.point, starts)])
        best = np.nan_to_num(likelihood(points)[0], nan=-np.inf).argmax() if starts else 0
        moves = study.moves(coordinates, pick(first.params, 0))
        point = maximise(likelihood, points[[int(best)]], moves, 100).point
        return Maximum(study, pick(coordinates.values(point), 0), likelihood)

    def _correlation(self, first: str, second: str) -> float:
        a, b = (self.root[self.coordinates.layout.slices[name].start] for name in (first, second))
        return float(a @ b / np.sqrt((a @ a) * (b @ b)))

    def warn_if_irregular(self) -> None:
        unsettled = self.unsettled()
        free = frozenset(self.coordinates.layout.shapes)
        own = self.study.population.doubts(Estimate(self.params, free, self._correlation, False))
        doubts = [self.rival, *unsettled.values(), *own]
        if edge := [name for name in self.on_edge if name not in unsettled]:
            values = ", ".join(
                name if self.params[name].ndim > 1 else f"{name} = {self.params[name][0]:.3g}"
                for name in edge
            )
            doubts.append(f"The estimate lies on the boundary ({values}){self._no_wald}")
        elif self.flat:
            flat = "The likelihood is flat at the estimate, so not every parameter is determined"
            doubts.append(flat + self._no_wald)
        elif self.kink is not None:
            doubts.append(
                f"The estimate of the {self.study.graph.pitfalls.kinked} is as late as the first "
                "failure allows, as happens when the hazard falls, so it and the log-likelihood "
                "depend on resolution=. Quote its lower limit, or use fit()."
            )
        if text := " ".join(filter(None, doubts)):
            warn(text)

    @property
    def _no_wald(self) -> str:
        if self.study.irregular:
            return ". Likelihood intervals are then cautious, and a simpler model may do."
        return (
            ', and Wald intervals cannot be trusted there. Use fit(), method="bootstrap", or a '
            "simpler model."
        )


def find_maximum(study: Study, starts: Sequence[Values] | None = None) -> Maximum:
    """The best maximum reached from `starts`, by default the model's own, or a `FitError`."""
    study.require_own_likelihood("Maximum likelihood")
    if reason := study.why_no_maximum:
        bound = _USE_WEIBAYES if reason == NO_FAILURES else ""
        raise FitError(f"The likelihood has no finite maximum: {reason}. {_USE_FIT}{bound}")
    likelihood = study.likelihood()
    coordinates, starts = likelihood.coordinates, starts or study.starts
    steps = study.moves(coordinates, starts[0])
    found = search(study, likelihood, np.array([coordinates.point(x) for x in starts]), steps)
    if study.fixed and not (found.value > -np.inf).any():
        raise FitError(
            f"These data are impossible, or nearly so, with {', '.join(study.fixed)} at the fixed "
            "value."
        )
    if found.accepted.any():
        heights = np.where(found.accepted, found.value, -np.inf)
        maximum = Maximum(study, pick(found.params, best := int(heights.argmax())), likelihood)
        if study.graph.pitfalls.multimodal:
            maximum.rival = _rival(study, found.params, heights, best)
        if study.graph.ridges or not maximum.flat:
            return maximum
    raise FitError(
        "The likelihood has no finite maximum that could be found: it keeps rising, or is flat, "
        f"in some direction, so these data do not determine every parameter{suspected(study)}. "
        f"{_USE_FIT}"
    )


def suspected(study: Study) -> str:
    """What is likely to be the cause, in brackets."""
    runaway = " or ".join(x for x in study.graph.pitfalls.runaway if x not in study.fixed)
    cause = study.start.likely_cause or (runaway and f"{runaway} runs away as it levels off")
    if not cause and study.records.truncated:
        cause = "the limits may all lie in the early tail, which says nothing of the scale of life"
    if not cause and study.graph.pitfalls.kinked:
        cause = f"the {study.graph.pitfalls.kinked} may be held up by several failures at once"
    return f" ({cause})" if cause else ""


def _rival(study: Study, params: Arrays, heights: Array, best: int) -> str:
    if (rival := rival_among(study, params, heights)) is None:
        return ""
    return (
        f"The likelihood has a rival maximum, only {heights[best] - heights[rival]:.2g} lower, "
        f"{in_words(study, params, rival, best)}. The intervals take no account of it. Use fit(), "
        "with priors that say which reading is credible."
    )
