"""Systems that are repaired and fail again."""

from typing import Any

from relbayes._arguments import integer_seed
from relbayes._types import Age, At, Seed, Values
from relbayes.conditions.base import Conditions
from relbayes.data import RecurrentData
from relbayes.data.table import Source
from relbayes.designs.watches import WatchDesign
from relbayes.errors import warn
from relbayes.inference.maximum import find_maximum
from relbayes.misfit.repair_logs import log_doubt
from relbayes.models.base import ReliabilityModel
from relbayes.models.recipe import argument
from relbayes.processes.power_law.graph import PowerLawGraph
from relbayes.processes.power_law.process import PowerLaw
from relbayes.processes.power_law.starting_values import PowerLawStart, reference_age
from relbayes.records.repairs.records import RepairRecords
from relbayes.results.distribution import Life
from relbayes.results.repairs.first_event import FirstEventLife
from relbayes.results.repairs.fits import PowerLawMLE, PowerLawPosterior
from relbayes.study import Study


class RepairStudy(Study):
    """Whatever else is fixed, a single system cannot give the spread between systems."""

    @property
    def why_no_maximum(self) -> str | None:
        estimated = "frailty_sd" in self.graph.shapes and "frailty_sd" not in self.fixed
        if estimated and self.records.n_units == 1:
            return "one system says nothing of frailty_sd, which is how systems differ"
        return super().why_no_maximum


def repair_study(title: str, table: RecurrentData, process: PowerLaw) -> Study:
    spells, records = table.spells, RepairRecords(table, process.graph.frailty)
    design = WatchDesign(spells.entry, spells.end)
    return RepairStudy(title, process, records, design, PowerLawStart(spells))


class PowerLawModel(ReliabilityModel):
    """Each system's events are a Poisson process, with mean count u (t/scale)^shape by age t.

    A repair leaves the system as it was just before. A `shape` above 1 means that events come
    faster with age, and one below 1 that they come slower. For one system this is the Crow–AMSAA
    model, whose β is the shape and whose λ is scale^(−shape).

    Parameters
    ----------
    data : RecurrentData, DataFrame or path
    heterogeneity : {None, "gamma"}
        Whether all systems are alike, with u = 1, or each has a frailty u of its own, which is
        gamma with mean 1 and standard deviation `frailty_sd`.
    priors : dict, optional
        A `Prior` for any of the parameters.
    fixed : dict, optional
        Known values of any parameters, for every estimator. {"shape": 1} is a constant rate.
    """

    FITS = (PowerLawPosterior, PowerLawMLE)

    def __init__(
        self,
        data: RecurrentData | Source,
        heterogeneity: str | None = None,
        *,
        priors: Any = None,
        fixed: Values | None = None,
    ) -> None:
        if heterogeneity is not None and heterogeneity != "gamma":
            raise ValueError(f'heterogeneity must be None or "gamma"; got {heterogeneity!r}.')
        data, graph = RecurrentData.coerce(data), PowerLawGraph(heterogeneity is not None)
        process = PowerLaw(graph, Conditions("PowerLawModel"), reference_age(data.spells))
        title = f"PowerLawModel ({'gamma' if graph.frailty else 'no'} frailty)"
        study = repair_study(title, data, process)
        super().__init__(study, priors, fixed, data=data, heterogeneity=heterogeneity)

    data = argument("data", "The table that the model is of.")

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> PowerLawMLE:
        """Maximise the likelihood. The priors play no part.

        For one system with n events at ages t_j, watched from new to age T, the estimates are
        shape = n / Σ log(T/t_j) and scale = T / n^(1/shape). `random_seed` is the default for the
        fit's bootstraps and calibrations.

        Raises
        ------
        FitError
            If there is no finite maximum, or if the frailty of a single system is asked for.
        """
        maximum = find_maximum(self.study)
        maximum.warn_if_irregular()
        self._warn_of_log()
        return PowerLawMLE(self, maximum, integer_seed(random_seed))

    def life(self, params: Values, *, at: At = None, age: Age = None) -> Life:
        """The distribution of the age of a new system at its first event, at these values."""
        return FirstEventLife.of(super().life(params, at=at, age=age))

    def _reviewed(self, posterior: Any) -> None:
        super()._reviewed(posterior)
        self._warn_of_log()

    def _warn_of_log(self) -> None:
        start = self._study.start
        if doubt := log_doubt(self.data.spells, start.shape, start.expected):
            warn(doubt)
