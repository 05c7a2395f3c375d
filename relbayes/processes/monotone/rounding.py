"""Rounded readings as the graph's columns, and what they say of the level within a bin."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays, Tensor, Tensors, pick, size_of
from relbayes.distributions.binned import forward
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.observations import distinct
from relbayes.processes.monotone.graph import MonotoneGraph, first_vector
from relbayes.processes.paths import Columns, Paths

CELLS = (24, 12)  # of a bin
_MOST_KINDS = 2000  # of step, in a table that all paths share


def binned(graph: MonotoneGraph, block: Columns, exact: Array, rounding: float) -> Columns:
    """A block of exact steps as one of rounded steps. `exact` paths start from a baseline.

    Steps of one length and one number of bins are of one kind, and share their kernel.
    """
    cells, design, rise = graph.cells[0], dict(block.design), block.readings["rise"]
    mask, own = design["mask"], {"from baseline": exact[block.rows] * 1.0}
    design["opens"] = np.outer(own["from baseline"], np.arange(mask.shape[1]) == 0)
    jump = np.where(design["opens"], rise / rounding - 0.5, np.rint(rise / rounding)) * mask

    def lattice(jump: Array) -> Array:
        return (cells * jump[..., None] + np.arange(-cells, cells + 1)) * (rounding / cells)

    lengths = np.broadcast_to(_lengths(graph, design), jump.shape)
    first, kind = distinct(lengths.ravel(), jump.round(9).ravel())
    if len(first) > min(_MOST_KINDS, mask.size // 2):
        return block._replace(design=design | own, readings={"lattice": lattice(jump)})
    path, step = np.divmod(first % mask.size, mask.shape[1])
    examples, row = np.unique(path, return_inverse=True)
    shared = pick(design, examples)
    shared |= {"example": row * mask.shape[1] + step, "lattice": lattice(jump.ravel()[first])}
    readings = {"kind": kind.reshape(jump.shape)}
    return block._replace(design=shared | own, readings=readings, shared=tuple(shared))


def _lengths(graph: MonotoneGraph, design: Arrays) -> Array:
    """By (path, step): a number that it shares with steps whose ΔΛ is always the same."""
    mask, laws = design["mask"], graph.acceleration
    wide = {name: x.reshape(len(x), -1) for name, x in design.items()}
    if graph.power == 1 and "spells" not in design and not (laws and laws.clocks):
        path = distinct(mask[:, 0], *(x for name, x in wide.items() if name.startswith("law ")))[1]
        step = design["time"] - design["earlier"]
    else:
        path, step = distinct(*wide.values())[1], np.arange(mask.shape[1])
    keys = np.broadcast_arrays(path[:, None] * mask, step * mask, design["opens"], mask)
    return distinct(*(x.ravel() for x in keys))[1].reshape(mask.shape)


def spread_out(paths: Paths, risen: Array, rounding: float) -> Array:
    """Levels that always rise, for a rough estimate: equal readings share out their bin evenly."""
    index = np.arange(risen.shape[-1])
    opens = (paths.position == 0) | (paths.steps(risen) > rounding / 2)
    closes = np.roll(opens, -1, axis=-1)
    first = np.maximum.accumulate(np.where(opens, index, 0), axis=-1)
    last = np.minimum.accumulate(np.where(closes, index, index[-1])[..., ::-1], axis=-1)[..., ::-1]
    low, high = np.maximum(risen - rounding / 2, 0), risen + rounding / 2
    return low + (high - low) * (index - first + 0.5) / (last - first + 1)


class Located(NamedTuple):
    """After some readings, as (batch, reading, ·): the chances of the components and the cells."""

    weight: Array
    cells: Array


def located(
    graph: MonotoneGraph, params: Arrays, paths: Paths, blocks: Iterator[Columns], running: bool
) -> Located:
    """After each path's last reading, or if `running` after every reading."""
    shape = size_of(params), len(paths.time if running else paths.units)
    found = Located(np.empty((*shape, graph.components)), np.empty((*shape, graph.cells[0])))

    def build(variables: Tensors, data: Tensors) -> list[Tensor]:
        return [each[0] for each in graph.kernels(variables, data, data)]

    for block, group in zip(blocks, paths.groups, strict=True):
        data = {**block.design, **block.readings}
        kernels = np.array(Batched(("kernels", graph), build, graph.shapes, Inputs(data))(params))
        kind = data.get("kind", np.arange(group.mask.size).reshape(group.mask.shape))
        log_weight = np.log(params.get("weight", np.ones((1, 1)))).T[..., None]
        start = first_vector(data["from baseline"], graph.cells[0])
        for step, (vector, scale) in enumerate(forward(kernels, kind, start)):
            log_weight = log_weight + np.log(scale)
            if running or step == kind.shape[1] - 1:
                weight = special.softmax(log_weight, axis=0)
                places = group.cells[:, step] if running else group.rows
                found.weight[:, places] = np.moveaxis(weight, 0, -1)
                found.cells[:, places] = (weight[..., None] * vector).sum(axis=0)
    return found
