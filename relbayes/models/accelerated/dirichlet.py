"""Accelerated lives whose distribution has a Dirichlet-process prior."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Arrays, Seed
from relbayes.data import LifeData
from relbayes.data.table import Source
from relbayes.distributions.families import family_named
from relbayes.errors import FitError, warn
from relbayes.graphs.parameters import Parameter
from relbayes.inference.maximum import Maximum, find_maximum
from relbayes.models.accelerated.distance import MinimumDistance
from relbayes.models.accelerated.held import DirichletMLE, climb
from relbayes.models.accelerated.model import AcceleratedModel
from relbayes.models.accelerated.parametric import ALTModel
from relbayes.models.accelerated.samples import Stated
from relbayes.models.accelerated.structure import (
    Acceleration,
    DirichletStructure,
    StatedBaseStructure,
)
from relbayes.models.accelerated.weights import SparseDirichlet
from relbayes.models.life_data_model import CensoringArgument
from relbayes.models.life_terms import LifeDataStructure
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.results.fit import Fit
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
    """

    _mle_type: ClassVar[type[MLE]] = DirichletMLE

    def __init__(
        self,
        data: LifeData | Source,
        stress: Mapping[str, Any],
        use: Mapping[str, Any],
        base: str | Mapping[str, Any] = "lognormal",
        concentration: float = 5.0,
        *,
        resolution: int = 20,
        sigma_varies: bool = False,
        priors: Any = None,
        censoring: CensoringArgument = None,
    ) -> None:
        self._stated = None if isinstance(base, str) else Stated.read("base", base)
        kind = self._stated.family if self._stated else family_named(base, log_only=True)
        self._concentration = number("concentration", concentration, 0, strict=True)
        self._resolution = whole_number("resolution", resolution, least=2)
        if resolution > _FINEST:
            raise ValueError(f"resolution can be {_FINEST} at most; got {resolution}.")
        stated = {"mu": self._stated.mu, "sigma": self._stated.sigma} if self._stated else {}
        super().__init__(
            kind,
            data,
            stress,
            use,
            sigma_varies,
            constants={f"base {name}": np.asarray(x) for name, x in stated.items()},
            base={"family": kind.name, **stated} if stated else kind.name,
            concentration=self._concentration,
            resolution=self._resolution,
            priors=priors,
            censoring=censoring,
        )

    def fit(self, *, draws: int = 4000, **options: Any) -> Posterior:
        """Sample the joint posterior of the law and the distribution with NUTS.

        The keywords are those of every model's `fit`. The chains are longer by default, because
        the base and the weights trade off against each other, and so move slowly.
        """
        posterior = super().fit(draws=draws, **options)
        self._warn_if_out_of_reach(posterior._estimate)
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
        self._require_own_likelihood("Maximum likelihood")
        if reason := self._why_no_maximum():
            raise FitError(f"The likelihood has no finite maximum: {reason}. Use fit().")
        start = self._structure.checked(self._starts()[0])
        if not self._stated:
            start |= self._parametric_maximum.params
        params, _, rested = climb(self, self._observations.inputs, start, np.zeros(1, int))
        if not rested[0]:
            raise FitError(
                "No maximum of the likelihood was found. Lower the resolution, check that a "
                "stated base is in the units of the data, or use fit()."
            )
        self._warn_if_out_of_reach(params)
        maximum = Maximum(self, {name: x[0] for name, x in params.items()})
        return self._mle_type(maximum, integer_seed(random_seed))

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
        self._require_own_likelihood("Minimum distance")
        seed = integer_seed(random_seed)
        fit = MinimumDistance(self, estimator, failure_share_prior, seed, progressbar)
        fit._warn_if_unreliable()
        return fit

    @classmethod
    def _fit_types(cls) -> tuple[type[Fit], ...]:
        return (*super()._fit_types(), MinimumDistance)

    def _structure_for(self, acceleration: Acceleration) -> LifeDataStructure:
        general = DirichletStructure(self._family, acceleration, self._resolution)
        return StatedBaseStructure(general) if self._stated else general

    def _warn_if_out_of_reach(self, params: Arrays) -> None:
        """K weights can make a tail of the base K times as likely at most, whatever the data."""
        if not self._stated:
            return
        table, size = self._table, self._resolution
        equal = {**params, "weights": np.full((1, size), 1 / size)}
        base = self._law(equal, np.arange(len(table)))
        entry, lower, upper = (
            base.log_survival(t[None])[0] for t in (table.entry, table.lower, table.upper)
        )
        tail = np.minimum(np.exp(lower - entry), -np.expm1(upper - entry))
        beyond = table.count[size * tail < _UNLIKELY].sum()
        if beyond > stats.binom.ppf(0.99, table.n_units, _UNLIKELY):
            warn(
                f"{beyond:,} of {table.n_units:,} units lie too far in the tails of the stated "
                "base for the weights to reach, so the base overrules the data. Widen it, give "
                "only its family, or use fit_minimum_distance()."
            )

    def _name(self) -> str:
        return f"{self._stated or self._family.name} base, concentration {self._concentration:g}"

    def _parametric(self, family: str) -> ALTModel:
        """The model of the same study that trusts a family."""
        shared = ("data", "stress", "use", "sigma_varies", "censoring")
        return ALTModel(family=family, **{name: self._arguments[name] for name in shared})

    @cached_property
    def _parametric_maximum(self) -> Maximum:
        return find_maximum(self._parametric(self._family.name))

    def _default_priors(self) -> Mapping[str, Prior]:
        share = self._concentration / self._resolution
        return {**super()._default_priors(), "weights": Prior("Dirichlet", a=share)}

    def _prior_block(self, parameter: Parameter, prior: Prior) -> PriorBlock:
        if parameter.name == "weights":
            return SparseDirichlet(prior, parameter)
        return super()._prior_block(parameter, prior)

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        values = self._rough.through(self._stated.mu) if self._stated else self._rough.values
        values["weights"] = np.full(self._resolution, 1 / self._resolution)
        return [{name: values[name] for name in self._structure.shapes}]

    def _why_no_maximum(self) -> str | None:
        return self._rough.why_no_law(anchored=True) if self._stated else super()._why_no_maximum()
