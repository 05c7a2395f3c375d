"""What the models of degradation paths share."""

from typing import Any

import pandas as pd

from relbayes._arguments import flag, integer_seed, number
from relbayes._types import Arrays, Seed, Values
from relbayes.assembly import path_study
from relbayes.conditions.base import Conditions
from relbayes.conditions.clock.conditions import ClockStresses, kept_columns, stress_arguments
from relbayes.conditions.clock.study import StressedStudy
from relbayes.data import DegradationData, LifeData
from relbayes.data.table import Source
from relbayes.errors import one_of, warn
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.misfit.crossings import crossing_doubt
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument
from relbayes.processes.base import PathProcess
from relbayes.processes.destructive.specimens import censoring_column
from relbayes.processes.gauge import Gauge
from relbayes.processes.graph import PathGraph
from relbayes.processes.paths import refuse
from relbayes.study import Study


def read_power(power: Any) -> float | None:
    """A known power, or None for one that is to be estimated."""
    if isinstance(power, str):
        if power != "estimate":
            raise ValueError(f'power must be a positive number or "estimate"; got {power!r}.')
        return None
    return number("power", power, 0, strict=True)


def read_rounding(rounding: Any, log: Any, heterogeneity: Any) -> dict[str, float]:
    """`rounding` as a model's recipe keeps it, if it is given and has a meaning."""
    if rounding is None:
        return {}
    if heterogeneity is not None:
        raise ValueError(
            "rounding= cannot be combined with heterogeneity=. For rounded readings of units that "
            "differ, use InverseGaussianModel with components=, or WienerModel."
        )
    if flag("log", log):
        raise ValueError(
            "rounding= cannot be combined with log=True, since the bins would differ in width. "
            "Use power= for paths that curve, or WienerModel."
        )
    return {"rounding": number("rounding", rounding, 0, strict=True)}


def stresses_of(data: DegradationData, laws: Values) -> pd.DataFrame | None:
    """By reading, the columns that have a law."""
    return data.covariates[list(laws["stress"])] if laws else None


def conditions_of(
    model: str, data: DegradationData, graph: PathGraph, laws: Values, separate: bool = False
) -> Conditions:
    """From what `stress_arguments` gave. If `separate`, each reading is of a unit of its own."""
    if not laws:
        return Conditions(model)
    return ClockStresses.of_paths(data, laws["stress"], laws["use"], graph.shapes, separate)


def study_of(title: str, data: DegradationData, process: PathProcess) -> Study:
    study = path_study(title, data, process)
    return study if process.stresses is None else StressedStudy.of(study)


def gauge_arguments(gauge: Gauge, graph: PathGraph) -> dict[str, Any]:
    """The path options as they were settled, so that a model of other data has the same."""
    scale = {"power": graph.power or "estimate", "reference_time": gauge.reference}
    return {"threshold": gauge.limit, **scale, "log": gauge.log, "rising": gauge.sign > 0}


def _require_no_censoring(data: DegradationData, model: str) -> None:
    if (name := censoring_column(data)) is not None:
        sides = data.covariates[name].astype(str).str.strip().str.casefold()
        remedy = f"a {model} takes exact readings only; DestructiveModel takes censored ones"
        refuse(data, sides.isin(["left", "right"]).to_numpy(), "has a censored reading", remedy)


class DegradationModel(ReliabilityModel):
    """A model of the paths in one `DegradationData` table. The independent unit is the path."""

    def __init__(
        self,
        process: type[PathProcess],
        graph: PathGraph,
        described: str,
        data: DegradationData | Source,
        threshold: float,
        *options: Any,
        stress: Values | None,
        use: Values | None,
        exact_start: bool = True,
        **arguments: Any,
    ) -> None:
        """The `options` are `reference_time`, `log`, `baseline` and `rising`."""
        laws, name = stress_arguments(stress, use), type(self).__name__
        columns = laws.get("stress", ())
        data = DegradationData.coerce(data, **kept_columns(columns)).pooled(columns)
        _require_no_censoring(data, name)
        step, baseline = arguments.get("rounding", 0.0), options[2]
        conditions = conditions_of(name, data, graph, laws)
        own = {"exact_start": exact_start, "rounding": step, "stresses": stresses_of(data, laws)}
        gauge = Gauge.of(data, threshold, graph.power, *options, **own)
        super().__init__(
            study_of(f"{name} ({described})", data, process(gauge, conditions, graph)),
            data=data,
            **gauge_arguments(gauge, graph),
            baseline=None if baseline is None else float(baseline),
            **laws,
            **arguments,
        )

    data = argument("data", "The table that the model is of.")

    def fit_mle(
        self, *, method: str | None = None, random_seed: Seed = None, progressbar: bool = True
    ) -> Any:
        """Maximise the likelihood. The priors play no part.

        Parameters
        ----------
        method : {"newton", "em"}, optional
            Use Newton's method, or run the EM algorithm first. EM leaves an estimated power
            and the laws of stress alone, and crawls near a boundary, so Newton's steps always
            finish the search. The default is "em" for a mixture, and otherwise "newton".
        random_seed
            The default for the fit's bootstraps and calibrations; the search is deterministic.

        Raises
        ------
        FitError
            If there is no finite maximum.
        """
        starts = None
        if (
            method is not None
            and one_of("method", method, ("newton", "em"))
            and not self._study.why_no_maximum
        ):
            starts = self._starts_for(method)
        maximum = find_maximum(self.study, starts)
        self._warn_of(maximum)
        self._warn_of_paths(maximum.params)
        return self.FITS[1](self, maximum, integer_seed(random_seed))

    def pseudo_failure_times(self) -> LifeData:
        """When each path's least-squares line, on this model's scales, reaches the threshold.

        The lines pass through the baseline if the model's paths do. An estimated power is
        replaced by the one that makes the paths straightest. Under stress they are times on test,
        at the power of one line through all paths, and carry their stresses as covariates. Under
        step stress there are none.
        """
        return self._study.records.pseudo_failure_times()

    def _starts_for(self, method: str) -> list[Values]:
        raise NotImplementedError

    def _reviewed(self, posterior: Any) -> None:
        super()._reviewed(posterior)
        self._warn_of_paths(posterior.estimate)

    def _warn_of_paths(self, estimate: Arrays) -> None:
        study = self._study
        doubts = (
            study.start.doubt if study.population.stresses else "",
            study.population.doubt(estimate, study.records.paths),
            crossing_doubt(study, estimate),
        )
        if text := " ".join(filter(None, doubts)):
            warn(text)

    def _warn_of(self, maximum: Maximum) -> None:
        maximum.warn_if_irregular()
