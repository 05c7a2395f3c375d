"""Classical demonstration: show a reliability, with a stated confidence, by counting failures."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers, whole_number
from relbayes._types import Array, forwarded
from relbayes.plan import binomial, plots, wording
from relbayes.plan.arguments import MOST_UNITS, positive, probability, refuse_given, unit_count
from relbayes.plan.missions import KnownShape, log_survival_over, required
from relbayes.plan.passing import PassOrFail, holding_both_risks
from relbayes.plan.total_time import MeanLifeDemonstration
from relbayes.plots.style import Axes

_DOUBT = (0.75, 1.25)  # the shapes that are printed and drawn, as multiples of the assumed one


@dataclass(frozen=True, repr=False)
class Demonstration(PassOrFail):
    """Run `units` for `missions` each, and pass with at most `failures`.

    A pass shows `reliability` over one mission with `confidence`.
    """

    reliability: float
    confidence: float
    units: int
    missions: float
    failures: int
    acceleration: float
    good: float | None
    assumed: KnownShape | None

    requirement = forwarded("reliability")

    def passing(self, true: Any) -> Array:
        values = numbers("The true reliability", true)
        if ((values < 0) | (values > 1)).any():
            raise ValueError(f"The true reliability must lie between 0 and 1; got {true!r}.")
        with np.errstate(divide="ignore"):
            log_s = log_survival_over(self._worth, np.log(values), self.assumed)
        return binomial.pass_probability(log_s, self.units, self.failures)

    def sensitivity(self, values: ArrayLike | None = None) -> pd.DataFrame:
        """What this plan shows if the shape, or the sigma, is not the one assumed.

        Parameters
        ----------
        values : list of float, optional
            The true values. By default, from half the assumed one to twice it.

        Returns
        -------
        DataFrame
            By value: the `confidence` attained for the required reliability, and the
            `reliability` shown with the required confidence.
        """
        if self.assumed is None:
            raise ValueError("This plan runs for one mission, so it assumes no shape to vary.")
        own = self.assumed.value * np.array([0.5, 0.75, 1, 1.25, 1.5, 2])
        index = pd.Index(own if values is None else numbers("values", values))
        shown = binomial.log_survival_shown(self.units, self.failures, self.confidence)
        rows = [
            (
                replace(self, assumed=shape).attained_confidence,
                float(np.exp(log_survival_over(1 / self._worth, shown, shape))),
            )
            for shape in map(self.assumed.at, index)
        ]
        return pd.DataFrame(rows, index.rename(self.assumed.name), ["confidence", "reliability"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the chance of passing against the true reliability, for other shapes too."""
        rarely = binomial.log_survival_shown(self.units, self.failures, 0.995)
        worst = float(np.exp(log_survival_over(1 / self._worth, rarely, self.assumed)))
        worst = min(worst, 1 - 1.2 * (1 - self.reliability), self.good or 1)
        true = np.linspace(max(worst, 0), 1, 300)
        curves = {str(self.assumed) if self._doubted else "this plan": self.passing(true)}
        for shape in self._doubted:
            label = f"if the {shape.name} is {shape.value:.3g}"
            curves[label] = replace(self, assumed=shape).passing(true)
        return plots.operating_curve(self, true, curves, "true reliability", self._test, ax)

    @property
    def _worth(self) -> float:
        """The missions in use that the test is worth."""
        return self.missions * self.acceleration

    @property
    def _doubted(self) -> list[KnownShape]:
        if self.assumed is None or np.isclose(self._worth, 1, rtol=1e-12):
            return []
        return [self.assumed.at(self.assumed.value * x) for x in _DOUBT]

    @property
    def _test(self) -> str:
        run = wording.running(self.units, self.missions, self.acceleration)
        return f"{run}, and {wording.allowing(self.failures)}"

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        asked, attained = map(wording.percent, (self.confidence, self.attained_confidence))
        lines = [
            f"Demonstration: {self._test}",
            f"shows a reliability of {wording.share(self.reliability)} over one mission with "
            f"{attained} confidence{f' ({asked} was asked for)' * (asked != attained)}",
        ]
        others = [
            f"{wording.percent(replace(self, assumed=x).attained_confidence)} at {x.value:.3g}"
            for x in self._doubted
        ]
        lines.append(
            f"assumes {self.assumed}; the confidence would be {' and '.join(others)}"
            if others
            else "assumes no life distribution"
        )
        true = 1 - (1 - self.reliability) / np.array([1, 2, 5, 10])
        return lines, self._chances(true, "true reliability", wording.share)


def demonstration(
    *,
    reliability: float | None = None,
    confidence: float | None = None,
    units: int | None = None,
    missions: float | None = None,
    failures: int | None = None,
    shape: float | None = None,
    family: Any = "weibull",
    sigma: float | None = None,
    acceleration: float = 1.0,
    good: float | None = None,
    pass_probability: float | None = None,
    mean_life: float | None = None,
    total_time: float | None = None,
) -> Any:
    """Plan a test that shows a reliability, or a mean life, with a stated confidence.

    A unit that just meets the requirement R fails a test of k missions with probability
    q = 1 − R^(k^shape). The plan holds BinomialCdf(failures; units, q) ≤ 1 − confidence.
    Whichever of `reliability`, `confidence` and `units` is left out is solved for. If all three
    are given, `missions` is.

    Parameters
    ----------
    reliability : float
        The chance of surviving one mission that the test is to show.
    confidence : float
        The chance that a product which only just meets the requirement fails the test.
    units : int
    missions : float
        How long each unit runs, in missions: 1 unless it is given or solved for.
    failures : int
        The most that a pass allows: 0 unless it is given or solved for.
    shape, family, sigma
        The known Weibull shape, or another family of log life and its known sigma. A test of
        one mission needs neither.
    acceleration : float
        How many missions in use one mission on test is worth.
    good : float, optional
        The reliability, or the mean life, of a product that ought to pass.
    pass_probability : float, optional
        How often it must pass. The plan is then the least, over `failures` too, that does so.
    mean_life, total_time : float, optional
        For a constant failure rate, these stand in for `reliability` and `units`. The time is
        the sum over all units.

    Returns
    -------
    plan
        With these quantities as attributes, and `attained_confidence`, `consumer_risk`,
        `producer_risk`, `pass_probability(true)` and `plot()`. A plan for a reliability also has
        `sensitivity(values)`, to the shape.

    Raises
    ------
    ValueError
        If no test can meet the requirements; the message says which.

    Examples
    --------
    >>> demonstration(reliability=0.9, confidence=0.9, missions=2, shape=2).units
    6
    """
    confidence = None if confidence is None else probability("confidence", confidence)
    factor = positive("acceleration", acceleration)
    timed = mean_life is not None or total_time is not None
    if timed:
        refuse_given(
            "a test of a mean life assumes a constant failure rate, and counts only total_time",
            reliability=reliability,
            units=units,
            missions=missions,
            shape=shape,
            sigma=sigma,
            family=None if family in ("weibull", "exponential") else family,
        )
    assumed = KnownShape.read(family, shape, sigma)

    def allowing(c: int) -> PassOrFail:
        if timed:
            return MeanLifeDemonstration.solved(mean_life, confidence, total_time, c, factor, good)
        return _solved(reliability, confidence, units, missions, c, factor, good, assumed)

    if pass_probability is None:
        return allowing(whole_number("failures", 0 if failures is None else failures, least=0))
    refuse_given(
        "with pass_probability= it is solved for",
        failures=failures,
        units=units,
        total_time=total_time,
    )
    return holding_both_risks(allowing, probability("pass_probability", pass_probability))


def _solved(
    reliability: Any,
    confidence: Any,
    units: Any,
    missions: Any,
    failures: int,
    factor: float,
    good: Any,
    assumed: KnownShape | None,
) -> Demonstration:
    """The plan, with the one quantity that is None worked out."""
    named = {"reliability": reliability, "confidence": confidence, "units": units}
    missing = [name for name, x in named.items() if x is None]
    if len(missing) > 1:
        raise ValueError(
            f"Only one quantity can be solved for, but {' and '.join(missing)} are left out."
        )
    if not missing and missions is not None:
        raise ValueError(
            "Nothing is left to solve for: leave out reliability, confidence, units or missions."
        )
    reliability = None if reliability is None else probability("reliability", reliability)
    units = None if units is None else unit_count(units, failures)
    good = None if good is None else probability("good", good)
    missions = 1.0 if missions is None else positive("missions", missions)

    if not missing:
        shown = binomial.log_survival_shown(units, failures, confidence)
        shape = required(assumed, "With reliability, confidence and units, solving for missions")
        missions = shape.missions(np.log(reliability), shown) / factor
        if not 0 < missions < np.inf:
            raise ValueError(f"No length of test shows that reliability for {shape}.")
    elif reliability is None:
        shown = binomial.log_survival_shown(units, failures, confidence)
        reliability = float(np.exp(log_survival_over(1 / (missions * factor), shown, assumed)))
        if not 0 < reliability < 1:
            raise ValueError(
                f"The reliability that this test shows cannot be told from {reliability:g}: "
                "check missions, acceleration and the shape."
            )
    else:
        log_s = float(log_survival_over(missions * factor, np.log(reliability), assumed))
        if confidence is None:
            confidence = 1 - float(binomial.pass_probability(log_s, units, failures))
        elif (units := binomial.classical_units(log_s, failures, confidence)) is None:
            raise ValueError(
                f"reliability={reliability!r} cannot be shown with {MOST_UNITS:.0e} units, since "
                "next to none would fail a test so short. Run more missions."
            )
    return Demonstration(reliability, confidence, units, missions, failures, factor, good, assumed)
