"""Columns of truncation: an age at entry, a limit, or one column of either with its side."""

import numpy as np

from relbayes.data.reading import names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.durations import times
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import is_numeric
from relbayes.data.reading.sheet import Sheet
from relbayes.data.validation import quoted

_SIDES = {"left": "entry", "izquierda": "entry", "right": "limit", "derecha": "limit"}
_AGE, _SIDE = "truncation", "its side"


def claim_columns(sheet: Sheet) -> None:
    """Claim a column of ages beside one that says "Left" or "Right", before that is a status."""
    if sheet.keywords.keys() & {"entry", "limit"}:
        return
    found = [column for column in sheet.free() if names.mentions(column.header, "trun")]
    ages = [column for column in found if is_numeric(column)]
    sides = [
        column
        for column in found
        if column.values and {*map(statuses.word, column.values[:20])} <= {"", *_SIDES}
    ]
    if len(ages) == len(sides) == 1:
        sheet.used.update({_AGE: ages[0], _SIDE: sides[0]})


def read(sheet: Sheet, columns: LifeColumns) -> None:
    """Fill in the limits of right truncation, and the entries that come with a side."""
    if _AGE in sheet.used:
        column, sides = sheet.used[_AGE], sheet.used[_SIDE]
        ages = times(sheet, column)
        role = sides.spread(_SIDES.get(statuses.word(cell), "") for cell in sides.distinct[1])
        sheet.refuse(column, (role != "") & np.isnan(ages), "is missing", "fill it in")
        remedy = "write Left for an age at entry, or Right for a limit"
        sheet.refuse(sides, (role == "") & (ages > 0) & (ages < np.inf), "has no side", remedy)
        if (role == "entry").any():
            columns.entry = np.where(role == "entry", ages, 0)[columns.rows]
        if (role == "limit").any():
            columns.limit = np.where(role == "limit", ages, np.inf)[columns.rows]
    elif limits := None if _is_one_age(sheet) else sheet.take("limit"):
        ages = times(sheet, limits)
        columns.limit = np.where(np.isnan(ages), np.inf, ages)[columns.rows]
    elif _is_one_age(sheet):
        columns.limit = np.full(len(columns.time), float(sheet.keywords["limit"]))
    if (entry := sheet.used.get("entry")) and "entry" not in sheet.keywords:
        late = columns.entry is not None and (columns.entry >= columns.last_seen()).all()
        if late and names.mentions(entry.header, "trun") and "limit" not in sheet.keywords:
            raise Doubt(
                f"Column {quoted(entry.header)} comes after every time, so it is no age at entry.",
                [
                    Choice(
                        {"limit": entry.header}, "only the units that failed by then are on record"
                    )
                ],
            )


def _is_one_age(sheet: Sheet) -> bool:
    return sheet.keywords.get("limit", False) is not False and "limit" not in sheet.used
