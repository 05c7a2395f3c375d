"""Lives that end by the first of several failure modes."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.bivariate_normal import log_both_above
from relbayes.distributions.location_scale import LocationScale
from relbayes.distributions.special import exprel, log_ndtr, log_sum, log_sum_exp

_CELLS = 64
_TINY = np.float64(1e-300)


class Modes(Distribution):
    """A life distribution that also says which mode ends a life. Lists run over the modes."""

    @abstractmethod
    def log_pdfs(self, t: Tensor) -> list[Tensor]:
        """The density of failing at t by each mode, before any other has acted."""

    def log_pdf(self, t: Tensor) -> Tensor:
        return log_sum(self.log_pdfs(t))

    def log_chances(self, lower: Tensor, upper: Tensor) -> list[Tensor]:
        """The chance of failing in (lower, upper] by each mode, for vectors; `lower` may be 0.

        The interval is cut into cells, crowded towards 0. Each cell's chance is exact, and is
        shared out by the modes' steps of cumulative hazard, so no peak is missed and a density
        that is infinite at 0 does no harm. Richardson's extrapolation removes the leading error.
        """
        (log_reached, fine), (_, coarse) = (
            self._over_cells(lower, upper, cells) for cells in (_CELLS, _CELLS // 2)
        )
        best = (pt.maximum((4 * x - y) / 3, x / 2) for x, y in zip(fine, coarse, strict=True))
        return [log_reached + pt.log(x + _TINY) for x in best]

    def _over_cells(self, lower: Tensor, upper: Tensor, cells: int) -> tuple[Tensor, list[Tensor]]:
        """log S(lower), and each mode's chance given survival to it."""
        # The cells run along the last axis but one, since parameters may run along the last.
        y = np.linspace(0, 1, cells + 1)[:, None]
        t = (lower**0.25 * (1 - y) + upper**0.25 * y) ** 4
        total, steps = self._hazard_steps(pt.maximum(t, 1e-30 * upper), t > 0)
        weight = pt.exp(total[..., :1, :] - total[..., :-1, :]) * exprel(-_steps(total))
        return -total[..., 0, :], [(weight * step).sum(axis=-2) for step in steps]

    def _hazard_steps(self, t: Tensor, begun: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The cumulative hazard at each time, and each mode's part of its steps."""
        total, log_pdfs = _cumulative_hazard(self, t, begun), self.log_pdfs(t)
        shares = [pt.exp(x - log_sum(log_pdfs)) for x in log_pdfs]
        return total, [_steps(total) * (x[..., 1:, :] - _steps(x) / 2) for x in shares]


def _steps(x: Tensor) -> Tensor:
    return x[..., 1:, :] - x[..., :-1, :]


def _cumulative_hazard(life: Distribution, t: Tensor, begun: Tensor) -> Tensor:
    return pt.minimum(-life.log_survival(t), np.float64(1e100)) * begun


@dataclass(frozen=True)
class Independent(Modes):
    """S = Π S_k. A mode that has been eliminated is None."""

    modes: tuple[Distribution | None, ...]

    @property
    def _acting(self) -> list[Distribution]:
        return [mode for mode in self.modes if mode is not None]

    def log_survival(self, t: Tensor) -> Tensor:
        return sum(mode.log_survival(t) for mode in self._acting)

    def log_hazard(self, t: Tensor) -> Tensor:
        return log_sum([mode.log_hazard(t) for mode in self._acting])

    def log_pdfs(self, t: Tensor) -> list[Tensor]:
        survival = self.log_survival(t)
        return [(-np.inf if x is None else x.log_hazard(t)) + survival for x in self.modes]

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        return self._acting[0].time_at(log_survival) if len(self._acting) == 1 else None

    def mean(self) -> Tensor | None:
        return self._acting[0].mean() if len(self._acting) == 1 else None

    def _hazard_steps(self, t: Tensor, begun: Tensor) -> tuple[Tensor, list[Tensor]]:
        each = [0 * t if x is None else _cumulative_hazard(x, t, begun) for x in self.modes]
        return sum(each), [_steps(x) for x in each]


@dataclass(frozen=True)
class MixedModes(Mixture, Modes):
    """Modes that are independent within each component of a mixture, such as at each use rate."""

    components: Modes

    def log_pdfs(self, t: Tensor) -> list[Tensor]:
        return [log_sum_exp(self.log_weights + x) for x in self.components.log_pdfs(t[..., None])]


@dataclass(frozen=True)
class JointLognormal(Modes):
    """Two lognormal modes whose log times have this `correlation`."""

    first: LocationScale
    second: LocationScale
    correlation: Tensor

    def log_survival(self, t: Tensor) -> Tensor:
        return log_both_above(self.first.z(t), self.second.z(t), self.correlation)

    def log_pdfs(self, t: Tensor) -> list[Tensor]:
        r = self.correlation
        return [
            own.log_pdf(t) + log_ndtr((r * own.z(t) - other.z(t)) / pt.sqrt(1 - pt.sqr(r)))
            for own, other in ((self.first, self.second), (self.second, self.first))
        ]
