"""Fits of an inverse Gaussian model."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import whole_number
from relbayes._types import Array, Seed
from relbayes.errors import warn
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.bootstrap import Refits, replicate_width
from relbayes.inference.chunks import Executor, in_chunks
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.inference.newton import maximise
from relbayes.models.degradation.fits import PathFit, PathPosterior
from relbayes.results.mle import MLE


class LikelihoodRatio(NamedTuple):
    """Twice the gain in log-likelihood, the parameters it took, and how often chance does as well.

    `p_value` is from the bootstrap's `replicates`. `chi_square_p_value` is NaN where that
    approximation does not hold, as between different numbers of components.
    """

    statistic: float
    df: int
    p_value: float
    chi_square_p_value: float
    replicates: int


class InverseGaussianFit(PathFit):
    """A fit of an `InverseGaussianModel`."""

    def memberships(self) -> pd.DataFrame:
        """By unit and component, slowest first: the probability that the path is of that kind.

        A posterior's are averaged over its draws; an MLE's are at the estimate.
        """
        model = self.model
        if model._structure.components == 1:
            raise ValueError("Only a mixture has memberships: give the model components=2 or more.")
        weight = model._updated(self._to_average, model._paths)["weight"].mean(axis=0)
        table = pd.DataFrame(weight, pd.Index(model._paths.units, name="unit"))
        return table.rename_axis(columns="component")


class InverseGaussianPosterior(InverseGaussianFit, PathPosterior):
    """The posterior of an `InverseGaussianModel`."""

    def _warn_if_unreliable(self) -> None:
        # Surplus components are the usual cause of whatever else the sampler has to report.
        if surplus := self.model._surplus():
            warn(surplus)
        super()._warn_if_unreliable()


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

        The study is repeated from the null's estimate, and both models are fitted to each repeat,
        a mixture by EM from several starts. With k of B repeats reaching the observed statistic,
        the p-value is (k + 1)/(B + 1).

        Parameters
        ----------
        null : InverseGaussianModel, or a fit of one
            A model of the same data with fewer components, a shared precision or a known power.
        """
        null = getattr(null, "_model", null)
        regular = self.model._nests(null)
        maxima = find_maximum(null), self._maximum
        statistic = max(2 * (maxima[1].value - maxima[0].value), 0.0)
        df = len(maxima[1].point) - len(maxima[0].point)
        chunks = in_chunks(
            functools.partial(_statistics, *maxima),
            whole_number("replicates", replicates),
            replicate_width(self._maximum),
            self._seed_for(random_seed),
            description="Refitting replicates",
            progressbar=progressbar,
            executor=executor,
        )
        each = np.concatenate(chunks)
        each = each[np.isfinite(each)]
        Refits({"statistic": each}, failed=replicates - len(each)).report()
        p_value = float((np.sum(each >= statistic - 1e-6) + 1) / (len(each) + 1))
        chi_square = float(special.chdtrc(df, statistic)) if regular else np.nan
        return LikelihoodRatio(statistic, df, p_value, chi_square, len(each))


def _statistics(null: Maximum, full: Maximum, size: int, seed: np.random.SeedSequence) -> Array:
    model: Any = null.model
    values = model._repeats(null.params, size, np.random.default_rng(seed))
    return 2 * np.maximum(_highest(full, values) - _highest(null, values), 0.0)


def _highest(maximum: Maximum, values: Array) -> Array:
    """The maximum of ℓ for each row of readings, or NaN."""
    model: Any = maximum.model
    starts = np.tile(maximum.point, (len(values), 1))
    if model._structure.components > 1:
        heights, ends = model._em(values)
        for i, best in enumerate(heights.argmax(axis=1)):
            starts[i] = maximum.coordinates.point({name: x[i, best] for name, x in ends.items()})
    likelihood = Likelihood(model._structure, model._inputs_of(values))
    climb = maximise(likelihood, starts, maximum.search_root, whitened=True)
    return np.where(climb.level, climb.value, np.nan)
