"""Tests in which measuring destroys the unit: strengths after ageing, and assays."""

from dataclasses import replace
from typing import Any

import numpy as np

from relbayes._arguments import flag, integer_seed
from relbayes._types import Arrays, Seed, Values
from relbayes.conditions.clock.conditions import kept_columns, stress_arguments
from relbayes.data import DegradationData
from relbayes.data.table import Source
from relbayes.designs.paths import PathDesign
from relbayes.errors import one_of, warn
from relbayes.inference.maximum import find_maximum
from relbayes.misfit.specimens import specimen_doubts
from relbayes.models.base import ReliabilityModel
from relbayes.models.degradation import (
    conditions_of,
    gauge_arguments,
    read_power,
    stresses_of,
    study_of,
)
from relbayes.models.recipe import argument
from relbayes.processes.destructive.graph import DestructiveGraph
from relbayes.processes.destructive.process import Destructive
from relbayes.processes.gauge import Gauge, modelled
from relbayes.records.paths.specimens import SpecimenRecords
from relbayes.results.destructive import DestructiveMLE, DestructivePosterior


class DestructiveModel(ReliabilityModel):
    """Readings y = intercept + slope × Λ(t) + sigma × ε, each of a unit of its own.

    ε is the unit's own quality, which it keeps for life. With H its cdf and d the threshold, the
    share failed is F(t) = H((d − intercept − slope Λ)/sigma) if readings fall, and 1 minus that if
    they rise (Escobar, Meeker, Kugler and Kramer 2003). If sigma is mostly the error of measuring,
    early quantiles are too early, while the median stands.

    Parameters
    ----------
    data : DegradationData, DataFrame or path
        Labels may repeat, as those of a batch do, or be absent. A column `censored` may hold
        "none", "right" (the true value is higher) or "left" (it is lower). Two or more readings at
        time 0 that are all equal are left out, as a nominal value.
    threshold : float
        The reading that means failure.
    family : {"normal", "sev", "logistic"}
        The distribution of ε. It is not mirrored for readings that rise.
    power, reference_time, log, rising, priors
        As for `WienerModel`.
    stress, use : dict, optional
        As for `WienerModel`. A reading at time 0 needs no stress.
    fixed : dict, optional
        Known values of any parameters, as in {"intercept": 100}, for every estimator.
    """

    FITS = (DestructivePosterior, DestructiveMLE)

    def __init__(
        self,
        data: DegradationData | Source,
        threshold: float,
        family: str = "normal",
        *,
        power: float | str = 1.0,
        reference_time: float | None = None,
        log: bool = False,
        rising: bool | None = None,
        stress: Values | None = None,
        use: Values | None = None,
        priors: Any = None,
        fixed: Values | None = None,
    ) -> None:
        family = family.lower() if isinstance(family, str) else family
        graph = DestructiveGraph(
            read_power(power), one_of("family", family, ("normal", "sev", "logistic"))
        )
        laws = stress_arguments(stress, use)
        columns = laws.get("stress", ())
        data = DegradationData.of_specimens(data, **kept_columns(columns)).pooled(columns)
        modelled(data, flag("log", log))  # it names a bad reading by the user's own label
        apart = DegradationData(np.arange(len(data)), data.time, data.value)
        options = reference_time, log, None, rising
        conditions = conditions_of("DestructiveModel", data, graph, laws, separate=True)
        stresses = stresses_of(data, laws)
        gauge = Gauge.of(
            apart, threshold, graph.power, *options, exact_start=False, stresses=stresses
        )
        process = Destructive(gauge, conditions, graph)
        study: Any = study_of(f"DestructiveModel ({family})", data, process)
        paths = study.records.paths
        study = replace(
            study, records=SpecimenRecords(data, process, paths), design=PathDesign(paths)
        )
        own = gauge_arguments(gauge, graph)
        super().__init__(study, priors, fixed, data=data, family=family, **own, **laws)

    data = argument("data", "The table that the model is of.")

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> DestructiveMLE:
        """Maximise the likelihood. `random_seed` is the default for the fit's simulations.

        Raises
        ------
        FitError
            If there is no finite maximum.
        """
        maximum = find_maximum(self.study)
        maximum.warn_if_irregular()
        self._warn_of_specimens(maximum.params)
        return DestructiveMLE(self, maximum, integer_seed(random_seed))

    def _reviewed(self, posterior: Any) -> None:
        super()._reviewed(posterior)
        self._warn_of_specimens(posterior.estimate)

    def _warn_of_specimens(self, estimate: Arrays) -> None:
        if doubts := specimen_doubts(self._study, estimate):
            warn(doubts)
