"""The consumers behind the integral: drawing them, and finding them again from their answers."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from relbayes._types import Array, Arrays, Rng, pick
from relbayes.graphs.graph_lives import standard
from relbayes.processes.sensory.answers import ACCEPTED, NOT_ASKED, REJECTED, Answers
from relbayes.processes.sensory.graph import CONSTANT, RATE, SHAPE, ShelfLifeGraph
from relbayes.processes.sensory.quadrature import alike, log_conditional

_CANDIDATES = 2**16
_LEAST_SIGMA = 1e-100  # a gamma draw can underflow to 0, which nothing can be divided by


class Consumers(NamedTuple):
    """Consumers at each of a batch of parameter values.

    Attributes
    ----------
    shift
        F⁻¹(1 − acceptance), so that a consumer's log rejection time is μ + σ × shift.
    """

    graph: ShelfLifeGraph
    link: str
    shift: float
    params: Arrays

    def answer(self, design: Answers, size: int, rng: Rng) -> Array:
        """The answers of `size` new panels, as (panel, consumer, sample)."""
        shape = size, len(design), 1
        values = {name: x[:, None, None] for name, x in self.params.items() if x.ndim == 1}
        mu = self._mu(values, -rng.exponential(size=shape))
        if self.graph.random:
            sigma = rng.gamma(values[SHAPE], size=shape) / values[RATE]
        else:
            sigma = values[CONSTANT]
        noise = standard(self.link, "z_at", -rng.exponential(size=(size, *design.time.shape)))
        answers = np.where(
            design.log_times(self.params)[:, design.column] < mu + sigma * noise, ACCEPTED, REJECTED
        )
        return np.where(design.asked, answers, NOT_ASKED).astype(np.int8)

    def recover(self, patterns: Answers, log_probability: Array, shares: Array) -> Array:
        """Quantiles of the rejection time and of σ given each pattern, as (pattern, 2, share).

        Evenly spread candidates from the population are weighted by the probability of the
        pattern. `log_probability`, by (batch, pattern), normalises each member of the batch, so
        that a posterior's draws all count the same.
        """
        member, mu, sigma = self._candidates()
        quantities = [np.exp(mu + self.shift * sigma), sigma]
        orders = [np.argsort(x) for x in quantities]
        found = np.empty((len(patterns), 2, len(shares)))
        for rows in alike(patterns, 16):
            own = patterns[rows]
            log_times = own.log_times(self.params)
            log_times = log_times[member] if len(log_times) > 1 else log_times
            log_weights = log_conditional(self.link, own, mu, sigma, log_times)
            log_weights -= log_probability[:, rows][member]
            for row, weights in zip(rows, special.softmax(log_weights, axis=0).T, strict=True):
                for i, (x, order) in enumerate(zip(quantities, orders, strict=True)):
                    below = np.cumsum(weights[order])
                    found[row, i] = x[order[np.searchsorted(below, shares * below[-1])]]
        return found

    def modes(self, patterns: Answers, starts: Array) -> Array:
        """The rejection time and σ at the mode of (μ, log σ), as (pattern, 2), for a batch of one.

        In σ itself the density is infinite at 0 whenever the gamma shape is below 1.
        """
        values, patterns = pick(self.params, 0), patterns.in_use(self.params)
        family, random = self.graph.family.standard_name, self.graph.random
        typical = values[SHAPE] / values[RATE] if random else values[CONSTANT]
        # Both coordinates are standardised by the population's own spread.
        width = (1 + values[SHAPE]) ** -0.5 if random else 0.0

        def consumer(u: Array) -> tuple[Array, Array]:
            return values["mu"] + values["sigma"] * u[:1], typical * np.exp(width * u[1:])

        def cost(u: Array, pattern: Answers) -> float:
            x = width * u[1]
            spread = values[SHAPE] * (np.expm1(x) - x) if random else u[1] ** 2
            answers = log_conditional(self.link, pattern, *consumer(u)).item()
            return spread - answers - standard(family, "log_pdf", u[0]).item()

        found = np.empty((len(patterns), 2))
        for i, (time, sigma) in enumerate(starts):
            z = (np.log(time) - self.shift * sigma - values["mu"]) / values["sigma"]
            start = [z, np.log(max(sigma / typical, 0.1)) / (width or 1)]
            u = optimize.minimize(cost, start, (patterns[i : i + 1],), "BFGS").x
            (mu,), (sigma,) = consumer(u)
            found[i] = np.exp(mu + self.shift * sigma), sigma
        return found

    def _mu(self, values: Arrays, log_survival: Array) -> Array:
        z = standard(self.graph.family.standard_name, "z_at", log_survival)
        return values["mu"] + values["sigma"] * z

    def _candidates(self) -> tuple[Array, Array, Array]:
        """A lattice of consumers: the member of the batch that each is from, its μ and its σ."""
        i = np.arange(_CANDIDATES)
        member = i % len(self.params["mu"])
        values = pick(self.params, member)
        mu = self._mu(values, np.log((i + 0.5) / _CANDIDATES))
        if not self.graph.random:
            return member, mu, values[CONSTANT]
        golden = (i + 0.5) * (np.sqrt(5) - 1) / 2 % 1
        sigma = special.gammaincinv(values[SHAPE], golden) / values[RATE]
        return member, mu, np.maximum(sigma, _LEAST_SIGMA)
