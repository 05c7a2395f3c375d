"""Columns that say what became of a unit, or how a consumer answered."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Blank, Choice, Doubt
from relbayes.data.reading.names import phrases
from relbayes.data.reading.numbers import gaps, is_missing, readings, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

UNKNOWN, SURVIVED, FAILED, LEFT, INTERVAL = range(-1, 4)
STATUS_ROLES = frozenset(("failed", "status", "censored", "censoring"))

_STATES = {
    word: state
    for state, words in {
        FAILED: """f, fail, failed, failure, event, exact, dead, died, broken, uncensored, observed,
            failures, exact failure, not censored, falla, fallo, fallado, fallada, averia, averiado,
            roto, no censurado""",
        SURVIVED: """s, c, susp, suspended, suspension, cens, censor, censored, right,
            right censored, running, still running, survived, surviving, survivor, working,
            operating, in service, alive, ok, unfailed, not failed, no failure, runout, run out,
            pass, passed, censurado, censurada, censura, suspendido, suspendida, funcionando,
            operando, en servicio, sin falla, no fallo, sin fallo, suspensions, rightcensored,
            censura derecha""",
        LEFT: "left, left censored, leftcensored, censura izquierda",
        INTERVAL: "interval, interval censored, intervalcensored, intervalo",
    }.items()
    for word in phrases(words)
}
_NAMES = {SURVIVED: "right", FAILED: "failed", LEFT: "left", INTERVAL: "interval"}
_SIDES = phrases("left, right, interval, intervalo")
# Codes in common use, which nothing in a table tells apart.
_CONVENTIONS: dict[str, dict[Any, str]] = {
    "R's Surv": {0: "right", 1: "failed", 2: "left", 3: "interval"},
    "brms and surpyval": {-1: "left", 0: "failed", 1: "right", 2: "interval"},
    "initials": dict.fromkeys(("F", "E"), "failed")
    | dict.fromkeys(("S", "C", "R", "RC"), "right")
    | dict.fromkeys(("L", "LC"), "left")
    | dict.fromkeys(("I", "IC"), "interval"),
}
_MOST_CODES = 12
_TRUTHS = dict.fromkeys(phrases("1, true, t, yes, y, si, verdadero, v"), True) | dict.fromkeys(
    phrases("0, false, no, n, falso"), False
)
_VERDICTS = dict.fromkeys(
    phrases("accept, accepted, accepts, acepta, acepto, aceptado, aceptada"), True
) | dict.fromkeys(
    phrases("reject, rejected, rejects, rechaza, rechazo, rechazado, rechazada"), False
)


def word(cell: Any) -> str:
    """A cell in one spelling: 1.0 and True are "1", "Sí." is "si", and a gap is ""."""
    if is_missing(cell):
        return ""
    point, comma = readings(cell)
    if point is None and comma is None:
        return names.fold(cell) or str(cell)
    return f"{comma if point is None else point:.15g}"


def is_state(cell: Any) -> bool:
    """Whether a cell is a whole word that tells a unit's fate under any header."""
    return len(word(cell)) > 2 and word(cell) in _STATES


def is_truth(cell: Any) -> bool:
    """Whether a cell is a yes or a no, or a letter that stands for a state."""
    return word(cell) in _TRUTHS or word(cell) in _STATES


def _truths(words: set[str]) -> dict[str, bool]:
    """The yes and no of a column. F is false beside T, and S is sí beside N."""
    false = {"f": False} if words & {"t", "v"} else {}
    true = {"s": True} if words & {"n", "no"} else {}
    return _TRUTHS | false | true


def code(cell: Any) -> str:
    """As `word`, but "none" is a status: no censoring, or no failure."""
    return "none" if isinstance(cell, str) and cell.casefold() == "none" else word(cell)


def state_of(cell: Any) -> int:
    """The state for which a word or a letter stands under any header, or UNKNOWN."""
    return _STATES.get(word(cell), UNKNOWN)


def is_side(cell: Any) -> bool:
    """Whether a word is a kind of censoring that could as well be a side of the vehicle."""
    return word(cell) in _SIDES


def hints_at_survival(cell: Any) -> bool:
    """Whether a cell says, in any words, that its unit did not fail."""
    if not isinstance(cell, str) or is_side(cell):
        return False
    return (
        code(cell) in ("none", "ninguno", "ninguna")
        or (is_state(cell) and state_of(cell) == SURVIVED)
        or names.fate(cell) == "censored"
        or bool(
            re.match(r"no (fail|fault)|(end|fin) (of|de)|(in use|en uso|activ[eoa])$", word(cell))
        )
    )


def states(sheet: Sheet, column: Column, sense: str) -> np.ndarray:
    """Each row's state. `sense` is the role of the header, which says what a yes means."""
    words = [code(cell) for cell in column.distinct[1]]
    if "status" in sheet.keywords:
        return _mapped(sheet, column, words)
    if "failed_value" in sheet.keywords:
        return _listed(sheet, column, words, "failed_value")
    if "censored_value" in sheet.keywords:
        return _listed(sheet, column, words, "censored_value")

    header, present = quoted(column.header), set(words)
    meanings = _STATES | {
        text: FAILED if yes != (sense == "censored") else SURVIVED
        for text, yes in _truths(present).items()
    }
    sided = bool(present & _SIDES)
    if names.fate(column.header) == "failed" and sense != "censored":
        # Under "Failure", left and right may be the wheels that failed.
        meanings |= dict.fromkeys(_SIDES, UNKNOWN) if "none" in present else {}
        meanings["none"] = SURVIVED
    elif sided or names.mentions(column.header, "cens"):
        meanings["none"] = FAILED  # as brms writes it
    found = column.spread((meanings.get(text, UNKNOWN) for text in words), np.int8)

    def ask(finding: str) -> Doubt:
        return Doubt(finding, code_choices(sheet, column))

    settle = "status= maps any codes to 'failed', 'right', 'left' or 'interval'"
    if "%" in column.header and (found == UNKNOWN).any():
        raise DataError(
            f"Column {header} gives shares, and a fit needs numbers of units: give a column of "
            "failures and one of the units on test."
        )
    if "" in present:
        empty = column.spread((not text for text in words), bool)
        raise ask(sheet.finding(column, empty, "is missing", "fill it in, or say what a gap means"))
    if (found == UNKNOWN).any():
        raise ask(sheet.finding(column, found == UNKNOWN, "is not a known status", settle))
    if sense == "censoring" and _truths(present).keys() & present:
        raise ask(f"Column {header} could mark either failures or survivors.")
    if sense == "failed" and present in ({"f"}, {"s"}):
        only = column.values[0]
        raise Doubt(
            f"Column {header} has only {quoted(only)}, which is ambiguous.",
            [
                Choice({"failed_value": only}, "every unit failed"),
                Choice({"censored_value": only}, "none did"),
            ],
        )
    if any(meanings.get(a) != meanings.get(b) for a, b in _legend(column.header)):
        finding = f"The header {header} sets out a code of its own."
        raise Doubt(finding, _either_value(column.values))
    return found


def _mapped(sheet: Sheet, column: Column, words: list[str]) -> np.ndarray:
    """The states under `status`. Any word for a state will do as a meaning."""
    meanings: dict[str, int] = {}
    for key, meaning in sheet.keywords["status"].items():
        state = FAILED if code(meaning) == "none" else state_of(meaning)
        if state == UNKNOWN:
            raise DataError(
                f"status= maps {quoted(key)} to {quoted(meaning)}: the meanings are "
                f"{listed(_NAMES.values())}."
            )
        if meanings.setdefault("" if key is None else code(key), state) != state:
            raise DataError(f"status= gives {quoted(key)} two meanings: keep one.")
    found = column.spread((meanings.get(text, UNKNOWN) for text in words), np.int8)
    remedy = "add it to the map, in which '' stands for a gap"
    sheet.refuse(column, found == UNKNOWN, "has a code that status= lacks", remedy)
    return found


def _listed(sheet: Sheet, column: Column, words: list[str], keyword: str) -> np.ndarray:
    """The states when `keyword` lists all the failures, or all the survivors."""
    stated, header = sheet.keywords[keyword], quoted(column.header)
    wanted = {*map(code, stated), *map(word, stated)}
    if wanted.isdisjoint(words):
        raise DataError(
            f"{keyword}={listed(stated)} is nowhere in column {header}, "
            f"which holds {listed(column.values)}."
        )
    these, rest = (FAILED, SURVIVED) if keyword == "failed_value" else (SURVIVED, FAILED)
    found = [these if text in wanted else rest for text in words]
    # Among words for censoring, "left" is a failure of unknown time whichever list it is in.
    if all(text in _STATES or text == "none" for text in words) and not set(words) <= _SIDES:
        found = [
            _STATES[text] if _STATES.get(text) in (LEFT, INTERVAL) else state
            for text, state in zip(words, found, strict=True)
        ]
    if others := [c for c, state in zip(column.distinct[1], found, strict=True) if state == rest]:
        fate = "survivors" if rest == SURVIVED else "failures"
        sheet.note(f"Took {listed(others)} in {header} as {fate}.")
    return column.spread(found, np.int8)


def code_choices(sheet: Sheet, column: Column) -> list[Choice]:
    """The ways to read a column as a status that its values allow."""
    header = column.header
    cells = {code(cell): _plain(cell) for cell in column.distinct[1][:1000]}
    if "" in cells:
        cells[""] = ""
    if cells.keys() <= _truths(set(cells)).keys():
        return [
            Choice({"failed": header}, f"1 or yes in {quoted(header)} is a failure"),
            Choice({"censored": header}, f"1 or yes in {quoted(header)} is a survivor"),
        ]
    choices = _value_choices(cells)
    if not choices and len(cells) <= _MOST_CODES:
        shown = "{" + ", ".join(f"{cell!r}: ..." for cell in cells.values()) + "}"
        blank = Blank(shown, dict.fromkeys(cells.values(), "failed"), decisive=True)
        choices = [Choice({"status": blank}, "it is a status")]
    known = column in sheet.used.values() or names.roles(header) & STATUS_ROLES
    named = {} if known else {"failed": header}
    choices = [Choice({**named, **choice.keywords}, choice.condition) for choice in choices]
    return choices + count_choices(sheet, column)


def count_choices(sheet: Sheet, column: Column) -> list[Choice]:
    """The choice that a column such as "Failures" is a count, if it can be."""
    if names.fate(column.header) != "failed" or whole_numbers(column) is None or gaps(column).any():
        return []
    if "count" in sheet.used or sheet.keywords.keys() & {"failed", "failed_value", "status"}:
        return []
    condition = "it counts the failures on each row, and no other unit was on test"
    return [Choice({"count": column.header}, condition)]


def _value_choices(cells: dict[str, Any]) -> list[Choice]:
    """The choices for a column with these cells, each under its `code`."""
    if cells.keys() <= _STATES.keys() | {"none"} and cells.keys() & _SIDES:
        meanings = {cell: _NAMES[_STATES.get(text, FAILED)] for text, cell in cells.items()}
        sides = [Choice({"status": meanings}, "these are kinds of censoring")]
        return sides + ([Choice({"censored_value": "none"}, "none survived")] * ("none" in cells))
    choices = [
        Choice(
            {"status": {k: v for k, v in codes.items() if word(k) in cells}}, f"the codes are {by}"
        )
        for name, codes in _CONVENTIONS.items()
        if cells.keys() <= set(map(word, codes))
        and any(codes[key] in ("left", "interval") for key in codes if word(key) in cells)
        for by in [name if name == "initials" else f"those of {name}"]
    ]
    if len(cells) == 2:
        return _either_value(cells.values()) + choices
    survivors = [cell for cell in cells.values() if hints_at_survival(cell)]
    survivors += [cells[text] for text in ("s", "0", "") if text in cells]
    if survivors and len(survivors) < len(cells):
        shown = "a gap" if survivors == [""] else listed(survivors)
        choices.append(Choice({"censored_value": survivors}, f"all but {shown} are failures"))
    failures = [cell for text, cell in cells.items() if _STATES.get(text) == FAILED or text == "1"]
    if failures and len(failures) + len(survivors) < len(cells):
        choices.append(Choice({"failed_value": failures}, f"only {listed(failures)} is a failure"))
    return choices


def _either_value(cells: Iterable[Any]) -> list[Choice]:
    """The choice of each value as the failure, unless words say that it is not."""
    values = list(map(_plain, cells))
    worded = [value for value in values if is_state(value) and state_of(value) == FAILED]
    possible = worded or [value for value in values if not hints_at_survival(value)] or values
    return [
        Choice({"failed_value": value}, f"{'a gap' if value == '' else quoted(value)} is a failure")
        for value in sorted(possible, key=lambda value: value == "")
    ]


def _plain(cell: Any) -> Any:
    """A cell as one would write it in a keyword."""
    if re.fullmatch(r"-?[0-9]{1,15}", word(cell)):
        return int(word(cell))
    return cell if isinstance(cell, str) else str(cell)


def _legend(header: str) -> list[tuple[str, str]]:
    """The pairs in a header such as "Status (0 = failed, 1 = running)"."""
    pairs = re.findall(r"(\w+) ?[=:] ?(\w+)", header[:200])
    return [(word(a), word(b)) for a, b in pairs if word(a) in _TRUTHS or word(b) in _TRUTHS]


def answers(sheet: Sheet, column: Column, rejections: bool) -> np.ndarray:
    """1 for accepted, 0 for rejected, NaN for a gap. With `rejections`, a yes is a rejection."""
    words = [word(cell) for cell in column.distinct[1]]
    if (stated := sheet.keywords.get("accepted_value")) is not None:
        meanings = {text: text in map(word, stated) for text in words}
    else:
        truths = _TRUTHS | {"s": True, "f": False}
        meanings = {text: yes != rejections for text, yes in truths.items()} | _VERDICTS
        settle = "say which answer is an acceptance with accepted_value="
        unknown = column.spread((bool(text) and text not in meanings for text in words), bool)
        sheet.refuse(column, unknown, "is neither a yes nor a no", settle)
        if any(meanings.get(a) != meanings.get(b) for a, b in _legend(column.header)):
            raise DataError(f"The header {quoted(column.header)} sets out its own code: {settle}.")
    return column.spread((meanings[text] if text else np.nan for text in words), np.float64)
