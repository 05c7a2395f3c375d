"""The likelihood of censored, truncated life data, for any life distribution.

A row (lower, upper, entry) contributes f(t) if it is exact and S(lower) − S(upper) if not, over
S(entry). Each kind of term is a block of its own, so that no row pays for another's formula.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.data.replicates import Replicates
from relbayes.distributions.base import Distribution
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block
from relbayes.graphs.structure import Structure

_FORMULAS = {
    "exact": lambda life, x: life.log_pdf(x["time"]),
    "right": lambda life, x: life.log_survival(x["time"]),
    "left": lambda life, x: life.log_cdf(x["time"]),
    "interval": lambda life, x: life.log_between(x["time"], x["upper"]),
    "entry": lambda life, x: -life.log_survival(x["time"]),
}
# These stay in the graph when empty, so that complete and censored data share a compilation.
_ALWAYS = ("exact", "right")


class LifeDataStructure(Structure):
    """A structure whose likelihood follows from its life distribution."""

    @abstractmethod
    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """`conditions` holds the model's constants and a part's columns.

        In the likelihood each column has an entry for every term; in a question, just one.
        """

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        constants = {name: x for name, x in data.items() if "." not in name}
        terms = {}
        for block in (name.removesuffix(".weight") for name in data if name.endswith(".weight")):
            if (kind := block.rpartition(" ")[2]) in _FORMULAS:
                own = {n.partition(".")[2]: x for n, x in data.items() if n.startswith(f"{block}.")}
                terms[block] = _FORMULAS[kind](self.life(params, constants | own), own)
        return terms


@dataclass(frozen=True)
class Part:
    """The rows that share a formula for their life, and what it reads of each.

    `rows` is a mask and `columns` are indexed by row, both over the whole table.
    """

    rows: Array
    columns: Arrays = field(default_factory=dict)

    def at(self, rows: Array) -> dict[str, Array]:
        return {name: x[rows] for name, x in self.columns.items()}


def _sorted_by_kind(
    lower: Array, upper: Array, entry: Array, threshold: float, positive: bool
) -> dict[str, tuple[Array, dict[str, Array]]]:
    """For each kind of term: which rows have one, and its times, less the threshold."""
    exact, survivor = lower == upper, upper == np.inf
    early = lower <= threshold if positive else lower == 0
    spans = ~exact & ~survivor
    informative = ~(survivor & (early | ((lower == entry) & (entry > 0))))
    lower, upper = lower - threshold, upper - threshold
    return {
        "exact": (exact, {"time": lower}),
        "right": (survivor & informative, {"time": lower}),
        "left": (spans & early, {"time": upper}),
        "interval": (spans & ~early, {"time": lower, "upper": upper}),
        "entry": (
            (entry > (threshold if positive else 0)) & informative,
            {"time": entry - threshold},
        ),
    }


def life_blocks(
    ends: tuple[Array, Array, Array], parts: Mapping[str, Part], threshold: float, positive: bool
) -> dict[str, Block]:
    """The blocks for rows with these lower ends, upper ends and entry times."""
    blocks = {}
    for kind, (mask, times) in _sorted_by_kind(*ends, threshold, positive).items():
        for name, part in parts.items():
            rows = np.flatnonzero(mask & part.rows)
            if rows.size or kind in _ALWAYS:
                columns = {**{column: x[rows] for column, x in times.items()}, **part.at(rows)}
                blocks[f"{name} {kind}"] = Block.of(rows, columns)
    return blocks


def replicate_inputs(
    replicates: Replicates,
    entry: Array,
    parts: Mapping[str, Part],
    threshold: float,
    positive: bool,
    filler: float,
) -> Inputs:
    """The same blocks for several repeats. An unused slot has weight 0, at the time `filler`."""
    common: dict[str, Array] = {}
    stacked: dict[str, Array] = {}
    for kind, rows, weight, times in _replicate_terms(replicates, entry, threshold, positive):
        for name, part in parts.items():
            keep = part.rows[rows] & weight.any(axis=0)
            if not keep.any() and kind not in _ALWAYS:
                continue
            block = f"{name} {kind}"
            kept = weight if keep.all() else weight[:, keep]
            stacked[f"{block}.weight"] = kept.astype(float)
            for i, (column, x) in enumerate(times.items()):
                x = x if keep.all() else x[:, keep]
                stacked[f"{block}.{column}"] = np.where(kept, x, filler * (1 + i))
            common |= {f"{block}.{column}": x for column, x in part.at(rows[keep]).items()}
    return Inputs(common, stacked)


def _replicate_terms(
    r: Replicates, entry: Array, threshold: float, positive: bool
) -> Iterator[tuple[str, Array, Array, dict[str, Array]]]:
    """Each kind of term, with the row of every slot, and (repeat, slot) weights and times."""
    failures = _sorted_by_kind(r.lower, r.upper, entry[r.failure_row], threshold, positive)
    for kind in ("exact", "left", "interval"):
        mask, times = failures[kind]
        yield kind, r.failure_row, mask * r.failed, times
    entered = np.broadcast_to(entry[r.survivor_row], r.end.shape)
    survivors = _sorted_by_kind(r.end, np.full(r.end.shape, np.inf), entered, threshold, positive)
    mask, times = survivors["right"]
    yield "right", r.survivor_row, mask * r.survivors, times
    mask, times = survivors["entry"]
    yield "entry", r.survivor_row, mask * r.units, times
