"""Rows that are not units: totals, means and fitted results, known by their labels."""

import re

import numpy as np
import pandas as pd

from relbayes.data.reading import names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.numbers import gaps, is_missing, is_numeric, likely_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed
from relbayes.errors import DataError

# A block of results is short, so only this many rows at the foot are compared with the rest.
_FOOT = 40
_UNIT, _DOUBTFUL, _SUMMARY = range(3)
_SERIAL = re.compile(r"[^\d\s]*\d\S*")
_RECURRING = re.compile(r"(?i)total|mean|average|promedio|mt[bt]f")
_TOTAL = re.compile(r"(?i)\s*((grand|sub)[- ]?)?total(s|es| general)?\s*:?\s*")


def drop_summaries(sheet: Sheet) -> None:
    """Drop the rows that `skip` names, or else those whose label shows that they are not units.

    A label that breaks the pattern of its column, and is not known as a summary's, is asked about.
    """
    if (stated := sheet.keywords.get("skip")) is not None:
        rows = pd.Index(sheet.rows).astype(str)
        if unknown := [row for row in stated if str(row) not in rows]:
            raise DataError(f"skip= names {listed(unknown)}, not a {sheet.noun} of the table.")
        return _drop(sheet, rows.isin(list(map(str, stated))), "as skip= asks")
    certain = np.zeros(len(sheet.rows), bool)
    doubts = {}
    for column in _label_columns(sheet):
        known, odd = _Labels(sheet, column).summaries()
        certain |= known
        doubts[column] = odd
    doubts[sheet.columns[0]] = doubts.get(sheet.columns[0], False) | _bare_total(sheet)
    for column, odd in doubts.items():
        if (odd := odd & ~certain).any():
            raise Doubt(
                sheet.finding(column, odd, "breaks its pattern, as a total or a result would,"),
                [
                    Choice({"skip": _numbers(sheet, certain | odd)}, "that is no unit"),
                    Choice({"skip": _numbers(sheet, certain)}, "it is a unit like the rest"),
                ],
            )
    return _drop(sheet, certain, "totals or results, not units")


def _numbers(sheet: Sheet, rows: np.ndarray) -> list[int | str]:
    return [row if isinstance(row, int) else str(row) for row in sheet.rows[rows].tolist()]


def _drop(sheet: Sheet, rows: np.ndarray, why: str) -> None:
    if rows.all():
        raise DataError("The table has no rows of data under its header.")
    if rows.any():
        sheet.note(f"Skipped {sheet.origin().where(rows)}: {why}.")
        sheet.keep_rows(~rows)


def _label_columns(sheet: Sheet) -> list[Column]:
    """The first column, where people write "Total", any that ends so, and the units' names."""

    def is_labelled(column: Column) -> bool:
        return bool(
            column.roles & {"unit", "consumer"} or _TOTAL.fullmatch(str(column.cells.iat[-1]))
        )

    first, *others = sheet.columns[:50]
    found = [first, *filter(is_labelled, others)]
    return [column for column in found if column.cells.dtype.kind == "O" and not is_numeric(column)]


def _after_a_gap(sheet: Sheet) -> np.ndarray:
    """A mask of the rows under the last empty one, unless empty rows are everywhere."""
    jumps = np.flatnonzero(np.diff(sheet.places) > 1) + 1
    start = jumps[-1] if 0 < 2 * len(jumps) < len(sheet.rows) else len(sheet.rows)
    return np.arange(len(sheet.rows)) >= start


def _bare_total(sheet: Sheet) -> np.ndarray:
    """The last row, if it is set apart and holds the sum or the mean of a column above it."""
    last = np.arange(len(sheet.rows)) == len(sheet.rows) - 1
    if len(last) < 3:
        return last & False
    first = sheet.columns[0]
    apart = np.array_equal(_after_a_gap(sheet), last) and names.is_unexplained(first.header)
    if np.array_equal(gaps(first), last) or apart:
        for values in (
            likely_numbers(c) for c in sheet.columns[:50] if not names.is_label(c.header)
        ):
            above = np.array([]) if values is None else values[:-1][np.isfinite(values[:-1])]
            if values is not None and len(set(above)) > 1 and above.max() > 3:
                with np.errstate(over="ignore"):
                    if np.isclose(values[-1], [above.sum(), above.mean()], 2e-3, 0).any():
                        return last
    return last & False


def label_shape(text: str) -> str:
    """A label with its numbers and words blanked: "SN-12" and "SN 7" are both "w9"."""
    words = re.sub(r"[^\W\d_]+", lambda word: "a" if len(word[0]) == 1 else "w", text)
    return re.sub(r"[\W_]", "", re.sub(r"\d+", "9", words))


class _Labels:
    """A column in which a summary would be labelled."""

    def __init__(self, sheet: Sheet, column: Column) -> None:
        self.sheet, self.column = sheet, column
        self.codes, cells = column.distinct
        self.texts = [str(cell)[:80] for cell in cells]
        self.unique = np.bincount(self.codes, minlength=len(cells)) == 1
        self.apart, self.fated = _after_a_gap(sheet), self._fated()
        # A column with a role holds values, where a stray word is a fault and not a label.
        roles = column.roles - {"unit", "consumer", "count"}
        self.valued = bool(roles) or names.is_stress(column.header)
        self.lettered = any(re.fullmatch("[BL][2-46-9]", text) for text in self.texts[:200])
        plain = [self.texts[code] for code in self.codes[:200] if not self._kind(code)]
        shapes = [label_shape(text) for text in plain if text]
        leading = shapes[: max(2, (len(shapes) + 1) // 2)]
        # Names such as "Pump" and "Valve" have no pattern that a summary could break.
        patterned = len(shapes) > 1 and all("9" in shape or shape == "a" for shape in leading)
        self.pattern = set(leading) if patterned else None

    def summaries(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the rows that are certainly no units, and of those that may not be."""
        rows = np.arange(len(self.codes))
        worded = self.column.spread((not _SERIAL.fullmatch(text) for text in self.texts), bool)
        # A label on several rows is a unit's, unless it is that of each group's total or mean.
        again = (
            not once and not _RECURRING.search(text)
            for once, text in zip(self.unique, self.texts, strict=True)
        )
        repeated = self.column.spread(again, bool)
        verdicts = np.full(len(rows), _UNIT)
        for row in rows[(worded | (rows >= len(rows) - _FOOT)) & ~repeated]:
            verdicts[row] = self._verdict(row)
        certain, doubtful = verdicts == _SUMMARY, verdicts == _DOUBTFUL
        # What follows a summary at the foot of the table belongs with it.
        below = rows > rows[verdicts == _UNIT].max(initial=-1)
        certain |= below & (np.cumsum(certain & below) > 0)
        if (certain & self.apart).any() and below[self.apart].all():
            certain |= self.apart
        elif self.apart.sum() <= _FOOT and certain[self.apart][:1].any():
            doubtful |= self.apart & (self.fated == 0)
        return certain, doubtful & (not self.valued)

    def _kind(self, code: int) -> str | None:
        """As `names.summary_kind`, but "500 max" is a faulty value, and B10 follows B9."""
        text = self.texts[code]
        numbered = re.search(r"\d", text) and (self.lettered if text[0] in "BL" else self.valued)
        return None if numbered else names.summary_kind(text)

    def _verdict(self, row: int) -> int:
        text, kind = self.texts[self.codes[row]], self._kind(self.codes[row])
        if _TOTAL.fullmatch(text):
            return _SUMMARY
        if is_missing(text) or self.fated[row] == 2:
            return _UNIT
        if self.pattern is None:
            return self._verdict_among_names(row, text, kind)
        shape = label_shape(text)
        if shape in self.pattern and not (kind and self.apart[row] and len(text) > 1):
            return _UNIT
        if kind:
            return _SUMMARY
        # 4A after 3 is a unit, and so is AA after Z; R2 after 3 may not be.
        akin = any((usual[0] == "9") == shape.startswith("9") for usual in self.pattern)
        coded = akin and (("9" in shape and len(shape) < 5) or len(text) < 3)
        return _UNIT if self.fated[row] or (coded and not self.apart[row]) else _DOUBTFUL

    def _verdict_among_names(self, row: int, text: str, kind: str | None) -> int:
        if kind is None or len(text) < 3 or not self.unique[self.codes[row]]:
            return _UNIT
        rest = self.codes[row:]
        last = row > 0 and len(rest) <= _FOOT and all(map(self._kind, rest))
        if kind == "name" and last:
            return _SUMMARY
        likely = kind == "name" or (last and len(text.split()) < 3)
        return _DOUBTFUL if likely and not self.fated[row] else _UNIT

    def _fated(self) -> np.ndarray:
        """2 where a row has a status in words, 1 where it has a yes or no like the rest, else 0."""
        fated = np.zeros(len(self.sheet.rows), np.int8)
        for other in self.sheet.columns[:50]:
            if other is not self.column and 0 < len(other.values) < _FOOT:
                cells = other.distinct[1]
                given = other.spread(map(statuses.is_truth, cells), bool)
                words = other.spread((not statuses.word(c).isdigit() for c in cells), bool)
                if given[:2].all() and given.mean() >= 0.5 and not other.header[:1].isdigit():
                    fated = np.maximum(fated, given * (1 + words))
        return fated
