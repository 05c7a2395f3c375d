"""Covariates and lots, beside whatever other conditions a study has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, At, Values, forwarded, prefixed
from relbayes.conditions.base import Conditions, Subset, require_family
from relbayes.conditions.cells import Cells, described
from relbayes.conditions.regression.covariates import Covariates
from relbayes.conditions.regression.formula import Formula
from relbayes.conditions.regression.graph import Moved, RegressionGraph
from relbayes.conditions.regression.lot_graph import LOT, TAU, LotGraph
from relbayes.conditions.regression.lots import Lots
from relbayes.conditions.regression.starting_values import LotStart, RegressionStart
from relbayes.conditions.regression.terms import Terms
from relbayes.conditions.stress.conditions import RESERVED
from relbayes.conditions.stress.graph import Acceleration, column_of
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.conditions.stress.starting_values import Effects, StressStart
from relbayes.data import LifeData
from relbayes.data.causes import Causes
from relbayes.data.validation import listed, quoted
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.competing import Competing
from relbayes.families.graph import LifeGraph
from relbayes.families.mu_sigma import MuSigmaFamily, MuSigmaStart
from relbayes.study import Estimate, StartingValues

_FEWEST_LOTS = 5  # below which it is the prior that bounds tau


class Regression(Conditions):
    """Terms for log life and for log sigma, and lots, on top of the `base` conditions.

    On the whole line, and with no stress, the effects are `additive`: they move time itself.
    """

    def __init__(
        self,
        table: LifeData,
        family: BaseFamily,
        base: Conditions,
        formula: Formula,
        sigma_formula: Formula,
        reference: Any,
    ) -> None:
        if sigma_formula.lot:
            raise ValueError(
                "sigma_formula takes no (1 | lot). For a sigma that varies by lot, write a PyMC "
                "model of your own around model.likelihood()."
            )
        self.base, self.formulas = base, (formula, sigma_formula)
        self.additive = not family.positive_life and base.stresses is None
        factors = (factor for x in self.formulas for term in x.terms for factor in term)
        self.each = Covariates(table, factors, reference)
        if both := [name for name in (*self.each, formula.lot) if name in base.names]:
            raise ValueError(
                f"{quoted(both[0])} has a law of stress, so it cannot be in a formula too."
            )
        self.prefixes = list(family.members) if isinstance(family, Competing) else [""]
        graph = base.graph(family)
        own = (*graph.shapes, *graph.fixed, *(alias.name for alias in graph.aliases))
        taken = {
            *RESERVED,
            TAU.name,
            *(name.removeprefix(x) for name in own for x in self.prefixes),
        }
        self.terms = Terms(formula, self.each, "", taken, self._laws)
        self.sigma_terms = Terms(
            sigma_formula, self.each, "sigma_", {*taken, *(p.name for p in self.terms.parameters)}
        )
        self._tested = self.terms.tested | self.sigma_terms.tested
        self.lots = (
            None if formula.lot is None else Lots(table, formula.lot, self._between(len(table)))
        )
        self._of_each_lot = self.each.constant_within(self.lots.place) if self.lots else {}

        self.names = tuple(dict.fromkeys((*base.names, *self.each, *filter(None, [formula.lot]))))
        self.covariates = tuple(dict.fromkeys((*base.covariates, *self.names[len(base.names) :])))
        self._cells = Cells(table, (*base.covariates, *self.each))
        labels = self.terms.labels | self.sigma_terms.labels
        self.labels = {
            **base.labels,
            **{n: v for x in self.prefixes for n, v in prefixed(x, labels).items()},
        }
        pooled = MuSigmaStart(family.paper, Spans.of(table))
        self.scatter = pooled.mu_sigma[1] if self.additive else pooled.scatter
        self.refinement = self.lots and self.lots.refinement(table, self.scatter, self.additive)

    constants = forwarded("base.constants")
    stresses = forwarded("base.stresses")
    irregular = forwarded("base.irregular")
    in_service = forwarded("base.in_service")
    require_own_time_in_use = forwarded("base.require_own_time_in_use")

    @property
    def _laws(self) -> dict[str, Array]:
        """The columns that the laws' coefficients multiply, by coefficient."""
        if self.stresses is None:
            return {}
        tested, slopes = self.stresses.tested, self.stresses.acceleration.slopes
        return {p.name: tested[column_of(p.name)] for p in slopes if column_of(p.name) in tested}

    def _between(self, rows: int) -> Array:
        columns = *self._laws.values(), *self.terms.tested.values()
        return np.column_stack([np.empty((rows, 0)), *columns])

    @property
    def varies(self) -> bool:
        return bool(self.each) or self.base.varies

    @property
    def meaning(self) -> Values:
        levels = self.terms.labels | self.sigma_terms.labels
        return levels | {f"the reference of {name}": x for name, x in self.each.reference.items()}

    def require_meaning(self, part: Any) -> None:
        require_family(part, "covariates")
        self.base.require_meaning(part)
        for own in part.members.values() if isinstance(part, Competing) else [part]:
            if self.sigma_terms.each and "sigma" not in (p.name for p in own.free_parameters):
                raise ValueError(
                    f"The {own.name} family has no free sigma for sigma_formula to move."
                )
        if self.additive and not isinstance(part, MuSigmaFamily):
            raise ValueError(
                f"A formula needs one mu, or positive times, and the {part.name} family has "
                "neither."
            )
        if self.lots and (
            part.pitfalls.kinked or TAU.name in (p.name for p in part.free_parameters)
        ):
            raise ValueError(
                f"The family {part.name} cannot take lots, whose effects it would not leave smooth."
            )

    def graph(self, family: BaseFamily) -> LifeGraph:
        def moved(own: BaseFamily) -> Moved:
            return Moved(own, self.terms.parameters, self.sigma_terms.parameters, self.additive)

        inner = self.base.graph(
            family.with_members(moved) if isinstance(family, Competing) else moved(family)
        )
        spreads = tuple(x + p.name for x in self.prefixes for p in self.sigma_terms.parameters)
        graph = RegressionGraph(family, inner, spreads)
        if self.lots is None:
            return graph
        form, stresses = family.location_scale, self.stresses
        weibull = isinstance(family, MuSigmaFamily) and family.form.standard_name == "sev"
        one_sigma = not spreads and not (stresses and stresses.acceleration.sigma_slopes)
        return LotGraph(
            family, graph, weibull and one_sigma and (self.additive or bool(form and form.log))
        )

    def _with_terms(self, base: Conditions, family: BaseFamily, spans: Spans) -> StartingValues:
        if not self._tested:
            return base.start(family, spans)
        effects = Effects(
            self.terms.parameters, self.sigma_terms.parameters, self._tested, self.additive
        )
        if base.stresses is not None:
            inner = base.stresses.start_with(family, spans, effects)
        else:
            laws, tested = effects.beside(
                Acceleration((), (), ()), {"offset": np.zeros(len(spans.count))}
            )
            inner = StressStart(family, spans, laws, tested, {}, effects=effects)
        return RegressionStart(inner, self.terms, self.sigma_terms)

    def _with_lots(self, start: StartingValues) -> StartingValues:
        if self.lots is None:
            return start
        plain = not self._tested and self.stresses is None
        scatter = self.scatter if plain else getattr(start, "scatter", self.scatter)
        return LotStart(start, scatter, float(self.lots.failures.mean()))

    def start(self, family: BaseFamily, spans: Spans) -> StartingValues:
        return self._with_lots(self._with_terms(self.base, family, spans))

    def start_of_mode(self, mode: str, family: BaseFamily, spans: Spans) -> StartingValues:
        return self._with_terms(self.base.of_mode(mode), family, spans)

    def start_by_mode(self, family: Competing, spans: Spans, causes: Causes) -> StartingValues:
        return self._with_lots(super().start_by_mode(family, spans, causes))

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        lots = {} if self.lots is None else {LOT: self.lots.place}
        each = self.base.subsets(rows).items()
        return {name: Subset(x.rows, {**lots, **x.columns, **self._tested}) for name, x in each}

    def _checked(self, at: At) -> Values:
        at = with_profile_read(at) if self.stresses else at
        if not isinstance(at := {} if at is None else at, Mapping) or not set(at) <= set(
            self.names
        ):
            raise ValueError(
                f"at= is a dict that sets any of {listed(self.names, 20)}; got {at!r}."
            )
        return at

    def _of_base(self, at: At) -> At:
        return {name: x for name, x in self._checked(at).items() if name in self.base.names} or None

    def columns(self, at: At) -> Arrays:
        """A known lot brings what its units all share, such as their supplier."""
        at = self._checked(at)
        lot = self.lots.asked(at.get(self.lots.name)) if self.lots else None
        if lot is not None and lot >= 0:
            at = {**{name: x[lot] for name, x in self._of_each_lot.items()}, **at}
        return {
            **self.base.columns(self._of_base(at)),
            **self.terms.columns(at),
            **self.sigma_terms.columns(at),
            **({} if lot is None else {LOT: np.asarray(lot)}),
        }

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        self.base.require_rising_clock(params, self._of_base(at), t)

    def beyond_the_data(self, at: At) -> str:
        outside = "; ".join(self.each.outside(self._checked(at)))
        return outside and f"{outside}. The answer there rests on the formula alone."

    def doubt_of_fleet(self, at: At, oldest: float) -> str:
        lots = self.lots
        if lots is None or oldest <= lots.early_age:
            return ""
        if (lots.asked(self._checked(at).get(lots.name)) or 0) >= 0:
            return ""
        return (
            f"Units of a new {lots.name} are already {oldest:g} old, but the forecast learns "
            "nothing from that: their lot is taken to be as likely to be poor as any other. To "
            f"allow for its record so far, add its units to the data with their own {lots.name}."
        )

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        return self._cells.strata(table)

    def of_stratum(self, label: str) -> At:
        at = self._cells.setting(label)
        return {**self.base.stresses.unnamed_profile, **(at or {})} or None if self.stresses else at

    def doubts(self, family: BaseFamily, estimate: Estimate) -> list[str]:
        doubts = self.base.doubts(family, estimate)
        if (
            self.lots
            and estimate.bayesian
            and TAU.name in estimate.unknown
            and self.lots.spare < _FEWEST_LOTS - 1
        ):
            doubts.append(
                f"With only {self.lots_in_words}, it is the prior that sets the upper limit of "
                "tau, and so the early life of a new lot. Give tau a prior that you can defend."
            )
        return doubts

    @property
    def lots_in_words(self) -> str:
        assert self.lots is not None
        count, spare = len(self.lots.labels), self.lots.spare + 1
        return f"{count} lots" + f", worth {spare} once the other terms are fitted" * (
            spare < count
        )

    def describe(self) -> list[str]:
        what = "life" if self.additive else "log life", "log sigma"
        lines = [
            f"{name} ~ {x.text}" for name, x in zip(what, self.formulas, strict=True) if x.text
        ]
        if reference := self.each.reference:
            shown = {
                n: x if isinstance(x, str) else float(f"{x:.6g}") for n, x in reference.items()
            }
            lines.append(f"the reference, unless at= says otherwise: {described(shown)}")
        if self.lots:
            lines.append(
                f"{self.lots_in_words}; questions are about a new one, unless at= names one"
            )
        return [*self.base.describe(), *lines]
