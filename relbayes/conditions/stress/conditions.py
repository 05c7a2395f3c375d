"""A study's stresses: checked, grouped into levels, and turned into the columns of the graph."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from relbayes import laws
from relbayes._arguments import number
from relbayes._types import Array, Arrays, At, Values, pick
from relbayes.conditions.base import Conditions, Subset, require_family
from relbayes.conditions.cells import described, few_enough
from relbayes.conditions.stress.column import Stress
from relbayes.conditions.stress.graph import (
    HISTORY,
    AcceleratedGraph,
    Acceleration,
    FormulaClock,
    column_of,
)
from relbayes.conditions.stress.histories import Histories, require_stresses, with_profile_read
from relbayes.conditions.stress.starting_values import (
    NO_EFFECTS,
    DesignMatrix,
    Effects,
    StressStart,
)
from relbayes.data import LifeData
from relbayes.data.profiles import PROFILE, Profiles
from relbayes.data.validation import listed
from relbayes.errors import DataError
from relbayes.families.base import BaseFamily, Spans
from relbayes.graphs.observations import distinct
from relbayes.graphs.parameters import POSITIVE, REAL, Parameter
from relbayes.laws import Formula, Free, Law
from relbayes.study import Estimate

_FURTHEST = 20  # tested ranges from use, beyond which the extrapolation is warned of
_VARIABLES = ("mu", "sigma", "log_sigma", "scale", "shape", "weights", "weight_scores", "time")
RESERVED = (*_VARIABLES, "life", "row", "component", "level", "chain", "draw")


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
    multipliers
        For a stress that is a profile times a unit's own constant, the column of that constant.
    whole
        Whether these are all the stresses of the study, and not only those of one mode.
    """

    multipliers: Mapping[str, str] = MappingProxyType({})
    unnamed_profile: Mapping[str, str] = MappingProxyType({})  # the `at` that all rows ran under
    whole = True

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
        self.tested = self.columns_of(self._visited)
        self.covariates = tuple(self.each)
        self.names = tuple(dict.fromkeys([*self.each, PROFILE]))
        self.levels, self.level = self._levels_of(table)
        self.grouped = few_enough(self.level.max() + 1, table)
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

    @property
    def stresses(self) -> "Stresses":
        return self

    def graph(self, family: BaseFamily) -> AcceleratedGraph:
        return AcceleratedGraph(family, self.acceleration)

    def start(self, family: BaseFamily, spans: Spans) -> StressStart:
        return self.start_with(family, spans, NO_EFFECTS)

    def start_with(self, family: BaseFamily, spans: Spans, effects: Effects) -> StressStart:
        laws, tested = effects.beside(self.acceleration, self.tested)
        return StressStart(family, spans, laws, tested, self.initial, effects=effects)

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        return {"all": Subset(np.ones(rows, dtype=bool), self.tested)}

    def columns(self, at: At) -> Arrays:
        at = with_profile_read(at)
        if not isinstance(at, Mapping) or PROFILE not in at or PROFILE in self.each:
            return self.columns_of(self.values_at(at))
        self.require_one_clock()
        (histories, which), others = self._profile(at[PROFILE]), dict(at)
        del others[PROFILE]
        own = dict(zip(self.each, histories.sets[which], strict=True))
        unsaid = [x for name, x in self.multipliers.items() if own[name] and x not in others]
        if unsaid and not isinstance(at[PROFILE], Profiles):
            raise ValueError(
                f"Each unit's profile was multiplied by its {unsaid[0]}: give that in at=."
            )
        multipliers = {
            name: number(column, others.pop(column, 1.0), 0, strict=True)
            for name, column in self.multipliers.items()
        }
        for name, by_profile in own.items():
            if by_profile and name in others:
                raise ValueError(f"at= sets {name} twice: its profile does so too.")
        history = histories.of_units(np.asarray(which), self.values_at(others), multipliers)
        return {**histories.constants, HISTORY: history}

    def _profile(self, given: Any) -> tuple[Histories, int]:
        """The profile that `at` asks about."""
        if not isinstance(given, Profiles) or len(given.names) > 1:
            raise ValueError(
                'A profile is a table of one history, as in at={"start": [0, 500], '
                f"{next(iter(self.each))!r}: [...]}}; got {given!r}."
            )
        if self.whole:
            require_stresses(given, self.each)
        return Histories(given, self.each), 0

    def require_one_clock(self) -> None:
        """Refuse what leaves the exposure of a changing stress undefined."""
        if self._sigma_varies:
            raise ValueError(
                "A stress that changes with time needs one clock, and sigma_varies leaves none."
            )
        for clock in self.acceleration.clocks:
            t, columns = np.array([[1e-3], [1.0], [1e3]]), self.columns_of(self._visited)
            rates = clock.tried(self.initial, columns, t * self._times.max())[0] / t
            if not np.allclose(rates, rates[1], rtol=1e-9, atol=0):
                raise ValueError(
                    "A stress that changes with time needs one clock, and the Formula "
                    f"{clock.expression.text!r} is not proportional to t."
                )

    @property
    def _visited(self) -> dict[str, Array]:
        return {name: s.tested for name, s in self.each.items()}

    def doubts(self, family: BaseFamily, estimate: Estimate) -> list[str]:
        design = DesignMatrix(self.acceleration.slopes, self.columns_of(self._visited))
        ranges = (np.abs(design.x).min(axis=0) / design.span).max(initial=0)
        return [
            f"Use lies {ranges:,.0f} times the tested range away from the test, so life there "
            "rests almost wholly on the law. Check the units of use=, or ask with at= nearer the "
            "test."
        ] * bool(ranges > _FURTHEST)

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
            if HISTORY in (columns := self.columns(at)):
                return
            if np.mean(clock.tried(params, columns, np.asarray(t))[1]) < 0.99:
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
        channels = tuple(s.channel(self._readers[name]) for name, s in self.each.items())
        acceleration = Acceleration(tuple(slopes), tuple(sigma_slopes), tuple(clocks), channels)
        taken = Counter([*RESERVED, *(p.name for p in acceleration.parameters)])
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
