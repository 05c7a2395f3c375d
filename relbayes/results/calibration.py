"""Prediction limits whose coverage has been corrected by simulation."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize

from relbayes._arguments import tails
from relbayes._types import Array, Arrays, forwarded
from relbayes.graphs.lives import Lives
from relbayes.inference.bootstrap import Refits
from relbayes.results.fit import Interval
from relbayes.results.text import Printable

METHODS = ("conditional", "simulation", "pit")

_CURVE = np.concatenate([[0.001, 0.005, 0.01], np.arange(1, 40) / 40, [0.99, 0.995, 0.999]])


class Calibration(Printable):
    """How often a plug-in limit of each nominal level really covers a new unit.

    With θ̂ the estimate, θ* a refit of a replicate drawn at θ̂, and T* a new life drawn at θ̂, the
    coverage of the upper limit t_p is estimated as

    - "conditional": the mean of F(t_p(θ*); θ̂), which has the smallest Monte Carlo error;
    - "simulation": the share of T* below t_p(θ*);
    - "pit": the share of F(T*; θ*) below p.
    """

    def __init__(
        self,
        lives: Callable[[Arrays], Lives],
        estimate: Arrays,
        refits: Refits,
        method: str,
        seed: int,
    ) -> None:
        self._fitted, self._refitted = lives(estimate), lives(refits.params)
        self._refits, self._method, self._seed = refits, method, seed

    method = forwarded("_method", "How coverage was estimated.")

    @property
    def replicates(self) -> int:
        """How many replicates of the study were simulated."""
        return self._refits.size + self._refits.failed

    failed = forwarded(
        "_refits.failed", "How many of them had no finite maximum, and were left out."
    )

    @property
    def curve(self) -> pd.DataFrame:
        """By `nominal` level: the upper limit's `coverage`, and its Monte Carlo `std_error`."""
        covered = self._covered(np.log1p(-_CURVE))
        columns = {
            "coverage": covered.mean(axis=0),
            "std_error": covered.std(axis=0) / np.sqrt(len(covered)),
        }
        return pd.DataFrame(columns, index=pd.Index(_CURVE, name="nominal"))

    def interval(self, level: float = 0.95, side: str = "both") -> Interval:
        """The calibrated prediction interval. Each side is calibrated on its own."""
        return Interval(*map(float, self.limits(np.array(tails(level, side)))))

    def nominal(self, level: float = 0.95, side: str = "both") -> Interval:
        """The probabilities at which the plug-in quantiles give that interval."""
        return Interval(*(float(0.0 - np.expm1(self._solve(p))) for p in tails(level, side)))

    def limits(self, ends: Array) -> Array:
        return self._fitted.time_at(np.array([self._solve(p) for p in ends]))[0]

    @cached_property
    def _new_lives(self) -> Array:
        rng = np.random.default_rng(self._seed)
        return self._fitted.time_at(-rng.exponential(size=(self._refits.size, 1)))

    def _covered(self, log_survival: Array) -> Array:
        """Each replicate's estimate of the coverage at the nominal levels 1 − exp(log_survival)."""
        if self._method == "pit":
            return self._refitted.log_survival(self._new_lives) >= log_survival
        limit = self._refitted.time_at(log_survival)
        if self._method == "simulation":
            return self._new_lives <= limit
        # An infinite limit covers even the units that never fail.
        return np.where(limit == np.inf, 1.0, self._fitted.cdf(limit))

    def _solve(self, coverage: float) -> float:
        """The nominal level, as a log survival: with few failures it can be 1 to many digits."""
        if coverage in (0, 1):
            return -np.inf if coverage else 0.0

        def excess(log_hazard: float) -> float:
            with np.errstate(over="ignore"):
                return self._covered(-np.exp([log_hazard])).mean() - coverage

        near = np.log(-np.log1p(-coverage))
        towards = -np.sign(excess(near))
        for stride in 0.25 * 4.0 ** np.arange(7):
            far = np.clip(near + towards * stride, -700, 700)
            if towards * excess(far) >= 0:
                root = optimize.brentq(excess, near, far, xtol=1e-8) if towards else near
                return -float(np.exp(root))
            near = far
        return -np.inf if towards > 0 else 0.0

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        levels = pd.Index([0.8, 0.9, 0.95], name="level")
        rows = []
        for level in levels:
            log_survival = np.array([self._solve(p) for p in tails(level)])
            rows.append([*self._fitted.time_at(log_survival)[0], *-np.expm1(log_survival)])
        lines = [
            f"Calibration by the {self._method} method",
            f"{self.replicates:,} replicates, {self.failed:,} without a finite maximum",
        ]
        return lines, pd.DataFrame(
            rows, levels, ["lower", "upper", "nominal_lower", "nominal_upper"]
        )
