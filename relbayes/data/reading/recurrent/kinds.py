"""What each row of a repair log is: an event, the end or the start of a watch, or neither."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt, Misfit
from relbayes.data.reading.names import phrases
from relbayes.data.reading.numbers import gaps, is_numeric, numbers, whole_numbers
from relbayes.data.reading.recurrent import headers
from relbayes.data.reading.recurrent.systems import Systems
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

UNKNOWN, EVENT, END, ENTRY, IGNORED = range(-1, 4)

_MEANINGS = {"event": EVENT, "end": END, "entry": ENTRY, "ignore": IGNORED}
WORDS = {
    word: kind
    for kind, words in {
        EVENT: """f, fail, failed, failure, event, repair, repaired, replacement, replaced, fault,
            breakdown, corrective, cm, claim, falla, fallo, averia, reparacion, reemplazo,
            correctivo""",
        END: """e, c, s, end, ended, end of observation, end of test, end of study, end of watch,
            end of data, censored, censor, suspended, suspension, still running, last seen, retired,
            retirement, scrapped, fin, final, censurado, censura, suspendido, baja""",
        ENTRY: "start, entry, begin, installed, commissioned, inicio, entrada, instalado",
    }.items()
    for word in phrases(words)
}
# Work that was planned is seldom meant to count, but only the user can say.
_PLANNED = "pm., prevent, inspect, inspecc, schedul, planned., routine., programad"
_YES, _NO = phrases("1, yes, y, true, t, si"), phrases("0, no, n, false")
_MOST_WORDS = 12


def read(sheet: Sheet, owners: Systems, time: Column, spans: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each row's kind, and its number of events if it has any.

    With `spans`, a row is a span of a watch, so that one without an event need not be the last.
    """
    worded, tally = _columns(sheet, owners, spans)
    count = np.ones(len(sheet.rows)) if tally is None else numbers(sheet, tally)
    # A system without events may be a row with nothing but its name and its end.
    bare = gaps(time) & (np.nan_to_num(count) == 0 if tally else True)
    if worded is None:
        kind = np.where(bare & (np.bincount(owners.codes)[owners.codes] == 1), IGNORED, EVENT)
        if tally is None:
            sheet.note("There is no column of events: each row is taken to be one.")
    else:
        kind = _of_words(sheet, owners, worded, tally, gaps(worded) & (bare | (count == 0)))
    if tally is not None:
        remedy = "give each system its own row"
        sheet.refuse(tally, (kind == END) & (count > 1), "ends several watches", remedy, Misfit)
        kind = np.where(
            (count == 0) & ((kind == EVENT) | (worded is not None and gaps(worded))), END, kind
        )
    return kind, count


def _columns(sheet: Sheet, owners: Systems, spans: bool) -> tuple[Column | None, Column | None]:
    """The column of words or codes, and that of numbers of events."""
    coded = bool(sheet.keywords.keys() & {"status", "censored_value"})
    free = [c for c in sheet.free()[:100] if c.values and not dates.is_dated(c)]
    tallies = [
        c for c in free if is_numeric(c) and (headers.is_events(c.header) or "count" in c.roles)
    ]
    codes = [c for c in free if c.roles & statuses.STATUS_ROLES and is_numeric(c)]
    codes = [c for c in codes if c not in tallies]
    tallies = [c for c in tallies if not (headers.is_serial(c.header) and _counts_up(owners, c))]
    words = [c for c in free if not is_numeric(c) and _is_worded(sheet, c)]
    words = [c for c in words if END in map(_known, c.values)] or words
    counting = [c for c in tallies if headers.is_events(c.header)]
    column = sheet.take("events", words or counting or codes or tallies)
    if column is None and coded:
        raise sheet.lacks("events")
    flags = column in codes and not (spans and "censored" not in column.roles)
    if column is None or coded or not is_numeric(column) or flags:
        worded, tally = column, None
        if column or "count" in sheet.keywords:
            tally = sheet.take("count", [c for c in tallies if c is not column])
    elif "count" in sheet.used:
        worded, tally = column, sheet.used["count"]
    else:
        worded, tally = None, column
    if tally is not None:
        _ask_if_numbering(sheet, owners, tally)
    if "count" not in sheet.keywords and (tally is None or _is_flag(tally)):
        _ask_about_counts(sheet, owners)
    return worded, tally


def _known(cell: Any) -> int:
    return WORDS.get(statuses.word(cell), UNKNOWN)


def says_sound(word: str) -> bool:
    """Whether a word says that a system was still working."""
    return statuses.state_of(word) == statuses.SURVIVED and not statuses.is_side(word)


def _rows_of(column: Column, words: Collection[str]) -> np.ndarray:
    return column.spread((statuses.word(cell) in words for cell in column.distinct[1]), bool)


def _is_planned(cell: Any) -> bool:
    return isinstance(cell, str) and names.mentions(cell, _PLANNED)


def _is_flag(column: Column) -> bool:
    return {*map(statuses.word, column.values[:5])} <= {"0", "1"}


def _is_worded(sheet: Sheet, column: Column) -> bool:
    """Whether a column of text may say what its rows are."""
    cells, header = column.values[:1000], column.header
    words = {*map(statuses.word, cells)}
    stated = [*sheet.keywords.get("status", ()), *sheet.keywords.get("censored_value", ())]
    if not words.isdisjoint(map(statuses.word, stated)):
        return True
    titled = column.roles & statuses.STATUS_ROLES or headers.is_events(header)
    if titled and (words <= _YES | _NO or not words.isdisjoint(WORDS)):
        return True
    if headers.is_kind(header) and len(words) > 1:
        return True
    ends = any(WORDS.get(word) == END and len(word) > 1 for word in words)
    lettered = "f" in words and len(words) > 1 and words <= WORDS.keys()
    return ends or lettered or any(map(_is_planned, cells))


def _meanings(sheet: Sheet, owners: Systems, column: Column) -> dict[str, int]:
    """The kind of each word of a column that has one."""
    present = {*map(statuses.word, column.distinct[1])}
    if (ends := sheet.keywords.get("censored_value")) is not None:
        if present.isdisjoint(wanted := {*map(statuses.word, ends)}):
            raise DataError(
                f"censored_value={listed(ends)} is nowhere in column {quoted(column.header)}, "
                f"which holds {listed(column.values)}."
            )
        return {word: END if word in wanted else EVENT for word in present}
    meanings = WORDS | ({"s": ENTRY} if "e" in present else {})  # start, failure, end
    for word in present - meanings.keys():
        # "Running" ends a watch only where each system says it once.
        if says_sound(word) and owners.once_each(_rows_of(column, {word})):
            meanings[word] = END
    if present - {""} <= _YES | _NO:
        yes = _rows_of(column, _YES)
        if "censored" in column.roles:
            meanings = dict.fromkeys(_YES, END) | dict.fromkeys(_NO, EVENT)
        elif headers.is_events(column.header) or (
            owners.once_each(~yes) and not owners.once_each(yes)
        ):
            meanings = dict.fromkeys(_YES, EVENT) | dict.fromkeys(_NO, END)
    for word, meaning in sheet.keywords.get("status", {}).items():
        if not isinstance(meaning, str) or meaning not in _MEANINGS:
            raise DataError(
                f"status= maps {quoted(word)} to {quoted(meaning)}: in a repair log the meanings "
                f"are {listed(_MEANINGS)}."
            )
        meanings["" if word is None else statuses.word(word)] = _MEANINGS[meaning]
    return meanings


def _of_words(
    sheet: Sheet, owners: Systems, column: Column, tally: Column | None, bare: np.ndarray
) -> np.ndarray:
    meanings, cells = _meanings(sheet, owners, column), column.distinct[1]
    kind = column.spread((meanings.get(statuses.word(x), UNKNOWN) for x in cells), np.int8)
    kind[bare & (kind != END)] = IGNORED
    if not (kind == UNKNOWN).any():
        return kind
    codes = np.unique(column.distinct[0][kind == UNKNOWN])
    unknown, choices = [str(cells[code]) for code in codes], []

    def mapped(meanings: dict[str, str], condition: str) -> Choice:
        return Choice({"status": {**sheet.keywords.get("status", {}), **meanings}}, condition)

    if len(unknown) <= _MOST_WORDS:
        events = dict.fromkeys(unknown, "event")
        for word, code in zip(unknown, codes, strict=True):
            if END not in kind and owners.once_each(column.distinct[0] == code):
                choices.append(mapped({**events, word: "end"}, f"{quoted(word)} ends a watch"))
        if aside := [x for x in unknown if _is_planned(x)] or unknown * (EVENT in kind):
            ignored = dict.fromkeys(aside, "ignore")
            choices.append(mapped({**events, **ignored}, f"{listed(aside)} should not count"))
        choices.append(mapped(events, f"{listed(unknown)} should count as events"))
    elif ends := [x for x in column.values if meanings.get(statuses.word(x)) == END]:
        choices.append(Choice({"censored_value": ends}, "all other rows are events"))
    else:
        plain = False if tally is None else tally.header
        choices.append(Choice({"events": plain}, "it only describes the events"))
    remedy = f"status= maps words to {listed(_MEANINGS)}"
    raise Doubt(sheet.finding(column, kind == UNKNOWN, "is no known kind of row", remedy), choices)


def _numbers_the_events(owners: Systems, values: np.ndarray) -> bool:
    """Whether a column runs 1, 2, 3 down the rows, or down each system's."""
    counted = np.nan_to_num(values) > 0
    within = pd.Series(counted).groupby(owners.codes).cumsum().to_numpy()
    runs = ((values == x)[counted].all() for x in (within, counted.cumsum()))
    return bool(np.nanmax(values) > 2 and any(runs))


def _counts_up(owners: Systems, column: Column) -> bool:
    values = whole_numbers(column)
    return values is not None and bool((values > 0).all()) and _numbers_the_events(owners, values)


def _ask_if_numbering(sheet: Sheet, owners: Systems, column: Column) -> None:
    role = "events" if sheet.used.get("events") is column else "count"
    values = whole_numbers(column)
    if role in sheet.keywords or values is None or not _numbers_the_events(owners, values):
        return
    each: dict[str, Any] = {role: False}
    if role == "events" and (values == 0).any():
        each = {"events": column.header, "censored_value": [0]}
    raise Doubt(
        f"Column {quoted(column.header)} may count the events on each row, or just number them.",
        [Choice({role: column.header}, "it counts them"), Choice(each, "it numbers them")],
    )


def _ask_about_counts(sheet: Sheet, owners: Systems) -> None:
    """Before each row is taken for one event, any column that may say otherwise."""
    stems = f"{names.SIZE_STEMS}, {names.FAILURE_STEMS}, {headers.REPAIRS}"
    for column in sheet.free()[:100]:
        header, values = column.header, whole_numbers(column)
        other = names.is_label(header) or names.time_unit(header) or dates.is_dated(column)
        if other or values is None or not names.mentions(header, stems):
            continue
        spent = names.mentions(header, "cost, price, time., code., costo., coste., tiempo.")
        if np.nanmax(values) > 1 and not spent and not _numbers_the_events(owners, values):
            raise Doubt(
                f"Column {quoted(header)} ({listed(column.values, 3)}) may count events.",
                [
                    Choice({"count": header}, "it gives the number on each row"),
                    Choice({"count": False}, "it does not"),
                ],
            )


def end_choices(sheet: Sheet, owners: Systems, time: np.ndarray) -> list[Choice]:
    """The choices in which a cell that each system has once, on its latest row, ends its watch."""
    coded = sheet.keywords.keys() & {"events", "status", "censored_value"}
    latest, choices = time == owners.greatest(time)[owners.codes], []
    for column in [] if coded or latest.all() else sheet.free()[:100]:
        codes, cells = column.distinct
        code = np.bincount(codes[latest], minlength=1).argmax()
        # A single system's last row has something of its own in most columns.
        telling = len(owners.first) > 1 or len(cells) == 2
        if telling and owners.once_each(codes == code) and latest[codes == code].all():
            cell = cells[code] if isinstance(cells[code], int | float) else str(cells[code])
            condition = f"{'a gap' if cell == '' else quoted(cell)} in {quoted(column.header)}"
            keywords = {"events": column.header, "censored_value": [cell]}
            choices.append(Choice(keywords, f"{condition} is an end"))
    return choices[:3]
