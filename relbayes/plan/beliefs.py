"""What is believed of the parameters before a test: values, priors, or an earlier fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, Rng, pick, size_of
from relbayes.graphs.parameters import SIMPLEX, Parameter
from relbayes.models.base import ReliabilityModel
from relbayes.plan.quantiles import share_named, with_quantiles
from relbayes.priors.blocks import Fixed, PriorBlock, SinglePrior, check
from relbayes.priors.carried import Carried
from relbayes.priors.elicited import ElicitedBlock
from relbayes.priors.prior import Prior
from relbayes.priors.reading import LIFE, POSTERIOR, by_name
from relbayes.priors.statement import Statement, b_life
from relbayes.results.fit import Fit
from relbayes.results.text import figure
from relbayes.study import Lazy, Study

_FOR_MEDIANS = 40_001


def stated(source: Any) -> dict[Any, Any]:
    """Values and priors by name, from a dict, an elicited or carried prior, or a model's own."""
    if isinstance(source, ReliabilityModel):
        return dict(source.recipe.arguments["priors"] or {})
    if not isinstance(source, Mapping | Statement | Carried):
        raise ValueError(
            'Give a dict of values or priors, as in {"B10": 400, "shape": 2}; what rb.elicit() '
            f"gives; a fit; or a model with priors=. Got {source!r}."
        )
    return by_name(source) or {}


def is_value(given: Any) -> bool:
    return isinstance(given, Real | list | np.ndarray) and not isinstance(given, bool)


def typical_time(source: Any) -> float | None:
    """A B-life among the stated values, from which the search for the parameters can start."""
    for key, x in {} if isinstance(source, Fit) else stated(source).items():
        if share_named(key) and isinstance(x, Real) and 0 < float(x) < np.inf:
            return float(x)
    return None


@dataclass(frozen=True, eq=False)
class Beliefs(Lazy):
    """A distribution of the `study`'s parameters, which may be a single point.

    It is the `sample` of an earlier fit, or else independent `blocks`. Some of those may be of
    B-lives in use, which `shares` names, and which then settle the parameters left over.
    """

    study: Study
    origin: str
    blocks: tuple[PriorBlock, ...] = ()
    shares: Mapping[str, float] = field(default_factory=dict)
    sample: Arrays | None = None

    @classmethod
    def read(cls, source: Any, study: Study, meaning: Mapping[str, Any]) -> "Beliefs":
        """`meaning` is that of the model's recipe, which an earlier posterior must share."""
        if isinstance(source, Fit):
            return cls._of_fit(source, study)
        given = stated(source)
        shares = {key: p for key in given if (p := share_named(key))}
        if len(set(shares.values())) < len(shares):
            raise ValueError("One B-life is given twice, under different names. Keep one.")
        if ranges := [key for key, x in given.items() if isinstance(x, tuple)]:
            raise ValueError(
                f"{ranges[0]} takes a number or an rb.Prior, not a range. Ranges for life go "
                'through rb.elicit(), as in {"life": rb.elicit(...), "activation_energy": 0.7}.'
            )
        own = {key: x for key, x in given.items() if key not in shares}
        _require_known_names(study, own)
        values = study.graph.read({n: x for n, x in own.items() if is_value(x)}, study.fixed)
        priors = {n: x for n, x in own.items() if not is_value(x)}
        if POSTERIOR in priors:
            Carried.coerce(priors[POSTERIOR]).require_meaning(meaning)
        blocks = [*study.with_priors(priors).stated_priors]
        covered = [name for block in blocks for name in block.covers]
        if both := [name for name in covered if name in values]:
            raise ValueError(f"{both[0]} has both a value and a prior. Keep one of the two.")
        blocks += [Fixed(name, x) for name, x in values.items()]
        blocks += [_of_b_life(b_life(p), given[key]) for key, p in shares.items()]
        _require_complete(study, [*covered, *values], len(shares), source)
        origin = "the priors" if any(not isinstance(x, Fixed) for x in blocks) else "as given"
        blocks.sort(key=lambda block: block.conditional)
        return cls(study, origin, tuple(blocks), {b_life(p): p for p in shares.values()})

    @classmethod
    def _of_fit(cls, fit: Fit, study: Study) -> "Beliefs":
        graph, earlier = study.graph, fit.study
        if not set(earlier.graph.shapes) <= set(fit.draws):
            raise ValueError(
                "This fit does not estimate the parameters of its model's likelihood, so it cannot "
                "plan a test. Use fit() or fit_mle()."
            )
        dims = [p.dim for p in graph.parameters if p.dim]
        if graph.shapes != earlier.graph.shapes or any(
            list(study.labels[dim]) != list(earlier.labels[dim]) for dim in dims
        ):
            raise ValueError(
                "The fit's parameters are not those of this test. Under a free factor, levels "
                "must be the ones that the fit was made at."
            )
        size = size_of(fit.draws)
        known = {name: np.repeat(x[None], size, axis=0) for name, x in study.fixed.items()}
        return cls(study, "the posterior" if size > 1 else "the fit", sample={**fit.draws, **known})

    @property
    def certain(self) -> bool:
        if self.sample is not None:
            return size_of(self.sample) == 1
        return all(isinstance(block, Fixed) for block in self.blocks)

    @property
    def b_life_priors(self) -> list[str]:
        """The B-lives that have priors, which no model takes."""
        uncertain = (x for x in self.blocks if not isinstance(x, Fixed))
        return [name for block in uncertain for name in block.covers if name in self.shares]

    @cached_property
    def centre(self) -> dict[str, Array]:
        """The planning values, as a batch of one: the median of each quantity that was stated."""
        # These draws only integrate, so that the same beliefs must always give the same values.
        size, rng = 1 if self.certain else _FOR_MEDIANS, np.random.default_rng(0)
        drawn = self.sample or self._stated(size, rng)
        medians = {name: np.median(x, axis=0, keepdims=True) for name, x in drawn.items()}
        for p in self.study.graph.parameters:
            if p.support == SIMPLEX and p.name in medians:
                medians[p.name] /= medians[p.name].sum()
        for block in self.blocks:
            if isinstance(block, ElicitedBlock):  # it states a B-life or a mean, and not mu itself
                nodes, weights = block.nodes()
                medians |= pick(nodes, [np.argmax(weights)])
        return self._completed(medians)

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        """A batch of `size` values of all the parameters."""
        if self.certain:
            return pick(self.centre, np.zeros(size, dtype=int))
        if self.sample is not None:
            return pick(self.sample, rng.integers(size_of(self.sample), size=size))
        return self._completed(self._stated(size, rng))

    def _stated(self, size: int, rng: Rng) -> dict[str, Array]:
        values: dict[str, Array] = {}
        for block in self.blocks:
            if not block.proper:
                raise ValueError(
                    f"The prior {block.describe()[0]} is improper. State a proper one."
                )
            with np.errstate(all="ignore"):
                values |= block.draw_given(values, size, rng)
        return values

    def _completed(self, values: Arrays) -> dict[str, Array]:
        known = {name: values[name] for name in self.study.graph.shapes if name in values}
        if not self.shares:
            return known
        return with_quantiles(self.study, known, {p: values[n] for n, p in self.shares.items()})

    def describe(self) -> str:
        """The planning values in a line."""
        values = ", ".join(
            f"{name} {figure(x[0]) if x.ndim == 1 else np.array2string(x[0], precision=4)}"
            for name, x in self.study.graph.with_aliases(self.centre).items()
        )
        origin = self.origin if self.certain else f"medians of {self.origin}"
        return f"planning values ({origin}): {values}"


def _of_b_life(name: str, given: Any) -> PriorBlock:
    if not is_value(given):
        check(block := SinglePrior(Prior.coerce(given), Parameter(name)))
        return block
    if np.ndim(given) or not np.isfinite(given):
        raise ValueError(f"{name} must be one finite time, or a prior; got {given!r}.")
    return Fixed(name, np.asarray(given, dtype=float))


def _require_known_names(study: Study, given: Mapping[str, Any]) -> None:
    graph = study.graph
    names = [*graph.shapes, *(alias.name for alias in graph.aliases)]
    for name, x in given.items():
        if name not in (*names, *graph.fixed, LIFE, POSTERIOR):
            shown = ", ".join(n for n in names if n in graph.shapes or not n.startswith("log_"))
            raise ValueError(
                f"The {study.title} has no parameter {name!r}. It takes {shown}, and B-lives such "
                'as "B10".'
            )
        if isinstance(x, str | bool) or x is None:
            raise ValueError(f"{name} must be a number or a prior; got {x!r}.")


def _require_complete(study: Study, given: list[str], b_lives: int, source: Any) -> None:
    """Each B-life stands for one parameter, and nothing is left to a default prior."""
    missing = [p for p in study.graph.parameters if p.name not in given]
    names, count = ", ".join(p.name for p in missing), sum(p.size or 1 for p in missing)
    if isinstance(source, ReliabilityModel) and missing:
        raise ValueError(
            f"The model has only default priors for {names}. Those are centred on its data and "
            "vague on purpose, so they cannot plan a test. State priors=, or give a fit."
        )
    if count > b_lives:
        settled = f", of which the B-lives settle only {b_lives}" * bool(b_lives)
        raise ValueError(
            f"There is no value or prior for {names}{settled}. A plan uses no default prior: give "
            'each, or a B-life such as "B10" in place of a parameter of life.'
        )
    if count < b_lives:
        raise ValueError(
            f"There are {b_lives - count} more planning values than the model has parameters: "
            "leave out a B-life or a parameter."
        )
