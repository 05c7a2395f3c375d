"""Rows that are not units: totals, means and fitted results, known by their labels."""

import re
from dataclasses import dataclass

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
_SERIAL = re.compile(r"[^\d\s]*\d\S*")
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
    """The first column, where people write "Total", and those that name the units."""
    first, *others = sheet.columns[:50]
    return [first, *(c for c in others if names.roles(c.header) & {"unit", "consumer"})]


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
    nameless = gaps(sheet.columns[0])
    if np.array_equal(nameless, last) or np.array_equal(_after_a_gap(sheet), last):
        for values in map(likely_numbers, sheet.columns[:50]):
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


@dataclass
class _Labels:
    """A column in which a summary would be labelled."""

    sheet: Sheet
    column: Column

    def summaries(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the rows that are certainly no units, and of those that may not be."""
        size = len(self.sheet.rows)
        certain, doubtful = np.zeros(size, bool), np.zeros(size, bool)
        if self.column.cells.dtype.kind != "O" or is_numeric(self.column):
            return certain, doubtful
        codes, cells = self.column.distinct
        texts = [str(cell)[:80] for cell in cells]
        worded = np.array([not _SERIAL.fullmatch(text) for text in texts])
        unique = np.bincount(codes, minlength=len(texts)) == 1
        foot = np.arange(size) >= size - _FOOT
        suspects = np.flatnonzero(foot | worded[codes])
        kinds = {code: names.summary_kind(texts[code]) for code in np.unique(codes[suspects])}
        plain = [texts[code] for code in codes[:200] if not kinds.get(code) and texts[code]]
        shapes = list(map(label_shape, plain))
        # Names such as "Pump" and "Valve" have no pattern that a summary could break.
        pattern = {shape for shape in shapes[: max(2, (len(shapes) + 1) // 2)] if shape != "w"}
        patterned = len(shapes) > 1 and all(
            "9" in shape or shape == "a" for shape in shapes[: max(2, (len(shapes) + 1) // 2)]
        )
        apart, fated = _after_a_gap(self.sheet), self._fated()
        for row in suspects:
            code = codes[row]
            text, kind = texts[code], kinds[code]
            if _TOTAL.fullmatch(text):
                certain[row] = True
            elif is_missing(text) or fated[row] == 2 or not (unique[code] or kind):
                continue
            elif not patterned:
                certain[row] = kind == "name" and unique[code] and foot[row] and bool(plain)
            elif label_shape(text) not in pattern or (kind and apart[row]):
                certain[row] = bool(kind) and (unique[code] or "total" in text.casefold())
                coded = "9" in label_shape(text) or len(text) < 3
                doubtful[row] = unique[code] and not fated[row] and (apart[row] or not coded)
        # What follows a summary at the foot of the table belongs with it.
        regular = np.flatnonzero(~certain & ~doubtful)
        below = np.arange(size) > (regular[-1] if len(regular) else -1)
        certain |= below & (np.cumsum(certain & below) > 0)
        if (certain & apart).any() and below[apart].all():
            certain |= apart
        # A column with a role holds values, where a stray word is a fault and not a label.
        valued = names.roles(self.column.header) - {"unit", "consumer", "count"}
        return certain, doubtful & (not valued and not names.is_stress(self.column.header))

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
