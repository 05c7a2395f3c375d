"""The lives of units from a new, a known or the typical lot."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Rng, size_of
from relbayes.conditions.population import LifePopulation
from relbayes.conditions.regression.graph import LOT_EFFECT
from relbayes.conditions.regression.lot_graph import LOT, LOT_WEIGHTS, TAU, quadrature
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.likelihood import log_likelihood
from relbayes.graphs.lives import Lives
from relbayes.study import Estimate, Lazy

# What a batch of parameter values may carry: every lot's effect, in a replicate; or a number from
# which to draw the effect of any known lot, and of any new one.
_EFFECTS, _DRAW, _NEW_DRAW = "lot effects", "lot draw", "new lot draw"
_ROUGH = 0.01  # an error of the log-likelihood that is worth a warning


def normal_scores(draw: Array, lot: Array) -> Array:
    """By (draw, lot): independent standard normals, the same whenever they are asked for.

    They come from SplitMix64, so that units of one lot share a score across cohorts and chunks.
    """
    x = (draw[:, None].astype(np.int64) << 32 ^ (lot.astype(np.int64) & 0xFFFFFFFF)).astype(
        np.uint64
    )
    x = (x + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return special.ndtri(((x >> np.uint64(12)) + 0.5) / 2.0**52)


class LotPopulation(LifePopulation, Lazy):
    """`records` are those of its study, from which a known lot's effect is learnt."""

    graph: Any
    conditions: Any
    records: Any

    def with_latent_draws(self, draws: Arrays, *, of_new_units: bool = False) -> Arrays:
        keys = (_DRAW, _NEW_DRAW) if of_new_units else (_DRAW,)
        return {**draws, **dict.fromkeys(keys, np.arange(size_of(draws)))}

    def with_new_effects(self, params: Arrays, size: int, rng: Rng) -> Arrays:
        effects = params[TAU.name][:, None] * rng.normal(
            size=(size, len(self.conditions.lots.labels))
        )
        return {n: np.broadcast_to(x, (size, *x.shape[1:])) for n, x in params.items()} | {
            _EFFECTS: effects
        }

    def under(self, params: Arrays, columns: Arrays, columnwise: bool = False) -> Lives:
        own, others = self._own(params), {name: x for name, x in columns.items() if name != LOT}
        if LOT not in columns:
            return super().under(own, others, columnwise)
        lot, tau = np.atleast_1d(columns[LOT]), params[TAU.name][:, None]
        if _EFFECTS in params:
            own[LOT_EFFECT] = params[_EFFECTS][:, lot]
        elif lot[0] < 0 and _NEW_DRAW in params:
            own[LOT_EFFECT] = tau * normal_scores(params[_NEW_DRAW], lot)
        elif lot[0] < 0:
            scores = self._scores(own, others)
            own[LOT_EFFECT] = tau * scores
            own[LOT_WEIGHTS] = special.log_softmax(-(scores**2) / 2) + 0 * tau
        elif _DRAW in params or columnwise:  # without a draw, each row has its lot's median effect
            lots, place = np.unique(lot, return_inverse=True)
            scores = normal_scores(params[_DRAW], lots) if _DRAW in params else 0 * tau * lots
            own[LOT_EFFECT] = self.effects_at(own, lots, scores)[:, place]
        else:
            effects, weights = self.given_data(own, lot[0], lot[0] + 1)
            own[LOT_EFFECT], own[LOT_WEIGHTS] = effects[:, 0], np.log(weights[:, 0] + 1e-300)
        return super().under(own, others, columnwise)

    def _scores(self, params: Arrays, columns: Arrays) -> Array:
        """Nodes for a new lot's effect, spaced more closely than the lives within a lot."""
        if not (sigmas := [x for name, x in params.items() if name.endswith("sigma")]):
            one = {name: x[:1] for name, x in params.items()}
            early = super().under(one, columns).quantile(np.array([0.002, 0.02]))[0]
            sigmas = [np.log(early[1] / early[0]) / 2.3]  # as a Weibull's would be
        with np.errstate(all="ignore"):
            ratio = np.nan_to_num(np.quantile(params[TAU.name] / np.min(sigmas, axis=0), 0.9))
        return np.linspace(-7, 7, 1 + 100 * int(np.clip(np.ceil(ratio / 5), 1, 30)))

    def _own(self, params: Arrays) -> dict[str, Array]:
        return {name: params[name] for name in self.graph.shapes}

    @cached_property
    def _integrands(self) -> dict[tuple[int, int], Batched]:
        return {}

    def given_data(self, params: Arrays, first: int, last: int) -> tuple[Array, Array]:
        """By (batch, lot, node), for a run of lots: effects, and their weights given the data."""
        if (first, last) not in self._integrands:
            self._integrands[first, last] = Batched(
                ("lot integrand", self.graph),
                lambda values, data: [x.T for x in self.graph.integrand(values, data)],
                self.graph.shapes,
                self.records.observations.between(first, last),
            )
        effects, logs = self._integrands[first, last](params)
        return effects, special.softmax(logs, axis=-1)

    def effects_at(self, params: Arrays, lots: Array, scores: Array) -> Array:
        """By (batch, lot), for lots in order: the effect with this normal score, given the data."""
        edges = self.records.observations.edges if len(lots) > 1 else [lots[0], lots[0] + 1]
        found = np.empty(scores.shape)
        for first, last in itertools.pairwise(edges):
            if (own := (lots >= first) & (lots < last)).any():
                most = max(50_000 // (last - first), 1)
                for rows in (slice(i, i + most) for i in range(0, len(scores), most)):
                    both = self.given_data({n: x[rows] for n, x in params.items()}, first, last)
                    effects, weights = (x[:, lots[own] - first] for x in both)
                    found[rows, own] = _at_scores(effects, weights, scores[rows, own])
        return found

    def doubts(self, estimate: Estimate) -> list[str]:
        """The quadrature is checked against one twice as fine, and wider."""
        error = 0.0
        for inputs in self.records.observations.batches:
            finer = Inputs({**inputs.common, **quadrature(2 * self.conditions.refinement)})
            both = (log_likelihood(self.graph, x, estimate.params)[0] for x in (inputs, finer))
            error += abs(np.subtract(*both))
        rough = (
            f"The integral over the lots' effects is off by about {error:.2g} in the "
            "log-likelihood, as when lots differ far more than their units do and have few "
            "failures. Write a PyMC model of your own around model.likelihood()."
        )
        return [*super().doubts(estimate), *[rough] * (not error < _ROUGH)]


def _at_scores(effects: Array, weights: Array, scores: Array) -> Array:
    """The effect is nearly linear in its normal score, so it is interpolated in that."""
    cumulative = np.cumsum(weights, axis=-1)[..., :-1]
    cumulative += np.diff(weights, axis=-1) / 24  # from the midpoint rule's sum to the integral
    known = special.ndtri(np.maximum.accumulate(cumulative, axis=-1).clip(1e-14, 1 - 1e-14))
    between = (effects[..., 1:] + effects[..., :-1]) / 2
    after = (known < scores[..., None]).sum(axis=-1, keepdims=True).clip(1, known.shape[-1] - 1)
    (z0, z1), (u0, u1) = (
        [np.take_along_axis(x, i, -1)[..., 0] for i in (after - 1, after)] for x in (known, between)
    )
    return u0 + (u1 - u0) * np.clip((scores - z0) / np.maximum(z1 - z0, 1e-300), 0, 1)
