"""The time that a unit has spent at each level of stress, for the cumulative-exposure model.

It depends on the data alone, so in a likelihood it is worked out once, and a gradient then costs
as much as there are distinct levels, however many steps there were.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from scipy import special

from relbayes._types import Array, Tensor

NEVER = -1e30  # the log of no time at all, which is finite so that gradients are
# The columns of a table of steps. One for each stress follows.
WHICH, START, RAMP, REST, PERIOD, STRESS = range(6)
_WIDE, _NARROW = special.roots_sh_legendre(24), special.roots_sh_legendre(6)


class Channel(NamedTuple):
    """How one stress reaches the graph.

    `reading` is "linear" (through the `law`), "levels" (by its place among `size` + 1 levels) or
    "raw" (with the stress in use beside it). The graph reads it under the names in `columns`.
    """

    reading: str
    law: Any
    columns: tuple[str, ...]
    size: int | None = None
    idle_at_zero: bool = False

    def read(self, values: Array, facts: Array) -> tuple[Array, Array]:
        """Its columns along a last axis, and the known part of log θ.

        `facts` are the stress in use, and then any levels' known log factors.
        """
        if self.reading == "raw":
            return np.stack(np.broadcast_arrays(values, facts[0]), axis=-1), np.zeros(values.shape)
        if self.reading == "linear":
            x, known = self.law.design(values, facts[0])
            return x[..., None], known
        others = np.delete(np.arange((self.size or 0) + 1), int(facts[0]))
        return (values[..., None] == others) * 1.0, facts[1 + values.astype(int)]

    @property
    def width(self) -> int:
        return 2 if self.reading == "raw" else self.size or 1


def _pieces(steps: Array, rise: Array, length: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Whole steps as (step, duration, stresses): one piece for a hold, and nodes for a ramp."""
    values, active = steps[:, STRESS:], (steps[:, REST] == 0) & (length < np.inf)
    wide = (np.abs(rise) > 0.1 * np.abs(values)).any(axis=1)
    rules = [
        (~rise.any(axis=1), ([0.0], [1.0])),
        (rise.any(axis=1) & ~wide, _NARROW),
        (wide, _WIDE),
    ]
    for kind, rule in rules:
        step = np.flatnonzero(kind & active)
        for y, weight in zip(*rule, strict=True):
            yield step, weight * length[step], values[step] + y * rise[step]


def _of_one_profile(steps: Array, t: Array) -> tuple[Array, Array]:
    """By (time, level): the time spent, and the stresses. The last level is that at t itself."""
    start, period, values = steps[:, START], steps[0, PERIOD], steps[:, STRESS:]
    length = np.diff(start, append=period)
    rise = (np.roll(values, -1, axis=0) - values) * steps[:, [RAMP]]
    cycles = np.maximum(np.ceil(t / period) - 1, 0)
    t = np.clip(t - cycles * period, 0, period) if period < np.inf else t
    now = np.maximum(np.searchsorted(start, t) - 1, 0)

    step, duration, piece = map(np.concatenate, zip(*_pieces(steps, rise, length), strict=True))
    levels, level = np.unique(piece, axis=0, return_inverse=True)
    reached, place = np.unique(now, return_inverse=True)
    cell = np.searchsorted(reached, step, "right") * len(levels) + level.ravel()
    shape = len(reached) + 1, len(levels)
    totals = np.bincount(cell, duration, shape[0] * shape[1]).reshape(shape).cumsum(axis=0)
    past = totals[place] + cycles[:, None] * totals[-1]

    y, weights = _WIDE if rise.any() else ([1.0], [1.0])
    elapsed, running = t - start[now], 1 - steps[now, REST]
    share = np.append(y, 1) * (elapsed / length[now])[:, None]
    present = values[now, None] + share[..., None] * rise[now, None]
    spent = np.column_stack([past, (elapsed * running)[:, None] * weights, running])
    return spent, np.concatenate(
        [np.broadcast_to(levels, (len(t), *levels.shape)), present], axis=1
    )


def exposures(
    channels: tuple[Channel, ...], t: Array, history: Array, steps: Array, facts: Array
) -> Array:
    """By (..., level, column): the log of the time spent, the known log θ, and the channels.

    The last level has the stresses at t, and a time of 1 unless the unit is at rest. A `history` is
    a profile's number, then what multiplies each of its stresses, then what is added to each.
    """
    shape, count = np.broadcast_shapes(t.shape, history.shape[:-1]), len(channels)
    t = np.clip(np.nan_to_num(np.broadcast_to(t, shape).ravel()), 0, 1e300)
    history = np.broadcast_to(history, (*shape, 1 + 2 * count)).reshape(-1, 1 + 2 * count)
    order = np.argsort(history[:, 0], kind="stable")
    numbers, firsts = np.unique(history[order, 0], return_index=True)
    cuts = (np.searchsorted(steps[:, WHICH], numbers, side) for side in ("left", "right"))
    each = [
        (rows, *_of_one_profile(steps[first:last], t[rows]))
        for rows, first, last in zip(np.split(order, firsts[1:]), *cuts, strict=False)
    ]
    most = max((x.shape[1] for _, x, _ in each), default=2)
    spent, values = np.zeros((len(t), most)), np.zeros((len(t), most, count))
    for rows, own_spent, own_values in each:
        spent[rows, -own_spent.shape[1] :] = own_spent
        values[rows, -own_spent.shape[1] :] = own_values
    values = values * history[:, None, 1 : 1 + count] + history[:, None, 1 + count :]

    active = (spent > 0) & ~((values == 0) & [x.idle_at_zero for x in channels]).any(axis=-1)
    read = [
        x.read(np.where(active, values[..., i], facts[i, 0]), facts[i])
        for i, x in enumerate(channels)
    ]
    log_spent = np.where(active, np.log(np.where(active, spent, 1)), NEVER)
    first = np.stack([log_spent, sum(known for _, known in read)], axis=-1)
    table = np.concatenate([first, *(x for x, _ in read)], axis=-1)
    return table.reshape(*shape, *table.shape[1:])


def named(channels: tuple[Channel, ...], table: Any) -> dict[str, Any]:
    """The columns of what `exposures` gave, as an array or a tensor, under the graph's names."""
    columns, first = {"log time": table[..., 0], "offset": table[..., 1]}, 2
    for channel in channels:
        for i, name in enumerate(channel.columns):
            place = first + i * (channel.reading == "raw")
            vector = channel.reading == "levels"
            columns[name] = table[..., slice(place, place + channel.width) if vector else place]
        first += channel.width
    return columns


class Exposures(Op):
    """`exposures`, as an operation. It has no gradient, since no parameter reaches it."""

    __props__ = ("channels",)

    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self.channels = channels

    def make_node(self, t: Tensor, history: Tensor, steps: Tensor, facts: Tensor) -> Apply:
        inputs = [pt.as_tensor(x) for x in (t, history, steps, facts)]
        lengths = (inputs[0] + inputs[1][..., 0]).type.shape
        shape = *(1 if n == 1 else None for n in lengths), None, None
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        with np.errstate(all="ignore"):
            outputs[0][0] = exposures(self.channels, *inputs)


@_vectorize_node.register(Exposures)
def _with_batch_axes(op: Exposures, node: Apply, *inputs: Tensor) -> Apply:
    return op.make_node(*inputs)
