"""Numbers as people write them, with either decimal mark and separators of thousands."""

import decimal
import math
import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np

from relbayes.data.reading.names import is_label, phrases
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import quoted

_MISSING = phrases("na, n/a, n.a., nan, <na>, null, none, nd, n/d, s/d, -, --, –, —, ., *, ?") | {
    ""
}
_COMMON = re.compile(r"([0-9]+)(?:\.([0-9]+))?")
_INFINITE = re.compile(r"[-+]?(inf|infinity|infinito|∞)")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(([0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{other} '’])[0-9]{{3}}((?P=gap)[0-9]{{3}})*)"
        rf"([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
# What a cell is worth if the decimal mark is a point, and if it is a comma; None for no number.
_Readings = tuple[float | None, float | None]


def tidy(text: str) -> str:
    """A cell with the ordinary forms of its digits, signs and spaces, in lower case."""
    if not text.isascii():
        if any(unicodedata.category(letter) == "No" for letter in text):
            return text  # 10³ must not become 103
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return text.strip().lower()


def is_missing(cell: Any) -> bool:
    """Whether a cell says that there is no value."""
    return isinstance(cell, str) and tidy(cell) in _MISSING


def readings(cell: Any) -> _Readings:
    """A cell's value under each decimal mark; NaN if it is missing."""
    if not isinstance(cell, str):
        try:
            value = float(cell) if isinstance(cell, Real | decimal.Decimal | np.bool_) else None
        except OverflowError:
            value = None
        return value, value
    if plain := _COMMON.fullmatch(cell):  # most cells, so worth a short cut
        value = float(cell)
        thousands = len(plain[2] or "") == 3 and len(plain[1]) <= 3 and cell[0] != "0"
        return value, float(cell.replace(".", "")) if thousands else None if plain[2] else value
    text = tidy(cell)
    if text in _MISSING:
        return math.nan, math.nan
    point, comma = (
        float(text.translate(_PLAIN[mark])) if _FORMS[mark].fullmatch(text) else None
        for mark in ".,"
    )
    if point is None and _INFINITE.fullmatch(text):
        point = comma = -math.inf if text[0] == "-" else math.inf
    return point, comma


def is_numeric(column: Column) -> bool:
    """Whether a column holds some number, and nothing but numbers and gaps."""
    if "numeric" not in column.parsed:
        column.parsed["numeric"] = (
            any(not is_missing(cell) for cell in column.values)
            and all(readings(cell) != (None, None) for cell in column.values[:20])
            and (column.cells.dtype.kind in "biuf" or (None, None) not in _readings_of(column))
        )
    return bool(column.parsed["numeric"])


def _readings_of(column: Column) -> list[_Readings]:
    if "readings" not in column.parsed:
        column.parsed["readings"] = [readings(cell) for cell in column.distinct[1]]
    return list(column.parsed["readings"])


def gaps(column: Column) -> np.ndarray:
    """A mask of the rows that have no value."""
    if column.cells.dtype.kind in "biuf":
        return column.cells.isna().to_numpy()
    return column.spread(map(is_missing, column.distinct[1]), bool)


def likely_numbers(column: Column) -> np.ndarray | None:
    """A column's likeliest numbers, to judge what it may be and never to read it; else None."""
    if "likely" not in column.parsed:
        values = None
        if column.cells.dtype.kind in "biuf" and is_numeric(column):
            values = column.cells.to_numpy(np.float64, na_value=np.nan)
        elif is_numeric(column):
            both = _readings_of(column)
            votes = _votes(both)
            side = votes.get(",", 0) > votes.get(".", 0)
            likeliest = (pair[not side] if pair[side] is None else pair[side] for pair in both)
            values = column.spread(likeliest, np.float64)
        column.parsed["likely"] = values
    return column.parsed["likely"]


def whole_numbers(column: Column) -> np.ndarray | None:
    """As `likely_numbers`, if they could all be numbers of units. 1.200 may be one."""
    values = likely_numbers(column)
    if values is None or isinstance(column.values[0], bool):
        return None
    if (values > np.floor(values)).any() and column.cells.dtype.kind == "O":
        values = column.spread((-1 if c is None else c for _, c in _readings_of(column)), float)
    return None if ((values < 0) | (values > np.floor(values)) | np.isinf(values)).any() else values


def numbers(sheet: Sheet, column: Column, cells: list[Any] | None = None) -> np.ndarray:
    """A column as floats, with NaN for gaps. `cells` replace its distinct cells, if given."""
    if column.cells.dtype.kind in "biuf":
        return column.cells.to_numpy(np.float64, na_value=np.nan)
    both = _readings_of(column) if cells is None else [readings(cell) for cell in cells]
    bad = column.spread((pair == (None, None) for pair in both), bool)
    sheet.refuse(column, bad, "is not a number", "correct the cell, with no unit or remark in it")
    mark = sheet.keywords.get("decimal") or _decimal_mark(sheet, column, both)
    values = [pair[mark == ","] for pair in both]
    bad = column.spread((value is None for value in values), bool)
    remedy = "write every number in the same way, and check decimal="
    sheet.refuse(column, bad, f"does not fit the decimal mark {mark!r}", remedy)
    return column.spread(values, np.float64)


def percentages(sheet: Sheet, column: Column) -> tuple[np.ndarray, bool]:
    """As `numbers`, and whether they are all written with a per cent sign, which is dropped."""
    given = [cell for cell in column.values if not is_missing(cell)]
    if given and all(isinstance(cell, str) and cell.endswith("%") for cell in given):
        return numbers(sheet, column, [cell.removesuffix("%") for cell in column.distinct[1]]), True
    return numbers(sheet, column), False


def _votes(both: list[_Readings]) -> dict[str, int]:
    """For each mark, how many cells make sense only with it."""
    votes = {".": sum(comma is None for _, comma in both), ",": sum(p is None for p, _ in both)}
    return {mark: number for mark, number in votes.items() if number}


def _decimal_mark(sheet: Sheet, column: Column, both: list[_Readings]) -> str:
    """The mark shown by this column, else by the other numeric ones, else by the kind of file."""
    if votes := _votes(both):
        return max(votes, key=votes.__getitem__)
    doubtful = column.spread((point != comma and point == point for point, comma in both), bool)
    if not doubtful.any():
        return "."
    marks = {
        mark
        for other in sheet.columns
        if other is not column and _may_testify(other)
        for mark in _votes(_readings_of(other))
    }
    if len(marks) == 1:
        return marks.pop()
    # A comma that is doubtful makes the number larger when read as a separator of thousands.
    commas = any(point and comma and abs(point) > abs(comma) for point, comma in both)
    if marks or not sheet.point_by_default or (commas and sheet.delimiter != ","):
        fault = "has a mark that may set off either decimals or thousands"
        sheet.refuse(column, doubtful, fault, "set decimal='.' or decimal=','")
    if commas:
        sheet.note(
            f"Took the commas in {quoted(column.header)} to separate thousands; "
            "decimal=',' makes them decimal marks."
        )
    return "."


def _may_testify(column: Column) -> bool:
    """Whether a column's marks are decimal marks: those of a label such as lot 1.2 are not."""
    return column.cells.dtype.kind == "O" and not is_label(column.header) and is_numeric(column)
