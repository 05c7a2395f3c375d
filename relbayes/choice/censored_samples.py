"""Samples under random censoring with a chosen expected share of survivors."""

from typing import NamedTuple, Self

import numpy as np

from relbayes._arguments import integer_seed, number
from relbayes._sizes import BYTES_PER_SIMULATED_UNIT, checked_size
from relbayes._types import Array, Arrays, Rng, Seed, Values
from relbayes.data import LifeData
from relbayes.errors import one_of
from relbayes.families.graph import LifeGraph
from relbayes.families.named import single_family
from relbayes.graphs.graph_lives import GraphLives


def _uniform(share: float, shape: tuple[int, int], rng: Rng) -> Array:
    reach = 1 / (2 * share) if share < 0.5 else 2 * (1 - share)
    with np.errstate(divide="ignore"):
        return np.log1p(-np.minimum(reach * rng.random(shape), 1))


def _koziol_green(share: float, shape: tuple[int, int], rng: Rng) -> Array:
    return rng.exponential(size=shape) * (share - 1) / share


# Each draws log S(C), the log of the life's own survival function at the censoring time.
_MECHANISMS = {"uniform": _uniform, "koziol-green": _koziol_green}


class RandomCensoring(NamedTuple):
    """A true life distribution, and how it is censored."""

    graph: LifeGraph
    params: Arrays
    censored: float
    mechanism: str

    @classmethod
    def checked(cls, family: str, params: Values, censored: float, mechanism: str) -> Self:
        graph = LifeGraph(single_family(family))
        if number("censored", censored, 0) >= 1:
            raise ValueError(f"censored is a share, below 1 (half is 0.5); got {censored!r}.")
        mechanism = one_of("mechanism", mechanism, _MECHANISMS)
        return cls(graph, graph.checked(params), float(censored), mechanism)

    def samples(self, size: int, units: int, rng: Rng) -> tuple[Array, Array]:
        """The times, and which are failures, as (sample, unit) with the failures first."""
        life = -rng.exponential(size=(size, units))
        end = np.full(life.shape, -np.inf)
        if self.censored:
            end = _MECHANISMS[self.mechanism](self.censored, (size, units), rng)
        order = np.argsort(life <= end, axis=1, kind="stable")
        seen = np.take_along_axis(np.maximum(life, end), order, axis=1)
        failed = np.arange(units) < (life > end).sum(axis=1, keepdims=True)
        return GraphLives(self.graph, self.params, {}, 1.0).time_at(seen), failed


def censored_sample(
    family: str,
    params: Values,
    units: int,
    censored: float,
    mechanism: str = "uniform",
    *,
    random_seed: Seed = None,
) -> LifeData:
    """Simulate lives under independent random censoring.

    Parameters
    ----------
    family, params
        The true life distribution, as for `LifeModel` and its `life`.
    censored
        γ, the expected share of units that are censored.
    mechanism
        "uniform": censor at F⁻¹(V) with V ~ U(0, k), where k is 1/(2γ) below γ = ½ and 2(1 − γ)
        above. "koziol-green": the censoring time has the survival function S^(γ/(1 − γ)).
    """
    design = RandomCensoring.checked(family, params, censored, mechanism)
    rng = np.random.default_rng(integer_seed(random_seed))
    units = checked_size("units", units, bytes_each=BYTES_PER_SIMULATED_UNIT)
    time, failed = design.samples(1, units, rng)
    order = rng.permutation(units)
    return LifeData(time[0, order], failed[0, order])
