"""Stresses that act on each of several competing modes by a law of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relbayes import laws
from relbayes._types import Array, Arrays, At, Values, prefixed, within
from relbayes.conditions.base import Conditions
from relbayes.conditions.modes import ModesGraph
from relbayes.conditions.stress.conditions import Stresses, described, read_laws
from relbayes.data import LifeData
from relbayes.data.causes import label_of
from relbayes.data.validation import listed, quoted
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.competing import Competing
from relbayes.laws import Law
from relbayes.study import StartingValues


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


class StressesByMode(Stresses):
    """The levels and strata are the study's. Each mode has coefficients of its own."""

    one_clock = False

    def __init__(
        self,
        table: LifeData,
        by_name: Mapping[str, Mapping[str, Law]],
        use: Any,
        sigma_varies: bool,
        family: Competing,
    ) -> None:
        self._prefixes = dict(zip(family.parts, family.members, strict=True))
        self._by_mode: dict[str, Stresses] = {}
        super().__init__(table, {n: next(iter(x.values())) for n, x in by_name.items()}, use, False)
        for mode in family.parts:
            if own := {name: x[mode] for name, x in by_name.items() if mode in x}:
                self._by_mode[mode] = Stresses(table, own, {n: use[n] for n in own}, sigma_varies)
        for name, s in (x for own in self._by_mode.values() for x in own.each.items()):
            if not s.levels.equals(self.each[name].levels):
                raise ValueError(f"If one mode has free levels of {quoted(name)}, all must.")
        self.tested = self.columns_of({name: s.tested for name, s in self.each.items()})
        self.labels = self._joined({mode: own.labels for mode, own in self._by_mode.items()})

    def _of(self, mode: str) -> Conditions:
        return self._by_mode.get(mode) or Conditions()

    def _joined(self, by_mode: Mapping[str, Values]) -> dict[str, Any]:
        each = (prefixed(self._prefixes[mode], x) for mode, x in by_mode.items())
        return {name: x for own in each for name, x in own.items()}

    def require_meaning(self, part: Any) -> None:
        for mode, own in zip(part.parts, part.members.values(), strict=True):
            self._of(mode).require_meaning(own)

    def graph(self, family: Any) -> ModesGraph:  # type: ignore[override]
        each = zip(family.parts, family.members.values(), strict=True)
        return ModesGraph(family, tuple(self._of(mode).graph(own) for mode, own in each))

    def start_of_mode(self, mode: str, family: BaseFamily, spans: Spans) -> StartingValues:
        return self._of(mode).start(family, spans)

    def columns_of(self, values: Values) -> dict[str, Array]:
        values = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        each = self._by_mode.items()
        return self._joined(
            {m: own.columns_of({n: values[n] for n in own.each}) for m, own in each}
        )

    def require_rising_clock(self, params: Arrays, at: At, t: float) -> None:
        for mode, own in self._by_mode.items():
            own_at = {name: x for name, x in (at or {}).items() if name in own.each}
            own.values_at(own_at)  # one mode's law may refuse what another's allows
            own.require_rising_clock(within(self._prefixes[mode], params), own_at, t)

    def describe(self) -> list[str]:
        def acting(name: str) -> str:
            each = (
                f"{m} under {x.each[name].law}" for m, x in self._by_mode.items() if name in x.each
            )
            return ", ".join(each)

        return [
            f"{described({name: self._use[name]})} in use: {acting(name)}" for name in self.each
        ]
