"""A study's stresses: checked, grouped into levels, and turned into the columns of the graph."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relbayes import laws
from relbayes._types import Array, Arrays, At, Values, pick
from relbayes.conditions.base import Conditions, Subset, require_family
from relbayes.conditions.stress.column import Stress
from relbayes.conditions.stress.graph import AcceleratedGraph, Acceleration, FormulaClock, column_of
from relbayes.conditions.stress.starting_values import StressStart
from relbayes.data import LifeData
from relbayes.data.validation import listed
from relbayes.errors import DataError
from relbayes.families.base import BaseFamily, Spans
from relbayes.graphs.observations import distinct
from relbayes.graphs.parameters import POSITIVE, REAL, Parameter
from relbayes.laws import Formula, Free, Law, level_name

# With fewer units to a level than this, on average, the stress is taken to be continuous. A
# level's few units could not show how the study was censored, so all share one scheme.
_FEWEST_UNITS = 3
_MOST_STRATA = 40
_VARIABLES = ("mu", "sigma", "log_sigma", "scale", "shape", "weights", "weight_scores", "time")
_RESERVED = (*_VARIABLES, "life", "row", "component", "level", "chain", "draw")


def read_laws(stress: Any) -> dict[str, Law]:
    if not isinstance(stress, Mapping) or not stress:
        raise ValueError(
            "stress must be a dict from each stress's column to its law, as in "
            f'{{"temp_c": rb.laws.Arrhenius("C")}}; got {stress!r}.'
        )
    return {str(name): laws.read_law(law) for name, law in stress.items()}


class Stresses(Conditions):
    """All the stresses of a study.

    Attributes
    ----------
    acceleration
        The laws' share of the graph.
    initial
        The user's starting value for each coefficient of a formula.
    levels, level
        The distinct combinations of stresses, in order, and which of them each row has.
    """

    def __init__(
        self, table: LifeData, by_name: Mapping[str, Law], use: Any, sigma_varies: bool
    ) -> None:
        if not isinstance(use, Mapping) or set(use) != set(by_name):
            example = ", ".join(f"{name!r}: ..." for name in by_name)
            raise ValueError(f"use must give each stress in use, as in {{{example}}}; got {use!r}.")
        self.each = {name: Stress(name, law, table, use[name]) for name, law in by_name.items()}
        self.labels: dict[str, list[str]] = {}
        self.initial: dict[str, float] = {}
        self._readers: dict[str, Sequence[str]] = {}  # each stress's columns
        self.acceleration = self._acceleration(sigma_varies)
        self.tested = self.columns_of({name: s.tested for name, s in self.each.items()})
        self.names = self.covariates = tuple(self.each)
        self.levels, self.level = self._levels_of(table)
        self.grouped = self.level.max() < min(_MOST_STRATA, table.n_units // _FEWEST_UNITS)
        self._use, self._sigma_varies, self._times = dict(use), sigma_varies, table.time

    @property
    def one_clock(self) -> bool:
        """Whether stress does no more than multiply time."""
        return not (self.acceleration.clocks or self.acceleration.sigma_slopes)

    def require_meaning(self, part: Any) -> None:
        require_family(part, "laws of stress")
        has_sigma = "sigma" in (*(p.name for p in part.free_parameters), *part.constants)
        if self._sigma_varies and not has_sigma:
            cause = "fixes" if "sigma" in part.fixed else "has no"
            raise ValueError(
                f'The {part.name} family {cause} sigma: to let it vary, use "weibull".'
            )
        if both := {p.name for p in part.free_parameters} & {
            p.name for p in self.acceleration.parameters
        }:
            raise ValueError(
                f"The {part.name} family and a law both have a {min(both)}: rename one."
            )
        if self.acceleration.clocks and not part.positive_life:
            raise ValueError(f"A Formula needs positive times, which the {part.name} family lacks.")
        if self._sigma_varies and not self.acceleration.sigma_slopes:
            raise ValueError("sigma_varies does not act on a Formula: write the power of t in it.")

    def graph(self, family: BaseFamily) -> AcceleratedGraph:
        return AcceleratedGraph(family, self.acceleration)

    def start(self, family: BaseFamily, spans: Spans) -> StressStart:
        return StressStart(family, spans, self.acceleration, self.tested, self.initial)

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        return {"all": Subset(np.ones(rows, dtype=bool), self.tested)}

    def columns(self, at: At) -> Arrays:
        return self.columns_of(self.values_at(at))

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        if not self.grouped:
            return super().strata(table)
        levels, level = self._levels_of(table)
        return {described(at): level == i for i, at in enumerate(self.settings(levels))}

    def of_stratum(self, label: str) -> At:
        at = next(at for at in self.settings(self.levels) if described(at) == label)
        return None if self.values_at(at) == self.values_at(None) else at

    def in_service(self, rows: int) -> Array:
        return np.zeros(rows, dtype=bool)

    def describe(self) -> list[str]:
        varies = ", sigma varying" * self._sigma_varies
        return [
            f"{described({name: self._use[name]})} in use, under {s.law}{varies}"
            for name, s in self.each.items()
        ]

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        for clock in self.acceleration.clocks:
            if np.mean(clock.tried(params, self.columns(at), np.asarray(t))[1]) < 0.99:
                raise DataError(
                    f"The formula {clock.expression.text!r} must be positive and rise with t, but "
                    f"at {described(at or self._use)} it does not, for some of the "
                    "values that its coefficients take. Write it so that it always does."
                )

    def require_own_time_in_use(self) -> None:
        t = self._times[self._times > 0]
        for clock in self.acceleration.clocks:
            if not np.allclose(clock.tried(self.initial, self.columns(None), t)[0] / t, 1):
                raise ValueError(
                    f"An elicited prior is about life in use, but {clock.expression.text!r} "
                    "changes time in use too, so mu and sigma are not that life's. Write the "
                    "formula to equal t when V is V0, or give priors for mu and sigma."
                )

    def _acceleration(self, sigma_varies: bool) -> Acceleration:
        def roles(law: Any) -> list[str]:
            if isinstance(law, Formula):
                return list(law.initial)
            own = [law.coefficient] if law.known is None else []
            return own + ["sigma_slope"] * sigma_varies + ["level"] * isinstance(law, Free)

        wanted = Counter(role for s in self.each.values() for role in roles(s.law))
        slopes: list[Parameter] = []
        sigma_slopes: list[Parameter] = []
        clocks = []
        for i, s in enumerate(self.each.values()):
            # A name that two stresses would share takes its column's as a suffix.
            suffix = "_" + re.sub(r"\W+", "_", s.name).strip("_")
            names = {role: role + suffix * (wanted[role] > 1) for role in roles(s.law)}
            if isinstance(s.law, Formula):
                own = {
                    symbol: Parameter(name, POSITIVE if symbol in s.law.positive else REAL)
                    for symbol, name in names.items()
                }
                self.initial |= {names[symbol]: x for symbol, x in s.law.initial.items()}
                columns = self._readers[s.name] = f"stress {i}", f"use {i}"
                clocks.append(FormulaClock(s.law.expression, columns, tuple(own.items())))
                continue
            dim = names.pop("level", None)
            size = len(s.others) if dim else None
            if dim and not size:
                raise DataError(f"Column {s.name!r} has a single level, so nothing accelerates.")
            if dim and names:
                self.labels[dim] = list(s.others.values())
            for role, name in names.items():
                kind = sigma_slopes if role == "sigma_slope" else slopes
                kind.append(Parameter(name, REAL, size, dim))
            self._readers[s.name] = [column_of(name) for name in names.values()]
        acceleration = Acceleration(tuple(slopes), tuple(sigma_slopes), tuple(clocks))
        taken = Counter([*_RESERVED, *(p.name for p in acceleration.parameters)])
        if clashes := [name for name, uses in taken.items() if uses > 1]:
            raise ValueError(
                f"The name {clashes[0]!r} is taken: rename that coefficient or column."
            )
        return acceleration

    def columns_of(self, values: Values) -> dict[str, Array]:
        """What the graph reads, from one value of each stress or from a vector of them."""
        columns: dict[str, Array] = {}
        offset = np.zeros(())
        for name, value in zip(values, np.broadcast_arrays(*values.values()), strict=True):
            s = self.each[name]
            if isinstance(s.law, Formula):
                both = value.astype(float), np.full(value.shape, s.use)
                columns |= dict(zip(self._readers[name], both, strict=True))
            else:
                x, known = s.design(value)
                columns |= dict.fromkeys(self._readers[name], np.asarray(x))
                offset = offset + known
        return {"offset": np.broadcast_to(offset, value.shape).astype(float), **columns}

    def values_at(self, at: At) -> dict[str, Any]:
        """Each stress under `at`. One that it leaves out is as in use."""
        at = {} if at is None else at
        if not isinstance(at, Mapping) or not set(at) <= set(self.each):
            raise ValueError(f"at= is a dict that sets any of {listed(self.each, 20)}; got {at!r}.")
        return {n: s.value(at[n], "at") if n in at else s.use for n, s in self.each.items()}

    def _levels_of(self, table: LifeData) -> tuple[dict[str, Array], Array]:
        values = {name: s.values(table) for name, s in self.each.items()}
        first, level = distinct(*values.values())
        return pick(values, first), level

    def settings(self, levels: Mapping[str, Array]) -> list[dict[str, Any]]:
        """Each level as an `at`."""
        shown = (map(s.shown, levels[name]) for name, s in self.each.items())
        return [dict(zip(self.each, x, strict=True)) for x in zip(*shown, strict=True)]


def described(at: Values) -> str:
    """Conditions in words: "temp_c = 85, volts = 35"."""
    return ", ".join(f"{name} = {level_name(value)}" for name, value in at.items())
