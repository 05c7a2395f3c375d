"""Which failure modes could have caused each failure of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from relbayes._types import Array
from relbayes.data.life import LifeData
from relbayes.data.validation import ARRAYS, listed


def label_of(value: Any) -> str | None:
    """A cell as text, the same for 2 and 2.0, or None if it is empty."""
    if pd.isna(value):
        return None
    text = f"{value + 0.0:.15g}" if isinstance(value, float | np.floating) else str(value)
    return text.strip() or None


@dataclass(frozen=True, eq=False)
class Causes:
    """The label on each failure.

    Attributes
    ----------
    labels
        The modes, then the words that mask some of them, and last None for an empty cell.
    possible
        By (label, mode), whether a failure with that label may be by that mode.
    label
        Each row's place among the labels; −1 for a survivor.
    maskable
        The rows whose cause a replicate may mask.
    """

    column: str | None
    labels: tuple[str | None, ...]
    possible: Array
    label: Array
    count: Array
    maskable: Array

    @classmethod
    def read(
        cls,
        table: LifeData,
        modes: Sequence[str],
        masks: Mapping[str, Sequence[str]],
        column: str | None,
    ) -> Self:
        """With no `column`, every cause is masked."""
        sets: dict[Any, Any] = {**{mode: [mode] for mode in modes}, **masks}
        sets[None] = modes
        possible = np.array([[mode in own for mode in modes] for own in sets.values()])
        label, labels = np.full(len(table), len(sets) - 1), tuple(sets)
        if column is not None:
            column = table.mode_column(column)
            codes, cells = pd.factorize(table.covariates[column], use_na_sentinel=False)
            texts = np.array([label_of(cell) for cell in cells], dtype=object)
            label = np.array([labels.index(x) if x in sets else -1 for x in texts])[codes]
            remedy = (
                f"the modes are {listed(modes, 20)}; add it to them, or declare it in masked= if "
                "it means that the cause is not known"
            )
            ARRAYS.refuse(
                table.failed & (label < 0), column, "has no known mode", remedy, texts[codes]
            )
            remedy = "leave it empty, or mark the unit as failed"
            wrong = ~table.failed & (label >= 0) & (label < len(modes))
            ARRAYS.refuse(wrong, column, "gives a survivor a mode", remedy, texts[codes])
        label = np.where(table.failed, label, -1)
        return cls(column, labels, possible, label, table.count, np.ones(len(table), dtype=bool))

    def with_rows(self, column: str | None, label: Array, count: Array, maskable: Array) -> Self:
        return replace(self, column=column, label=label, count=count, maskable=maskable)

    @property
    def modes(self) -> tuple[Any, ...]:
        return self.labels[: self.possible.shape[1]]

    @property
    def written(self) -> Array:
        return self.texts(self.label)

    def texts(self, label: Array) -> Array:
        """These labels as the cells of a table."""
        return np.array(self.labels, dtype=object)[label]

    @cached_property
    def by_row(self) -> Array:
        """By (row, mode), whether the row may have failed by that mode."""
        return self.possible[self.label] & (self.label >= 0)[:, None]

    @cached_property
    def informative(self) -> bool:
        """Whether any label rules a mode out."""
        return bool((~self.by_row[self.label >= 0]).any())

    def totals(self, rows: Array | bool = True) -> Array:
        """The failures under each label."""
        rows = rows & (self.label >= 0)
        return np.bincount(self.label[rows], self.count[rows], len(self.labels))

    @cached_property
    def masking(self) -> Array:
        """By (mode, label), how often a failure by that mode gets that label.

        A mask hides each of its modes equally often, which is what makes it uninformative.
        """
        totals, size = self.totals(self.maskable), len(self.modes)
        by_mode = totals @ (self.possible / self.possible.sum(axis=1, keepdims=True))
        rates = totals / np.maximum(self.possible @ by_mode, 0.5)
        chances = (self.possible * rates[:, None]).T
        chances[:, :size] = 0
        chances /= max(chances.sum(axis=1).max(), 1)
        chances[:, :size] = np.diag(np.maximum(1 - chances.sum(axis=1), 0))
        return chances

    def describe(self) -> str:
        totals, size = self.totals(), len(self.modes)
        each = [f"{mode} {n:,.0f}" for mode, n in zip(self.modes, totals, strict=False)]
        if (masked := totals[size:].sum()) and not self.informative:
            return (
                "no cause is known, so the modes' names are yours to check: of like modes, the "
                "first is the one that strikes earliest, unless fixed= or priors= say otherwise"
            )
        return f"failures by mode: {', '.join(each)}" + f"; {masked:,.0f} masked" * bool(masked)
