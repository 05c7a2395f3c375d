"""Life data, and replicates of them, as the blocks of terms that `LifeGraph` reads."""

from collections.abc import Iterator

import numpy as np

from relbayes._types import Array
from relbayes.conditions.population import LifePopulation
from relbayes.data import LifeData
from relbayes.designs.strata import Replicates
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block

# These stay in the graph when empty, so that complete and censored data share a compilation.
_ALWAYS = ("exact", "right")


def _sorted_by_kind(
    lower: Array, upper: Array, entry: Array, units: LifePopulation
) -> dict[str, tuple[Array, dict[str, Array]]]:
    """For each kind of term: which rows have one, and its times, less the threshold."""
    threshold, positive = units.threshold, units.family.positive_life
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


def life_blocks(table: LifeData, units: LifePopulation) -> dict[str, Block]:
    blocks = {}
    for kind, (mask, times) in _sorted_by_kind(
        table.lower, table.upper, table.entry, units
    ).items():
        for name, subset in units.subsets.items():
            rows = np.flatnonzero(mask & subset.rows)
            if rows.size or kind in _ALWAYS:
                columns = {**{column: x[rows] for column, x in times.items()}, **subset.at(rows)}
                blocks[f"{name} {kind}"] = Block.of(rows, columns)
    return blocks


def replicate_inputs(replicates: Replicates, table: LifeData, units: LifePopulation) -> Inputs:
    """The same blocks for several replicates. An unused slot has weight 0, at the time `filler`."""
    # Such a time, and twice it, give finite terms at any parameters that the real rows allow.
    ages, positive = table.time - units.threshold, units.family.positive_life
    filler = 1e-6 * ages[ages > 0].min(initial=units.typical) if positive else units.typical / 2
    common = dict(units.constants)
    stacked: dict[str, Array] = {}
    for kind, rows, weight, times in _replicate_terms(replicates, table.entry, units):
        for name, subset in units.subsets.items():
            keep = subset.rows[rows] & weight.any(axis=0)
            if not keep.any() and kind not in _ALWAYS:
                continue
            block = f"{name} {kind}"
            kept = weight if keep.all() else weight[:, keep]
            stacked[f"{block}.weight"] = kept.astype(float)
            for i, (column, x) in enumerate(times.items()):
                x = x if keep.all() else x[:, keep]
                stacked[f"{block}.{column}"] = np.where(kept, x, filler * (1 + i))
            common |= {f"{block}.{column}": x for column, x in subset.at(rows[keep]).items()}
    return Inputs(common, stacked)


def _replicate_terms(
    r: Replicates, entry: Array, units: LifePopulation
) -> Iterator[tuple[str, Array, Array, dict[str, Array]]]:
    """Each kind of term, with the row of every slot, and (replicate, slot) weights and times."""
    failures = _sorted_by_kind(r.lower, r.upper, entry[r.failure_row], units)
    for kind in ("exact", "left", "interval"):
        mask, times = failures[kind]
        yield kind, r.failure_row, mask * r.failed, times
    entered = np.broadcast_to(entry[r.survivor_row], r.end.shape)
    survivors = _sorted_by_kind(r.end, np.full(r.end.shape, np.inf), entered, units)
    mask, times = survivors["right"]
    yield "right", r.survivor_row, mask * r.survivors, times
    mask, times = survivors["entry"]
    yield "entry", r.survivor_row, mask * r.units, times
