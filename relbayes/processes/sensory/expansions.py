"""Two ways to hold a smooth function of the inconsistency σ, given its values at some points.

Each prepares numbers from the data, and supplies the graph that reads them.
"""

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Tensor, Tensors

ORDER = 8  # points in a panel


class Kernels:
    """Sums of σᵏ exp(−λσ), whose means under a gamma distribution have a closed form.

    Nothing is left to a grid in σ, so a shape near 0 or near infinity is as easy as any other.
    The kernels are bumps `step` apart in log σ from `least` to `most`; plain exponentials and a
    constant carry the two ends.
    """

    def __init__(self, least: float, most: float, step: float, tolerance: float) -> None:
        self.least, self._tolerance = least, tolerance
        low, high = np.log([least, most])
        power = np.round(0.5 / step**2)  # which makes a bump 1.4 steps wide
        peaks = np.arange(low, high, step)
        ends = np.append(low + np.arange(-1, 2, 0.75), high + np.arange(-2, 3, 0.75))
        rate = np.r_[power * np.exp(-peaks), np.exp(-ends), 0]
        bump = (np.arange(len(rate)) < len(peaks)).astype(float)
        log_factor = np.append(power * (1 - peaks), np.zeros(len(ends) + 1))
        self._constants = {
            "kernel rate": rate,
            "kernel is bump": bump,
            "kernel log factor": log_factor,
            "kernel powers": np.arange(power),
        }
        outside = np.array([0.4, 0.8, 1.2, 1.7, 2.3, 3, 4, 6])
        x = np.r_[low - outside[::-1], np.arange(low, high, step / 1.4), high + outside]
        self.sigmas = np.exp(x)
        values = np.exp(log_factor + power * np.outer(x, bump) - np.outer(self.sigmas, rate))
        # In orthonormal mixtures of the kernels, a small coefficient is a small function.
        left, scale, right = np.linalg.svd(values, full_matrices=False)
        kept = scale > 1e-8 * scale[0]
        self._orthonormal, self._mixing = left[:, kept], right[kept].T / scale[kept]
        self.size = int(kept.sum())

    def expand(self, values: Array) -> Array:
        """Least-squares coefficients, from values at `sigmas` on the last axis."""
        return values @ self._orthonormal

    def inputs(self, table: Array) -> tuple[Array, Arrays]:
        """The table on the few mixtures that it really uses, and what `means` reads."""
        flat = table.reshape(-1, self.size)
        pieces = np.array_split(flat, len(flat) // 20_000 + 1)
        triangles = np.vstack([np.linalg.qr(piece, mode="r") for piece in pieces])
        # With the constant kept whole, the patterns' probabilities still sum to 1, and so their
        # errors cancel over a large panel.
        level = self.expand(np.ones(len(self.sigmas))) / np.sqrt(len(self.sigmas))
        rest = triangles - np.outer(triangles @ level, level)
        _, strength, directions = np.linalg.svd(rest, full_matrices=False)
        large = strength > self._tolerance * np.linalg.norm(triangles, 2)
        used = np.vstack([level, directions[large]]).T
        constants = {**self._constants, "kernel mixing": self._mixing @ used}
        return (flat @ used).reshape(*table.shape[:2], -1), constants

    @staticmethod
    def means(shape: Tensor, rate: Tensor, data: Tensors) -> Tensor:
        """From E σᵏ exp(−λσ) = a(a + 1)…(a + k − 1) / bᵏ × (1 + λ/b)^−(a + k), for gamma(a, b)."""
        bump, powers = data["kernel is bump"], data["kernel powers"]
        log_moment = pt.log((shape + powers) / rate).sum()
        damping = (shape + bump * (powers.max() + 1)) * pt.log1p(data["kernel rate"] / rate)
        means = pt.exp(data["kernel log factor"] + bump * log_moment - damping)
        return pt.dot(means, data["kernel mixing"])


class Lookup:
    """Polynomials through Chebyshev points, on panels of about a given `width`.

    The coordinate, log(1 + σ/least) − log(1 + σ/most), is finite from σ = 0 to infinity.
    """

    def __init__(self, least: float, most: float, width: float) -> None:
        top = np.log(most / least)
        starts, width = np.linspace(0, top, int(np.ceil(top / width)), endpoint=False, retstep=True)
        local = width * (1 - np.cos(np.linspace(0, np.pi, ORDER))) / 2
        others = np.array([np.delete(local, i) for i in range(ORDER)])
        self._constants = {
            "lookup least": np.array(least),
            "lookup most": np.array(most),
            "lookup start": np.repeat(starts, ORDER),
            "lookup end": np.repeat(np.append(starts[1:], np.inf), ORDER),
            "lookup roots": (starts[:, None, None] + others).reshape(-1, ORDER - 1).T,
            "lookup factor": np.tile(1 / (local[:, None] - others).prod(axis=1), len(starts)),
        }
        x = np.clip((starts[:, None] + local).ravel(), 1e-9, top - 1e-9)
        self.sigmas = least * np.expm1(x) / -np.expm1(x - top)
        self.least, self.size = least, len(self.sigmas)

    def expand(self, values: Array) -> Array:
        return values

    def inputs(self, table: Array) -> tuple[Array, Arrays]:
        return table, self._constants

    @staticmethod
    def weights(sigma: Tensor, data: Tensors) -> Tensor:
        """The Lagrange weights that interpolate at σ, which are zero off its own panel."""
        x = pt.log1p(sigma / data["lookup least"]) - pt.log1p(sigma / data["lookup most"])
        weights = data["lookup factor"]
        for i in range(ORDER - 1):
            weights = weights * (x - data["lookup roots"][i])
        return pt.switch((x >= data["lookup start"]) & (x < data["lookup end"]), weights, 0.0)
