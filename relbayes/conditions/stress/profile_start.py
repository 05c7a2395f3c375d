"""Starting values under changing stress, from the exponential model: a Poisson regression."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from relbayes._types import Array, Values
from relbayes.conditions.stress.graph import Acceleration, column_of
from relbayes.conditions.stress.starting_values import (
    DesignMatrix,
    Effects,
    StressStart,
    formula_priors,
)
from relbayes.distributions.exposure import NEVER, named
from relbayes.families.base import BaseFamily, Extended, Spans
from relbayes.graphs.parameters import Layout
from relbayes.study import NO_FAILURES


def profile_start(
    family: BaseFamily,
    spans: Spans,
    laws: Acceleration,
    exposures: Callable[[Array], Array],
    initial: Values,
    effects: Effects,
) -> "ProfileStart":
    """Each row is then given the one stress at which it aged most, and its time at that stress."""
    own = DesignMatrix(effects.slopes, {**effects.tested, "offset": spans.count}).x
    zeros = {p.name: np.zeros(p.shape) for p in laws.slopes}

    def levels(t: Array) -> tuple[Array, Array]:
        """By (row, level): the log exposure were the slopes 0, and what the slopes multiply."""
        table = exposures(t)
        columns = named(laws.channels, table)
        x = [columns[column_of(p.name)].reshape(*table.shape[:2], -1) for p in laws.slopes]
        x.append(np.broadcast_to(own[:, None], (*table.shape[:2], own.shape[1])))
        return laws.on_history({**zeros, **initial}, table, np), np.concatenate(x, axis=-1)

    end = np.where(spans.failed, spans.upper, spans.lower)
    (logs, x), (entry_logs, entry_x) = levels(end), levels(spans.entry)
    met = x[logs > NEVER / 2]
    centre, span = met.mean(axis=0), np.ptp(met, axis=0)
    span = np.where(span > 0, span, np.maximum(np.abs(centre), 1.0 * (centre == 0)))
    # An exact failure tells of the stress at its instant, and any other of all before it.
    exact = (spans.lower == spans.upper)[:, None] & (logs[:, -1:] > NEVER / 2)
    telling = np.where(exact == (np.arange(logs.shape[1]) == logs.shape[1] - 1), logs, NEVER)
    failures = spans.count * spans.failed

    def cost(b: Array) -> float:
        """With the rate at its best, and a light pull to 0 that keeps the answer finite."""
        at_end, at_entry = (
            u - (v - centre) @ (b / span) for u, v in ((logs, x), (entry_logs, entry_x))
        )
        peak = at_end[:, :-1].max()
        at_risk = np.exp(at_end[:, :-1] - peak).sum(1) - np.exp(at_entry[:, :-1] - peak).sum(1)
        rates = special.logsumexp((telling - (x - centre) @ (b / span))[spans.failed], axis=1)
        exposure = failures.sum() * (peak + np.log(max(spans.count @ at_risk, 1e-300)))
        return float(exposure - failures[spans.failed] @ rates + b @ b / 200) / max(
            failures.sum(), 1
        )

    slopes = optimize.minimize(cost, np.zeros(len(span))).x / span if len(span) else span
    aged = logs[:, :-1] - x[:, :-1] @ slopes
    typical = np.einsum("rl,rlk->rk", special.softmax(aged, axis=1), x[:, :-1])

    def at_typical_stress(t: Array) -> Array:
        own_logs, own_x = levels(t)
        log_w = special.logsumexp((own_logs - own_x @ slopes)[:, :-1], axis=1)
        return np.where(t < np.inf, np.exp(log_w + typical @ slopes), np.inf)

    steady = spans._replace(**{n: at_typical_stress(getattr(spans, n)) for n in Spans._fields[:3]})
    both, _ = effects.beside(laws._replace(clocks=()), {})
    cuts = Layout({p.name: p.shape for p in both.slopes}).split(typical)
    tested = {**effects.tested, "offset": np.zeros(len(end))} | {
        column_of(n): v for n, v in cuts.items()
    }
    inner = StressStart(
        family, steady, both, tested, initial, effects=effects, slopes=slopes, span=span
    )
    alike = np.linalg.matrix_rank((met - centre) / span) < len(span) if len(span) else False
    return ProfileStart(inner, laws, initial, bool(spans.failed.any()), bool(alike))


@dataclass(frozen=True, eq=False)
class ProfileStart(Extended):
    inner: Any
    laws: Acceleration
    initial: Values
    any_failed: bool
    alike: bool  # whether the stresses that were met cannot tell the slopes apart

    @property
    def width(self) -> float:
        return self.inner.width

    @property
    def priors(self) -> dict[str, Any]:
        return {**self.inner.priors, **formula_priors(self.laws, self.initial)}

    @property
    def preferred_priors(self) -> list[Any]:
        return [] if self.laws.coefficients else self.inner.preferred_priors

    @property
    def why_no_maximum(self) -> str | None:
        if not self.any_failed:
            return NO_FAILURES
        return "the units met too few levels of stress to show the law" if self.alike else None

    @property
    def likely_cause(self) -> str:
        return self.why_no_maximum or (
            "failures in one step alone, or on a single ramp from zero, cannot tell the law from "
            "the shape"
        )
