"""A consumer's double integral where the laws of stress are estimated.

The samples' times in use then slide past one another, so no table can be prepared, and the whole
rule is in the graph. In μ it has Gauss–Legendre panels that break at each sample's log time in
use and at some quantiles of μ. For each σ the nodes crowd towards the breaks, to within σ of them.
"""

from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Array, Tensor, Tensors, prefixed, within
from relbayes.conditions.clock.graph import time_in_use
from relbayes.distributions.location_scale import STANDARDS
from relbayes.distributions.special import log_sum_exp
from relbayes.errors import DataError
from relbayes.graphs.graph_lives import standard
from relbayes.graphs.observations import distinct
from relbayes.processes.sensory.answers import ACCEPTED, REJECTED, Answers
from relbayes.processes.sensory.graph import CONSTANT, RATE, SHAPE, ShelfLifeGraph, gamma_rule

_MOST_SAMPLES = 60
_LEAST_SIGMA = np.float64(1e-6)
_LOG_ODDS = np.array([-18.0, -7, -2.5, 1, 6, 18])  # of the quantiles of μ that are breaks
_NODES = 5  # in half a panel
_STEPS = -3.0, 3.3, 0.3  # of the rule in σ


@dataclass(frozen=True)
class SlidingGraph(ShelfLifeGraph):
    """The same consumers, with the `link` in the graph."""

    link: str = field(kw_only=True)

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        assert self.acceleration is not None
        log_time = pt.log(
            time_in_use(self.acceleration, params, within("law ", data), data["time"])
        )
        log_time -= params["mu"]  # which keeps their ratios to a small σ from losing digits
        if self.random:
            sigma, log_share = gamma_rule(params[SHAPE], params[RATE], data["sigma steps"])
        else:
            sigma, log_share = params[CONSTANT] * pt.exp(data["sigma steps"]), 0.0
        sigma = sigma + _LEAST_SIGMA
        mu, log_weight = self._rule(params["sigma"], log_time, sigma, data)
        z = ((log_time[:, None, None] - mu) / sigma[:, None]).reshape((log_time.shape[0], -1))
        curves = STANDARDS[self.link]

        def over_mu(log_chance: Tensor, tilt: Tensor = 0.0) -> Tensor:
            by_sigma = log_chance.reshape((-1, *mu.shape))
            return log_sum_exp(by_sigma + tilt + log_weight)

        if "class" in data:
            # A logistic rejection has the odds exp(z). So μ meets a pattern only through the
            # samples tasted and the number rejected, and patterns that share those share the work.
            tilt = -data["class rejections"][:, None, None] * (mu / sigma[:, None])
            shared = over_mu(pt.dot(data["class samples"], curves.log_survival(z)), tilt)
            odds = pt.dot(data["rejected"], log_time)[:, None] / sigma
            given_sigma = pt.dot(data["class"], shared) + odds
        else:
            z = pt.minimum(z, 30.0) if self.link == "sev" else z
            accepted = pt.dot(data["accepted"], curves.log_survival(z))
            given_sigma = over_mu(accepted + pt.dot(data["rejected"], curves.log_cdf(z)))
        return {"patterns": log_sum_exp(given_sigma + log_share)}

    def _rule(
        self, spread: Tensor, log_time: Tensor, sigma: Tensor, data: Tensors
    ) -> tuple[Tensor, Tensor]:
        """Nodes for μ − mu, and the logs of their shares of consumers, as (σ, node)."""
        breaks = _sorted(pt.dot(data["places"], log_time) + spread * data["quantiles"])
        half = (breaks[1:] - breaks[:-1]) / 2
        # From each end of a panel to its middle, μ moves by σ sinh(u).
        reach = pt.arcsinh(half / sigma[:, None])[..., None]
        u, side = reach * data["nodes"], data["sides"]
        moved = side * sigma[:, None, None] * pt.sinh(u)
        mu = breaks[:-1][:, None] + (1 - side) * half[:, None] + moved
        density = self.family.standard.log_pdf(pt.clip(mu / spread, -1e3, 30.0))
        log_weight = pt.log(pt.cosh(u) * reach * data["weights"] + np.float64(1e-100)) + density
        mu, log_weight = (x.reshape((sigma.shape[0], -1)) for x in (mu, log_weight))
        return mu, log_weight - log_sum_exp(log_weight)[:, None]


def _sorted(x: Tensor) -> Tensor:
    """By comparisons, which run in batches where a sort would be a loop."""
    place = pt.arange(x.shape[0])
    before = (x < x[:, None]) | (pt.eq(x, x[:, None]) & (place < place[:, None]))
    return (pt.eq(before.sum(axis=-1), place[:, None]) * x).sum(axis=-1)


@dataclass(frozen=True)
class SlidingRule:
    """What a `SlidingGraph` reads. Doubling `resolution` about halves every step."""

    graph: ShelfLifeGraph
    resolution: int

    BY_PATTERN = ("accepted", "rejected", "class")

    def inputs(self, patterns: Answers, most: int | None = None) -> dict[str, Array]:
        """All but the patterns' weights. No one panel has more than the `most` of the patterns."""
        samples = patterns.samples
        assert samples is not None
        assert isinstance(self.graph, SlidingGraph)
        if (count := len(samples.time)) > _MOST_SAMPLES:
            raise DataError(
                f"The panel has {count:,} different pairs of stress and storage time, and a law "
                f"can be estimated from {_MOST_SAMPLES} at most. Round the times, so that "
                "consumers share them, or give the law its coefficient."
            )
        nodes, weights = special.roots_sh_legendre(_NODES * self.resolution)
        z = standard(self.graph.family.standard_name, "z_at", special.log_expit(-_LOG_ODDS))
        low, high, step = _STEPS
        wider = (self.resolution - 1) / 2
        steps = np.arange(low - wider, high + wider + step / 8, step / self.resolution)
        inputs = {
            **prefixed("law ", samples.columns),
            "time": samples.time,
            "places": np.eye(count + len(z), count),
            "quantiles": np.append(np.zeros(count), z),
            "nodes": np.tile(nodes, 2),
            "weights": np.tile(weights, 2),
            "sides": np.repeat([1.0, -1.0], len(nodes)),
            "sigma steps": steps if self.graph.random else np.zeros(1),
            "rejected": (rejected := patterns.tally(REJECTED)),
        }
        tasted, rejections = rejected + patterns.tally(ACCEPTED), rejected.sum(axis=1)
        first, kind = distinct(tasted, rejections)
        if self.graph.link != "logistic" or len(first) > (most or len(patterns)):
            return inputs | {"accepted": tasted - rejected}
        classes = {"class samples": tasted[first], "class rejections": rejections[first]}
        return inputs | classes | {"class": np.eye(len(first))[kind]}
