"""The likelihood of censored lives that follows from a family."""

from collections.abc import Iterator
from dataclasses import dataclass

import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors, forwarded, within
from relbayes.distributions.base import Distribution
from relbayes.distributions.modes import Modes
from relbayes.distributions.special import log_sum
from relbayes.families.base import BaseFamily
from relbayes.graphs.graph import Graph

RESOLUTION = "resolution"  # the input that makes an exact time stand for a span of that width


def cause_column(mode: int) -> str:
    """The column that says whether a failure may have been by this mode."""
    return f"cause {mode}"


def _by_cause(each: list[Tensor], x: Tensors) -> Tensor:
    return log_sum([pt.log(x[cause_column(k)]) + term for k, term in enumerate(each)])


def _exact(life: Distribution, x: Tensors) -> Tensor:
    if isinstance(life, Modes) and cause_column(0) in x:
        return _by_cause(life.log_pdfs(x["time"]), x)
    if RESOLUTION not in x:
        return life.log_pdf(x["time"])
    half = x[RESOLUTION] / 2
    lower = pt.maximum(x["time"] - half, 1e-30 * half)
    return life.log_between(lower, x["time"] + half) - pt.log(x[RESOLUTION])


def _left(life: Distribution, x: Tensors) -> Tensor:
    if isinstance(life, Modes) and cause_column(0) in x:
        return _by_cause(life.log_chances(0 * x["time"], x["time"]), x)
    return life.log_cdf(x["time"])


def _interval(life: Distribution, x: Tensors) -> Tensor:
    if isinstance(life, Modes) and cause_column(0) in x:
        return _by_cause(life.log_chances(x["time"], x["upper"]), x)
    return life.log_between(x["time"], x["upper"])


_FORMULAS = {
    "exact": _exact,
    "right": lambda life, x: life.log_survival(x["time"]),
    "left": _left,
    "interval": _interval,
    "entry": lambda life, x: -life.log_survival(x["time"]),
    "limit": lambda life, x: -life.log_cdf(x["time"]),
    "window": lambda life, x: -life.log_between(x["time"], x["upper"]),
}


@dataclass(frozen=True)
class LifeGraph(Graph):
    """Lives from one family. Conditions that change them supply a subclass.

    A row (lower, upper, entry) contributes f(t) if it is exact and S(lower) − S(upper) if not, over
    S(entry) − S(limit). Each kind of term is a block of its own, so that no row pays for another's
    formula.
    """

    family: BaseFamily

    parameters = forwarded("family.free_parameters")
    aliases = forwarded("family.aliases")
    fixed = forwarded("family.fixed")
    location_scale = forwarded("family.location_scale")
    positive_life = forwarded("family.positive_life")
    proper_life = forwarded("family.proper_life")
    fails_at_once = forwarded("family.fails_at_once")
    longest = forwarded("family.longest")
    paper = forwarded("family.paper")
    pitfalls = forwarded("family.pitfalls")
    ridges = forwarded("family.ridges")

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """In the likelihood each column has an entry for every term; in a question, just one."""
        return self.family.life(params, conditions)

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        return {
            block: _FORMULAS[kind](self.life(params, x), x)
            for block, kind, x in life_blocks_in(data)
        }


def life_blocks_in(data: Tensors) -> Iterator[tuple[str, str, dict[str, Tensor]]]:
    """Each block of terms for lives: its name, its kind, and its columns beside the constants."""
    constants = {name: x for name, x in data.items() if "." not in name}
    for block, _, column in (name.partition(".") for name in data):
        if column == "weight" and (kind := block.rpartition(" ")[2]) in _FORMULAS:
            yield block, kind, constants | within(f"{block}.", data)
