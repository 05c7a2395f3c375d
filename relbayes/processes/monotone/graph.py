"""The graph of a process with independent, positive steps, read exactly or to the nearest bin."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.binned import log_visits
from relbayes.distributions.special import log_sum
from relbayes.distributions.steps import Step
from relbayes.graphs.batched import Batched, Inputs
from relbayes.processes.graph import PathGraph

_LEAST_CHANCE = np.float64(1e-300)
# Over this many bins, a step's density is so smooth that second differences would only lose digits.
_FINE = 100.0


@dataclass(frozen=True)
class MonotoneGraph(PathGraph):
    """A path of one of `components` kinds, whose steps are independent given its kind.

    Attributes
    ----------
    cells
        For rounded readings, how many cells a bin is cut into; otherwise nothing. The error falls
        as 1/M², so from two numbers, M and M/2, the log-likelihood is extrapolated.
    """

    cells: tuple[int, ...] = field(default=(), kw_only=True)
    components = 1

    @abstractmethod
    def exact_terms(self, params: Tensors, rise: Tensor, exposure: Tensor, mask: Tensor) -> Tensor:
        """The log density of each row of steps Δy over ΔΛ, wherever `mask` is 1."""

    @abstractmethod
    def steps(self, params: Tensors, exposure: Tensor) -> Sequence[Step]:
        """The step over ΔΛ of each kind of path."""

    @abstractmethod
    def over(self, params: Tensors, distance: Tensor) -> Distribution:
        """The growth of Λ that it takes to rise by `distance`."""

    @property
    def plain(self) -> Self:
        """The graph of exact steps over a given ΔΛ, which has no parameters of the clock."""
        return replace(self, power=1.0, acceleration=None, cells=())

    def passage(self, params: Tensors, conditions: Tensors) -> Distribution:
        """Units may start at several distances from the threshold, in known shares."""
        return Mixture(pt.log(conditions["shares"]), self.over(params, conditions["distances"]))

    def path_terms(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        mask = block["mask"]
        if not self.cells:
            exposure = self.exposure(params, block, data) * mask
            return self.exact_terms(params, block["rise"], exposure, mask)
        kind = block["kind"] if "kind" in block else pt.arange(mask.size).reshape(mask.shape)
        starts = [first_vector(block["from baseline"], cells) for cells in self.cells]
        terms = []
        for kernels in self.kernels(params, block, data):
            fine, *coarse = (log_visits(x, kind, y) for x, y in zip(kernels, starts, strict=True))
            # Far from the maximum the two may differ by any amount, so the correction is bounded.
            terms.append(fine + sum(pt.tanh((fine - x) / 3) for x in coarse))
        if self.components == 1:
            return terms[0]
        return log_sum([x + pt.log(params["weight"][k]) for k, x in enumerate(terms)])

    def kernels(self, params: Tensors, block: Tensors, data: Tensors) -> list[list[Tensor]]:
        """By component and number of cells: each kind of step's chances of moving so many cells.

        Between cells of width e whose centres are z apart that is [G(z + e) − 2G(z) + G(z − e)]/e,
        where G is a partial mean of the step. From an exact baseline it is a difference of the cdf.
        """

        def by_kind(x: Tensor) -> Tensor:
            return (x.ravel()[block["example"]] if "example" in block else x.ravel())[:, None]

        real, opens, most = by_kind(block["mask"]), by_kind(block["opens"]), self.cells[0]
        exposure = by_kind(self.exposure(params, block, data)) * real + (1 - real)
        x, found = block["lattice"].reshape((-1, 2 * most + 1)), []
        centre = x[:, most][:, None]
        for step in self.steps(params, exposure):
            # The smaller tail does not cancel.
            side = pt.switch(centre > step.mean, np.float64(-1), np.float64(1))
            smooth = pt.minimum(centre, step.sd) > _FINE * data["rounding"]
            share, partial = step.tail(pt.switch(x > 0, x, data["rounding"]), side)
            share = pt.switch(x > 0, share, (1 - side) / 2)
            partial = pt.switch(x > 0, partial, (1 - side) / 2 * (step.mean - x))
            kernels = []
            for cells in self.cells:
                # Differences are products with constant matrices, which compile faster than slices.
                first = np.diff(np.eye(2 * most + 1)[:, :: most // cells])
                moved = pt.dot(partial, cells * np.diff(first)) / data["rounding"]
                slope = side * pt.dot(share, (first[:, 1:] + first[:, :-1]) / 2)
                onward = side * pt.dot(share, first[:, 1:].copy())
                chance = pt.switch(opens, onward, pt.switch(smooth, slope, moved))
                stay = np.eye(2 * cells - 1)[cells - 1]
                kernels.append(pt.switch(real, pt.maximum(chance, _LEAST_CHANCE), stay))
            found.append(kernels)
        return found


def first_vector(from_baseline: Tensor, cells: int) -> Tensor:
    """By (path, cell): a baseline is one point, and a start that was read is spread evenly."""
    exact = from_baseline[:, None]
    return exact * np.eye(cells)[0] + (1 - exact) * np.full(cells, 1 / cells)


def log_step_cdf(graph: MonotoneGraph, params: Arrays, rise: Array, exposure: Array) -> Array:
    """log P(Δy < rise) over ΔΛ = exposure, for each member of a batch."""
    graph = graph.plain

    def build(variables: Tensors, _: Tensors) -> list[Tensor]:
        return [graph.over(variables, variables["rise"]).log_survival(variables["exposure"])]

    shapes = {**graph.shapes, "rise": (), "exposure": ()}
    function = Batched(("step", graph), build, shapes, Inputs())
    return function({**params, "rise": rise, "exposure": exposure})[0]
