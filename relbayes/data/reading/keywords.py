"""The keywords of `read`. Each takes a plain TOML value, so a model file can pass it on."""

import datetime
from collections.abc import Mapping
from typing import Any

from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

DAYS_IN = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1_440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}

_FILE_KEYWORDS = ("sheet", "header", "delimiter", "encoding", "decimal")
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "time_unit": tuple(DAYS_IN),
    "layout": ("long", "wide"),
}
_CODES = (str, int, float)
# For each keyword: the types of its value, whether a list of them will do, and how to say so.
_TYPES: dict[str, tuple[tuple[type, ...], bool, str]] = {
    "sheet": ((str, int), False, "a sheet's name, or its number from 1"),
    "header": ((int,), False, "the number of the header's line, from 1"),
    "delimiter": ((str,), False, "one character"),
    "encoding": ((str,), False, "a name such as 'cp1252'"),
    "freeze": ((str, datetime.date), False, "a date, or the name of a column"),
    "covariates": ((str,), True, "a list of column names"),
    "failed_value": (_CODES, True, "a value of the status column, or a list of them"),
    "accepted_value": (_CODES, True, "an answer, or a list of them"),
    "times": ((int, float), True, "a list of numbers"),
    "merge_labels": ((bool,), False, "true or false"),
}
_COLUMN = ((str, int), False, "the name of a column, or false if there is none")


def checked(
    keywords: Mapping[str, Any], columns: tuple[str, ...], options: tuple[str, ...]
) -> dict[str, Any]:
    """The keywords that were given, with lists as lists; anything unusable is refused."""
    known = (*columns, *options, *_FILE_KEYWORDS)
    if unknown := [name for name in keywords if name not in known]:
        raise DataError(f"There is no keyword {listed(unknown)}; they are {', '.join(known)}.")
    return {name: _value(name, value) for name, value in keywords.items() if value is not None}


def _value(name: str, value: Any) -> Any:
    if name in _CHOICES:
        if isinstance(value, str) and value in _CHOICES[name]:
            return value
        raise DataError(f"{name}= takes one of {listed(_CHOICES[name], 9)}; got {quoted(value)}.")
    types, many, wanted = _TYPES.get(name, _COLUMN)
    values = list(value) if many and isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, types) for item in values) or (
        name == "delimiter" and (len(value) != 1 or value in '\r\n"\0')
    ):
        raise DataError(f"{name}= takes {wanted}; got {quoted(value)}.")
    return values if many else value
