"""The probability that a rising path visits the bins that its rounded readings name.

Each bin is cut into M cells. A step's `kernel` holds the chance of ending j − i cells further on
within the next bin, at place M − 1 + j − i. The forward recursion multiplies a path's vector over
the cells by each kernel's Toeplitz matrix, rescales it, and adds up the logs of the scales. The
backward recursion gives the gradient.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.lib.stride_tricks import sliding_window_view
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from scipy import sparse

from relbayes._types import Array, Tensor
from relbayes.distributions.recurrences import Recurrence


def forward(kernels: Array, kind: Array, start: Array) -> Iterator[tuple[Array, Array]]:
    """After each step: the (..., path, cell) vectors, which sum to 1, and the scales.

    `kernels` are (..., kind, 2M − 1), `kind` is (path, step), and `start` is (path, M).
    """
    vector = start
    for column in kind.T:
        windows = sliding_window_view(kernels[..., column, :], start.shape[-1], axis=-1)
        vector = np.einsum("...r,...rj->...j", vector[..., ::-1], windows)
        scale = vector.sum(axis=-1)
        vector = vector / scale[..., None]
        yield vector, scale


class Visits(Recurrence):
    """Each path's log-probability, and the gradient in the kernels of Σ weight × that.

    A path whose weight is 0 costs no backward recursion.
    """

    def make_node(self, kernels: Tensor, kind: Tensor, start: Tensor, weight: Tensor) -> Apply:
        lead = (None,) * max(kernels.ndim - 2, kind.ndim - 2, start.ndim - 2, weight.ndim - 1)
        outputs = [pt.tensor(dtype="float64", shape=lead + (None,) * rank) for rank in (1, 2)]
        return Apply(self, [kernels, kind, start, weight], outputs)

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        ranks = list(zip(inputs, (2, 2, 2, 1), strict=True))
        lead = np.broadcast_shapes(*(x.shape[:-rank] for x, rank in ranks))
        kernels, kind, start, weight = (
            np.broadcast_to(x, lead + x.shape[-rank:]).reshape(-1, *x.shape[-rank:])
            for x, rank in ranks
        )
        # The members of a batch become further paths, with kernels of their own.
        kind = kind + kernels.shape[1] * np.arange(len(kind))[:, None, None]
        flat = [x.reshape(-1, x.shape[-1]) for x in (kernels, kind, start)]
        vectors, scales = zip(*forward(*flat), strict=True)
        slope = np.zeros(flat[0].shape)
        if weight.any():
            slope = _backward(flat[0], flat[1], (flat[2], *vectors), scales, weight.ravel())
        outputs[0][0] = np.log(scales).sum(axis=0).reshape(*lead, -1)
        outputs[1][0] = slope.reshape(*lead, *kernels.shape[1:])

    @staticmethod
    def loop(kernels: Array, kind: Array, start: Array, weight: Array) -> tuple[Array, Array]:
        """The same with no batch axes, in the plain loops that Numba is fast at."""
        (paths, steps), cells = kind.shape, start.shape[1]
        total, slope = np.zeros(paths), np.zeros(kernels.shape)
        vectors, scales = np.empty((steps + 1, cells)), np.empty(steps)
        for path in range(paths):
            vectors[0], vectors[1:] = start[path], 0.0
            for step in range(steps):
                kernel, after = kernels[kind[path, step]], vectors[step + 1]
                for i in range(cells):
                    share, row = vectors[step, i], kernel[cells - 1 - i :]
                    for j in range(cells):
                        after[j] += share * row[j]
                scales[step] = after.sum()
                after /= scales[step]
                total[path] += np.log(scales[step])
            if weight[path] == 0:
                continue
            back, earlier = np.full(cells, weight[path]), np.empty(cells)
            for step in range(steps - 1, -1, -1):
                kernel, own = kernels[kind[path, step]], slope[kind[path, step]]
                back /= scales[step]
                for i in range(cells):
                    share, row, into = (
                        vectors[step, i],
                        kernel[cells - 1 - i :],
                        own[cells - 1 - i :],
                    )
                    earlier[i] = 0.0
                    for j in range(cells):
                        into[j] += share * back[j]
                        earlier[i] += row[j] * back[j]
                back, earlier = earlier, back
        return total, slope

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], *[[False, False]] * 3]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        slope = self(*inputs[:3], cotangents[0] + pt.zeros_like(outputs[0]))[1]
        return [slope, *(DisconnectedType()() for _ in range(3))]

    if not hasattr(Op, "pullback"):
        L_op = pullback


def _backward(kernels: Array, kind: Array, vectors: Any, scales: Any, weight: Array) -> Array:
    cells = vectors[0].shape[-1]
    back, slopes = np.repeat(weight[:, None], cells, axis=1), []
    padded = np.zeros((len(kind), 3 * cells - 2))
    for step in reversed(range(kind.shape[1])):
        padded[:, cells - 1 : 2 * cells - 1] = back = back / scales[step][:, None]
        moved = sliding_window_view(padded, cells, axis=-1)
        slopes.append(np.einsum("ni,ndi->nd", vectors[step], moved))
        windows = sliding_window_view(kernels[kind[:, step]], cells, axis=-1)
        back = np.einsum("nrj,nj->nr", windows, back)[:, ::-1]
    used = kind.T[::-1].ravel()
    entries = np.ones(used.size), used, np.arange(used.size + 1)
    return sparse.csc_array(entries, shape=(len(kernels), used.size)) @ np.concatenate(slopes)


def log_visits(kernels: Tensor, kind: Tensor, start: Tensor) -> Tensor:
    """The log-probability of each path."""
    return Visits()(kernels, kind, start, pt.zeros_like(start[:, 0]))[0]
