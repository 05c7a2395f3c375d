"""The quadrature rule, which turns a consumer's double integral into a matrix product.

The probability of a pattern of answers is ∬ A(μ, σ) f(μ) g(σ) dμ dσ, where A is its probability
for a consumer with that μ and σ. A depends on the data alone, and steps at each storage time
when σ is small; f and g depend on the parameters alone. So the hard part is done once:

- f is replaced by its polynomial interpolant on each of some panels, and A is integrated against
  the interpolant's basis by a rule that narrows towards every storage time (product integration);
- what is left is a smooth function of σ, which is expanded in one of the two `expansions`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from relbayes._types import Array
from relbayes.errors import DataError
from relbayes.graphs.graph_lives import standard
from relbayes.processes.sensory.answers import ACCEPTED, REJECTED, Answers, Outline
from relbayes.processes.sensory.expansions import ORDER, Kernels, Lookup

_NODES, _WEIGHTS = legendre.leggauss(ORDER)
# From the Legendre polynomials at a point to each node's Lagrange polynomial over its weight.
_TO_BASIS = (legendre.legvander(_NODES, ORDER - 1) * (np.arange(ORDER) + 0.5)).T

_APART = 0.15  # the distance between nodes, as a share of their panel
_WORKSPACE = 300_000  # numbers in one array while a table is made
_LARGEST_TABLE = 150_000_000
_SHARED_TIMES = 16  # up to this many storage times, all patterns are integrated together


def log_conditional(
    link: str, patterns: Answers, mu: Array, sigma: Array, log_times: Array | None = None
) -> Array:
    """log A: the log-probability of each pattern, on a new last axis, given μ and σ.

    Under laws of stress, `log_times` are those of the samples in use.
    """
    log_times = np.log(patterns.times) if log_times is None else log_times
    z = (log_times - mu[..., None]) / sigma[..., None]
    # The floor keeps an impossible answer that nobody gave from making 0 × ∞.
    each = [np.maximum(standard(link, curve, z), -1e6) for curve in ("log_survival", "log_cdf")]
    counts = np.hstack([patterns.tally(ACCEPTED), patterns.tally(REJECTED)])
    total = np.concatenate(each, axis=-1).reshape(-1, counts.shape[1]) @ counts.T
    return total.reshape(*z.shape[:-1], -1)


def alike(patterns: Answers, most: int) -> Iterator[Array]:
    """The rows, in groups of at most `most` that have few storage times among them."""
    key = patterns.designs if len(patterns.times) > _SHARED_TIMES else np.zeros(len(patterns))
    order = np.argsort(key, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        yield from np.split(rows, range(most, len(rows), most))


def _gauss(edges: Array) -> tuple[Array, Array]:
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


@dataclass(frozen=True)
class Quadrature:
    """The rule for one panel. Doubling `resolution` about halves every step."""

    link: str
    random: bool
    outline: Outline
    samples: int  # the most that one consumer tasted; the more, the sharper A is
    resolution: int

    def inputs(self, patterns: Answers) -> dict[str, Array]:
        """All that the log-likelihood graph reads, but for the patterns' weights.

        Any laws of stress must be known.
        """
        patterns = patterns.in_use({})
        nodes, weights = _gauss(self._edges)
        basis = self._basis
        if len(nodes) * len(patterns) * len(basis.sigmas) > _LARGEST_TABLE:
            raise DataError(
                f"The panel has {len(patterns):,} different patterns of storage times and "
                "answers, which is too many. Round the times, so that consumers share them."
            )
        table = np.empty((len(nodes), len(patterns), basis.size))
        peak = np.empty(len(patterns))
        for rows in alike(patterns, 128):
            part = self._integrated(patterns[rows], basis.sigmas)
            peak[rows] = np.maximum(part.max(axis=(0, 2)), 1e-300)
            table[:, rows] = basis.expand(part / peak[rows, None])
        table, constants = basis.inputs(table)
        return {
            "mu nodes": nodes,
            "mu spacing": np.array([self.outline.centre, self.spacing, _APART * self._step]),
            "mu log weights": np.log(weights),
            "table": table.reshape(len(nodes), -1),
            "log peak": np.log(peak),
            **constants,
        }

    @property
    def spacing(self) -> float:
        """How far apart the nodes are at the centre: the least sigma that they can tell from 0."""
        return _APART * self._step * self._finest

    @property
    def _step(self) -> float:
        return 0.65 / self.resolution

    @property
    def _finest(self) -> float:
        return 0.36 * self.outline.spread / np.sqrt(self.resolution)

    @cached_property
    def _edges(self) -> Array:
        """Panels that widen away from the centre, so that they suit a narrow f and a wide one."""
        reach = 30 * self.resolution * self.outline.spread
        count = np.ceil(np.arcsinh(reach / self._finest) / self._step)
        steps = self._step * np.arange(-count, count + 1)
        return self.outline.centre + self._finest * np.sinh(steps)

    @cached_property
    def _basis(self) -> Kernels | Lookup:
        # For a small σ the integral over μ is nearly linear in σ, and for a large one in 1/σ.
        spread, finer = self.outline.spread, self.resolution
        least = np.clip(self.outline.gap, spread / 100, spread / 4) / 30 / finer
        step = 0.2 / np.sqrt(finer) / max(self.samples / 8, 1) ** 0.25
        if self.random:
            return Kernels(least, 40 * spread * finer, step, tolerance=2e-5 / finer**6)
        return Lookup(2 * least, 3 * spread * finer, 4.5 * step)

    def _integrated(self, patterns: Answers, sigmas: Array) -> Array:
        """A, averaged against each node's basis polynomial, as (node, pattern, σ)."""
        table = np.empty((ORDER * (len(self._edges) - 1), len(patterns), len(sigmas)))
        # A large σ has no steps to resolve, so each tenfold range gets a rule of its own.
        resolved = np.clip(sigmas, 0.06 * self._basis.least, 10 * self.outline.spread)
        decade = np.floor(np.log10(resolved / resolved.min()) + 0.01)
        log_times = np.log(patterns.times)
        for columns in np.split(np.arange(len(sigmas)), np.flatnonzero(np.diff(decade)) + 1):
            mu, projection = self._projection(log_times, resolved[columns[0]])
            most = max(_WORKSPACE // (len(mu) * max(len(patterns), len(log_times))), 1)
            for cut in np.split(columns, range(most, len(columns), most)):
                a = np.exp(log_conditional(self.link, patterns, mu[:, None], sigmas[cut]))
                part = projection @ a.reshape(len(mu), -1)
                table[:, :, cut] = part.reshape(len(part), len(cut), -1).transpose(0, 2, 1)
        return table

    def _projection(self, log_times: Array, sigma: float) -> tuple[Array, sparse.csc_array]:
        """Points that resolve A down to this σ, and the map from its values there to the nodes."""
        edges = self._edges
        reach = sigma * np.sinh(np.arange(0, 7, 0.8 / np.sqrt(self.resolution)))
        breaks = log_times[:, None] + np.append(-reach, reach)
        halfway = np.r_[-np.inf, (log_times[1:] + log_times[:-1]) / 2, np.inf]
        breaks = breaks[(breaks >= halfway[:-1, None]) & (breaks <= halfway[1:, None])]
        mu, weight = _gauss(np.union1d(edges, np.clip(breaks, edges[0], edges[-1])))
        panel = np.clip(np.searchsorted(edges, mu) - 1, 0, len(edges) - 2)
        half = np.diff(edges)[panel] / 2
        basis = legendre.legvander((mu - edges[panel]) / half - 1, ORDER - 1) @ _TO_BASIS
        rows = (ORDER * panel[:, None] + np.arange(ORDER)).ravel()
        entries = (basis * (weight / half)[:, None]).ravel(), rows, ORDER * np.arange(len(mu) + 1)
        return mu, sparse.csc_array(entries, shape=(ORDER * (len(edges) - 1), len(mu)))
