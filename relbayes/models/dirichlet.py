"""Accelerated lives whose distribution has a Dirichlet-process prior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Arrays, Seed, Values
from relbayes.data import LifeData
from relbayes.data.table import Source
from relbayes.designs.lives import CensoringArgument
from relbayes.errors import FitError, warn
from relbayes.families.dirichlet import DirichletFamily, Stated, StatedBaseFamily
from relbayes.families.mu_sigma import family_named
from relbayes.inference.two_stage import two_stage_maximum
from relbayes.misfit.smoothing import smoothing_doubt
from relbayes.models.accelerated import AcceleratedModel
from relbayes.results.accelerated import AcceleratedPosterior, DirichletMLE, base_maximum
from relbayes.results.minimum_distance import MinimumDistance
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_FINEST = 1000
_UNLIKELY = 0.01


class DirichletALTModel(AcceleratedModel):
    """Lives at stress V with F_V(t) = F_0(a(V, t)), where F_0 ~ DP(M G_0) need not be of a family.

    `fit` and `fit_mle` use the process's Bernstein smoothing: F_0(t) = Σ w_k BetaCDF(G_0(t); k,
    K − k + 1), with `weights` w ~ Dirichlet(M/K, …, M/K). `fit_minimum_distance` does not smooth.

    Parameters
    ----------
    data, stress, use, sigma_varies, censoring
        As for `ALTModel`.
    base : str or dict
        G_0, the prior guess at life in use: a log family, whose `mu` and `sigma` get priors, or a
        stated member of one, as in {"family": "weibull", "scale": 1800, "shape": 20}.
    concentration : float
        M: how many units' worth of trust to put in the base's shape.
    resolution : int
        K. A higher one can follow finer detail, and is slower.
    priors : dict or elicited prior, optional
        For the base's `mu` and `sigma`, and for the laws' coefficients.
    fixed : dict, optional
        Known values of any parameters, as in {"exponent": -4}, for every estimator.
    """

    FITS = (AcceleratedPosterior, DirichletMLE, MinimumDistance)

    def __init__(
        self,
        data: LifeData | Source,
        stress: Values,
        use: Values,
        base: str | Values = "lognormal",
        concentration: float = 5.0,
        *,
        resolution: int = 20,
        sigma_varies: bool = False,
        priors: Any = None,
        censoring: CensoringArgument = None,
        fixed: Values | None = None,
    ) -> None:
        stated = None if isinstance(base, str) else Stated.read("base", base)
        kind = stated.family if stated else family_named(base, log_only=True)
        concentration = number("concentration", concentration, 0, strict=True)
        if (resolution := whole_number("resolution", resolution, least=2)) > _FINEST:
            raise ValueError(f"resolution can be {_FINEST} at most; got {resolution}.")
        smoothing = kind, resolution, concentration
        super().__init__(
            StatedBaseFamily(*smoothing, stated=stated) if stated else DirichletFamily(*smoothing),
            f"{stated or kind.name} base, concentration {concentration:g}",
            (data, stress, use, sigma_varies, censoring),
            base={"family": kind.name, "mu": stated.mu, "sigma": stated.sigma}
            if stated
            else kind.name,
            concentration=concentration,
            resolution=resolution,
            priors=priors,
            fixed=fixed,
        )
        self.data.refuse_limits("DirichletALTModel")

    def fit(self, *, draws: int = 4000, **options: Any) -> Posterior:
        """Sample the joint posterior of the law and the distribution.

        The keywords are those of every model's `fit`. The chains are longer by default, because
        the base and the weights trade off against each other, and so move slowly.
        """
        posterior = super().fit(draws=draws, **options)
        doubt = self._out_of_reach(posterior.estimate)
        if doubt := doubt or smoothing_doubt(self._study, posterior.draws, posterior.estimate):
            warn(doubt)
        return posterior

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> MLE:
        """Maximise the likelihood over the law and the weights. The priors play no part.

        The base is held as stated, or at the estimate of the `ALTModel` of its family, from which
        the search starts. Intervals are bootstrapped.

        Raises
        ------
        FitError
            If there is no finite maximum.
        """
        study = self.study
        study.require_own_likelihood("Maximum likelihood")
        if reason := study.why_no_maximum:
            raise FitError(f"The likelihood has no finite maximum: {reason}. Use fit().")
        maximum = two_stage_maximum(study, base_maximum(study))
        if doubt := self._out_of_reach(maximum.params):
            warn(doubt)
        return DirichletMLE(self, maximum, integer_seed(random_seed))

    def fit_minimum_distance(
        self,
        estimator: str = "pooled",
        *,
        failure_share_prior: Sequence[float] | None = None,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> MinimumDistance:
        """Maté Jiménez's (1994) unsmoothed estimators, for exact and right-censored times.

        The factors between levels minimise the Cramér–von Mises distance in log time, and a law
        is fitted to them by least squares. A base that is not stated is fitted to the rescaled
        times. `priors` and `resolution` play no part.

        Parameters
        ----------
        estimator : {"pooled", "levels", "proportional"}
            Of F_0: the posterior mean given all the rescaled times (Ferguson's, or Susarla and
            Van Ryzin's if any is censored); that of each level, averaged by size; or the
            posterior mean if the censoring times have the survival function S^β.
        failure_share_prior : (a, b), optional
            For "proportional": a beta prior on the share τ of units seen to fail, where
            β = (1 − τ)/τ. By default τ is the observed share.
        random_seed, progressbar
            The defaults for the draws behind the fit's intervals.
        """
        self.study.require_own_likelihood("Minimum distance")
        seed = integer_seed(random_seed)
        fit = MinimumDistance(self, estimator, failure_share_prior, seed, progressbar)
        if doubts := fit.doubts():
            warn(doubts)
        return fit

    def _out_of_reach(self, params: Arrays) -> str:
        """K weights can make a tail of the base K times as likely at most, whatever the data."""
        population: Any = self._study.population
        if not isinstance(population.family, StatedBaseFamily):
            return ""
        table, size = self.data, population.family.resolution
        equal = {**params, "weights": np.full((1, size), 1 / size)}
        base = population.of_rows(equal, np.arange(len(table)))
        entry, lower, upper = (
            base.log_survival(t[None])[0] for t in (table.entry, table.lower, table.upper)
        )
        tail = np.minimum(np.exp(lower - entry), -np.expm1(upper - entry))
        beyond = table.count[size * tail < _UNLIKELY].sum()
        if beyond > stats.binom.ppf(0.99, table.n_units, _UNLIKELY):
            return (
                f"{beyond:,} of {table.n_units:,} units lie too far in the tails of the stated "
                "base for the weights to reach, so the base overrules the data. Widen it, give "
                "only its family, or use fit_minimum_distance()."
            )
        return ""
