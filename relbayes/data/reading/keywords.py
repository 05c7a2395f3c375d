"""The keywords of `read`. Each takes a plain TOML value, so a model file can pass it on."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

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

# The keywords other than columns that a kind of table takes, with the choices of those that differ.
Options = Mapping[str, tuple[str, ...] | None]

_FILE_KEYWORDS = ("sheet", "header", "skip", "delimiter", "encoding", "decimal")
_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "time_unit": tuple(DAYS_IN),
    "periods": ("calendar", "age"),
}
_CODES = (str, int, float)
_SWITCH = ((bool,), False, "true or false")
_STATUSES = (_CODES, True, "a value of the status column, or a list of them")
# For each keyword: the types of its value, whether a list of them will do, and how to say so.
_TYPES: dict[str, tuple[tuple[type, ...], bool, str]] = {
    "sheet": ((str, int), False, "a sheet's name, or its number from 1"),
    "header": ((int,), False, "the number of the header's line, from 1, or false if there is none"),
    "skip": ((int, str), True, "a list of the numbers of lines or rows"),
    "delimiter": ((str,), False, "one character"),
    "encoding": ((str,), False, "a name such as 'cp1252'"),
    "freeze": ((*_CODES, datetime.date), False, "a date, an age, or the name of a column"),
    "limit": (_CODES, False, "an age, the name of a column, or false if there is none"),
    "covariates": ((str,), True, "a list of column names"),
    "status": (
        (Mapping,),
        False,
        "a map such as {0: 'right', 1: 'failed'}; failed= names its column",
    ),
    "failed_value": _STATUSES,
    "censored_value": _STATUSES,
    "accepted_value": (_CODES, True, "an answer, or a list of them"),
    "times": ((int, float), True, "a list of numbers"),
    "merge_labels": _SWITCH,
    "cumulative": _SWITCH,
    "negative_censored": _SWITCH,
}
_COLUMN = ((str, int), False, "the name of a column, or false if there is none")


def checked(
    keywords: Mapping[str, Any], columns: tuple[str, ...], options: Options
) -> dict[str, Any]:
    """The keywords that were given, with lists as lists; anything unusable is refused."""
    known = (*columns, *options, *_FILE_KEYWORDS)
    if unknown := [name for name in keywords if name not in known]:
        raise DataError(f"There is no keyword {listed(unknown)}; they are {', '.join(known)}.")
    given = {
        name: _value(name, value, options.get(name) or _CHOICES.get(name))
        for name, value in keywords.items()
        if value is not None
    }
    if len(codes := sorted(given.keys() & {"status", "failed_value", "censored_value"})) > 1:
        raise DataError(f"{codes[0]}= and {codes[1]}= both set out the status: keep one.")
    return given


def _value(name: str, value: Any, choices: tuple[str, ...] | None) -> Any:
    if choices:
        if isinstance(value, str) and value in choices:
            return value
        raise DataError(f"{name}= takes one of {listed(choices, 9)}; got {quoted(value)}.")
    types, many, wanted = _TYPES.get(name, _COLUMN)
    values = list(value) if many and isinstance(value, list | tuple) else [value]
    values = [item.item() if isinstance(item, np.number) else item for item in values]
    if not all(isinstance(item, types) for item in values) or (
        name == "delimiter" and (len(value) != 1 or value in '\r\n"\0')
    ):
        raise DataError(f"{name}= takes {wanted}; got {quoted(value)}.")
    return values if many else values[0]
