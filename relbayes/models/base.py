"""The contract: what a model supplies, and what it gets for that."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from relbayes._arguments import integer_seed, number, whole_number
from relbayes._types import Array, Arrays, At, Seed
from relbayes.data import LifeData
from relbayes.data.table import Table
from relbayes.errors import FitError, warn
from relbayes.graphs.batched import Inputs
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.likelihood import log_likelihood
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Observations
from relbayes.graphs.parameters import Parameter
from relbayes.graphs.structure import Structure
from relbayes.inference.evidence import Evidence, evidence
from relbayes.inference.fleet import Cohorts
from relbayes.inference.maximum import find_maximum
from relbayes.inference.nuts import sample
from relbayes.inference.summaries import DataSummary
from relbayes.models.observed import Study, declare_observed
from relbayes.priors.blocks import PriorBlock, SinglePrior, declare_priors, prior_numbers
from relbayes.priors.prior import Prior
from relbayes.priors.reading import by_name, user_blocks
from relbayes.results.fit import Fit
from relbayes.results.life import Life, checked_age
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior
from relbayes.results.text import Printable


class ReliabilityModel(Printable, pm.Model):
    """A PyMC model with one log-likelihood graph, on which every estimator runs.

    A subclass passes its `Structure` and its constructor's arguments to `__init__`, and supplies
    the methods below that raise `NotImplementedError`.

    The PyMC variables are declared when something first asks for them, since that takes longer
    than a whole maximum-likelihood fit.
    """

    # The constructor's arguments that are tables; the first is the model's main data.
    _table_types: ClassVar[Mapping[str, type[Table]]]
    # The words that such an argument takes in place of a table; other text is a file name.
    _table_words: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # A model with questions of its own names subclasses of these that ask them.
    _posterior_type: ClassVar[type[Posterior]] = Posterior
    _mle_type: ClassVar[type[MLE]] = MLE
    # A failure-free time, which comes off an engineer's ranges before they become a prior.
    _threshold = 0.0

    def __init__(self, structure: Structure, **arguments: Any) -> None:
        """`arguments`, which include `priors`, must build the same model again."""
        own = set(vars(self))
        super().__init__(model=None)
        registers = [
            n for n, x in vars(self).items() if n not in own and isinstance(x, dict | list)
        ]
        self._undeclared = {name: self.__dict__.pop(name) for name in registers}
        self._structure = structure
        self._arguments = arguments
        arguments["priors"] = by_name(arguments["priors"])
        self._user_priors = self._read_priors(arguments["priors"] or {})

    # What users call

    def fit(
        self,
        *,
        draws: int = 1000,
        tune: int = 600,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float | None = None,
        log_likelihood: bool = False,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> Posterior:
        """Sample the posterior with NUTS.

        Parameters
        ----------
        draws, tune, chains
            The draws kept from each chain, the tuning steps before them, and the chains.
        cores
            How many chains run at once; by default as many as the machine allows.
        target_accept
            By default 0.85, raised to 0.95 and then 0.99 for as long as any draw diverges.
        log_likelihood
            Put the pointwise log-likelihood in `idata`, where `az.loo` looks for it.
        """
        if target_accept is not None and not 0 < number("target_accept", target_accept) < 1:
            raise ValueError(f"target_accept must lie between 0 and 1; got {target_accept!r}.")
        groups = sample(
            self,
            draws=whole_number("draws", draws, least=4),
            tune=whole_number("tune", tune, least=20),
            chains=whole_number("chains", chains),
            cores=None if cores is None else whole_number("cores", cores),
            target_accept=target_accept,
            seed=integer_seed(random_seed),
            progressbar=progressbar,
        )
        posterior = self._posterior_type(self, *groups, log_likelihood=bool(log_likelihood))
        posterior._warn_if_unreliable()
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
        self._require_own_likelihood("Maximum likelihood")
        maximum = find_maximum(self)
        maximum.warn_if_irregular()
        return self._mle_type(maximum, integer_seed(random_seed))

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
        draws, seed = whole_number("draws", draws, least=100), integer_seed(random_seed)
        found = evidence(self, method, draws, seed, progressbar)
        if defaults := [
            n for x in self._prior_blocks if x not in self._user_priors for n in x.covers
        ]:
            warn(
                f"The evidence depends on the default priors of {', '.join(defaults)}, and the "
                "wider a prior is, the less evidence it leaves. State priors=, or compare by LOO."
            )
        if self._extended and self.potentials:
            warn("The evidence counts your pm.Potential as likelihood, whatever its constant.")
        return found

    def log_likelihood(self, params: Mapping[str, Any]) -> float:
        """The log-likelihood, with every constant, at values on their natural scale."""
        values = self._structure.checked(params)
        return float(log_likelihood(self._structure, self._observations.inputs, values)[0])

    def life(self, params: Mapping[str, Any], *, at: At = None, age: float | None = None) -> Life:
        """The life distribution at these values, under conditions `at`, for survivors to `age`."""
        return Life(self._lives(self._structure.checked(params), at).given(checked_age(age)))

    def simulate(self, params: Mapping[str, Any], random_seed: Seed = None) -> Any:
        """New data from a study of the same design."""
        rng = np.random.default_rng(integer_seed(random_seed))
        return self._simulate(self._structure.checked(params), rng)

    # What a subclass supplies. `params` is a batch: each array has a leading axis.

    @property
    def _observations(self) -> Observations:
        """The data as the log-likelihood graph reads them."""
        raise NotImplementedError

    @property
    def _n_failures(self) -> int:
        """The r of BIC_M."""
        raise NotImplementedError

    def _default_priors(self) -> Mapping[str, Prior]:
        """For each parameter: weak, proper, and scaled so that a change of unit changes nothing."""
        raise NotImplementedError

    def _starts(self) -> Sequence[Mapping[str, Any]]:
        """One or more sets of starting values."""
        raise NotImplementedError

    def _scales(self) -> Mapping[str, Any]:
        """A sizeable change in each parameter that is real or non-negative."""
        raise NotImplementedError

    def _lives(self, params: Arrays, at: At = None) -> Lives:
        """The life distribution at each member of the batch."""
        raise NotImplementedError

    def _simulate(self, params: Arrays, rng: np.random.Generator) -> Any:
        """One repeat of the study, as what the constructor takes first, or a tuple of such."""
        raise NotImplementedError

    def _replicates(self, params: Arrays, size: int, rng: np.random.Generator) -> Inputs:
        """`size` repeats as inputs of the graph, from a batch of one, or of `size`."""
        raise NotImplementedError

    def _observed(self) -> Array:
        """The value of the observed variable: a finite number, or a vector, for each row."""
        raise NotImplementedError

    def _observed_dims(self) -> tuple[str, tuple[str, ...]]:
        """The observed variable's name and dimensions."""
        raise NotImplementedError

    def _draw_observed(self, params: Arrays, rng: np.random.Generator) -> Array:
        """A draw of the observed variable, at a batch of one."""
        raise NotImplementedError

    def _headline(self) -> list[str]:
        """A title, then lines that echo the data and their design."""
        raise NotImplementedError

    def _summarise(self, data: Any) -> DataSummary:
        """What predictive checks compare, of the model's own data or of what `_simulate` gave."""
        raise NotImplementedError

    def _plot(self, fit: Fit, ax: Any, **options: Any) -> Any:
        """Draw the picture that best shows this model's fit."""
        raise NotImplementedError

    # What a subclass may change

    @property
    def _own_data(self) -> Any:
        """The model's data, in the form that `_simulate` returns."""
        return self._arguments[next(iter(self._table_types))]

    @property
    def _time_label(self) -> str:
        """The heading of the time axis."""
        return next(iter(self._tables().values())).time_label

    @property
    def _n_units(self) -> int:
        """The n of AICc and BIC."""
        return int(self._observations.count.sum())

    @property
    def _condition_names(self) -> tuple[str, ...]:
        """The keys that `at` takes."""
        return ()

    def _why_no_maximum(self) -> str | None:
        """A clause that says why the data cannot determine the parameters, if that is evident."""
        return None

    def _canonical(self, params: Arrays) -> Arrays:
        """The preferred one of several equivalent estimates, such as a mixture's sorted one."""
        return params

    def _labels(self) -> Mapping[str, Sequence[Any]]:
        """The labels along the dimensions of vector parameters, and of the observed variable."""
        return {p.dim: range(p.size) for p in self._structure.parameters if p.dim and p.size}

    def _joint_default(self) -> PriorBlock | None:
        """A default for several parameters, which gives way to a user's prior for any of them."""
        return None

    def _prior_block(self, parameter: Parameter, prior: Prior) -> PriorBlock:
        return SinglePrior(prior, parameter)

    def _read_priors(self, priors: Mapping[str, Any]) -> list[PriorBlock]:
        return user_blocks(self._structure, priors, self._threshold)

    def _samples(self) -> list[tuple[str, LifeData, At]]:
        """Observed lives to draw beside the fit: a label, the table, and its conditions."""
        return []

    def _survivors(self) -> list[Cohorts]:
        """The data's units that are still in service: the default fleet of a forecast."""
        return []

    def _replicates_and_survivors(
        self, params: Arrays, size: int, rng: np.random.Generator
    ) -> tuple[Inputs, list[Cohorts]]:
        """`_replicates`, and the units that each leaves in service."""
        return self._replicates(params, size, rng), []

    @classmethod
    def _fit_types(cls) -> tuple[type[Fit], ...]:
        """Every kind of fit that this model's saved files may hold."""
        return cls._posterior_type, cls._mle_type

    # The rest follows

    @cached_property
    def _prior_blocks(self) -> list[PriorBlock]:
        """The user's priors and the defaults for the rest, in the order of the parameters."""
        given = {name: block for block in self._user_priors for name in block.covers}
        defaults, joint = self._default_priors(), self._joint_default()
        if joint and given.keys().isdisjoint(joint.covers):
            given |= dict.fromkeys(joint.covers, joint)
        blocks = [
            given.get(p.name) or self._prior_block(p, defaults[p.name])
            for p in self._structure.parameters
        ]
        return list({id(block): block for block in blocks}.values())

    def _with(self, **changes: Any) -> Self:
        """The same model, but for these arguments."""
        return type(self)(**{**self._arguments, **changes})

    def _with_simulated(self, simulated: Any) -> Self:
        """The same model, of what `simulate` returned."""
        tables = simulated if isinstance(simulated, tuple) else (simulated,)
        return self._with(**dict(zip(self._table_types, tables, strict=False)))

    def _tables(self) -> dict[str, Any]:
        return {name: x for name, x in self._arguments.items() if isinstance(x, Table)}

    def _config(self) -> dict[str, Any]:
        """The `[model]` table of a model file that builds this model from stored tables."""
        arguments = {**self._arguments, **{name: {"stored": name} for name in self._tables()}}
        return {"type": type(self).__name__, **_plain(arguments)}

    def _display(self) -> tuple[list[str], pd.DataFrame | None]:
        priors = [
            f"{line}{'' if block in self._user_priors else '  (default)'}"
            for block in self._prior_blocks
            for line in block.describe()
        ]
        return [*self._headline(), *priors], None

    @property
    def _extended(self) -> bool:
        """Whether the user has added variables in a `with model:` block."""
        return "_own_variables" in vars(self) and set(self.named_vars) != self._own_variables

    def _require_own_likelihood(self, estimator: str) -> None:
        if self._extended:
            added = {x.name for x in (*self.observed_RVs, *self.potentials)} - self._own_variables
            if added:
                raise FitError(
                    f"{estimator} would ignore {', '.join(sorted(added))}, which you added to the "
                    "model. Use fit(), or a model without additions."
                )

    def _declare(self) -> None:
        name, dims = self._observed_dims()
        record, blocks = self._observed(), self._prior_blocks
        with self:
            rows = {dim: range(n) for dim, n in zip(dims, record.shape, strict=True)}
            self.add_coords({**rows, **self._labels()})
            numbers = {name: pt.constant(x) for name, x in prior_numbers(blocks).items()}
            params = declare_priors(self._structure, blocks, numbers)
            study = Study(self._structure, self._observations, record, self._draw_observed)
            declare_observed(name, dims, study, params)
        self._own_variables = set(self.named_vars)

    def __getattr__(self, name: str) -> Any:
        """Declare the PyMC variables when a register of them, or one by name, is first wanted."""
        waiting = vars(self).get("_undeclared", {})
        if name in waiting or (waiting and not name.startswith("_")):
            with BUILDING:
                if registers := self.__dict__.pop("_undeclared", None):
                    self.__dict__.update(registers)
                    self._declare()
        return object.__getattribute__(self, name)

    def copy(self) -> Any:
        """The same model again. One that you have added to is copied as a plain `pm.Model`."""
        return super().copy() if self._extended else self._with()

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self._extended:
            return super().__reduce_ex__(protocol)
        return _rebuilt, (type(self), self._arguments)


def _rebuilt(cls: type[ReliabilityModel], arguments: Mapping[str, Any]) -> ReliabilityModel:
    return cls(**arguments)


def _plain(value: Any) -> Any:
    """An argument as JSON and TOML can hold it; what is None is left out."""
    if hasattr(value, "_config"):
        return _plain(value._config())
    if isinstance(value, Mapping):
        return {str(name): _plain(x) for name, x in value.items() if x is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(x) for x in value]
    return value.item() if isinstance(value, np.generic) else value
