"""How the plans write their numbers."""

import math

from relbayes.data.validation import counted
from relbayes.results.text import figure


def share(x: float) -> str:
    """A probability, with as many digits as show four of its distance from 1."""
    nines = -math.floor(math.log10(1 - x)) - 1 if 0.9 <= x < 1 else 0
    return f"{x:.{min(4 + nines, 16)}g}"


def percent(x: float) -> str:
    """A probability in per cent, which is never rounded to 100 unless it is 1."""
    nines = -math.floor(math.log10(1 - x)) - 2 if 0.99 <= x < 1 else 0
    return f"{100 * x:.{min(3 + nines, 16)}g}%"


def allowing(failures: int) -> str:
    return (
        f"pass with at most {counted(failures, 'failure')}" if failures else "pass with no failure"
    )


def running(units: int, missions: float, acceleration: float) -> str:
    length = f"{figure(missions)} mission{'s' * (missions != 1)}"
    return f"run {counted(units, 'unit')} for {length}{accelerated(acceleration)}"


def accelerated(acceleration: float) -> str:
    return f" at an acceleration of {figure(acceleration)}" * (acceleration != 1)
