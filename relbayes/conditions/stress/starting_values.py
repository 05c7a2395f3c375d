"""Least squares on log times: it starts searches, scales default priors, and spots no maximum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg, optimize

from relbayes._types import Array, Arrays, Values, forwarded
from relbayes.conditions.stress.graph import Acceleration, column_of
from relbayes.errors import DataError
from relbayes.families.base import BaseFamily, Extrapolation, Spans
from relbayes.graphs.parameters import POSITIVE, Layout, Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.study import NO_FAILURES, StartingValues


class DesignMatrix:
    """The columns that some coefficients multiply, as one matrix."""

    def __init__(self, slopes: tuple[Parameter, ...], columns: Mapping[str, Array]) -> None:
        self.layout = Layout({p.name: p.shape for p in slopes})
        nothing = np.empty((len(columns["offset"]), 0))
        self.x = np.column_stack([nothing, *(columns[column_of(p.name)] for p in slopes)])
        self.reach = np.abs(self.x).max(axis=0)  # from use to the furthest level
        tested = np.ptp(self.x, axis=0)
        self.span = np.where(tested > 0, tested, np.where(self.reach > 0, self.reach, 1.0))

    def named(self, flat: Array) -> dict[str, Array]:
        return {name: x[0] for name, x in self.layout.split(flat[None]).items()}

    @property
    def standardised(self) -> Array:
        """With an intercept, and each column on the scale of its tested range."""
        return np.column_stack([np.ones(len(self.x)), (self.x - self.x.mean(axis=0)) / self.span])


class StressStart(StartingValues):
    """The laws by least squares, and then the family's own start on the pooled lives."""

    def __init__(
        self, family: BaseFamily, spans: Spans, laws: Acceleration, tested: Arrays, initial: Values
    ) -> None:
        self._family, self._spans, self._failed = family, spans, spans.upper < np.inf
        self._laws, self._tested, self._initial = laws, tested, initial
        self._design = design = DesignMatrix(laws.slopes, tested)
        self._spread = spread = DesignMatrix(laws.sigma_slopes, tested)
        lower, upper, entry = map(self._on_clocks, spans[:3])
        with np.errstate(all="ignore"):
            y = np.log(np.where(self._failed, (lower + upper) / 2, lower)) - tested["offset"]

        x, seen = design.standardised, np.isfinite(y)
        used = self._failed & seen
        if _rank(x[used]) < _rank(x):
            used = seen
        root, level = np.sqrt(spans.count[used]), y[used].mean() if used.any() else 0.0
        solution = np.linalg.lstsq(x[used] * root[:, None], (y[used] - level) * root)[0]
        self._slopes = solution[1:] / design.span
        self._centre = np.average(design.x, axis=0, weights=spans.count)

        # Lives are pooled in the middle of the test, where no extrapolation can overflow.
        log_factor = tested["offset"] + design.x @ self._slopes
        middle = float(np.average(log_factor, weights=spans.count))
        factor = np.exp(log_factor - middle)
        self._pooled = Spans(lower / factor, upper / factor, entry / factor, spans.count)
        in_test = family.start(self._pooled)
        self._scatter = in_test.scatter

        # A slope's prior lets it change life vastly over the tested range.
        width = max(10 * self._scatter, 5.0)
        self._sds = np.maximum(width / design.span, 3 * np.abs(self._slopes)), 1.5 / spread.span
        moves = self._centre / design.span, self._sds[0] * self._centre, self._sds[1] * spread.reach
        lever, *sds = (float(np.linalg.norm(x)) for x in moves)
        self._middle, linear = middle, None if laws.coefficients else self._laws_at
        way = Extrapolation(middle, np.hypot(1, lever), sds[0], sds[1], linear)
        self._in_use = in_test.extrapolated(way)

    def _laws_at(self, weights: Array) -> dict[str, Any]:
        x, w = (np.average(d.x, axis=0, weights=weights) for d in (self._design, self._spread))
        columns = (
            {n: v.tolist() for n, v in d.items()}
            for d in (self._design.named(x), self._spread.named(w))
        )
        named: dict[str, Any] = dict(zip(("slopes", "sigma_slopes"), columns, strict=True))
        return {"log_factor": float(self._middle - x @ self._slopes), **named}

    def _on_clocks(self, t: Array) -> Array:
        """Times after the users' formulas, at their starting values."""
        inside = (t > 0) & (t < np.inf)
        for clock in reversed(self._laws.clocks):
            new, rising = clock.tried(self._initial, self._tested, t)
            if not rising[inside].all():
                raise DataError(
                    f"The formula {clock.expression.text!r} must be positive and rise with t, but "
                    "at its rough coefficients it does not, for some of these times and stresses."
                )
            t = np.where(inside, new, t)
        return t

    @property
    def values(self) -> list[Values]:
        design, slopes = self._design, self._slopes
        if "mu" in self._family.constants:  # turned about the test's middle, to give that life
            gap = self._in_use.values[0]["mu"] - self._family.constants["mu"]
            centre = self._centre / design.span
            slopes = slopes + gap * centre / (centre @ centre + 0.1) / design.span
        own = design.named(slopes) | self._spread.named(np.zeros(self._spread.layout.size))
        return [{**x, **own, **self._initial} for x in self._in_use.values]

    @property
    def scales(self) -> Values:
        return {
            **self._in_use.scales,
            **self._design.named(self._scatter / self._design.span),
            **{name: abs(x) / 2 for name, x in self._initial.items()},
            **self._spread.named(1 / np.maximum(self._spread.span, self._spread.reach)),
        }

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        sds = self._design.named(self._sds[0]) | self._spread.named(self._sds[1])
        priors = {name: Prior("Normal", mu=0, sigma=sd) for name, sd in sds.items()}
        for p in self._laws.coefficients:
            priors[p.name] = (
                Prior("LogNormal", mu=np.log(self._initial[p.name]), sigma=2.5)
                if p.support == POSITIVE
                else Prior("Normal", mu=0, sigma=10 * abs(self._initial[p.name]))
            )
        return {**self._in_use.priors, **priors}

    preferred_priors = forwarded("_in_use.preferred_priors")
    sampled_as = forwarded("_in_use.sampled_as")
    canonical = forwarded("_in_use.canonical")
    admissible = forwarded("_in_use.admissible")

    @property
    def likely_cause(self) -> str | None:
        return self.why_no_maximum or self._in_use.likely_cause

    @property
    def why_no_maximum(self) -> str | None:
        return self._why_no_law() or self._why_no_spread()

    def _why_no_law(self) -> str | None:
        """Why the levels cannot determine the slopes."""
        failed, design, anchored = self._failed, self._design, "mu" in self._family.constants
        x = design.x / design.span if anchored else design.standardised
        if not failed.any():
            return NO_FAILURES
        watched = failed | (self._spans.lower > self._spans.entry)
        if _rank(x[watched]) < x.shape[1]:
            if len(np.unique(x[watched], axis=0)) == 1:
                return "there is a single stress level, which says nothing of the law"
            return "the stress levels are too few, or move together, to tell the laws apart"
        spread = self._spread.standardised[watched]
        if _rank(spread) < spread.shape[1] and not anchored:
            return "the stress levels are too few to show how sigma varies"
        for clock in self._laws.clocks:
            alike = not np.ptp(self._tested[clock.columns[0]][watched])
            if alike and clock.coefficients and not anchored:
                return "there is a single stress level, which says nothing of the formula"
        if _rank(x[failed]) < x.shape[1] and _can_recede(x, failed, watched):
            return "too few stress levels have failures, so life at the others has no upper limit"
        return None

    def _why_no_spread(self) -> str | None:
        """The cases of a single sample, once the laws have put all lives on one clock."""
        if self._laws.clocks:
            return None
        # The law can tie failures exactly, but for the rounding that this removes.
        unit = self._pooled.upper[self._failed].max()
        with np.errstate(all="ignore"):
            lower, upper, entry = (
                np.where(t > 0, np.exp(np.log(t / unit).round(10)), t / unit)
                for t in self._pooled[:3]
            )
        reason = self._family.start(Spans(lower, upper, entry, self._spans.count)).why_no_maximum
        return reason and f"once the law is allowed for, {reason}"


def _rank(x: Array) -> int:
    return int(np.linalg.matrix_rank(x)) if x.size else 0


def _can_recede(x: Array, failed: Array, watched: Array) -> bool:
    """Whether the law can lengthen some survivors' lives, and change or shorten no other's."""
    free = linalg.null_space(np.unique(x[failed], axis=0))
    moves = np.unique(x[watched & ~failed], axis=0) @ free
    best = optimize.linprog(-moves.sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
    return bool(best.fun < -1e-7)
