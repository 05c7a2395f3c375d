"""Profiles of stress, and the units that follow them, as the inputs of the graph."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relbayes._types import Array, Arrays, At, Values
from relbayes.conditions.stress.column import Stress
from relbayes.conditions.stress.graph import FACTS, STEPS
from relbayes.data.profiles import PROFILE, Profiles
from relbayes.data.table import is_frame
from relbayes.data.validation import ARRAYS, listed, quoted
from relbayes.errors import DataError
from relbayes.laws import Free, Power


def with_profile_read(at: Any) -> At:
    """An `at` that is a table of steps, or holds one, as a dict with that table under "profile"."""
    if (
        is_frame(at)
        or isinstance(at, Profiles | os.PathLike)
        or (isinstance(at, str) and Path(at).is_file())
        or (isinstance(at, Mapping) and np.ndim(at.get("start", 0)))
    ):
        at = {PROFILE: Profiles.coerce(at)}
    if isinstance(at, Mapping) and (
        is_frame(own := at.get(PROFILE)) or isinstance(own, Mapping | os.PathLike)
    ):
        return {**at, PROFILE: Profiles.coerce(own)}
    return at


def require_stresses(profiles: Profiles, stresses: Any) -> None:
    """A misspelt stress would leave the unit at the stress in use, so nothing is passed over."""
    if unknown := [name for name in profiles.covariates if name not in stresses]:
        raise DataError(
            f"A profile has the column {quoted(unknown[0])}, but the stresses are "
            f"{listed(stresses, 20)}. Its other columns are start, ramp, rest, period and profile. "
            'To set a covariate too, write at={"profile": steps, "supplier": ...}.'
        )


def stresses_set(profiles: Profiles, names: Any) -> Array:
    """By (profile, stress), whether the profile sets it. A last row is for units with none."""
    given = profiles.covariates.reindex(columns=list(names)).notna()
    sets = given.groupby(profiles.which).any().to_numpy()
    # A ramp that runs into a rest needs the stress at which it ends.
    needed = ~profiles.rest | np.roll(profiles.ramp, 1)
    for name, own in zip(names, sets[profiles.which].T, strict=True):
        gap = own & needed & ~given[name].to_numpy()
        ARRAYS.refuse(gap, name, "of the profiles is missing", "give it for every step")
    return np.vstack([sets, np.zeros(len(names), dtype=bool)])


class Histories:
    """Some profiles under a study's stresses. A last, empty one is for units at constant stress."""

    def __init__(self, profiles: Profiles, each: Mapping[str, Stress]) -> None:
        self.profiles, self.sets = profiles, stresses_set(profiles, each)
        frame = profiles.covariates.reindex(columns=list(each))
        values = [self._values(s, frame[name]) for name, s in each.items()]
        own = profiles.which, profiles.start, profiles.ramp, profiles.rest, profiles.period
        constant = [len(profiles.names), 0, 0, 0, np.inf, *np.zeros(len(each))]
        facts = pd.DataFrame([s.facts for s in each.values()]).fillna(0.0).to_numpy()
        self.constants: Arrays = {
            STEPS: np.vstack([np.column_stack([*own, *values]), constant]).astype(float),
            FACTS: np.ascontiguousarray(facts),
        }

    def _values(self, stress: Stress, column: pd.Series) -> Array:
        given = column.notna().to_numpy()
        if isinstance(stress.law, Free):
            places = {x: stress.value(x, "A profile") for x in column[given].unique()}
            values = column.map(places).to_numpy(float, na_value=0.0)
            moving = self.profiles.ramp & (np.roll(values, -1) != values)
            ARRAYS.refuse(
                moving, "ramp", f"moves between free levels of {quoted(stress.name)}", "use a law"
            )
            return values
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        allowed = stress.law.allows(values) | ((values == 0) & isinstance(stress.law, Power))
        fault = f"of the profiles is not {stress.law.needs},"
        ARRAYS.refuse(given & ~allowed, stress.name, fault, "correct it", column.to_numpy())
        return np.where(given, values, 0.0)

    def of_units(self, which: Array, own: Values, multipliers: Values) -> Array:
        """Each unit's history, from its profile's number and its `own` value of every stress."""
        sets = self.sets[which]
        scale = np.stack(
            np.broadcast_arrays(which, *(multipliers.get(x, 1.0) for x in own))[1:], -1
        )
        shift = np.stack(np.broadcast_arrays(which, *own.values())[1:], axis=-1)
        parts = np.asarray(which)[..., None], np.where(sets, scale, 0.0), np.where(sets, 0.0, shift)
        return np.concatenate(parts, axis=-1, dtype=float)
