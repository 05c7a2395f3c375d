"""Fits of an inverse Gaussian model."""

from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Rng, Seed, pick
from relbayes.inference.chunks import Executor
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.inference.optimiser import maximise
from relbayes.processes.inverse_gaussian.em import em
from relbayes.processes.inverse_gaussian.graph import InverseGaussianGraph
from relbayes.processes.inverse_gaussian.process import InverseGaussian
from relbayes.results.degradation import PathFit, PathPosterior, special_case
from relbayes.results.fit import Fit
from relbayes.results.likelihood_ratio import LikelihoodRatio, bootstrap_test
from relbayes.results.mle import MLE


class InverseGaussianFit(PathFit):
    """A fit of an `InverseGaussianModel`."""

    def memberships(self) -> pd.DataFrame:
        """By unit and component, slowest first: the probability that the path is of that kind.

        A posterior's are averaged over its draws; an MLE's are at the estimate.
        """
        process, paths = self.study.population, self.study.records.paths
        if process.graph.components == 1:
            raise ValueError("Only a mixture has memberships: give the model components=2 or more.")
        weight = process.updated(self._to_average, paths)["weight"].mean(axis=0)
        table = pd.DataFrame(weight, pd.Index(paths.units, name="unit"))
        return table.rename_axis(columns="component")


class InverseGaussianPosterior(InverseGaussianFit, PathPosterior):
    """The posterior of an `InverseGaussianModel`."""


class InverseGaussianMLE(InverseGaussianFit, MLE):
    """The maximum-likelihood fit of an `InverseGaussianModel`."""

    def likelihood_ratio_test(
        self,
        null: Any,
        replicates: int = 1000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> LikelihoodRatio:
        """Test a special case of this model against it.

        Replicates are simulated from the null's estimate, and both models are fitted to each,
        a mixture by EM from several starts. With k of B replicates reaching the observed statistic,
        the p-value is (k + 1)/(B + 1).

        Parameters
        ----------
        null : InverseGaussianModel, or a fit of one
            A model of the same data with fewer components, a shared precision, or more fixed.
        """
        null = null.model if isinstance(null, Fit) else null
        if not isinstance(
            getattr(getattr(null, "study", None), "population", None), InverseGaussian
        ):
            raise TypeError(f"null must be an InverseGaussianModel; got {type(null).__name__}.")
        regular = _nests(self.study, null.study)
        run = self._run(replicates, random_seed, progressbar, executor)
        return bootstrap_test(find_maximum(null.study), self.maximum, regular, _statistics, run)


def _nests(full: Any, null: Any) -> bool:
    """Refuse a `null` that is no special case of the `full` study; say if it is an interior one."""
    own, other = full.graph, null.graph
    alike = type(own) is type(other)
    nested = (
        special_case(full, null)
        and (alike or type(other) is InverseGaussianGraph)
        and other.components <= own.components
        and (other.components == 1 or other.shared_precision >= own.shared_precision)
    )
    if not nested:
        raise ValueError(f"{null.title} is not a special case of {full.title}.")
    return alike and own.components == other.components


def _statistics(null: Maximum, full: Maximum, size: int, rng: Rng) -> Array:
    study = null.study
    values = study.design.replicate(study.population, null.params, size, rng)
    return 2 * np.maximum(_highest(full, values) - _highest(null, values), 0.0)


def _highest(maximum: Maximum, values: Array) -> Array:
    """The maximum of ℓ for each row of readings, or NaN."""
    records: Any = maximum.study.records
    process, starts = records.process, np.tile(maximum.point, (len(values), 1))
    if process.graph.components > 1:
        heights, ends = em(process.graph, process.totals(maximum.params, records.paths, values))
        for i, best in enumerate(heights.argmax(axis=1)):
            start = {name: x[i, best] for name, x in ends.items()}
            starts[i] = maximum.coordinates.point({**pick(maximum.params, 0), **start})
    likelihood = maximum.study.likelihood(records.inputs_of(values))
    optimum = maximise(likelihood, starts, maximum.search_root, whitened=True)
    return np.where(optimum.level, optimum.value, np.nan)
