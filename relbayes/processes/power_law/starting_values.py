"""Starting values and default priors of a power-law process."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from relbayes._types import Array, Values
from relbayes.data.spells import Spells
from relbayes.graphs.parameters import SPREAD, Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.near_zero import PEAKED_AT_ZERO, NearZeroPrior
from relbayes.priors.prior import Prior
from relbayes.processes.power_law.prior import ReferenceCount
from relbayes.study import StartingValues

_SHAPES = 0.05, 50.0  # the range of a starting value


def reference_age(spells: Spells) -> float:
    """The median age at which a watch ended."""
    return float(np.median(spells.end[spells.watched]))


@dataclass(frozen=True, eq=False)
class PowerLawStart(StartingValues):
    """The search is in the shape and the mean count, which are nearly independent.

    Without frailty the likeliest mean count matches the number of events at any shape. That leaves
    one equation: the events' mean log age is what the shape expects.
    """

    spells: Spells

    @cached_property
    def _oldest(self) -> float:
        return float(self.spells.end[self.spells.watched].max())

    @cached_property
    def _watches(self) -> tuple[Array, Array]:
        """Entries and ends, as shares of the greatest age, which keeps their powers finite."""
        entry, end = (x * self.spells.watched for x in self.spells[:2])
        return entry / self._oldest, end / self._oldest

    def _exposures(self, shape: float) -> Array:
        entry, end = self._watches
        return end**shape - entry**shape

    @cached_property
    def _lateness(self) -> float:
        spells = self.spells
        return float(np.average(np.log(spells.age / self._oldest), weights=spells.events))

    def _excess_lateness(self, shape: float) -> float:
        entry, end = (x[x > 0] ** shape @ np.log(x[x > 0]) for x in self._watches)
        return self._lateness + 1 / shape - (end - entry) / self._exposures(shape).sum()

    @cached_property
    def shape(self) -> float:
        if not len(self.spells.age) or self._all_at_the_end:
            return 1.0
        least, most = _SHAPES
        if self._excess_lateness(least) <= 0:
            return least
        if self._excess_lateness(most) >= 0:
            return most
        return float(optimize.brentq(self._excess_lateness, least, most))

    @cached_property
    def expected(self) -> Array:
        """Each system's mean count over its watch, without frailty."""
        exposures = self._exposures(self.shape)
        return exposures * max(self.spells.events.sum(), 0.5) / exposures.sum()

    @property
    def _all_at_the_end(self) -> bool:
        return bool((self.spells.age == self._oldest).all())

    @property
    def values(self) -> list[Values]:
        count, expected = self.spells.total(), self.expected
        greatest = expected.sum() / self._exposures(self.shape).sum()
        scale = self._oldest * greatest ** (-1 / self.shape)
        # A count's variance is m + vm².
        variance = ((count - expected) ** 2 - count).sum() / (expected**2).sum()
        spread = np.sqrt(np.clip(variance, self._detectable**2, 9))
        # The likelihood may peak both at no frailty and at a large one.
        return [{"shape": self.shape, "scale": scale, "frailty_sd": x} for x in (spread, 2.0)]

    @property
    def _detectable(self) -> float:
        """About the least frailty_sd that shows: near 0, v has the standard error √(2/Σm²)."""
        return float(min((2 / (self.expected**2).sum()) ** 0.25, 1.0))

    @property
    def scales(self) -> Values:
        return {"frailty_sd": self._detectable}

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        entry, end = self._watches
        watched = end > entry
        # Systems that entered late would have had more events, had they been watched from new.
        mean_count = self.expected[watched].mean() * end[watched].sum() / (end - entry).sum()
        return {
            "shape": Prior("LogNormal", mu=0, sigma=0.75),
            "scale": ReferenceCount(reference_age(self.spells), float(mean_count), 1.5),
            "frailty_sd": Prior("HalfNormal", sigma=1),
        }

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        peaked = prior.distribution in PEAKED_AT_ZERO and not prior.truncated
        if parameter.support == SPREAD and peaked:
            return NearZeroPrior(prior, parameter, knee=0.5 * self._detectable)
        return super().sampled_as(prior, parameter)

    @property
    def why_no_maximum(self) -> str | None:
        if not len(self.spells.age):
            return "there are no events"
        if self._all_at_the_end:
            return "every event is at the very end of the longest watch"
        return None
