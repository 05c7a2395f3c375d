"""Columns that say what became of a unit, or how a consumer answered."""

import re
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.names import phrases
from relbayes.data.reading.numbers import is_missing, readings
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

UNKNOWN, SURVIVED, FAILED, LEFT, INTERVAL = range(-1, 4)

_STATES = {
    word: state
    for state, words in {
        FAILED: """f, fail, failed, failure, event, exact, dead, died, broken, uncensored,
            not censored, falla, fallo, fallado, fallada, averia, averiado, roto, no censurado""",
        SURVIVED: """s, c, susp, suspended, suspension, cens, censor, censored, right,
            right censored, running, still running, survived, surviving, survivor, working,
            operating, in service, alive, ok, unfailed, not failed, no failure, runout, run out,
            pass, passed, censurado, censurada, censura, suspendido, suspendida, funcionando,
            operando, en servicio, sin falla, no fallo""",
        LEFT: "left, left censored",
        INTERVAL: "interval, interval censored, intervalo",
    }.items()
    for word in phrases(words)
}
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


def states(sheet: Sheet, column: Column, sense: str) -> np.ndarray:
    """Each row's state. `sense` is the role of the header, which says what a yes means."""
    words = [word(cell) for cell in column.distinct[1]]
    header = quoted(column.header)
    if (stated := sheet.keywords.get("failed_value")) is not None:
        chosen = [text in map(word, stated) for text in words]
        if not any(chosen):
            raise DataError(
                f"failed_value={listed(stated)} is nowhere in column {header}, "
                f"which holds {listed(column.values)}."
            )
        others = [c for c, yes in zip(column.distinct[1], chosen, strict=True) if not yes]
        if others:
            sheet.note(f"Took {listed(others)} in {header} as survivors.")
        return column.spread((FAILED if yes else SURVIVED for yes in chosen), np.int8)

    truths = _truths(set(words))

    def state(text: str) -> int:
        if text in truths:
            return FAILED if truths[text] != (sense == "censored") else SURVIVED
        return _STATES.get(text, UNKNOWN)

    found = column.spread(map(state, words), np.int8)
    settle = "say which value is a failure with failed_value="
    gaps = column.spread((not text for text in words), bool)
    sheet.refuse(column, gaps, "is missing", f"fill it in, or, if a gap is a survivor, {settle}")
    remedy = f"{settle}, or, if it counts units, name it with count="
    sheet.refuse(column, found == UNKNOWN, "is not a known status", remedy)
    if sense == "censoring" and truths.keys() & set(words):
        raise DataError(
            f"Column {header} could mark either failures or survivors: set failed={header} "
            f"if 1 or yes is a failure, or censored={header} if it is a survivor."
        )
    if sense == "failed" and set(words) in ({"f"}, {"s"}):
        raise DataError(f"Column {header} has only {listed(column.values)}, ambiguous: {settle}.")
    for code, meaning in _legend(column.header):
        if state(code) != state(meaning):
            raise DataError(f"The header {header} sets out a code of its own: {settle}.")
    return found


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
