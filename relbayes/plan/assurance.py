"""Bayesian assurance: the chance of passing a demonstration, and what a pass is worth."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from relbayes._arguments import integer_seed, whole_number
from relbayes._sizes import checked_size
from relbayes._types import At, Seed, forwarded
from relbayes.conditions.cells import described
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data.validation import counted
from relbayes.errors import warn
from relbayes.plan import binomial, plots, wording
from relbayes.plan.arguments import positive, probability, unit_count
from relbayes.plan.products import Requirement
from relbayes.plan.risks import DrawnProduct, Product, Risks
from relbayes.plots.style import Axes
from relbayes.results.text import Printable, figure

_FEW_DRAWS = 100
_NEGLIGIBLE = 1e-3
_LEAST_RISK = 1e-4
_LABELS = ("assurance (chance of passing)", "consumer's risk", "producer's risk")


@dataclass(frozen=True, eq=False, repr=False)
class Assurance(Printable):
    """A test of `units` that is passed with at most `failures`, as its two parties see it."""

    units: int
    failures: int
    missions: float
    acceleration: float
    limit: float | None  # on the consumer's risk
    requirement: Requirement
    producer: Product
    consumer: Product

    assurance = forwarded("_risks.assurance", "P(pass), averaged over the prior.")
    consumer_risk = forwarded("_risks.consumer_risk", "P(requirement not met | pass).")
    producer_risk = forwarded("_risks.producer_risk", "P(requirement met | fail).")
    prior_probability = forwarded("producer.meets", "P(requirement met), before the test.")

    @cached_property
    def _risks(self) -> Risks:
        return self._by_party("risks")

    @property
    def errors(self) -> dict[str, float]:
        """The Monte Carlo standard errors of the assurance and the two risks; 0 if exact."""
        return self._by_party("errors")._asdict()

    def _by_party(self, method: str) -> Risks:
        own = getattr(self.producer, method)(self.units, self.failures)
        if self.consumer is self.producer:
            return own
        other = getattr(self.consumer, method)(self.units, self.failures)
        return own._replace(consumer_risk=other.consumer_risk)

    @property
    def _confidence(self) -> float:
        """That of the classical plan to compare with. A risk found from draws may be 0."""
        return 1 - (self.limit or max(self.consumer_risk, _LEAST_RISK))

    @property
    def classical_units(self) -> int | None:
        """What a classical plan needs, for a confidence of 1 − the consumer's risk.

        That is the limit on the risk, if one was given. A shape that has a prior is taken at its
        median. It is None where no classical plan exists.
        """
        if not self._confidence > 0 or np.isnan(self.consumer.borderline):
            return None
        return binomial.classical_units(self.consumer.borderline, self.failures, self._confidence)

    def smallest(self, failures: int, limit: float) -> Self:
        """The plan with the least units that allows these failures, and holds the risk."""

        def enough(units: int) -> bool:
            risk = self.consumer.risks(units, failures).consumer_risk
            # Once no draw can pass, more units are of no use, and the search may stop.
            return np.isnan(risk) or binomial.within(risk, limit, units)

        units = 0 if enough(0) else binomial.least(enough, failures)
        if units is None or np.isnan(self.consumer.risks(units, failures).consumer_risk):
            cause = (
                "a test of this length cannot tell products that meet the requirement from those "
                "that do not. Bring its length nearer to one mission"
                if self.consumer.meets > _NEGLIGIBLE
                else "next to none of the prior meets the requirement. Lower the reliability, or "
                "check the unit of mission_time"
            )
            raise ValueError(
                f"No number of units holds consumer_risk={limit:g} with "
                f"{counted(failures, 'failure')} allowed: {cause}."
            )
        return replace(self, units=units, failures=failures, limit=limit)

    def alternatives(self, failures: Iterable[int] = (0, 1, 2, 3)) -> pd.DataFrame:
        """By the failures allowed: the least `units` that hold the consumer's risk, and the rest.

        The risk is held to the plan's limit, or else to the plan's own risk.
        """
        limit = self.limit or self.consumer_risk
        if not limit > 0:
            raise ValueError("This plan has no consumer's risk to hold. Give consumer_risk=.")
        counts = failures if isinstance(failures, Iterable) else [failures]
        plans = [self.smallest(whole_number("failures", c, least=0), limit) for c in counts]
        for plan in plans[::-1]:
            if plan.warn_of_few_draws():
                break
        columns = ["failures", "units", *Risks._fields, "classical_units"]
        rows = [[getattr(plan, name) for name in columns] for plan in plans]
        return pd.DataFrame(rows, columns=columns).set_index("failures")

    def warn_of_few_draws(self) -> bool:
        effective = self.consumer.passing_draws(self.units, self.failures)
        if few := effective < _FEW_DRAWS:
            warn(
                f"So little of the prior would pass a test of {counted(self.units, 'unit')} that "
                f"the consumer's risk rests on about {effective:.0f} of its draws. Raise draws=, "
                "here or in the posterior's fit(), or ask for less."
            )
        return few

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the chance of passing, and the two risks, against the number of units."""
        most = max(
            2 * self.units, 0 if self.units else self.classical_units or 0, self.failures + 10
        )
        grid = np.linspace(0, np.sqrt(most), 60) ** 2  # closer where the curves bend
        counts = np.union1d(grid.round().astype(np.int64), [self.units]).tolist()
        plans = [replace(self, units=units) for units in counts]
        rows = [[getattr(plan, name) for name in Risks._fields] for plan in plans]
        title = f"assurance of {self._required}: {wording.allowing(self.failures)}"
        return plots.risks(pd.DataFrame(rows, counts, _LABELS), self.units, self.limit, title, ax)

    @property
    def _required(self) -> str:
        time = self.requirement.mission_time
        mission = "one mission" if time is None else f"a mission of {figure(time)}"
        return f"a reliability of {wording.share(self.requirement.reliability)} over {mission}"

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        at = f" at {described(self.requirement.at)}" if self.requirement.at else ""
        run = wording.running(self.units, self.missions, self.acceleration)
        test = f"{run}{at}, and {wording.allowing(self.failures)}"
        alone = "the prior alone meets the requirement, with no test"
        lines = [f"Assurance: {test if self.units else alone}", f"requires {self._required}"]
        parties = {"under": self.producer}
        if self.consumer is not self.producer:
            parties = {"for the producer,": self.producer, "for the consumer,": self.consumer}
        lines += [
            f"{party} {x.origin}, which meets it with probability {wording.share(x.meets)}"
            for party, x in parties.items()
        ]
        if isinstance(self.consumer, DrawnProduct) and self.consumer.met.all():
            lines.append(
                f"all {len(self.consumer.met):,} draws meet it, so the consumer's risk is too "
                "small to measure"
            )
        if (classical := self.classical_units) is None:
            lines.append("no classical plan of this length gives the same confidence")
        else:
            lines.append(
                f"a classical plan needs {counted(classical, 'unit')} for "
                f"{wording.percent(self._confidence)} confidence"
            )
        table = pd.DataFrame({"probability": self._risks}, _LABELS)
        if any(error > 0 for error in self.errors.values()):
            table["Monte Carlo error"] = [float(f"{x:.2g}") for x in self.errors.values()]
        return lines, table.dropna()


def assurance(
    prior: Any,
    *,
    reliability: float,
    mission_time: float | None = None,
    units: int | None = None,
    consumer_risk: float | None = None,
    failures: int = 0,
    missions: float = 1.0,
    acceleration: float = 1.0,
    at: At = None,
    consumer_prior: Any = None,
    draws: int = 100_000,
    random_seed: Seed = None,
    **options: Any,
) -> Assurance:
    """Plan a demonstration from what is already known: its chance of passing, and its two risks.

    At parameters θ a unit fails the test with probability q, and the test is passed with
    P(θ) = BinomialCdf(failures; units, q). The assurance is E[P]. The consumer's risk is
    E[P · 1(requirement not met)] / E[P], and the producer's risk is
    E[(1 − P) · 1(requirement met)] / E[1 − P]. These are exact under a Beta prior, and otherwise
    means over draws.

    Parameters
    ----------
    prior : Prior, dict, elicited prior, Posterior or model
        A lone prior is for the reliability itself. A dict holds a prior or a number for each
        parameter of life, and B-lives may stand in for some, as in {"B10": prior, "shape": 2}.
        A model must have `priors=` for every parameter: default priors are refused.
    reliability : float
        The requirement, over one mission in use.
    mission_time : float
        The length of a mission. A prior for the reliability itself needs none.
    units : int, optional
        By default, the least that hold `consumer_risk`; 0 if the prior alone does.
    consumer_risk : float, optional
        The most that P(requirement not met | pass) may be.
    failures : int
        The most that a pass allows.
    missions, acceleration : float
        How many missions each unit runs, and how many in use each of those is worth.
    at : dict, optional
        The conditions of the test, for a model that has stresses or use rates.
    consumer_prior : optional
        What the customer accepts, if not `prior`. It sets the consumer's risk, and so the units.
    draws : int
        From a prior. A posterior gives all of its own.
    **options
        For a prior on the reliability, the `shape`, or the `family` and `sigma`, as in
        `demonstration`. For a dict or an elicited prior, the `model` and its options, as in
        `precision`.

    Returns
    -------
    plan
        With `units`, `failures`, `assurance`, `consumer_risk`, `producer_risk`, their Monte Carlo
        `errors`, `prior_probability`, `classical_units`, `alternatives(failures)` and `plot()`.

    Raises
    ------
    ValueError
        If no number of units holds the consumer's risk; the message says why.

    Examples
    --------
    >>> from relbayes import Prior
    >>> assurance(Prior("Beta", alpha=28, beta=2), reliability=0.9, consumer_risk=0.05).units
    17
    """
    if (units is None) == (consumer_risk is None):
        raise ValueError(
            "Give either units=, to judge a test, or consumer_risk=, to find the least units."
        )
    failures = whole_number("failures", failures, least=0)
    size = 0 if units is None else unit_count(units, failures)
    limit = None if consumer_risk is None else probability("consumer_risk", consumer_risk)
    missions, acceleration = positive("missions", missions), positive("acceleration", acceleration)
    at = with_profile_read(at)
    requirement = Requirement(
        probability("reliability", reliability),
        None if mission_time is None else positive("mission_time", mission_time),
        missions * acceleration,
        at,
    )
    products = requirement.products(
        [prior] if consumer_prior is None else [prior, consumer_prior],
        options,
        checked_size("draws", draws, least=1000, bytes_each=100),
        np.random.default_rng(integer_seed(random_seed)),
    )
    parties = products[0], products[-1]
    plan = Assurance(size, failures, missions, acceleration, limit, requirement, *parties)
    if limit is not None:
        plan = plan.smallest(failures, limit)
    plan.warn_of_few_draws()
    return plan
