"""The number of failures in a fleet: a sum of independent binomials.

The convolution is done on the characteristic function φ(ω) = Π (1 + ρ (e^{iω} − 1))^n. A wider
distribution has a narrower φ, so at most 40 frequencies matter, whatever the size of the fleet.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from relbayes._types import Array

_NEGLIGIBLE = 28.0  # probabilities, and values of φ, below exp(−28) = 7e-13 are left out
_FREQUENCIES = 40
_MOST_AT_ONCE = 20_000  # groups whose factors of φ are held in memory together


@dataclass(frozen=True)
class Moments:
    """A batch of counts, by the units at risk, the mean and the variance of each."""

    units: Array
    mean: Array
    variance: Array

    @classmethod
    def of(cls, count: Array, chance: Array) -> Self:
        """From (batch, group) arrays of units, and of each unit's chance of failing."""
        expected = count * chance
        return cls(count.sum(axis=1), expected.sum(axis=1), (expected * (1 - chance)).sum(axis=1))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Several batches as one."""
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))


@dataclass(frozen=True)
class Counts(Moments):
    """A batch of counts, each as a Fourier series over the `width` values from `first` on."""

    first: Array
    width: Array
    series: Array

    @classmethod
    def of(cls, count: Array, chance: Array) -> Self:
        moments = Moments.of(count, chance)
        units, mean, variance = moments.units, moments.mean, moments.variance
        # By Bernstein's inequality, nothing lies further than this from the mean.
        reach = _NEGLIGIBLE / 3 + np.sqrt(_NEGLIGIBLE**2 / 9 + 2 * _NEGLIGIBLE * variance)
        first = np.maximum(np.ceil(mean - reach), 0)
        half = np.ceil((np.minimum(np.floor(mean + reach), units) - first) / 2)[:, None]
        width, order = 2 * half + 1, np.arange(1, _FREQUENCIES + 1)
        angle = 2 * np.pi * np.minimum(order, np.maximum(half, 0.25)) / width
        # |φ(ω)| ≤ exp(−variance (1 − cos ω))
        used = (order <= half) & (2 * variance[:, None] * np.sin(angle / 2) ** 2 < _NEGLIGIBLE)
        step = np.where(used, np.expm1(1j * angle), 0)[:, : max(used.sum(axis=1).max(), 1)]
        cut = np.s_[:, : step.shape[1]]

        # Where failure is likelier than not, it is the survivors that are counted.
        likely = chance > 0.5
        log_phi = _log_product(count, np.where(likely, 0, chance), step)
        if likely.any():
            log_phi += _log_product(count, np.where(likely, 1 - chance, 0), step.conj())
        shift = (count * likely).sum(axis=1) - first
        phi = np.exp(log_phi + 1j * angle[cut] * shift[:, None])
        series = np.zeros(angle.shape, complex)
        series[cut] = np.where(used[cut], 2 / width * phi / np.expm1(-1j * angle[cut]), 0)
        return cls(units, mean, variance, first, width[:, 0], series)

    def cdf(self, k: Array) -> Array:
        """P(K ≤ k) for each member, at one k for all or one for each."""
        included = np.clip(k - self.first + 1, 0, self.width)
        turn = np.exp(-2j * np.pi * included / self.width)
        waves = turn * np.polynomial.polynomial.polyval(turn, self.series.T, tensor=False)
        return included / self.width + (waves - self.series.sum(axis=1)).real

    def quantile(self, p: float, weights: Array) -> int:
        """The least k with P(K ≤ k) ≥ p, when the members are mixed with these weights."""
        last = np.minimum(self.first + self.width - 1, self.units).max()
        return int(least(lambda k: weights @ self.cdf(k) >= p - 1e-11, self.first.min(), last))


def _log_product(count: Array, chance: Array, step: Array) -> Array:
    """Σ n log(1 + ρ u) over the groups, for each member's (batch, frequency) values u."""
    longest = np.maximum(np.abs(step).max(axis=1, keepdims=True), 1e-300)
    size = chance * longest
    large = size > 0.5
    total = np.zeros(step.shape, complex)

    # In the logarithm's series the sums over groups serve every frequency at once.
    size[large] = 0
    term, direction, power = count * size, step / longest, -np.ones(step.shape, complex)
    for order in range(1, 100):
        power *= -direction
        sums = term.sum(axis=1, keepdims=True) / order
        total += sums * power
        if not sums.max() > 1e-13:
            break
        term *= size

    members, groups = np.nonzero(large & (count > 0))
    for start in range(0, len(members), _MOST_AT_ONCE):
        member, group = (x[start : start + _MOST_AT_ONCE] for x in (members, groups))
        factor = 1 + chance[member, group, None] * step[member]
        logs = count[member, group, None] * (np.log(np.abs(factor)) + 1j * np.angle(factor))
        starts = np.flatnonzero(np.diff(member, prepend=-1))
        total[member[starts]] += np.add.reduceat(logs, starts)
    return total


def least(holds: Callable[[Array], Any], low: Array | float, high: Array | float) -> Array:
    """The least whole k from `low` on for which `holds(k)`, which is taken to be so at `high`."""
    below, above = np.broadcast_arrays(np.asarray(low, float) - 1, np.asarray(high, float))
    while (open_ := above - below > 1).any():
        middle = np.ceil((below + above) / 2)
        yes = holds(middle)
        below, above = np.where(open_ & ~yes, middle, below), np.where(yes, middle, above)
    return above
