"""The laws' coefficients before a fit: how a pilot search moves them, and their default priors."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from relbayes._types import Array, Arrays
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.starting_values import DesignMatrix
from relbayes.errors import DataError
from relbayes.graphs.parameters import POSITIVE
from relbayes.priors.prior import Prior

_TRIED = (0, 1, 2, 4, 8, -2)
_LEAST_WIDTH = 5.0  # of a slope's prior, in log life over the tested range


class Coefficients:
    """Those of the laws, given the `tested` columns. The `known` ones stay at their values.

    In the standardised vector of a search, 1 changes life e-fold over the tested range, or
    changes a formula's coefficient by about its own size.
    """

    def __init__(self, conditions: ClockStresses, tested: Arrays, known: Arrays) -> None:
        self.laws, self._initial = conditions.acceleration, conditions.stresses.initial
        self._tested, self._design = tested, DesignMatrix(self.laws.slopes, tested)
        self._known = {p.name: known[p.name] for p in self.laws.parameters if p.name in known}
        self.size = self._design.layout.size + len(self.laws.coefficients)
        self.free = [p.name for p in self.laws.parameters if p.name not in known]

    def at(self, standardised: Array) -> dict[str, Array]:
        """The coefficients, as a batch of one."""
        slopes, rest = np.split(standardised, [self._design.layout.size])
        values = self._design.named(slopes / self._design.span)
        for p, x in zip(self.laws.coefficients, rest, strict=True):
            values[p.name] = self._initial[p.name] * (np.exp(x) if p.support == POSITIVE else 1 + x)
        return {name: np.asarray(x)[None] for name, x in (values | self._known).items()}

    @property
    def accelerating(self) -> Array:
        """A standardised vector under which the test runs faster than use."""
        slopes = -np.sign(self._design.x.mean(axis=0))
        return np.append(slopes, np.zeros(len(self.laws.coefficients)))

    def require_rising(self, columns: Arrays, t: Array) -> None:
        """Refuse a formula under which these times do not run forwards at its starting values."""
        start = self.at(np.zeros(self.size))
        now, later = (batch_in_use(self.laws, start, columns, x)[0] for x in (t, 1.01 * t))
        if self.laws.clocks and not ((now > 0) & (later > now) & (later < np.inf))[t > 0].all():
            raise DataError(
                f"The formula {self.laws.clocks[0].expression.text!r} must be positive and rise "
                "with t, but at its starting values it does not, for some of these times."
            )

    @property
    def scales(self) -> dict[str, Array | float]:
        formulas = {name: abs(x) / 2 for name, x in self._initial.items()}
        return {**self._design.named(0.5 / self._design.span), **formulas}

    def priors(self, pilot: Arrays, scatter: float) -> dict[str, Prior]:
        """As in an accelerated life test whose log lives have this `scatter` within a level."""
        least = self._design.named(max(10 * scatter, _LEAST_WIDTH) / self._design.span)
        priors = {
            name: Prior("Normal", mu=0, sigma=np.maximum(sd, 3 * np.abs(pilot[name][0])))
            for name, sd in least.items()
        }
        for p in self.laws.coefficients:
            start = self._initial[p.name]
            if p.support == POSITIVE:
                priors[p.name] = Prior("LogNormal", mu=np.log(start), sigma=2.5)
            else:
                priors[p.name] = Prior("Normal", mu=0, sigma=10 * abs(start))
        return priors

    def why_undetermined(self, rows: Array | slice = slice(None)) -> str | None:
        """Why the levels of these tested rows cannot give the coefficients that are free."""
        design, cuts = self._design, self._design.layout.slices
        free = [i + 1 for name in cuts if name in self.free for i in np.r_[cuts[name]]]
        levels = np.unique(design.standardised[rows][:, [0, *free]], axis=0)
        if free and np.linalg.matrix_rank(levels) <= len(free):
            if len(levels) == 1:
                return "there is a single stress level, which says nothing of the law"
            return "the stress levels are too few, or move together, to tell the laws apart"
        for clock in self.laws.clocks:
            estimated = any(p.name in self.free for _, p in clock.coefficients)
            if estimated and not np.ptp(self._tested[clock.columns[0]][rows]):
                return "there is a single stress level, which says nothing of the formula"
        return None


def least_squares(misfit: Callable[[Array], Array], towards: Array) -> Array:
    """The standardised vector with the least Σ misfit², for a misfit whose length is about 1.

    The search starts from the best of some multiples of `towards`. A slight pull towards 0 settles
    whatever the data leave open.
    """

    def residuals(v: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.append(np.nan_to_num(misfit(v), nan=1.0, posinf=1.0, neginf=1.0), 1e-3 * v)

    if not towards.size:
        return towards
    start = min((x * towards for x in _TRIED), key=lambda v: np.square(residuals(v)).sum())
    return optimize.least_squares(residuals, start, ftol=1e-10, max_nfev=100).x
