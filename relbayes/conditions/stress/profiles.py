"""A study whose stresses change with time, by Nelson's cumulative exposure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, At
from relbayes.conditions.cells import Cells
from relbayes.conditions.stress.conditions import Stresses
from relbayes.conditions.stress.graph import FACTS, HISTORY, STEPS
from relbayes.conditions.stress.histories import Histories, stresses_set
from relbayes.conditions.stress.profile_start import profile_start
from relbayes.conditions.stress.starting_values import Effects
from relbayes.data import LifeData
from relbayes.data import validation as checks
from relbayes.data.causes import label_of
from relbayes.data.profiles import PROFILE, Profiles
from relbayes.data.reading import names
from relbayes.data.validation import ARRAYS, listed, quoted
from relbayes.distributions.exposure import NEVER, START, WHICH, exposures
from relbayes.errors import DataError, warn
from relbayes.families.base import BaseFamily, Spans
from relbayes.graphs.observations import distinct
from relbayes.laws import Free, Law
from relbayes.study import Estimate


def _unit_with_several_stresses(table: LifeData, stresses: Stresses) -> str | None:
    """A column that names units, each of which fails at most once, if it shows any such."""
    facts = pd.DataFrame({"failed": table.failed * table.count, "level": stresses.level})
    for name, column in table.covariates.items():
        if "unit" in names.roles(str(name)) and (table.count == 1).all():
            units = facts.groupby(column.to_numpy())
            if units["failed"].sum().max() == 1 and (units["level"].nunique() > 1).any():
                return str(name)
    return None


def refuse_steps_as_rows(table: LifeData, stresses: Stresses) -> None:
    """A unit split into a row for each step would be taken to have had each stress from age 0."""
    late, running = table.entry > 0, ~table.failed
    if not late.any() and (column := _unit_with_several_stresses(table, stresses)):
        warn(
            f"The same {quoted(column)} has rows at several stresses, as if each step of a "
            "step-stress test had a row. They are fitted as separate, new units. If they are not, "
            "give one row for each unit, and the steps as profiles=."
        )
    if not late.any() or not stresses.level.any():
        return
    entering = pd.Series(table.count[late]).groupby(table.entry[late]).sum()
    leaving = pd.Series(table.count[running]).groupby(table.time[running]).sum()
    spare = leaving.reindex(entering.index, fill_value=0) - entering
    ended = set(zip(table.time[running], stresses.level[running], strict=True))
    if (spare < 0).any() or ended >= set(zip(table.entry[late], stresses.level[late], strict=True)):
        return
    finding = (
        "Units enter at one stress just when others stop at another, as if each step of a "
        "step-stress test had a row. Such rows would be fitted wrongly: give one row for each "
        "unit, and the steps as profiles=."
    )
    if not spare.any():
        raise DataError(finding)
    warn(finding)


class ProfileStresses(Stresses):
    """Each row follows one of the `profiles`, or has no profile and stresses of its own.

    Attributes
    ----------
    which
        Each row's profile. The number after the last stands for none.
    """

    def __init__(
        self,
        table: LifeData,
        by_name: Mapping[str, Law],
        use: Any,
        sigma_varies: bool,
        profiles: Profiles,
        multipliers: Mapping[str, str],
    ) -> None:
        self.which, frame = _which(table, profiles), table.covariates
        self.multipliers = {name: x for name, x in multipliers.items() if name in by_name}
        sets = dict(zip(by_name, stresses_set(profiles, by_name)[self.which].T, strict=True))
        own = frame.reindex(columns=list(by_name))
        for name, given in own.notna().items():
            remedy = "leave it empty, or name it in multipliers= under another heading"
            ARRAYS.refuse(given.to_numpy() & sets[name], name, "is set by the profile too,", remedy)
            remedy = "give it there, or in the unit's profile"
            ARRAYS.refuse(~given.to_numpy() & ~sets[name], name, "of the data is missing", remedy)
        factors = {
            n: _multiplier(frame, x, by_name[n], sets[n]) for n, x in self.multipliers.items()
        }
        super().__init__(
            _visited(self.which, own, factors, profiles, by_name, use), by_name, use, sigma_varies
        )
        self._times = table.time
        self.require_one_clock()

        self.histories = Histories(profiles, self.each)
        values = {
            name: s.values(
                LifeData(
                    table.count,
                    covariates={name: own[name].where(~sets[name], s.shown(s.tested[0]))},
                )
            )
            for name, s in self.each.items()
        }
        history = self.histories.of_units(self.which, values, factors)
        self.tested, self.constants = {HISTORY: history}, self.histories.constants
        self.names = (*self.names, *self.multipliers.values())
        self.covariates = tuple(name for name in dict.fromkeys(self.names) if name in frame)
        self.unnamed_profile = {} if PROFILE in frame else {PROFILE: _TESTED}
        self._cells, self.grouped = Cells(table, self.covariates), False
        steps = self.constants[STEPS]
        contents = [steps[steps[:, WHICH] == i, START:].tobytes() for i in np.unique(self.which)]
        self._single = len(set(contents)) == len(distinct(history[:, 1:])[0]) == 1
        self._refuse_failures_at_rest(table)

    def exposures(self, t: Array) -> Array:
        """Of each row, by its time."""
        inputs = self.tested[HISTORY], self.constants[STEPS], self.constants[FACTS]
        with np.errstate(all="ignore"):
            return exposures(self.acceleration.channels, t, *inputs)

    def _refuse_failures_at_rest(self, table: LifeData) -> None:
        early, late = (self.exposures(x)[..., 0] for x in (table.lower, table.time))
        gain = np.exp(late[:, :-1]).sum(axis=1) - np.exp(early[:, :-1]).sum(axis=1)
        idle = table.failed & np.where(table.inexact(), gain <= 0, late[:, -1] == NEVER)
        remedy = "a unit at rest, or at no stress, cannot fail: give the span in which it may have"
        ARRAYS.refuse(idle, "time", "has a failure under no exposure", remedy, table.time)

    @property
    def one_clock(self) -> bool:
        return False

    @property
    def irregular(self) -> bool:  # type: ignore[override]
        return self._single and bool(self.acceleration.parameters)

    def require_meaning(self, part: Any) -> None:
        super().require_meaning(part)
        if not part.positive_life:
            raise ValueError(f"Profiles need positive times, which the {part.name} family lacks.")

    def start_with(self, family: BaseFamily, spans: Spans, effects: Effects) -> Any:
        return profile_start(
            family, spans, self.acceleration, self.exposures, self.initial, effects
        )

    def _profile(self, given: Any) -> tuple[Histories, int]:
        names = list(self.histories.profiles.names)
        if isinstance(given, Profiles):
            return super()._profile(given)
        if len(names) > 1 and label_of(given) not in names:
            raise DataError(f"There is no profile {quoted(given)}; there are {listed(names, 20)}.")
        if len(names) == 1 and label_of(given) not in (names[0] or None, _TESTED):
            raise DataError(f'The one profile is "{names[0] or _TESTED}", and not {quoted(given)}.')
        return self.histories, names.index(label_of(given)) if len(names) > 1 else 0

    def strata(self, table: LifeData) -> Mapping[str, Array]:
        return self._cells.strata(table)

    def of_stratum(self, label: str) -> At:
        return {**(self._cells.setting(label) or {}), **self.unnamed_profile}

    def describe(self) -> list[str]:
        return [
            *super().describe(),
            f"{self.histories.profiles.headline()}, by cumulative exposure",
        ]

    def doubts(self, family: BaseFamily, estimate: Estimate) -> list[str]:
        scale = ("mu", "scale", "mean", "rate", "p", "threshold")
        shapes = [p.name for p in family.free_parameters if p.name not in scale]
        laws = [p.name for p in self.acceleration.parameters]
        shapes, laws = ([x for x in names if x in estimate.unknown] for names in (shapes, laws))
        if not (self._single and shapes and laws):
            return super().doubts(family, estimate)
        return [
            "All units had one profile, in which a rising hazard and a rising stress look alike: "
            f"only the family tells {shapes[0]} from {laws[0]}, whose estimates have correlation "
            f"{estimate.correlation(shapes[0], laws[0]):.2f}. Test a second profile, or give the "
            "shape a prior or a fixed value."
        ]


_TESTED = "tested"  # what `at` calls the one profile of a study that has no name for it


def _which(table: LifeData, profiles: Profiles) -> Array:
    names = list(profiles.names)
    if not table.has_condition(PROFILE):
        if len(names) > 1:
            raise DataError(f"There are several profiles, so the data need a column {PROFILE!r}.")
        return np.zeros(len(table), dtype=int)
    codes, cells = pd.factorize(table.covariates[PROFILE], use_na_sentinel=False)
    labels = np.array([label_of(x) for x in cells], dtype=object)
    places = {name: place for place, name in enumerate([*names, None])}
    which = np.array([places.get(label, -1) for label in labels])[codes]
    remedy = (
        f"the profiles are {listed(names, 20)}"
        if names[0]
        else f"the steps need a column {PROFILE!r} too"
    )
    ARRAYS.refuse(which < 0, PROFILE, "names an unknown profile", remedy, labels[codes])
    return which


def _multiplier(frame: pd.DataFrame, column: str, law: Law, used: Array) -> Array:
    if isinstance(law, Free):
        raise ValueError("Free levels cannot be multiplied: give that stress a law.")
    if column not in frame:
        raise DataError(
            f"multipliers= names {quoted(column)}, but the covariates are "
            f"{listed(frame, 20) or 'none'}."
        )
    values = np.where(used, checks.floats(frame[column], column, ARRAYS), 1.0)
    ARRAYS.refuse(
        ~((values > 0) & (values < np.inf)), column, "is not a positive number", "correct it"
    )
    return values


def _visited(
    which: Array,
    own: pd.DataFrame,
    factors: Mapping[str, Array],
    profiles: Profiles,
    laws: Mapping[str, Law],
    use: Any,
) -> LifeData:
    """A table whose covariates are the stresses that some unit was planned to meet."""
    columns = {}
    for name, law in laws.items():
        steps = profiles.covariates.reindex(columns=[name]).assign(which=profiles.which)
        units = pd.DataFrame({"which": which, "factor": factors.get(name, 1)}).drop_duplicates()
        both = steps[~profiles.rest].dropna().drop_duplicates().merge(units, on="which")
        values = both[name]
        if not isinstance(law, Free):  # what a law does not allow is refused later, by its row
            values = pd.concat(
                [
                    pd.to_numeric(values, errors="coerce") * both["factor"],
                    pd.to_numeric(own[name], errors="coerce"),
                ]
            )
            values = values[law.allows(values.to_numpy(float, na_value=np.nan))]
        else:
            values = pd.Series([*values, *own[name].dropna()])
        columns[name] = values.unique().tolist() or [
            use.get(name) if isinstance(use, Mapping) else 1
        ]
    size = max(map(len, columns.values()))
    return LifeData(
        np.ones(size), covariates={n: x + x[:1] * (size - len(x)) for n, x in columns.items()}
    )
