"""Starting values and default priors for a family of which nothing is known but its formula."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from relbayes._types import Array, Values
from relbayes.families.base import Extrapolation, FamilyStart, Spans
from relbayes.families.graph import LifeGraph
from relbayes.graphs.batched import Inputs
from relbayes.graphs.likelihood import Likelihood, log_likelihood
from relbayes.graphs.parameters import POSITIVE, REAL, SHARE
from relbayes.inference.optimiser import curvature, maximise
from relbayes.priors.prior import Prior
from relbayes.study import NO_FAILURES, StartingValues

SUPPORTS = {"time": POSITIVE, "positive": POSITIVE, "real": REAL, "share": SHARE}
_SDS = {"time": 3.0, "positive": 1.5, "real": 5.0, "share": 0.0}  # of the default priors
_MOST_BINS = 150
_CANDIDATES, _REFINED = 512, 6
_REACH = 2.0  # of the penalty, in each coordinate


@dataclass(frozen=True, eq=False)
class SearchedStart(FamilyStart):
    """The likelihood is searched widely, under a light pull towards ordinary values.

    The pull keeps the answer finite where the likelihood has no maximum. Its tails are Cauchy's, so
    that it barely holds back a parameter that the data put far away.
    """

    graph: LifeGraph
    kinds: Mapping[str, str]
    spans: Spans
    doubt: float = 0.0  # what a law of stress adds to the prior sd of log life
    lever: float = 1.0

    @cached_property
    def _log_ages(self) -> tuple[Array, Array]:
        lower, upper, _, count = self.spans
        age = np.where(upper < np.inf, (np.maximum(lower, 0) + upper) / 2, lower)
        return (
            (np.log(age[age > 0]), count[age > 0]) if (age > 0).any() else (np.zeros(1), np.ones(1))
        )

    @property
    def scatter(self) -> float:
        y, count = self._log_ages
        return float(np.sqrt(np.cov(y, aweights=count, ddof=0) + 0.01))

    @cached_property
    def _inputs(self) -> Inputs:
        """Of a few hundred rows at most. Each failure is an interval, which no spike can win."""
        lower, upper, entry, count = _binned(self.spans)
        exact, failed = lower == upper, upper < np.inf
        lower = np.where(exact, 0.999 * lower, lower)
        blocks = {
            "left": (failed & (lower <= 0), upper),
            "interval": (failed & (lower > 0), lower),
            "right": (~failed & (lower > 0), lower),
            "entry": (entry > 0, entry),
        }
        inputs = {"interval.upper": upper[blocks["interval"][0]]}
        for name, (mask, time) in blocks.items():
            if mask.any() or name in ("interval", "right"):
                inputs |= {f"{name}.time": time[mask], f"{name}.weight": count[mask] * 1.0}
        return Inputs(inputs)

    @cached_property
    def _best(self) -> dict[str, Array]:
        likelihood, (y, count) = Likelihood(self.graph, self._inputs), self._log_ages
        typical = np.average(y, weights=count)
        centre = np.array([typical if kind == "time" else 0.0 for kind in self.kinds.values()])

        def objective(u: Array, members: Array | None = None) -> tuple[Array, Array]:
            (value, slope), away = likelihood(u), (u - centre) / _REACH
            return value - np.log1p(away**2).sum(axis=1), slope - 2 * away / (1 + away**2) / _REACH

        spread = stats.qmc.Sobol(len(centre), seed=0).random(_CANDIDATES)
        trials = centre + np.clip(_REACH * stats.cauchy.ppf(spread), -40, 40)
        with np.errstate(all="ignore"):
            value = log_likelihood(self.graph, self._inputs, likelihood.coordinates.values(trials))
            value = value - np.log1p(((trials - centre) / _REACH) ** 2).sum(axis=1)
            ranks = np.argsort(-np.where(np.isfinite(value), value, -np.inf))
            optimum = maximise(objective, trials[ranks[:_REFINED]], np.eye(len(centre)), 100)
        best = optimum.point[[np.argmax(np.nan_to_num(optimum.value, nan=-np.inf))]]
        return {name: x[0] for name, x in likelihood.coordinates.values(best).items()}

    @cached_property
    def _standard_errors(self) -> dict[str, float]:
        """Of each coordinate, and at most 15."""
        likelihood, steps = Likelihood(self.graph, self._inputs), np.eye(len(self.kinds))
        point = likelihood.coordinates.point(self._best)[None]
        bends, axes = np.linalg.eigh(
            np.nan_to_num(curvature(likelihood, point, steps, np.zeros(1, int))[0])
        )
        return dict(zip(self.kinds, np.sqrt(axes**2 @ (1 / bends.clip(15.0**-2))), strict=True))

    @property
    def values(self) -> list[Values]:
        return [self._best]

    @property
    def scales(self) -> Values:
        return dict.fromkeys(self.kinds, self.lever)

    @property
    def priors(self) -> dict[str, Prior]:
        """One sd is a factor of 20 for a time, and of 4.5 for any other positive parameter."""
        priors, kinds = {}, set(self.kinds.values())
        carries_time = next(kind for kind in ("time", "real", "positive", "share") if kind in kinds)
        for name, kind in self.kinds.items():
            x = float(self._best[name])
            sd = np.hypot(_SDS[kind], self.doubt * (kind == carries_time))
            if "time" not in kinds:  # a rate or a coefficient has a unit, and no ordinary size
                sd = max(sd, 3 * self._standard_errors[name])
            if kind == "share":
                priors[name] = Prior("Beta", alpha=0.5, beta=0.5)
            elif kind == "real":
                priors[name] = Prior("Normal", mu=x, sigma=sd)
            else:
                priors[name] = Prior("LogNormal", mu=np.log(x), sigma=sd)
        return priors

    @property
    def why_no_maximum(self) -> str | None:
        return None if (self.spans.upper < np.inf).any() else NO_FAILURES

    def extrapolated(self, way: Extrapolation) -> StartingValues:
        times = (x * np.exp(-way.log_factor) for x in self.spans[:3])
        in_use = self.spans._replace(**dict(zip(Spans._fields, times, strict=False)))
        return replace(self, spans=in_use, doubt=way.sd, lever=way.lever)


def _binned(spans: Spans) -> Spans:
    """Failures and survivors apart, in bins of neighbours, each of which its median unit serves."""
    rows, counts = [], []
    for kind in spans.upper < np.inf, spans.upper == np.inf:
        order = np.flatnonzero(kind)[np.argsort(spans.lower[kind], kind="stable")]
        before = np.r_[0, np.cumsum(spans.count[order])]
        edges = before[np.linspace(0, len(order), min(len(order), _MOST_BINS) + 1).astype(int)]
        rows.append(order[np.searchsorted(before, (edges[:-1] + edges[1:]) / 2) - 1])
        counts.append(np.diff(edges))
    return spans.at(np.concatenate(rows))._replace(count=np.concatenate(counts))
