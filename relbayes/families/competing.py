"""Failure modes that compete: a unit fails by whichever comes first."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relbayes._types import Array, Arrays, Tensors, Values, within
from relbayes.data import LifeData
from relbayes.data.causes import Causes, label_of
from relbayes.data.validation import listed, quoted
from relbayes.distributions.base import Distribution
from relbayes.distributions.modes import Independent
from relbayes.families.base import BaseFamily, FamilyStart, Spans
from relbayes.families.composite import (
    Composite,
    SideBySide,
    early_failures,
    exchanged,
    quantiles,
    shown,
    swapped,
)
from relbayes.families.named import single_family
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.study import NO_FAILURES, StartingValues

# From a mode's name and family, and lives in which only it fails, to its start.
ModeStarter = Callable[[str, BaseFamily, Spans], StartingValues]


class Competing(Composite):
    """Independent failure modes, of which the first to act ends a life: S(t) = Π S_k(t).

    A failure contributes S(t) times the hazards of the modes that could have caused it. Each mode's
    parameters start with its name, as in `wear_mu`. A fit has `only`, `without`, `incidence` and
    `causes`, and its `forecast` takes `mode=`.

    Parameters
    ----------
    modes : dict
        From each mode, as the table writes it, to its family: a name, a family of your own, a
        `LimitedFailure` or a `Mixture`.
    column : str or None
        The covariate that gives each failure's mode, or None if no cause is known. A failure with
        an empty cell may be by any mode. Of like modes that no label tells apart, the first is
        taken to be the one that strikes earliest, unless `fixed=` or `priors=` say otherwise.
    masked : list or dict, optional
        The words there which mean that the cause is not known, such as "unknown"; or a dict from
        each such word to the modes that it may be.
    """

    def __init__(
        self,
        modes: Mapping[Any, Any],
        column: str | None = "mode",
        masked: Sequence[Any] | Mapping[Any, Sequence[Any]] = (),
    ) -> None:
        if not isinstance(modes, Mapping) or len(modes) < 2:
            raise ValueError(
                'Competing takes a dict of two or more modes, as in {"surge": "weibull", "wear": '
                f'"lognormal"}}; got {modes!r}.'
            )
        names = tuple(label_of(name) or "" for name in modes)
        prefixes = [_prefix(name) for name in names]
        self._names, self.column = names, str(column) if column else None
        self.members = dict(zip(prefixes, map(_mode, names, modes.values()), strict=True))
        self._masks = _masks(masked, names)
        taken = [x.name for x in self.free_parameters] + [x.name for x in self.aliases]
        if "" in names or len(self.members) < len(names) or len(set(taken)) < len(taken):
            raise ValueError(
                f"The parameters of the modes {listed(names, 20)} could not be told apart by name. "
                "Rename a mode, here and in the table."
            )

    @property
    def name(self) -> str:
        each = zip(self._names, self.members.values(), strict=True)
        return f"competing modes: {', '.join(f'{name} {own.name}' for name, own in each)}"

    @property
    def parts(self) -> tuple[str, ...]:
        return self._names

    @property
    def proper_life(self) -> bool:
        """One mode alone must be proper too."""
        return all(own.proper_life for own in self.members.values())

    @property
    def pitfalls(self) -> Pitfalls:
        return super().pitfalls | Pitfalls(multimodal=True)

    def restricted(self, kept: tuple[str, ...]) -> Arrays:
        each = zip(self._names, self.members, strict=True)
        return {f"without {prefix}": np.ones(()) for name, prefix in each if name not in kept}

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return self.joined(list(self.members.values()), params, inputs)

    def joined(self, each: Sequence[Any], params: Tensors, inputs: Tensors) -> Independent:
        """From the `life` of each mode's family, or of its graph under some conditions."""
        return Independent(
            tuple(
                None
                if f"without {prefix}" in inputs
                else own.life(within(prefix, params), {**inputs, **within(prefix, inputs)})
                for prefix, own in zip(self.members, each, strict=True)
            )
        )

    def causes(self, table: LifeData, labelled: bool = True) -> Causes:
        return Causes.read(table, self._names, self._masks, self.column if labelled else None)

    def start(self, spans: Spans) -> FamilyStart:
        raise ValueError(f"{self!r} needs the table of a study, which says how each unit failed.")

    def start_by_mode(self, spans: Spans, causes: Causes, starter: ModeStarter) -> StartingValues:
        each = {}
        for k, (prefix, family) in enumerate(self.members.items()):
            # A mode with no failure of its own starts from all that it may have caused.
            own = causes.label == k if k in causes.label else causes.by_row[:, k]
            each[prefix] = starter(self._names[k], family, spans.failing(own))
        return _Start(each, self, spans, causes, starter)

    def to_config(self) -> dict[str, Any]:
        each = zip(self._names, self.members.values(), strict=True)
        return {
            "kind": "competing",
            "modes": {name: own.to_config() for name, own in each},
            "column": self.column or "",
            "masked": self._masks,
        }

    def __repr__(self) -> str:
        each = zip(self._names, self.members.values(), strict=True)
        return f"Competing({{{', '.join(f'{name!r}: {shown(own)}' for name, own in each)}}})"


def _prefix(mode: str) -> str:
    word = re.sub(r"\W+", "_", mode).strip("_")
    return f"{word}_" if word.isidentifier() else f"mode_{word}_"


def _mode(name: str, given: Any) -> BaseFamily:
    if isinstance(given, Competing):
        raise ValueError(
            f"The mode {quoted(name)} has modes of its own: list them all in one dict."
        )
    family = given if isinstance(given, Composite) else single_family(given)
    if not family.positive_life:
        raise ValueError(
            f"A competing mode needs positive times, which the {family.name} family lacks."
        )
    return family


def _masks(given: Any, modes: tuple[str, ...]) -> dict[str, list[str]]:
    def texts(values: Any) -> list[str]:
        several = isinstance(values, list | tuple | set | np.ndarray)
        return [x for x in map(label_of, values if several else [values]) if x]

    sets = given if isinstance(given, Mapping) else dict.fromkeys(texts(given), modes)
    masks = {label_of(word) or "": texts(own) for word, own in sets.items()}
    for word, own in masks.items():
        if word in modes:
            raise ValueError(f"{quoted(word)} is a mode, so it cannot be in masked= too.")
        if not own or not set(own) <= set(modes):
            raise ValueError(
                f"masked= must give {quoted(word)} some of the modes {listed(modes, 20)}; "
                f"got {own}."
            )
    return masks


@dataclass(frozen=True, eq=False)
class _Start(SideBySide):
    """Each mode's own start, with the others' failures as survivors."""

    family: Competing
    spans: Spans
    causes: Causes
    starter: ModeStarter

    def _start(self, k: int, failing: Array) -> StartingValues:
        family = [*self.family.members.values()][k]
        return self.starter(self.family.parts[k], family, self.spans.failing(failing))

    @cached_property
    def _masked(self) -> Array:
        return self.causes.label >= len(self.each)

    @cached_property
    def _hopeful(self) -> list[StartingValues]:
        """Each mode's start, were every failure that may be its own indeed so."""
        if not self._masked.any():
            return list(self.each.values())
        return [self._start(k, x) for k, x in enumerate(self.causes.by_row.T)]

    @cached_property
    def _unsure(self) -> list[int]:
        """The modes that their labelled failures do not settle."""
        labelled = self.causes.totals()
        each = enumerate(self.each.values())
        return [k for k, own in each if not labelled[k] or own.why_no_maximum]

    @cached_property
    def values(self) -> list[Values]:  # type: ignore[override]
        """Where masked failures must settle a mode, it is given the early ones, or the late."""
        starts, by_row = [list(self.each.values())], self.causes.by_row
        if self._masked.any():
            starts.append(self._hopeful)
        for k, early in itertools.product(self._unsure, early_failures(self.spans, self._masked)):
            for taken in (early, self._masked & ~early):
                own = ~self._masked[:, None] | (taken[:, None] == (np.arange(len(self.each)) == k))
                starts.append([self._start(i, x) for i, x in enumerate((by_row & own).T)])
        joined = (SideBySide(dict(zip(self.each, x, strict=True))).values for x in starts)
        each = [values for own in joined for values in own]
        batch = self.canonical({name: np.array([x[name] for x in each]) for name in each[0]})
        return [{name: x[i] for name, x in batch.items()} for i in range(len(each))]

    def _about(self, k: int, reason: str) -> str:
        return f"for the mode {quoted(self.family.parts[k])}, {reason}"

    @property
    def why_no_maximum(self) -> str | None:
        if not self.spans.failed.any():
            return NO_FAILURES
        reasons = ((k, own.why_no_maximum) for k, own in enumerate(self._hopeful))
        return next((self._about(k, reason) for k, reason in reasons if reason), None)

    @property
    def likely_cause(self) -> str | None:
        if self.why_no_maximum:
            return self.why_no_maximum
        for k, own in enumerate(self.each.values()):
            if not self.causes.totals()[k]:
                return self._about(k, "no failure is labelled as its own")
            if own.likely_cause:
                return self._about(k, own.likely_cause)
        return None

    @cached_property
    def _twins(self) -> list[tuple[str, str]]:
        """The pairs of like modes that no label tells apart."""
        each = zip(
            self.family.members.items(), self.causes.by_row.T, self.each.values(), strict=True
        )
        return [
            (x, y)
            for ((x, own), rows, start), (
                (y, other),
                same_rows,
                other_start,
            ) in itertools.combinations(each, 2)
            if own == other
            and (rows == same_rows).all()
            and start.values[0].keys() == other_start.values[0].keys()
        ]

    def exchanged(self, values: Values) -> list[Values]:
        return [exchanged(values, *pair) for pair in self._twins]

    def canonical(self, params: Arrays) -> Arrays:
        """Of two such modes, the one that strikes earliest comes first."""
        params, typical = super().canonical(params), float(self.spans.age.max()) or 1.0
        for pair in self._twins:
            own = self.family.members[pair[0]]
            first, second = (quantiles(own, within(x, params), [1e-3], typical) for x in pair)
            params = swapped(params, *pair, (first > second)[:, 0])
        return params
