"""Finding the columns that say which units failed."""

from dataclasses import dataclass

import numpy as np

from relbayes.data.reading import names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.numbers import is_numeric
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.reading.statuses import FAILED, SURVIVED, UNKNOWN
from relbayes.data.validation import listed, quoted

CODE_KEYWORDS = frozenset(("status", "failed_value", "censored_value"))

_ROLES = ("failed", "status", "censored", "censoring")
# Unlike "suspension" or "running", these cannot be the name of a part or of a way to fail.
_NO_MODE = names.phrases(
    """suspended, susp, censored, right censored, survived, survivor, still running, unfailed,
    not failed, no failure, runout, censurado, censurada, suspendido, suspendida, sin falla,
    sin fallo"""
)


@dataclass
class Fates:
    """Each row's state, and the column that gave it if that also names modes of failure."""

    states: np.ndarray
    modes: Column | None = None


def read(sheet: Sheet, needed: bool, time: np.ndarray | None = None) -> Fates | None:
    """The states in the status columns, which must agree; None if there is none.

    If a status is `needed`, as nothing else tells survivors apart, its words alone may show it.
    """
    found = [(sheet.used[role], role) for role in _ROLES if role in sheet.used]
    if not found and sheet.keywords.get("failed") is False:
        return None
    found = found or _named(sheet, needed) or _coded(sheet) or (_worded(sheet) if needed else [])
    if not found:
        if CODE_KEYWORDS & sheet.keywords.keys():
            raise sheet.lacks("failed")
        return _from_modes(sheet, time) if needed else None
    states = [statuses.states(sheet, column, role) for column, role in found]
    first = found[0][0]
    for (column, _), other in zip(found[1:], states[1:], strict=True):
        fault = f"contradicts {quoted(first.header)}"
        sheet.refuse(column, other != states[0], fault, "choose one with failed= or censored=")
    for column, role in found:
        sheet.used.setdefault("censored" if role == "censored" else "failed", column)
    return Fates(states[0], first if _names_modes(sheet, first, states[0]) else None)


def reads_as_status(column: Column) -> bool:
    """Whether most of a column's values are those of a status."""
    values = column.values[:100]
    return 2 * sum(statuses.is_truth(c) or statuses.code(c) == "none" for c in values) > len(values)


def has_status(sheet: Sheet) -> bool:
    """Whether a keyword or some column plainly gives a status, and cannot be counting units."""
    return bool(CODE_KEYWORDS & sheet.keywords.keys() or _worded(sheet)) or any(
        column.roles & statuses.STATUS_ROLES
        and reads_as_status(column)
        and (not is_numeric(column) or names.fate(column.header) is None or is_flag(column.header))
        for column in sheet.columns
        if column not in sheet.reserved
    )


def is_flag(header: str) -> bool:
    """Whether a header says that its column is a yes or no, or a code."""
    stems = "is., has., indicator, indicador, flag., code., codigo., status, state., estado., type."
    return names.mentions(header, stems) or "?" in header or "=" in header


def _named(sheet: Sheet, needed: bool) -> list[tuple[Column, str]]:
    found = [(column, role) for role in _ROLES for column in sheet.candidates(role)]
    if "status" in sheet.keywords and (coded := _coded(sheet)):
        return [pair for pair in coded if pair[0] in dict(found)][:1]
    # Beside a clear status, a "State" full of Ohio and Texas is just a covariate.
    clear = [(c, role) for c, role in found if role != "censoring" and reads_as_status(c)]
    wanted = needed or CODE_KEYWORDS & sheet.keywords.keys()
    return clear or [(column, role) for column, role in found if wanted or role != "status"]


def _coded(sheet: Sheet) -> list[tuple[Column, str]]:
    """The column that has the codes in `status` and no others, whatever it is called."""
    codes = {"", *map(statuses.code, sheet.keywords.get("status", ()))}
    found = [
        column
        for column in sheet.free()
        if 0 < len(column.values) < 4 * len(codes) and {*map(statuses.code, column.values)} <= codes
    ]
    found = [c for c in found if c.roles & statuses.STATUS_ROLES] or found
    if len(found) > 1:
        headers = [column.header for column in found]
        choices = [Choice({"failed": h}, f"{quoted(h)} is the status") for h in headers]
        raise Doubt(f"Columns {listed(headers)} each have the codes in status=.", choices)
    return [(column, "status") for column in found]


def _worded(sheet: Sheet) -> list[tuple[Column, str]]:
    """The columns whose words leave no doubt: "Left" and "Right", or "Pass" alone, leave some."""

    def is_plain(column: Column) -> bool:
        cells = column.values
        if not cells or len(cells) > 40 or is_numeric(column):
            return False
        if not sheet.headed and {*map(statuses.word, cells)} == {"f", "s"}:
            return True
        return all(map(statuses.is_state, cells)) and any(
            statuses.state_of(cell) == FAILED
            or statuses.word(cell) in _NO_MODE
            or "censored" in statuses.word(cell)
            for cell in cells
        )

    return [(column, "status") for column in sheet.free() if is_plain(column)]


def _from_modes(sheet: Sheet, time: np.ndarray | None) -> Fates | None:
    """The states from a column of failure modes in which a plain word marks the survivors."""
    found = sheet.candidates("mode")
    if len(found) != 1:
        return None
    (column,) = found

    def state(cell: object) -> int:
        if statuses.word(cell) in _NO_MODE:
            return SURVIVED
        return (
            UNKNOWN
            if statuses.word(cell) in ("", "0") or statuses.hints_at_survival(cell)
            else FAILED
        )

    states = column.spread(map(state, column.distinct[1]), np.int8)
    if (states == UNKNOWN).any() or not (states == SURVIVED).any():
        return None
    if (last := value_at_the_end(column, time)) is not None and state(last) == FAILED:
        return None
    sheet.used["failed"] = column
    modes = [cell for cell in column.values if state(cell) == FAILED]
    sheet.note(f"Took {listed(modes, 10) or 'nothing'} in {quoted(column.header)} as failures.")
    return Fates(states, column)


def value_at_the_end(column: Column, time: np.ndarray | None) -> object:
    """The value, if any, of just those rows that share the last time: as survivors would."""
    if time is None or len(time) != len(column.cells):
        return None
    codes, cells = column.distinct
    last = time == time.max()
    if 1 < last.sum() < len(time) and np.array_equal(last, codes == codes[last.argmax()]):
        return cells[codes[last.argmax()]]
    return None


def _names_modes(sheet: Sheet, column: Column, states: np.ndarray) -> bool:
    """Whether the status column tells failures apart, so that it is worth keeping."""
    if not CODE_KEYWORDS & sheet.keywords.keys():
        return False
    codes, cells = column.distinct
    kinds = {statuses.code(cells[code]) for code in np.unique(codes[states == FAILED])}
    chosen = "failed_value" in sheet.keywords
    if "mode" in column.roles:
        return len(kinds) > chosen
    return not chosen and sum(not statuses.is_state(kind) for kind in kinds) > 1
