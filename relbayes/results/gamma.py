"""Fits of a gamma process."""

from typing import Any

from relbayes._types import Seed
from relbayes.inference.chunks import Executor
from relbayes.inference.maximum import find_maximum
from relbayes.results.degradation import PathFit, PathPosterior, special_case
from relbayes.results.fit import Fit
from relbayes.results.likelihood_ratio import LikelihoodRatio, bootstrap_test, from_every_start
from relbayes.results.mle import MLE


class GammaPosterior(PathPosterior):
    """The posterior of a `GammaModel`."""


class GammaMLE(PathFit, MLE):
    """The maximum-likelihood fit of a `GammaModel`."""

    def likelihood_ratio_test(
        self,
        null: Any = None,
        replicates: int = 1000,
        *,
        random_seed: Seed = None,
        progressbar: bool = True,
        executor: Executor | None = None,
    ) -> LikelihoodRatio:
        """Test a special case of this model against it, by a parametric bootstrap.

        One rate for all is on the edge of random rates, where the ratio is not chi-squared.

        Parameters
        ----------
        null : GammaModel, or a fit of one, optional
            A model of the same data with one rate, a known power, or more fixed. By default it is
            this model with one rate, so that a small p-value says that units differ.
        """
        study = self.study
        if null is None:
            if not study.graph.random or "rate_cv" in study.fixed:
                raise ValueError("This fit does not estimate how rates differ: give a null model.")
            null = self.model.recipe.build(heterogeneity=None, priors=None)
        null = null.model if isinstance(null, Fit) else null
        if not isinstance(null, type(self.model)):
            raise TypeError(f"null must be a GammaModel; got {type(null).__name__}.")
        simple = null.study
        if not special_case(study, simple) or simple.graph.random > study.graph.random:
            raise ValueError(f"{simple.title} is not a special case of {study.title}.")
        regular = simple.graph.random == study.graph.random and simple.fixed.get("rate_cv") != 0
        run = self._run(replicates, random_seed, progressbar, executor)
        return bootstrap_test(find_maximum(simple), self.maximum, regular, from_every_start, run)
