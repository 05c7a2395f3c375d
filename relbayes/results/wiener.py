"""Fits of a Wiener model."""

from typing import Any

import numpy as np
import pandas as pd

from relbayes.errors import warn
from relbayes.processes.wiener.kalman_filter import INTERCEPT, SLOPE
from relbayes.results.degradation import PathFit, PathPosterior
from relbayes.results.mle import MLE

_NOTABLE = 1e-3  # a share of units that never fail


class WienerFit(PathFit):
    """A fit of a `WienerModel`."""

    def unit_effects(self) -> pd.DataFrame:
        """By unit: the means of its own `intercept` and `slope` given its readings, and their sds.

        A posterior's include the uncertainty of the parameters; an MLE's are at the estimate.
        """
        paths = self.study.records.paths
        mean, covariance, _ = self.study.population.filtered(self._to_average, paths)
        columns = {}
        for name, i in ("intercept", INTERCEPT), ("slope", SLOPE):
            variance = mean[..., i].var(axis=0) + covariance[..., i, i].mean(axis=0)
            columns[name] = mean[..., i].mean(axis=0)
            columns[f"{name}_sd"] = np.sqrt(np.maximum(variance, 0.0))
        return pd.DataFrame(columns, pd.Index(paths.units, name="unit"))

    def mean_life(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """The mean age at failure.

        With a random slope some units never fail, so strictly the mean is infinite. For new units
        and a power of 1 the answer is then the principal value of E[(D − β₀)/β₁], which describes
        the rest well as long as those units are rare.
        """
        answer = super().mean_life(level, **options)
        asked = {name: x for name, x in options.items() if name != "side"}
        never = self.reliability(np.inf, level, **asked).iloc[0]
        if never["upper"] > _NOTABLE or np.isinf(answer["estimate"]).any():
            warn(
                f"Under this fit a share of {never['estimate']:.2g} (up to {never['upper']:.2g}) "
                "of the units never fail, so the mean life is infinite, and a finite figure is a "
                "principal value. Use quantile(0.5)."
            )
        return answer

    @property
    def _ends(self) -> tuple[float, float]:
        """The shares that start beyond the threshold, and that never reach it."""
        lives = self.lives_at_estimate()
        return lives.cdf(np.zeros(1)).item(), lives.reliability(np.full(1, np.inf)).item()

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        lines, table = super()._display()
        shares = zip(self._ends, ("start beyond the threshold", "never fail"), strict=True)
        if facts := [f"{100 * x:.3g}% of units {words}" for x, words in shares if x > 1e-6]:
            lines.append(f"at the estimates, {' and '.join(facts)}")
        return lines, table


class WienerPosterior(WienerFit, PathPosterior):
    """The posterior of a `WienerModel`."""


class WienerMLE(WienerFit, MLE):
    """The maximum-likelihood fit of a `WienerModel`."""
