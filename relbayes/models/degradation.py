"""What the models of degradation paths share."""

from typing import Any

from relbayes._arguments import integer_seed, number
from relbayes._types import Arrays, Seed, Values
from relbayes.assembly import path_study
from relbayes.conditions.base import Conditions
from relbayes.data import DegradationData, LifeData
from relbayes.data.table import Source
from relbayes.errors import one_of, warn
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.misfit.crossings import crossing_doubt
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument
from relbayes.processes.base import PathGraph, PathProcess
from relbayes.processes.gauge import Gauge


def read_power(power: Any) -> float | None:
    """A known power, or None for one that is to be estimated."""
    if isinstance(power, str):
        if power != "estimate":
            raise ValueError(f'power must be a positive number or "estimate"; got {power!r}.')
        return None
    return number("power", power, 0, strict=True)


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
        **arguments: Any,
    ) -> None:
        """The `options` are `reference_time`, `log`, `baseline` and `rising`."""
        data, name = DegradationData.coerce(data).pooled(), type(self).__name__
        gauge, baseline = Gauge.of(data, threshold, graph.power, *options), options[2]
        super().__init__(
            path_study(f"{name} ({described})", data, process(gauge, Conditions(name), graph)),
            data=data,
            threshold=gauge.limit,
            power=graph.power or "estimate",
            reference_time=gauge.reference,
            log=gauge.log,
            baseline=None if baseline is None else float(baseline),
            rising=gauge.sign > 0,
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
            alone and crawls near a boundary, so Newton's steps always finish the search. The
            default is "em" for a mixture, and otherwise "newton".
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
        self._warn_of_crossings(maximum.params)
        return self.FITS[1](self, maximum, integer_seed(random_seed))

    def pseudo_failure_times(self) -> LifeData:
        """When each path's least-squares line, on this model's scales, reaches the threshold.

        The lines pass through the baseline if the model's paths do. An estimated power is
        replaced by the one that makes the paths straightest.
        """
        return self._study.records.pseudo_failure_times()

    def _starts_for(self, method: str) -> list[Values]:
        raise NotImplementedError

    def _reviewed(self, posterior: Any) -> None:
        super()._reviewed(posterior)
        self._warn_of_crossings(posterior.estimate)

    def _warn_of_crossings(self, estimate: Arrays) -> None:
        if doubt := crossing_doubt(self._study, estimate):
            warn(doubt)

    def _warn_of(self, maximum: Maximum) -> None:
        maximum.warn_if_irregular()
