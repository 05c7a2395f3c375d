"""What every model class does with its study: fit it, and be a PyMC model of it."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from relbayes._arguments import integer_seed, number
from relbayes._progress import say
from relbayes._sizes import checked_size, sampling
from relbayes._types import Age, At, Seed, Values
from relbayes.errors import one_of, warn
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.likelihood import log_likelihood
from relbayes.inference.density import Density
from relbayes.inference.evidence import Evidence, evidence
from relbayes.inference.importance import UnsoundError
from relbayes.inference.maximum import find_maximum
from relbayes.inference.other_samplers import (
    group,
    misfit_of,
    read_draws,
    sample_extended,
    with_log_priors,
)
from relbayes.inference.samplers import SAMPLERS, by_importance, by_nuts
from relbayes.models.recipe import Recipe
from relbayes.models.variables import declare, given_parameters, observe
from relbayes.priors.carried import Carried
from relbayes.priors.reading import POSTERIOR, by_name
from relbayes.results.distribution import Life, checked_age, labelled_life
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior
from relbayes.results.text import Printable
from relbayes.study import Study


class ReliabilityModel(Printable, pm.Model):
    """A PyMC model with one log-likelihood graph, on which every estimator runs.

    The PyMC variables are declared when something first asks for them, since that takes longer
    than a whole maximum-likelihood fit.
    """

    # The words that an argument takes in place of a table; other text is a file name.
    TABLE_WORDS: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # Its kinds of fit, the posterior and the MLE first. Subclasses of those add questions.
    FITS: ClassVar[tuple[Any, ...]] = (Posterior, MLE)

    def __init__(
        self, study: Study, priors: Any = None, fixed: Any = None, **arguments: Any
    ) -> None:
        """`priors`, `fixed` and the `arguments` must build the same model again."""
        own = set(vars(self))
        super().__init__(model=None)
        self._registers = [
            n for n, x in vars(self).items() if n not in own and isinstance(x, dict | list)
        ]
        for name in self._registers:
            delattr(self, name)
        self._own_variables: set[str] | None = None
        priors, study = by_name(priors), study if fixed is None else study.with_fixed(fixed)
        self._study: Any = study.with_priors(priors or {})
        arguments |= {"priors": priors, "fixed": copy.deepcopy(dict(fixed)) if fixed else None}
        self.recipe = Recipe(type(self), arguments)
        if priors and POSTERIOR in priors:
            Carried.coerce(priors[POSTERIOR]).require_meaning(self.meaning)

    @property
    def meaning(self) -> dict[str, Any]:
        """All on which the meaning of its parameters depends, as plain data. It is internal."""
        return {**self.recipe.meaning, **getattr(self._study.population.conditions, "meaning", {})}

    def keep_saved(self, saved: Values) -> None:
        """Take these fields of a saved fit's study: its priors and additions. It is internal."""
        self._study, self.recipe = replace(self._study, **saved), self.recipe._replace(saved=saved)

    @property
    def study(self) -> Study:
        """What the estimators take. It is internal."""
        own = self._own_variables
        if not own or not (added := tuple(name for name in self.named_vars if name not in own)):
            return self._study
        evidence = sorted({x.name for x in (*self.observed_RVs, *self.potentials)} - own)
        return replace(self._study, extension=self, added=added, added_evidence=tuple(evidence))

    def fit(
        self,
        *,
        sampler: str = "nuts",
        draws: int = 1000,
        tune: int = 600,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float | None = None,
        log_likelihood: bool = False,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> Posterior:
        """Sample the posterior.

        Parameters
        ----------
        sampler : {"nuts", "importance"}
            Importance sampling is usually several times quicker. It gives `chains` × `draws`
            draws in one sequence, reports its Pareto k in place of R-hat, and hands over to NUTS
            if its weights cannot be trusted.
        draws, tune, chains
            The draws kept from each chain, the tuning steps before them, and the chains. Chains
            that have not mixed are run again, 4 or 16 times as long, and thinned to `draws`.
        cores
            How many chains run at once; by default as many as the machine allows.
        target_accept
            By default 0.85, raised to 0.95 and then 0.99 for as long as any draw diverges.
        log_likelihood
            Put the pointwise log-likelihood in `idata`, where `az.loo` looks for it.
        """
        if target_accept is not None and not 0 < number("target_accept", target_accept) < 1:
            raise ValueError(f"target_accept must lie between 0 and 1; got {target_accept!r}.")
        settings: dict[str, Any] = {
            **sampling(draws, tune, chains, cores),
            "target_accept": target_accept,
            "seed": integer_seed(random_seed),
            "progressbar": progressbar,
        }
        one_of("sampler", sampler, SAMPLERS)
        study = self.study
        if study.extension is None and (lost := ", ".join(study.added_evidence)):
            warn(f"This fit is without {lost}, which you added before saving.")
        kind = partial(self.FITS[0], self, log_likelihood=bool(log_likelihood))
        posterior = _sampled(study, kind, sampler, settings)
        self._reviewed(posterior)
        return posterior

    def fit_mle(self, *, random_seed: Seed = None, progressbar: bool = True) -> MLE:
        """Maximise the likelihood. The priors play no part.

        The search is deterministic, and too quick for a progress bar. `random_seed` is the
        default for the fit's bootstraps and calibrations.

        Raises
        ------
        FitError
            If there is no finite maximum.
        """
        maximum = find_maximum(self.study)
        maximum.warn_if_irregular()
        return self.FITS[1](self, maximum, integer_seed(random_seed))

    def evidence(
        self,
        method: str | None = None,
        *,
        draws: int = 20_000,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> Evidence:
        """The marginal likelihood, ∫ likelihood × prior: its `log`, and that log's `error`.

        Parameters
        ----------
        method : {"quadrature", "importance", "bridge", "laplace", "prior"}, optional
            By default quadrature up to two parameters, and above that importance sampling, or
            bridge sampling from NUTS where its weights are too uneven.
        draws
            The size of a Monte Carlo sample, whose `error` is one standard error.

        Raises
        ------
        FitError
            If a prior is improper.
        """
        draws, seed = checked_size("draws", draws, least=100), integer_seed(random_seed)
        if (study := self.study).extension is None:
            study.require_own_likelihood("The evidence")
        found = evidence(study, method, draws, seed, progressbar)
        if defaults := [n for x in study.default_priors for n in x.covers]:
            warn(
                f"The evidence depends on the default priors of {', '.join(defaults)}, and the "
                "wider a prior is, the less evidence it leaves. State priors=, or compare by LOO."
            )
        if study.extension is not None and self.potentials:
            warn("The evidence counts your pm.Potential as likelihood, whatever its constant.")
        return found

    def log_likelihood(self, params: Values) -> float:
        """The log-likelihood, with every constant, at values on their natural scale."""
        study = self._study
        return float(
            log_likelihood(study.graph, study.observations.inputs, study.checked(params))[0]
        )

    def life(self, params: Values, *, at: At = None, age: Age = None) -> Life:
        """The life distribution at these values, under conditions `at`, for survivors to `age`.

        The values may be `DataArray`s, such as a sampler's draws. Answers keep their dimensions.
        """
        if isinstance(params, Mapping) and any(
            isinstance(x, xr.DataArray) for x in params.values()
        ):
            return labelled_life(self._study, params, at, age)
        return Life(self._study.lives(self._study.checked(params), at).given(checked_age(age)))

    def likelihood(self, name: str, **params: Any) -> Any:
        """Add this model's data to the PyMC model in context, as the observed variable `name`.

        Give each parameter, under its own name or an alias, as a PyMC variable or a number. For
        life data it may have a value for each row of the table. This model's priors play no part.
        """
        if pm.Model.get_context(error_if_none=False) in (None, self):
            raise TypeError("Call likelihood() in a PyMC model of your own: `with pm.Model():`.")
        dims = [f"{name}_{dim}" for dim in self._study.records.observed.dims]
        return observe(self._study, name, dims, given_parameters(self._study, params))

    def posterior(self, idata: Any, *, log_likelihood: bool = False) -> Posterior:
        """A `Posterior` from any sampler's draws of this model's parameters, or of their aliases.

        They are refused if they are of other data, or impossible. Draws of this very model are also
        checked against its posterior density, which catches a poor approximation.
        """
        study = self.study
        draws, statistics = read_draws(study, idata)
        sampled = {
            str(x)
            for x in (group(idata, "posterior") or idata).data_vars
            if not str(x).endswith("__")
        }
        names = {x.name for x in (*self.free_RVs, *self.deterministics)}
        own = sampled == names
        if own:
            statistics = with_log_priors(study, draws, statistics)
        else:
            statistics.attrs["priors"] = "other"
        posterior = self.FITS[0](self, draws, statistics, log_likelihood=bool(log_likelihood))
        alone = sampled <= {*names, *(alias.name for alias in study.graph.aliases)}
        if alone and not study.added and (misfit := misfit_of(study, draws, own)):
            warn(misfit)
        self._reviewed(posterior)
        return posterior

    def simulate(self, params: Values, random_seed: Seed = None) -> Any:
        """New data from a study of the same design."""
        rng = np.random.default_rng(integer_seed(random_seed))
        return self._study.simulate(self._study.checked(params), rng)

    def _reviewed(self, posterior: Any) -> None:
        """Warn of whatever should stop an analyst from signing."""
        if doubts := posterior.doubts():
            warn(doubts)

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        priors = [
            f"{line}{'  (default)' * (block in self._study.default_priors)}"
            for block in self._study.priors
            for line in block.describe()
        ]
        return [*self.study.describe(), *priors], None

    def _declare(self) -> None:
        """The variables are made elsewhere and taken over in one step, which nothing interrupts."""
        with BUILDING:
            if self._own_variables is None:
                declared = declare(self._study)
                new = {
                    n: x
                    for n, x in vars(declared).items()
                    if n not in vars(self) and not hasattr(type(self), n)
                }
                self.__dict__.update(new, _own_variables=set(declared.named_vars))

    def __getattr__(self, name: str) -> Any:
        """Declare the PyMC variables when a register of them, or one by name, is first wanted."""
        if "_study" in vars(self) and (name in self._registers or not name.startswith("_")):
            self._declare()
        return object.__getattribute__(self, name)

    def __dir__(self) -> Any:
        self._declare()
        return super().__dir__()

    def copy(self) -> Any:
        """The same model again. One that you have added to is copied as a plain `pm.Model`."""
        return self.recipe.build() if self.study.extension is None else super().copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.study.extension is None:
            return Recipe.build, (self.recipe,)
        return super().__reduce_ex__(protocol)


def _sampled(study: Study, kind: Callable[..., Posterior], sampler: str, settings: Values) -> Any:
    """By importance sampling if that is asked for and sound, and else by NUTS until it mixes."""
    density, notes, thin = Density(study) if study.extension is None else None, {}, 1
    if sampler == "importance":
        size = settings["chains"] * settings["draws"]
        try:
            return kind(*by_importance(study, density, size, settings["seed"]))
        except UnsoundError as reason:
            notes = {"handed_over": str(reason)}
            if settings["progressbar"]:
                say(f"importance sampling is not sound here, because {reason}; using NUTS")
    while thin:
        if density is None:
            draws, statistics = sample_extended(study, thin=thin, **settings)
        else:
            draws, statistics = by_nuts(study, density, thin=thin, **settings)
        posterior = kind(draws, statistics.assign_attrs(notes))
        thin = posterior.thinning_needed()
    return posterior
