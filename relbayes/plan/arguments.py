"""Checks of the arguments that the plans share."""

from typing import Any

from relbayes._arguments import number, whole_number
from relbayes.data.validation import counted

MOST_UNITS = 10**15  # floating point still tells one count from the next


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must be above 0 and below 1 (90% is 0.9); got {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    return number(name, value, 0, strict=True)


def unit_count(value: Any, failures: int = 0) -> int:
    """A number of units, of which more than `failures` could fail."""
    if (units := whole_number("units", value)) > MOST_UNITS:
        raise ValueError(f"units can be at most {MOST_UNITS:.0e}; got {value!r}.")
    if failures >= units:
        raise ValueError(
            f"A test of {counted(units, 'unit')} that allows {counted(failures, 'failure')} cannot "
            "be failed, so it shows nothing: failures must be fewer than units."
        )
    return units


def refuse_given(reason: str, **keywords: Any) -> None:
    """Raise an error that names the first of these keywords to have a value."""
    if given := [name for name, value in keywords.items() if value is not None]:
        raise ValueError(f"Leave {given[0]}= out: {reason}.")
