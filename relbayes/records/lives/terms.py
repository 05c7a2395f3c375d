"""Life data, and replicates of them, as the blocks of terms that `LifeGraph` reads."""

from collections.abc import Iterator

import numpy as np

from relbayes._types import Array
from relbayes.conditions.population import LifePopulation
from relbayes.data import LifeData
from relbayes.data.causes import Causes
from relbayes.designs.strata import Replicates
from relbayes.families.graph import cause_column
from relbayes.graphs.batched import Inputs
from relbayes.graphs.observations import Block

# These stay in the graph when empty, so that complete and censored data share a compilation.
_ALWAYS = ("exact", "right")
_FAILURES = ("exact", "left", "interval")


def _sorted_by_kind(
    lower: Array, upper: Array, entry: Array, limit: Array, units: LifePopulation
) -> dict[str, tuple[Array, dict[str, Array]]]:
    """For each kind of term: which rows have one, and its times, less the threshold."""
    threshold, positive = units.threshold, units.family.positive_life
    exact, survivor = lower == upper, upper == np.inf
    early = lower <= threshold if positive else lower == 0
    spans = ~exact & ~survivor
    informative = ~(survivor & (early | ((lower == entry) & (entry > 0))))
    late, truncated = entry > (threshold if positive else 0), limit < np.inf
    if threshold:
        lower, upper, entry, limit = (x - threshold for x in (lower, upper, entry, limit))
    return {
        "exact": (exact, {"time": lower}),
        "right": (survivor & informative, {"time": lower}),
        "left": (spans & early, {"time": upper}),
        "interval": (spans & ~early, {"time": lower, "upper": upper}),
        "entry": (late & informative & ~truncated, {"time": entry}),
        "limit": (truncated & ~late, {"time": limit}),
        "window": (truncated & late, {"time": entry, "upper": limit}),
    }


def _causes(causes: Causes | None, label: Array | None = None) -> dict[str, Array]:
    """For each mode, whether failures with these labels, or else the observed, may be by it."""
    if causes is None or not causes.informative:
        return {}
    possible = causes.possible[causes.label if label is None else label]
    return {cause_column(k): possible[..., k] * 1.0 for k in range(len(causes.modes))}


def life_blocks(table: LifeData, units: LifePopulation, causes: Causes | None) -> dict[str, Block]:
    blocks = {}
    kinds = _sorted_by_kind(table.lower, table.upper, table.entry, table.limit, units)
    for kind, (mask, times) in kinds.items():
        times |= _causes(causes) if kind in _FAILURES else {}
        for name, subset in units.subsets.items():
            rows = np.flatnonzero(mask & subset.rows)
            if rows.size or kind in _ALWAYS:
                columns = {**{column: x[rows] for column, x in times.items()}, **subset.at(rows)}
                blocks[f"{name} {kind}"] = Block.of(rows, columns)
    return blocks


def replicate_inputs(
    replicates: Replicates, table: LifeData, units: LifePopulation, causes: Causes | None
) -> Inputs:
    """The same blocks for several replicates. An unused slot has weight 0, at the time `filler`."""
    # Such a time, and twice it, give finite terms at any parameters that the real rows allow.
    ages, positive = table.time - units.threshold, units.family.positive_life
    filler = 1e-6 * ages[ages > 0].min(initial=units.typical) if positive else units.typical / 2
    filler = units.typical if units.family.slow_start else filler
    common = dict(units.constants)
    stacked: dict[str, Array] = {}
    for kind, rows, weight, times in _replicate_terms(replicates, table, units, causes):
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
    r: Replicates, table: LifeData, units: LifePopulation, causes: Causes | None
) -> Iterator[tuple[str, Array, Array, dict[str, Array]]]:
    """Each kind of term, with the row of every slot, and (replicate, slot) weights and times."""
    rows = r.failure_row
    failures = _sorted_by_kind(r.lower, r.upper, table.entry[rows], table.limit[rows], units)
    for kind in _FAILURES:
        mask, times = failures[kind]
        yield kind, rows, mask * r.failed, times | _causes(causes, r.label)
    rows = r.survivor_row
    entry, limit = (np.broadcast_to(x[rows], r.end.shape) for x in (table.entry, table.limit))
    survivors = _sorted_by_kind(r.end, np.full(r.end.shape, np.inf), entry, limit, units)
    for kind in ("right", "entry", "limit", "window"):
        mask, times = survivors[kind]
        yield kind, rows, mask * (r.survivors if kind == "right" else r.units), times
