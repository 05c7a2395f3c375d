"""Least squares on log times: it starts searches, scales default priors, and spots no maximum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg, optimize

from relbayes._types import Array
from relbayes.data import LifeData
from relbayes.distributions.families import Family
from relbayes.errors import DataError
from relbayes.graphs.parameters import POSITIVE, Layout, Parameter
from relbayes.models.accelerated.stresses import Stresses
from relbayes.models.accelerated.structure import column_of
from relbayes.models.location_scale import Rough, why_no_maximum
from relbayes.priors.prior import Prior


class Design:
    """The columns that some coefficients multiply, as one matrix."""

    def __init__(self, slopes: tuple[Parameter, ...], columns: Mapping[str, Array]) -> None:
        self.layout = Layout({p.name: p.shape for p in slopes})
        nothing = np.empty((len(columns["offset"]), 0))
        self.x = np.column_stack([nothing, *(columns[column_of(p.name)] for p in slopes)])
        self.reach = np.abs(self.x).max(axis=0)  # from use to the furthest level
        tested = np.ptp(self.x, axis=0)
        self.span = np.where(tested > 0, tested, np.where(self.reach > 0, self.reach, 1.0))

    def named(self, flat: Array) -> dict[str, Array]:
        return {name: x[0] for name, x in self.layout.split(flat[None]).items()}

    @property
    def standardised(self) -> Array:
        """With an intercept, and each column on the scale of its tested range."""
        return np.column_stack([np.ones(len(self.x)), (self.x - self.x.mean(axis=0)) / self.span])


class RoughLaw:
    """A closed-form estimate of the life distribution and the laws."""

    def __init__(self, family: Family, table: LifeData, stresses: Stresses) -> None:
        self._family, self._table, self._stresses = family, table, stresses
        acceleration = stresses.acceleration
        self._design = Design(acceleration.slopes, stresses.tested)
        self._spread = Design(acceleration.sigma_slopes, stresses.tested)
        lower, upper = self._on_clocks(table.lower), self._on_clocks(table.upper)
        with np.errstate(all="ignore"):
            y = np.log(np.where(table.failed, (lower + upper) / 2, lower))
        y -= stresses.tested["offset"]
        x, seen = self._design.standardised, np.isfinite(y)
        used = table.failed & seen
        if _rank(x[used]) < _rank(x):
            used = seen
        root = np.sqrt(table.count[used])
        centre = np.average(self._design.x, axis=0, weights=table.count)
        level = y[used].mean() if used.any() else 0.0
        solution = np.linalg.lstsq(x[used] * root[:, None], (y[used] - level) * root)[0]
        self._slopes = solution[1:] / self._design.span

        # Lives are pooled in the middle of the test, where no extrapolation can overflow.
        log_factor = stresses.tested["offset"] + self._design.x @ self._slopes
        self._middle = float(np.average(log_factor, weights=table.count))
        self._extrapolation = np.abs(centre)
        factor = np.exp(log_factor - self._middle)
        self._pooled = lower / factor, upper / factor, self._on_clocks(table.entry) / factor
        self._rough = Rough.of(family, *self._pooled[:2], table.count)

    def _on_clocks(self, t: Array) -> Array:
        """Times after the users' formulas, at their rough coefficients."""
        inside = (t > 0) & (t < np.inf)
        for clock in reversed(self._stresses.acceleration.clocks):
            new, rising = clock.tried(self._stresses.rough, self._stresses.tested, t)
            if not rising[inside].all():
                raise DataError(
                    f"The formula {clock.expression.text!r} must be positive and rise with t, but "
                    "at its rough coefficients it does not, for some of these times and stresses."
                )
            t = np.where(inside, new, t)
        return t

    @property
    def _scatter(self) -> float:
        """The spread of log life."""
        rough = self._rough
        return rough.sigma if self._family.log else rough.sigma / max(abs(rough.mu), rough.sigma)

    @property
    def values(self) -> dict[str, Any]:
        values = self._rough.values
        if self._family.log:
            values["mu"] -= self._middle
        else:
            values = {name: x * np.exp(-self._middle) for name, x in values.items()}
        return {
            **values,
            **self._design.named(self._slopes),
            **self._stresses.rough,
            **self._spread.named(np.zeros(self._spread.layout.size)),
        }

    def through(self, mu: float) -> dict[str, Any]:
        """The values, with the slopes turned about the test's middle to give this `mu` at use."""
        values, design = self.values, self._design
        centre = np.average(design.x, axis=0, weights=self._table.count) / design.span
        turn = (values["mu"] - mu) * centre / (centre @ centre + 0.1) / design.span
        return values | design.named(self._slopes + turn)

    @property
    def scales(self) -> dict[str, Any]:
        # The further use lies from the test, the further mu moves with a sizeable turn of the law.
        lever = np.hypot(1, np.linalg.norm(self._extrapolation / self._design.span))
        return {
            "mu": lever * (self._rough.sigma if self._family.log else self.values["sigma"]),
            **self._design.named(self._scatter / self._design.span),
            **{name: abs(x) / 2 for name, x in self._stresses.rough.items()},
            **self._spread.named(1 / np.maximum(self._spread.span, self._spread.reach)),
        }

    @property
    def priors(self) -> dict[str, Prior]:
        """A slope may change life vastly over the tested range, and mu allows for all of that.

        So however far use lies from the test, the prior on mu cannot hold the slope back.
        """
        width = max(10 * self._scatter, 5.0)
        slope_sd = np.maximum(width / self._design.span, 3 * np.abs(self._slopes))
        sigma_slope_sd = 1.5 / self._spread.span
        carried = np.linalg.norm(slope_sd * self._extrapolation)
        sigma_sd = np.hypot(1.5, np.linalg.norm(sigma_slope_sd * self._spread.reach))
        values = self.values
        sigma = values.get("sigma", 1.0)
        if self._family.log:
            mu = Prior("Normal", mu=values["mu"], sigma=np.hypot(width, carried))
        else:  # here mu and sigma are times, which the factor multiplies
            centre = np.log(max(values["mu"], sigma))
            mu = Prior("LogNormal", mu=centre, sigma=np.hypot(width, carried))
            sigma_sd = np.hypot(sigma_sd, carried)
        priors = {"mu": mu, "sigma": Prior("LogNormal", mu=np.log(sigma), sigma=sigma_sd)}
        sds = self._design.named(slope_sd) | self._spread.named(sigma_slope_sd)
        priors |= {name: Prior("Normal", mu=0, sigma=sd) for name, sd in sds.items()}
        for p in self._stresses.acceleration.coefficients:
            priors[p.name] = (
                Prior("LogNormal", mu=np.log(values[p.name]), sigma=2.5)
                if p.support == POSITIVE
                else Prior("Normal", mu=0, sigma=10 * abs(values[p.name]))
            )
        return priors

    def why_no_law(self, anchored: bool = False) -> str | None:
        """Why the levels cannot determine the slopes. `anchored`: life at use is known."""
        table, design = self._table, self._design
        x = design.x / design.span if anchored else design.standardised
        if not table.n_failed:
            return "there are no failures"
        watched = table.failed | (table.lower > table.entry)
        if _rank(x[watched]) < x.shape[1]:
            if len(np.unique(x[watched], axis=0)) == 1:
                return "there is a single stress level, which says nothing of the law"
            return "the stress levels are too few, or move together, to tell the laws apart"
        spread = self._spread.standardised[watched]
        if _rank(spread) < spread.shape[1] and not anchored:
            return "the stress levels are too few to show how sigma varies"
        for clock in self._stresses.acceleration.clocks:
            alike = not np.ptp(self._stresses.tested[clock.columns[0]][watched])
            if alike and clock.coefficients and not anchored:
                return "there is a single stress level, which says nothing of the formula"
        if _rank(x[table.failed]) < x.shape[1] and _can_recede(x, table.failed, watched):
            return "too few stress levels have failures, so life at the others has no upper limit"
        return None

    def why_no_spread(self) -> str | None:
        """The cases of a single sample, once the rough law has put all lives on one clock."""
        if self._stresses.acceleration.clocks:
            return None
        # The law can tie failures exactly, but for the rounding that this removes.
        unit = self._pooled[1][self._table.failed].max()
        with np.errstate(all="ignore"):
            lower, upper, entry = (
                np.where(t > 0, np.exp(np.log(t / unit).round(10)), t / unit) for t in self._pooled
            )
        reason = why_no_maximum(self._family, lower, upper, entry)
        return reason and f"once the law is allowed for, {reason}"


def _rank(x: Array) -> int:
    return int(np.linalg.matrix_rank(x)) if x.size else 0


def _can_recede(x: Array, failed: Array, watched: Array) -> bool:
    """Whether the law can lengthen some survivors' lives, and change or shorten no other's."""
    free = linalg.null_space(np.unique(x[failed], axis=0))
    moves = np.unique(x[watched & ~failed], axis=0) @ free
    best = optimize.linprog(-moves.sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
    return bool(best.fun < -1e-7)
