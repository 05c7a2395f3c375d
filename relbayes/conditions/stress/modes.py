"""Stresses that act on each of several competing modes by a law of its own."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from relbayes import laws
from relbayes._types import Arrays, At, Values, forwarded, prefixed, within
from relbayes.conditions.base import Conditions, Subset
from relbayes.conditions.cells import described
from relbayes.conditions.modes import ModesGraph
from relbayes.conditions.stress.conditions import Stresses, read_laws
from relbayes.conditions.stress.histories import with_profile_read
from relbayes.data.causes import label_of
from relbayes.data.validation import listed, quoted
from relbayes.families.competing import Competing
from relbayes.laws import Law
from relbayes.study import Estimate


def read_laws_by_mode(stress: Any, modes: tuple[str, ...]) -> dict[str, dict[str, Law]]:
    """By stress, each mode's law. One law serves every mode; a dict, those that it names."""
    if not isinstance(stress, Mapping) or not stress:
        read_laws(stress)
    found = {}
    for name, given in stress.items():
        if not isinstance(given, Mapping) or isinstance(given.get("law"), str) > ("law" in modes):
            given = dict.fromkeys(modes, given)
        own = found[str(name)] = {
            label_of(mode) or "": laws.read_law(x) for mode, x in given.items()
        }
        if not own or not set(own) <= set(modes):
            raise ValueError(
                f"The laws of {quoted(name)} are for {listed(own) or 'no mode'}, but the modes are "
                f"{listed(modes, 20)}."
            )
    return found


def stresses_by_mode(
    family: Competing,
    by_name: Mapping[str, Mapping[str, Law]],
    use: Any,
    build: Callable[[Mapping[str, Law], Any], Stresses],
) -> "StressesByMode":
    """`build` makes the stresses of some laws, given their values in use."""
    shared, each = build({name: next(iter(x.values())) for name, x in by_name.items()}, use), {}
    for mode in family.parts:
        if acting := {name: x[mode] for name, x in by_name.items() if mode in x}:
            each[mode] = own = build(acting, {name: use[name] for name in acting})
            own.whole = False
            if unlike := [
                n for n, s in own.each.items() if not s.levels.equals(shared.each[n].levels)
            ]:
                raise ValueError(f"If one mode has free levels of {quoted(unlike[0])}, all must.")
    return StressesByMode(family, shared, each, use)


class StressesByMode(Conditions):
    """The levels and strata are the study's, as `stresses`. `each` mode has laws of its own."""

    def __init__(
        self, family: Competing, shared: Stresses, each: Mapping[str, Stresses], use: Values
    ) -> None:
        self._shared, self._each, self._use = shared, each, use
        self._prefixes = dict(zip(family.parts, family.members, strict=True))
        self.names, self.covariates = shared.names, shared.covariates
        self.labels = self._joined(lambda own: own.labels)
        self.constants = self._joined(lambda own: own.constants)

    stresses = forwarded("_shared")
    irregular = forwarded("_shared.irregular")
    strata = forwarded("_shared.strata")
    of_stratum = forwarded("_shared.of_stratum")
    in_service = forwarded("_shared.in_service")

    def of_mode(self, mode: str) -> Conditions:
        return self._each.get(mode) or Conditions()

    def _joined(self, named: Callable[[Stresses], Values]) -> dict[str, Any]:
        each = (prefixed(self._prefixes[mode], named(own)) for mode, own in self._each.items())
        return {name: x for own in each for name, x in own.items()}

    def require_meaning(self, part: Any) -> None:
        for mode, own in zip(part.parts, part.members.values(), strict=True):
            self.of_mode(mode).require_meaning(own)

    def graph(self, family: Any) -> ModesGraph:
        each = zip(family.parts, family.members.values(), strict=True)
        return ModesGraph(family, tuple(self.of_mode(mode).graph(own) for mode, own in each))

    def subsets(self, rows: int) -> Mapping[str, Subset]:
        return {"all": Subset(np.ones(rows, dtype=bool), self._joined(lambda own: own.tested))}

    def columns(self, at: At) -> Arrays:
        self._shared.columns(at)  # it refuses what no mode knows of
        return self._joined(lambda own: own.columns(_known_to(own, at)))

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        for mode, own in self._each.items():
            own.require_rising_clock(within(self._prefixes[mode], params), _known_to(own, at), t)

    def doubts(self, family: Any, estimate: Estimate) -> list[str]:
        return [
            f"For the mode {quoted(mode)}: {doubt}"
            for mode, own in self._each.items()
            for doubt in own.doubts(
                family.members[self._prefixes[mode]], estimate.within(self._prefixes[mode])
            )
        ]

    def describe(self) -> list[str]:
        def acting(name: str) -> str:
            return ", ".join(
                f"{m} under {x.each[name].law}" for m, x in self._each.items() if name in x.each
            )

        lines = [
            f"{described({name: self._use[name]})} in use: {acting(name)}"
            for name in self._shared.each
        ]
        return lines + self._shared.describe()[len(lines) :]


def _known_to(stresses: Stresses, at: At) -> At:
    return {name: x for name, x in (with_profile_read(at) or {}).items() if name in stresses.names}
