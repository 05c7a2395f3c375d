"""Starting values and default priors under use rates: the family's own, on the scale of cycles."""

from collections.abc import Mapping

import numpy as np

from relbayes._types import Array, Values, forwarded
from relbayes.conditions.use_rate.graph import REDESIGN
from relbayes.data import UseRates
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.composite import SideBySide
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.polar_spreads import Spreads
from relbayes.priors.prior import Prior
from relbayes.study import StartingValues


class UseRateStart(StartingValues):
    """From each row's `own` rate, or else a typical one of the `rates`. `new` marks a redesign."""

    def __init__(
        self, family: BaseFamily, spans: Spans, own: Array, new: Array, rates: UseRates | None
    ) -> None:
        typical = 1.0 if rates is None else np.exp(rates.probability @ np.log(rates.rate))
        rate, unknown = np.nan_to_num(own, nan=float(typical)), np.isnan(own)
        cycles = Spans(spans.lower * rate, spans.upper * rate, spans.entry * rate, spans.count)
        old = ~new & ~unknown if rates is None else ~new
        # By the prefix of a design's parameters.
        designs = {"": old, REDESIGN: new} if new.any() else {"": old}
        self._designs = {prefix: family.start(cycles.at(rows)) for prefix, rows in designs.items()}
        self._family, self._rates, self._cycles = family, rates, self._designs[""]
        self._unknown = family.start(cycles.at(unknown)) if unknown.any() else None
        failed = spans.upper < np.inf
        self._unknown_failed, self._old_failed = failed[unknown].any(), failed[old].any()

    @property
    def _rate_mu(self) -> float:
        return self._cycles.values[0]["mu"] - (self._unknown or self._cycles).values[0]["mu"]

    @property
    def values(self) -> list[Values]:
        starts = SideBySide(self._designs).values
        if self._rates is None:
            spreads = self._cycles.scatter, 1.0, 3.0
            return [{**starts[0], "rate_mu": self._rate_mu, "rate_sigma": x} for x in spreads]
        if (survey := self._rates.count) is not None:
            return [{**x, "rate_share": (survey + 0.5) / (survey + 0.5).sum()} for x in starts]
        return starts

    sampled_as = forwarded("_cycles.sampled_as")
    exchanged = forwarded("_cycles.exchanged")
    canonical = forwarded("_cycles.canonical")
    admissible = forwarded("_cycles.admissible")

    @property
    def scales(self) -> Values:
        scales = {p + n: x for p, own in self._designs.items() for n, x in own.scales.items()}
        return scales | {"rate_mu": self._cycles.scatter, "rate_sigma": self._cycles.scatter}

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        priors = {p + n: x for p, own in self._designs.items() for n, x in own.priors.items()}
        if self._rates is None:
            width = max(10 * self._cycles.scatter, 5.0)
            priors["rate_mu"] = Prior("Normal", mu=self._rate_mu, sigma=width)
            priors["rate_sigma"] = Prior("HalfNormal", sigma=2)
        elif self._rates.count is not None:
            priors["rate_share"] = Prior("Dirichlet", a=np.full(len(self._rates), 0.5))
        return priors

    @property
    def spreads(self) -> list[PriorBlock]:
        """For lognormal rates, the joint prior of their sigma and that of the cycles."""
        if self._rates is not None or self._family.fixed:
            return []
        return [Spreads(float(np.hypot(self._cycles.scatter, 0.5)))]

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        own = (
            (prefix, x) for prefix, start in self._designs.items() for x in start.preferred_priors
        )
        return [*self.spreads, *(x.prefixed(prefix) for prefix, x in own)]

    @property
    def why_no_maximum(self) -> str | None:
        if self._rates is None and not self._unknown_failed:
            return "the rates are learnt from field failures of unknown rate, and there are none"
        # Rows of unknown rate are on no one clock, so only a lack of failures is evident there.
        blurred = self._unknown and self._rates and len(self._rates) > 1 and self._old_failed
        for prefix, own in self._designs.items():
            if (prefix or not blurred) and (reason := own.why_no_maximum):
                where = "for the redesign " if prefix else "in the lab " * (self._rates is None)
                return where + reason
        return None
