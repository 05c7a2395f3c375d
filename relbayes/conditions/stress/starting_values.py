"""Least squares on log times: it starts searches, scales default priors, and spots no maximum."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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


class Effects(NamedTuple):
    """The terms of a regression, which act as further laws do, and their columns by row.

    They are `additive` if they move time itself, and do not multiply it.
    """

    slopes: tuple[Parameter, ...] = ()
    sigma_slopes: tuple[Parameter, ...] = ()
    tested: Arrays = {}  # noqa: RUF012
    additive: bool = False

    def beside(self, laws: Acceleration, tested: Arrays) -> tuple[Acceleration, Arrays]:
        slopes, sigma_slopes = laws.slopes + self.slopes, laws.sigma_slopes + self.sigma_slopes
        return laws._replace(slopes=slopes, sigma_slopes=sigma_slopes), {**tested, **self.tested}


NO_EFFECTS = Effects()
_LONG_LEVER = 20  # tested ranges to use, from which the optimiser needs to be shown the way


class StressStart(StartingValues):
    """The laws by least squares, and then the family's own start on the pooled lives.

    A caller that knows better gives the `slopes`, and the `span` of each column that was tested.
    """

    def __init__(
        self,
        family: BaseFamily,
        spans: Spans,
        laws: Acceleration,
        tested: Arrays,
        initial: Values,
        *,
        effects: Effects = NO_EFFECTS,
        slopes: Array | None = None,
        span: Array | None = None,
    ) -> None:
        self._family, self._spans, self._failed = family, spans, spans.failed
        self._laws, self._tested, self._initial, self._effects = laws, tested, initial, effects
        self._design = design = DesignMatrix(laws.slopes, tested)
        self._spread = spread = DesignMatrix(laws.sigma_slopes, tested)
        design.span = design.span if span is None else span
        spans = spans._replace(**{n: self._on_clocks(getattr(spans, n)) for n in Spans._fields[:3]})
        self._slopes = self._least_squares(spans) if slopes is None else slopes
        self._centre = np.average(design.x, axis=0, weights=spans.count)

        # Lives are pooled in the middle of the test, where no extrapolation can overflow.
        log_factor = tested["offset"] + design.x @ self._slopes
        self._middle = float(np.average(log_factor, weights=spans.count))
        if effects.additive:
            moved = (np.where(t == 0, 0.0, t - log_factor + self._middle) for t in spans[:3])
        else:
            moved = (t / np.exp(log_factor - self._middle) for t in spans[:3])
        self._pooled = spans._replace(**dict(zip(Spans._fields, moved, strict=False)))
        self._in_test = family.start(self._pooled)
        self.scatter = (
            self._in_test.values[0]["sigma"] if effects.additive else self._in_test.scatter
        )

        # A slope's prior lets it change life vastly over the tested range.
        self.width = max(10 * self.scatter, 0.0 if effects.additive else 5.0)
        self._sds = (
            np.maximum(self.width / design.span, 3 * np.abs(self._slopes)),
            1.5 / spread.span,
        )
        moves = self._centre / design.span, self._sds[0] * self._centre, self._sds[1] * spread.reach
        lever, sd, spread_sd = (float(np.linalg.norm(x)) for x in moves)
        linear = None if laws.coefficients else self._laws_at
        self._way = Extrapolation(
            self._middle, np.hypot(1, lever), sd, spread_sd, linear, effects.additive
        )
        self._in_use = self._in_test.extrapolated(self._way)

    def _least_squares(self, spans: Spans) -> Array:
        with np.errstate(all="ignore"):
            y = spans.age if self._effects.additive else np.log(spans.age) - self._tested["offset"]
        x, seen = self._design.standardised, np.isfinite(y)
        used = self._failed & seen
        if _rank(x[used]) < _rank(x):
            used = seen
        root, level = np.sqrt(spans.count[used]), y[used].mean() if used.any() else 0.0
        solution = np.linalg.lstsq(x[used] * root[:, None], (y[used] - level) * root)[0]
        return solution[1:] / self._design.span

    def sheared(self, places: Mapping[str, slice], moves: Array) -> Array:
        """A move of the slopes leaves life in the middle of the test alone, and is orthogonal."""
        if self._way.lever < _LONG_LEVER and not self._effects.tested:
            return moves
        moves, longer = moves.copy(), np.zeros(len(moves))
        ways = (
            self._way._replace(log_factor=self._middle - x, lever=1.0)
            for x in (0, 1e-4 * self.scatter)
        )
        near, further = (self._in_test.extrapolated(way) for way in ways)
        for p in (p for p in self._family.free_parameters if p.name in places and not p.size):
            with np.errstate(all="ignore"):
                ends = (p.support.coordinate(x.values[0][p.name]) for x in (further, near))
                longer[places[p.name]] = np.nan_to_num(np.subtract(*ends)) / (1e-4 * self.scatter)
                if p.name in near.scales:
                    moves[places[p.name], places[p.name]] = p.support.step(
                        near.values[0][p.name], near.scales[p.name]
                    )
        wider = np.zeros(len(moves))
        wider[places.get("sigma", slice(0))] = 1
        for design, size, way in (self._design, self.scatter, longer), (self._spread, 1.0, wider):
            free = [name for name in design.layout.shapes if name in places]
            own, there = (
                [i for name in free for i in range(x[name].start, x[name].stop)]
                for x in (design.layout.slices, places)
            )
            x = design.x[:, own]
            if own and _rank(centred := (x - x.mean(axis=0)) / design.span[own]) == len(own):
                basis = np.linalg.inv(np.linalg.qr(centred, mode="r")) / design.span[own, None]
                basis *= size * np.sqrt(len(x)) / 3
                moves[:, there] = -np.outer(way, x.mean(axis=0) @ basis)
                moves[np.ix_(there, there)] = basis
        return moves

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
                    "at its starting values it does not, for some of these times and stresses."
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
            **self._design.named(self.scatter / self._design.span),
            **{name: abs(x) / 2 for name, x in self._initial.items()},
            **self._spread.named(1 / np.maximum(self._spread.span, self._spread.reach)),
        }

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        sds = self._design.named(self._sds[0]) | self._spread.named(self._sds[1])
        priors = {name: Prior("Normal", mu=0, sigma=sd) for name, sd in sds.items()}
        return {**self._in_use.priors, **priors, **formula_priors(self._laws, self._initial)}

    preferred_priors = forwarded("_in_use.preferred_priors")
    sampled_as = forwarded("_in_use.sampled_as")
    exchanged = forwarded("_in_use.exchanged")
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
            if self._effects.slopes:
                return "the units that were watched cannot tell the terms, and any laws, apart"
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
            if self._effects.slopes:
                return "some level of a covariate has no failures, so its life has no upper limit"
            return "too few stress levels have failures, so life at the others has no upper limit"
        return None

    def _why_no_spread(self) -> str | None:
        """The cases of a single sample, once the laws have put all lives on one clock."""
        if self._laws.clocks or self._effects.additive:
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


def formula_priors(laws: Acceleration, initial: Values) -> dict[str, Prior]:
    """For the coefficients of the users' formulas, about their starting values."""
    return {
        p.name: Prior("LogNormal", mu=np.log(initial[p.name]), sigma=2.5)
        if p.support == POSITIVE
        else Prior("Normal", mu=0, sigma=10 * abs(initial[p.name]))
        for p in laws.coefficients
    }


def _rank(x: Array) -> int:
    return int(np.linalg.matrix_rank(x)) if x.size else 0


def _can_recede(x: Array, failed: Array, watched: Array) -> bool:
    """Whether the law can lengthen some survivors' lives, and change or shorten no other's."""
    free = linalg.null_space(np.unique(x[failed], axis=0))
    moves = np.unique(x[watched & ~failed], axis=0) @ free
    best = optimize.linprog(-moves.sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
    return bool(best.fun < -1e-7)
