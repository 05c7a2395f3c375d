"""Life data from one family."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from relbayes._arguments import number
from relbayes._types import Arrays, At
from relbayes.data import LifeData
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS
from relbayes.distributions.families import family_named
from relbayes.models.in_service import InServiceModel
from relbayes.models.life_data_model import CensoringArgument
from relbayes.models.location_scale import FamilyStructure, Rough, why_no_maximum
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.share_failed import ShareFailed

_HEAVY = 0.2  # censoring is heavy when a smaller share of the units failed


class LifeModel(InServiceModel):
    """Lives with (g(T − threshold) − mu) / sigma from a standard distribution.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Exact, right-, left- or interval-censored times, with any late entry and counts.
    family : str
        With g = log: "weibull", "lognormal", "loglogistic", "exponential" (sigma 1) or
        "rayleigh" (sigma ½). With g the identity: "normal", "sev" or "logistic".
    threshold : float
        A known failure-free time.
    priors : dict, optional
        A `Prior` for `mu` (or `scale`) and for `sigma` (or `shape`, or `log_sigma`).
    censoring : Censoring or str, optional
        The scheme that simulated repeats follow. By default it is inferred from the data.
    """

    _table_types: ClassVar[Mapping[str, type[Table]]] = {"data": LifeData}

    def __init__(
        self,
        data: LifeData | Source,
        family: str = "weibull",
        *,
        threshold: float = 0.0,
        priors: Any = None,
        censoring: CensoringArgument = None,
    ) -> None:
        data = LifeData.coerce(data)
        self._family = family_named(family)
        threshold = number("threshold", threshold, 0)
        if threshold or self._family.log:
            fault = f"has a failure at or before the failure-free threshold {threshold:g}"
            ARRAYS.refuse(data.upper <= threshold, "time", fault, "lower the threshold", data.upper)
        super().__init__(
            FamilyStructure(self._family),
            data,
            failure_free=threshold,
            data=data,
            family=self._family.name,
            threshold=threshold,
            priors=priors,
            censoring=censoring,
        )

    @property
    def data(self) -> LifeData:
        """The table that the model is of."""
        return self._table

    def _title(self) -> str:
        threshold = f", threshold {self._threshold:g}" if self._threshold else ""
        return f"LifeModel ({self._family.name}{threshold})"

    def _conditions(self, at: At) -> Arrays:
        if at:
            raise ValueError("A LifeModel has no stress or use rate for at= to set.")
        return {}

    @cached_property
    def _rough(self) -> Rough:
        lower, upper = self.data.lower - self._threshold, self.data.upper - self._threshold
        return Rough.of(self._family, lower, upper, self.data.count)

    def _default_priors(self) -> Mapping[str, Prior]:
        return self._rough.priors

    def _joint_default(self) -> PriorBlock | None:
        """For heavy censoring by time. Under a stop at a failure, a prior flat in mu is exact."""
        data, family, sigma = self.data, self._family, self._rough.sigma
        running = ~data.failed & (data.lower > np.maximum(data.entry, self._threshold))
        age, count = data.lower[running], data.count[running]
        if data.n_failed >= _HEAVY * (data.n_failed + count.sum()) or self._why_no_maximum():
            return None
        if (age == data.upper[data.failed].max()).all():
            return None
        # Weighted by cumulative hazard, the age at which the share failed is best known.
        y = np.log(age - self._threshold) if family.log else age - self._threshold
        reference = np.average(y, weights=count * np.exp((y - y.max()) / sigma))
        return ShareFailed(family, float(reference), sigma)

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        return [self._rough.values]

    def _scales(self) -> Mapping[str, Any]:
        return {"mu": self._rough.sigma}

    def _why_no_maximum(self) -> str | None:
        return why_no_maximum(self._family, self.data.lower, self.data.upper, self.data.entry)
