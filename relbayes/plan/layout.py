"""From the keywords that describe a test to a planned one."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import number, numbers, whole_number
from relbayes._types import Array
from relbayes.conditions.stress.conditions import read_laws
from relbayes.laws import Free, LogLinear
from relbayes.models.recipe import Recipe
from relbayes.plan import life_test, path_test
from relbayes.plan.analysis import earlier_model, reads_paths
from relbayes.plan.arguments import refuse_given, unit_count
from relbayes.plan.beliefs import Beliefs, typical_time
from relbayes.plan.levels import StressRange, apportioned
from relbayes.plan.life_test import Levels

_MOST_TIMES = 2000


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Index)


def _by_stress(name: str, given: Any, recipe: Recipe) -> dict[str, Any]:
    """A dict with an entry for each stress. With a single stress, its name may be left out."""
    stresses = list(read_laws(recipe.arguments["stress"]))
    if not isinstance(given, Mapping | pd.DataFrame) and len(stresses) == 1:
        return {stresses[0]: given}
    if not isinstance(given, Mapping | pd.DataFrame) or set(given) != set(stresses):
        example = ", ".join(f"{x!r}: ..." for x in stresses)
        raise ValueError(f"{name} must give each stress, as in {{{example}}}; got {given!r}.")
    return {x: given[x] for x in stresses}


def read_levels(recipe: Recipe, levels: Any, highest: Any) -> tuple[Levels, StressRange | None]:
    """The levels, or a first pair of them and the range in which the best are to be found."""
    if "stress" not in recipe.arguments:
        reason = f"the {recipe.kind.__name__} has no stress= to set"
        refuse_given(reason, levels=levels, highest=highest)
        return {}, None
    if (levels is None) == (highest is None):
        raise ValueError(
            "An accelerated test needs either levels=, the stresses to test at, or highest=, the "
            "stress up to which the best levels are sought."
        )
    if levels is None:
        span = _stress_range(recipe, highest)
        return {span.name: [span.use, span.highest]}, span
    given = _by_stress("levels", levels, recipe)
    columns = {name: list(x) if _is_list(x) else [x] for name, x in given.items()}
    count = max(map(len, columns.values()))
    if not count or any(len(x) not in (1, count) for x in columns.values()):
        raise ValueError("levels must give every stress one value, or one for each level.")
    columns = {name: x * (count // len(x)) for name, x in columns.items()}
    if pd.DataFrame(columns).duplicated().any():
        raise ValueError("levels names one level twice. Give it once, with all its units.")
    return columns, None


def _stress_range(recipe: Recipe, highest: Any) -> StressRange:
    (name, law), *others = read_laws(recipe.arguments["stress"]).items()
    if others or isinstance(law, Free):
        raise ValueError(
            "The best levels are sought for a single stress under a law, and not for "
            f"{'several stresses' if others else 'a free factor'}. Give levels=."
        )
    fixed = recipe.arguments.get("fixed") or {}
    if isinstance(law, LogLinear) and (law.known is not None or law.coefficient in fixed):
        raise ValueError(
            f"The {law.coefficient} is known, so no second level is needed to estimate it. Give "
            "the one stress to test at as levels=."
        )
    use = number("use", _by_stress("use", recipe.arguments["use"], recipe)[name])
    limit = number("highest", _by_stress("highest", highest, recipe)[name])
    if limit == use:
        raise ValueError(f"highest={limit:g} is the stress in use, so nothing accelerates.")
    return StressRange(name, use, limit)


def by_level(name: str, given: Any, count: int) -> list[Any]:
    values = list(given) if _is_list(given) else [given] * count
    if len(values) != count:
        raise ValueError(f"{name} must be one number, or one for each of {count} level(s).")
    return values


def read_units(units: Any, shares: Any, count: int) -> tuple[Array | None, Array]:
    """The units at each level, unless they are to be solved for, and their shares."""
    if _is_list(units):
        refuse_given("units= already gives each level its own", shares=shares)
        counts = np.array([unit_count(x) for x in by_level("units", units, count)])
        return counts, counts / counts.sum()
    parts = numbers("shares", by_level("shares", 1 if shares is None else shares, count))
    if not ((parts > 0) & (parts < np.inf)).all():
        raise ValueError(f"shares must be positive, as in [4, 2, 1]; got {shares!r}.")
    return None if units is None else apportioned(unit_count(units), parts), parts / parts.sum()


def read_times(name: str, times: Any, duration: Any, count: int) -> tuple[Any, Any]:
    """Each level's duration, if known, and any inspections or readings as shares of it."""
    if _is_list(times):
        refuse_given(f"the test ends at the last of its {name}", duration=duration)
        times = np.unique(numbers(name, times))
        times = times[times != 0] if name == "inspections" else times
        if not times.size or times[0] < 0 or not 0 < times[-1] < np.inf:
            raise ValueError(f"{name} must be finite times from the start of the test on.")
        duration, schedule = times[-1], times / times[-1]
    elif times is None:
        schedule = None
    elif isinstance(times, Integral):
        size = min(whole_number(name, times), _MOST_TIMES + 1)
        schedule = np.arange(1, size + 1) / size
    else:
        raise ValueError(f"{name} must be a list of times, or a whole number; got {times!r}.")
    if schedule is not None and len(schedule) > _MOST_TIMES:
        raise ValueError(f"A plan can have at most {_MOST_TIMES:,} {name}.")
    if duration is None:
        return None, schedule
    ends = numbers("duration", by_level("duration", duration, count))
    if (ends <= 0).any() or (schedule is not None and (ends == np.inf).any()):
        finite = f", and finite with {name}" * (schedule is not None)
        raise ValueError(f"duration must be above 0{finite}; got {duration!r}.")
    return ends, schedule


def read_failures(failures: Any, units: Array | None) -> Array:
    if units is None:
        raise ValueError(
            "A test that stops at a number of failures needs units=. To solve for the units, "
            "stop it at a duration= instead."
        )
    stops = np.array(
        [whole_number("failures", x) for x in by_level("failures", failures, len(units))]
    )
    if (beyond := stops > units).any():
        raise ValueError(
            f"{units[beyond][0]:,} units cannot reach failure {stops[beyond][0]:,}: failures can "
            "be at most the units of each level."
        )
    return stops


def read_beliefs(
    source: Any, recipe: Recipe, levels: Levels, time: float
) -> tuple[Recipe, Beliefs]:
    """The beliefs, and the recipe as a study without data needs it. `time` is about the test's."""
    if not reads_paths(recipe):
        model = life_test.stand_in_model(recipe, levels, typical_time(source) or time)
        beliefs = Beliefs.read(source, model.study, model.recipe.meaning)
        life_test.require_plain_lives(model.study, beliefs.centre)
        return recipe, beliefs
    recipe, times = path_test.with_gauge(recipe, earlier_model(source)), time * np.arange(1, 4) / 3
    intercept: Any = source.get("intercept") if isinstance(source, Mapping) else None
    intercept = [intercept] if isinstance(intercept, Real) else None
    # Which way paths must go to fail can depend on the intercept, which is among the values.
    for _ in range(2):
        model = path_test.stand_in_model(recipe, path_test.FEWEST_PATHS, times, intercept)
        beliefs = Beliefs.read(source, model.study, model.recipe.meaning)
        intercept = beliefs.centre.get("intercept")
    return recipe, beliefs


def levels_between(recipe: Recipe, at: Any) -> Levels:
    """Two levels, that of use and that of `at`, for a model that has stresses."""
    if "stress" not in recipe.arguments:
        return {}
    use = _by_stress("use", recipe.arguments["use"], recipe)
    return {n: [x, at.get(n, x) if isinstance(at, Mapping) else x] for n, x in use.items()}
