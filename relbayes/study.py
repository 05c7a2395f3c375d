"""The study: all that an estimator knows of a model, and the four things that it is made of.

Wherever `params` appears it is a batch of parameter values: each array has a leading axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm

from relbayes._arguments import numbers
from relbayes._types import Array, Arrays, At, Labels, Rng, Values, forwarded, pick, size_of, within
from relbayes.data import LifeData
from relbayes.errors import FitError
from relbayes.graphs.batched import Inputs
from relbayes.graphs.cohorts import Cohorts
from relbayes.graphs.graph import Graph
from relbayes.graphs.likelihood import Coordinates, Likelihood
from relbayes.graphs.lives import Lives
from relbayes.graphs.observations import Observations
from relbayes.graphs.parameters import Link, Parameter
from relbayes.priors.blocks import Fixed, PriorBlock, SinglePrior
from relbayes.priors.prior import Prior
from relbayes.priors.reading import user_blocks

NO_FAILURES = "there are no failures"


class Lazy:
    """Works things out on first use, and is pickled without them."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: x
            for name, x in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }


class Estimate(NamedTuple):
    """What a fit found, for those that know what to doubt in it.

    Attributes
    ----------
    params
        The point estimate, as a batch of one.
    unknown
        The parameters that are not fixed and, in a posterior, have a default prior.
    correlation
        Of the estimates of two parameters, each on the scale of its link.
    """

    params: Arrays
    unknown: frozenset[str]
    correlation: Callable[[str, str], float]
    bayesian: bool

    def within(self, prefix: str) -> "Estimate":
        """Of one part, under that part's own names."""
        unknown = frozenset(within(prefix, dict.fromkeys(self.unknown)))
        return Estimate(
            within(prefix, self.params),
            unknown,
            lambda a, b: self.correlation(prefix + a, prefix + b),
            self.bayesian,
        )


class Population(ABC):
    """How units live and fail: a family or a process, under its conditions."""

    graph: Graph
    conditions: Any
    one_life = True  # False where a unit is repaired, so that `lives` is only of its first event

    @abstractmethod
    def lives(self, params: Arrays, at: At = None) -> Lives:
        """The life distribution of a new unit."""

    @property
    def irregular(self) -> bool:
        return self.graph.pitfalls.irregular

    def doubts(self, estimate: Estimate) -> list[str]:
        return self.conditions.doubts(None, estimate)

    def with_latent_draws(self, draws: Arrays, *, of_new_units: bool = False) -> Arrays:
        """Posterior draws, with whatever `lives` needs to draw the effects that are summed out."""
        return draws

    def read_priors(self, priors: Values) -> list[PriorBlock]:
        return user_blocks(self.graph, priors)


class Observed(NamedTuple):
    """PyMC's observed variable: a finite number, or a vector, for each of its entries.

    Attributes
    ----------
    copies
        How many entries each row of the data has: its count, so that ArviZ sees every unit, or 1.
    facts
        What else ArviZ should know of each entry, such as whether it is a failure.
    """

    name: str
    dims: tuple[str, ...]
    values: Array
    copies: Array | None = None
    facts: Arrays | None = None

    @property
    def rows(self) -> Array:
        """The row of the data that each entry is of."""
        return (
            np.arange(len(self.values))
            if self.copies is None
            else np.repeat(np.arange(len(self.copies)), self.copies)
        )

    def weights(self, count: Array) -> Array:
        """How many units each entry stands for."""
        return (count if self.copies is None else count / self.copies)[self.rows].astype(float)


class DataSummary(NamedTuple):
    """What a predictive check compares: statistics by name, and curves by label over `x`.

    The points come from the observed data, so they are the same for every replicate. A statistic
    that a replicate leaves undefined is NaN.
    """

    statistics: Mapping[str, float]
    x: Array
    curves: Mapping[str, Array]
    x_label: str
    y_label: str
    log_x: bool = False


class Records(Lazy, ABC):
    """One kind of table: how it reaches the graph, and how it is printed, drawn and checked."""

    table: Any

    tables = forwarded("table")  # the data, in the form that `tables_of` gives
    time_label = forwarded("table.time_label")

    truncated = False  # whether some units are on record only because they failed
    precision = "as given"  # how the likelihood takes the numbers; only like ones can be compared

    @property
    def outcomes(self) -> Array:
        """What the likelihood explains. Only models that agree in it can be compared."""
        return self.observed.values

    @property
    def too_few(self) -> str:
        """What there is too little of for Wald intervals, besides failures, if anything."""
        return ""

    @property
    def explained(self) -> Array:
        """Whatever the likelihood explains besides the observed variable, such as causes."""
        return np.zeros(0)

    @property
    def labels(self) -> Labels:
        """The labels along any dimensions that the data name."""
        return {}

    @property
    def n_units(self) -> int:
        """The n of AICc and BIC."""
        return int(self.observations.count.sum())

    @property
    def n_failures(self) -> int:
        """The r of BIC_M. By default every unit tells of its life, failed or not."""
        return self.n_units

    @property
    @abstractmethod
    def observations(self) -> Observations: ...

    @property
    @abstractmethod
    def observed(self) -> Observed: ...

    @abstractmethod
    def inputs_of(self, replicates: Any) -> Inputs:
        """The graph's inputs for what the design drew."""

    @abstractmethod
    def tables_of(self, replicate: Any) -> Any:
        """A single replicate as a table, or as a tuple of them in the constructor's order."""

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines that echo the data."""

    @abstractmethod
    def summarise(self, tables: Any) -> DataSummary: ...

    def summary_of(self, replicate: Any) -> DataSummary:
        return self.summarise(self.tables_of(replicate))

    @abstractmethod
    def samples(self) -> list[tuple[str, LifeData, At]]:
        """Observed lives to draw beside a fit: a label, the table, and its conditions."""


class Design(Lazy, ABC):
    """How a study watches its units, and so how to replicate it."""

    @abstractmethod
    def replicate(self, population: Any, params: Arrays, size: int, rng: Rng) -> Any:
        """`size` replicates, from a batch of one or of `size`."""

    @property
    def at_once(self) -> int:
        """How many replicates `one_by_one` should be asked for."""
        return 1

    def one_by_one(self, population: Any, params: Arrays, rng: Rng) -> list[Any]:
        """A single replicate for each member of the batch."""
        each = (pick(params, slice(i, i + 1)) for i in range(size_of(params)))
        return [self.replicate(population, x, 1, rng) for x in each]

    @abstractmethod
    def draw_observed(self, population: Any, params: Arrays, rng: Rng) -> Array:
        """A draw of the observed variable, at a batch of one."""

    def survivors(self, population: Any) -> list[Cohorts]:
        """The units still in service: the default fleet of a forecast."""
        return []

    def survivors_of(self, population: Any, replicates: Any) -> list[Cohorts] | None:
        """Those of each replicate, or None if the study's own are held fixed."""
        return None


class StartingValues(Lazy, ABC):
    """A quick estimate, which starts the optimiser and the sampler and scales default priors."""

    @property
    @abstractmethod
    def values(self) -> list[Values]:
        """One or more sets of them. Names that the graph lacks are ignored."""

    @property
    @abstractmethod
    def scales(self) -> Values:
        """A sizeable change in each parameter that is real or non-negative."""

    @property
    @abstractmethod
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        """Independent, weak, proper, and scaled so that a change of unit changes nothing."""

    @property
    def preferred_priors(self) -> Sequence[PriorBlock]:
        """Defaults that take the place of those, unless the user speaks for what they cover."""
        return ()

    @property
    def why_no_maximum(self) -> str | None:
        """A clause that says why the data cannot determine the parameters, if that is evident."""
        return None

    @property
    def likely_cause(self) -> str | None:
        """The same, or else what is usually to blame when a search finds no maximum."""
        return self.why_no_maximum

    def sheared(self, places: Mapping[str, slice], moves: Array) -> Array:
        """Better moves for the optimiser, as columns, than those of one coordinate at a time."""
        return moves

    def admissible(self, params: Arrays) -> Array:
        """Which estimates are no mere artefacts, as a component shrunk onto one failure is."""
        return np.ones(size_of(params), dtype=bool)

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        """The coordinates in which a prior, a user's or a default, is best sampled."""
        return SinglePrior(prior, parameter)

    def exchanged(self, values: Values) -> list[Values]:
        """These values with like parts swapped, if only a convention tells those apart."""
        return []

    def canonical(self, params: Arrays) -> Arrays:
        """The preferred one of several equivalent estimates, such as a mixture's sorted one."""
        return params


@dataclass(frozen=True, eq=False, repr=False)
class Study(Lazy):
    """A model of some data, as one plain, immutable object.

    Attributes
    ----------
    stated_priors
        The user's own.
    fixed
        The parameters that the user knows. Every batch of `params` holds them too.
    saved_priors
        All the priors that a saved fit was made under, which stand in for today's defaults.
    extension, added
        The PyMC model, if its user has added variables to it, and their names. A model that was
        saved has only the names.
    added_evidence
        Those of them that are observed, or are potentials.
    """

    title: str
    population: Population
    records: Records
    design: Design
    start: StartingValues
    stated_priors: tuple[PriorBlock, ...] = ()
    fixed: Arrays = field(default_factory=dict)
    saved_priors: tuple[PriorBlock, ...] = ()
    extension: Any = None
    added: tuple[str, ...] = ()
    added_evidence: tuple[str, ...] = ()

    def with_priors(self, priors: Values) -> Self:
        stated = (
            self.start.sampled_as(x.prior, x.parameter)
            if type(x) is SinglePrior and not x.alias
            else x
            for x in self.population.read_priors(priors)
        )
        study = replace(self, stated_priors=tuple(stated))
        if both := [n for x in study.stated_priors for n in x.covers if n in self.fixed]:
            carried = ", or fix it in the earlier study too" * ("posterior" in priors)
            raise ValueError(
                f"{both[0]} is fixed, so it takes no prior. Keep one of the two{carried}."
            )
        return study

    def with_fixed(self, fixed: Any) -> Self:
        if not isinstance(fixed, Mapping):
            raise ValueError(f'fixed must be a dict, as in {{"shape": 2}}; got {fixed!r}.')
        values = self.graph.read(
            {name: numbers(str(name), x).squeeze() for name, x in fixed.items()}
        )
        if len(values) == len(self.graph.parameters):
            raise ValueError("fixed leaves nothing to estimate. Ask model.life(params) instead.")
        return replace(self, fixed=values)

    @property
    def graph(self) -> Graph:
        return self.population.graph

    @property
    def observations(self) -> Observations:
        return self.records.observations

    @property
    def starts(self) -> list[Values]:
        values = list(self.start.values)
        if self.fixed or self.stated_priors:  # either may say which of two like parts is which
            values += [other for x in values for other in self.start.exchanged(x)]
        return [{name: {**x, **self.fixed}[name] for name in self.graph.shapes} for x in values]

    @property
    def why_no_maximum(self) -> str | None:
        """Fixing a parameter may remove a cause, and it is then for the optimiser to tell."""
        if self.fixed and self.records.n_failures and not self.graph.ridges:
            return None
        return self.start.why_no_maximum

    @property
    def irregular(self) -> bool:
        """Whether Wald intervals fail, however many failures there are."""
        return self.population.irregular or self.records.truncated

    def likelihood(self, *inputs: Inputs) -> Likelihood:
        """In the free parameters' coordinates: of these inputs, or else of the data."""
        return Likelihood(self.graph, *(inputs or self.observations.batches), fixed=self.fixed)

    def moves(self, coordinates: Coordinates, values: Values) -> Array:
        """Sizeable moves near these values, as columns, which standardise the search."""
        steps = np.diag(coordinates.steps(values, self.start.scales))
        return self.start.sheared(coordinates.layout.slices, steps)

    def checked(self, params: Values) -> dict[str, Array]:
        return self.graph.checked(params, self.fixed)

    def canonical(self, params: Arrays) -> tuple[Arrays, Array]:
        """The preferred form of each estimate, and whether it is admissible with these `fixed`."""
        preferred, kept = self.start.canonical(params), np.ones(size_of(params), dtype=bool)
        for name, x in self.fixed.items():
            kept &= np.isclose(preferred[name], x).reshape(len(kept), -1).all(axis=1)
        if not kept.all() and self.start.exchanged(self.start.values[0]):  # `fixed` names the parts
            preferred = {n: np.where(kept, preferred[n].T, x.T).T for n, x in params.items()}
            kept[:] = True
        return preferred, kept & self.start.admissible(preferred)

    @cached_property
    def priors(self) -> list[PriorBlock]:
        """The user's priors and the defaults for the rest, each after any that it depends on."""
        return list(self.saved_priors) or self.completed(self.start.preferred_priors)

    def completed(self, preferred: Sequence[PriorBlock]) -> list[PriorBlock]:
        """Each parameter takes the first block that clashes with none before it."""
        given: dict[str, PriorBlock] = {name: Fixed(name, x) for name, x in self.fixed.items()}
        for block in (*self.stated_priors, *preferred):
            if given.keys().isdisjoint(block.covers) and self.fixed.keys().isdisjoint(block.orders):
                given |= dict.fromkeys(block.covers, block)
        defaults, blocks = self.start.priors, {}
        for p in self.graph.parameters:
            own = given.get(p.name) or defaults[p.name]
            block = self.start.sampled_as(own, p) if isinstance(own, Prior) else own
            blocks[id(block)] = block
        return sorted(blocks.values(), key=lambda block: block.conditional)

    @property
    def default_priors(self) -> list[PriorBlock]:
        chosen = {*self.fixed, *(name for x in self.stated_priors for name in x.covers)}
        return [block for block in self.priors if chosen.isdisjoint(block.covers)]

    @property
    def labels(self) -> dict[str, Sequence[Any]]:
        """The labels along the dimensions of vector parameters, and of the observed variable."""
        places = {p.dim: range(p.size) for p in self.graph.parameters if p.dim and p.size}
        return {**places, **self.records.labels}

    @cached_property
    def survivors(self) -> list[Cohorts]:
        return self.design.survivors(self.population)

    def summary_rows(self) -> list[tuple[str, str, int, Link]]:
        """Each row of a summary: its label, its variable, its place in that, and its link."""
        graph, labels = self.graph, self.labels
        shown = [(p.name, p, p.support) for p in graph.parameters]
        shown += [(a.name, a.parameter, a.support) for a in graph.aliases if a.shown]
        return [
            (f"{name}[{labels[p.dim][i]}]" if p.dim else name, name, i, support.link)
            for name, p, support in shown
            if p.name not in self.fixed
            for i in range(p.size or 1)
        ]

    def require_own_likelihood(self, estimator: str) -> None:
        if self.added_evidence:
            instead = "Use fit(), or a model without additions"
            raise FitError(
                f"{estimator} would ignore {', '.join(self.added_evidence)}, which you added to "
                f"the model. {'Build it again' if self.extension is None else instead}."
            )

    def describe(self) -> list[str]:
        fixed = ", ".join(
            f"{name} = {np.array2string(x, precision=6, separator=', ').rstrip('.')}"
            for name, x in self._fixed_as_shown()
        )
        lost = " (not restored)" * (self.extension is None)
        notes = {"fixed": fixed, f"added in PyMC{lost}": ", ".join(self.added)}
        return [self.title, *self.records.describe(), *(f"{k}: {x}" for k, x in notes.items() if x)]

    def _fixed_as_shown(self) -> list[tuple[str, Array]]:
        aliases = [a for a in self.graph.aliases if a.shown and a.parameter.name in self.fixed]
        return [
            *self.fixed.items(),
            *((a.name, a.of(self.fixed[a.parameter.name])) for a in aliases),
        ]

    def lives(self, params: Arrays, at: At = None) -> Lives:
        return self.population.lives(params, at)

    def simulate(self, params: Arrays, rng: Rng) -> Any:
        """One replicate, in the form of `records.tables`."""
        return self.records.tables_of(self.design.replicate(self.population, params, 1, rng))

    def replicates(self, params: Arrays, size: int, rng: Rng) -> Inputs:
        """`size` replicates, as the graph's inputs."""
        return self.records.inputs_of(self.design.replicate(self.population, params, size, rng))

    def replicates_and_survivors(
        self, params: Arrays, size: int, rng: Rng
    ) -> tuple[Inputs, list[Cohorts]]:
        drawn = self.design.replicate(self.population, params, size, rng)
        if (survivors := self.design.survivors_of(self.population, drawn)) is None:
            survivors = [x.repeated(size) for x in self.survivors]
        return self.records.inputs_of(drawn), survivors

    def require_proper(self, consequence: str) -> None:
        improper = [line for b in self.priors if not b.proper for line in b.describe()]
        added = [] if self.extension is None else self.extension.free_RVs
        improper += [f"of {x.name}" for x in added if isinstance(x.owner.op, pm.Flat | pm.HalfFlat)]
        if improper:
            raise FitError(
                f"The prior {improper[0]} is improper, so {consequence}. State a proper prior."
            )

    def draw_prior(self, size: int, rng: Rng) -> dict[str, Array]:
        """`size` values of each of the parameters."""
        self.require_proper("it cannot be drawn from")
        values: dict[str, Array] = {}
        with np.errstate(all="ignore"):
            for block in self.priors:
                values |= block.draw_given(values, size, rng)
        return values
