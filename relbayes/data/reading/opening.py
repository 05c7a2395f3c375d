"""Finding the table in a source: its header, and what surrounds it that is not data."""

import os
import re
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, files, frames, names, statuses, workbooks
from relbayes.data.reading.files import Grid
from relbayes.data.reading.keywords import Options, checked
from relbayes.data.reading.numbers import is_missing
from relbayes.data.reading.sheet import Column, Sheet, is_empty, same_name
from relbayes.data.table import is_frame
from relbayes.data.validation import Origin, listed
from relbayes.errors import DataError

_Score = Callable[[list[Any]], int]
_FIGURE = re.compile(r"[-+<>−]?[.,]?\d[\d\s.,:/+*%eE-]*")
_COMMENT = re.compile(r"#(\s|#|$)|```|//")
_FOOTNOTE = re.compile(r"(?i)[*+†]\s*\D|(notes?|source|notas?|fuente)\s*:")


def open_sheet(
    source: object,
    keywords: Mapping[str, Any],
    columns: tuple[str, ...],
    options: Options,
    known: Callable[[str], object] = names.roles,
) -> Sheet:
    """The table in `source`. `columns` are the keywords that name one, `options` the others.

    The header is the row with most cells that are `known` as the names of columns.
    """
    given = checked(keywords, columns, options)
    if is_frame(source):
        sheet = frames.frame_sheet(frames.as_pandas(source), given)
    elif isinstance(source, str | os.PathLike):
        sheet = _from_file(os.fsdecode(source), given, columns, known)
        sheet.file = os.fsdecode(source)
    else:
        lazy = ": call its collect() first" if hasattr(source, "collect") else ""
        raise DataError(
            "read() takes a path or a DataFrame (pandas, Polars or Arrow), "
            f"not {type(source).__name__}{lazy}."
        )
    if not len(sheet.rows) or not sheet.columns:
        raise DataError("The table has no rows of data under its header.")
    sheet.roles = columns
    return sheet


def _from_file(
    path: str, keywords: dict[str, Any], roles: tuple[str, ...], known: Callable[[str], object]
) -> Sheet:
    stated = [str(keywords[role]) for role in roles if keywords.get(role, False) is not False]

    def score(row: list[Any]) -> int:
        texts = {cell for cell in row[:200] if isinstance(cell, str) and 0 < len(cell) < 200}
        named = [t for t in texts if known(t) or any(same_name(t, name) for name in stated)]
        timed = [text for text in texts if names.is_moment(text)]
        return len(named) + (len(timed) if len(timed) > 1 else 0)

    raw = files.contents(Path(os.path.expanduser(path)))  # noqa: PTH111 (Path's can raise)
    if frames.is_parquet(raw):
        return frames.frame_sheet(frames.parquet_frame(raw), keywords)
    if excel := workbooks.is_workbook(raw):
        grid = workbooks.workbook_grid(raw, keywords.get("sheet"))
    else:
        grid = files.text_grid(raw, keywords.get("encoding"), keywords.get("delimiter"), score)
    if not grid.rows:
        raise DataError(f"The file {path!r} is empty.")
    files.require_size(len(grid.rows), max(map(len, grid.rows)))

    # Only life data can do without a header: in the other tables, a row of numbers may be times.
    top, headed = _top(grid, keywords.get("header"), score, optional="failed" in roles)
    if headed:
        headers = [" ".join(str(cell).split()) for cell in grid.rows[top]]
    else:
        headers = [f"column {n + 1}" for n in range(max(map(len, grid.rows[top : top + 2])))]
        grid.notes.append(f"There is no header: the columns are called {listed(headers)}.")
    body = _body(grid, top, headers, headed)
    merged = _copy_merged_cells(grid, body)
    rows = [grid.rows[position] for position in body]
    numbers = np.array(grid.numbers)[body]
    sheet = Sheet([], numbers, grid.noun, keywords, numbers, True, headed, notes=grid.notes)
    sheet.delimiter = grid.delimiter
    sheet.point_by_default = not excel and grid.delimiter in (",", " ", None)
    if not excel:
        _check_widths(sheet, rows, len(headers))
    for place, (header, *cells) in enumerate(zip_longest(headers, *rows, fillvalue="")):
        column = Column(header, pd.Series(cells, dtype=object), place in merged)
        if (header and headed) or column.values:
            column.header = header or _stand_in_header(sheet, column, place + 1)
            sheet.columns.append(column)
    return sheet


def _copy_merged_cells(grid: Grid, body: list[int]) -> set[int]:
    """Give each row of data the value of a cell merged down over it; return those columns."""
    numbers = [grid.numbers[position] for position in body] if grid.merged else []
    places = set()
    for first, last, place in grid.merged:
        spanned = body[bisect_left(numbers, first) : bisect_right(numbers, last)]
        if len(spanned) > 1 and grid.numbers[spanned[0]] == first:
            for row in (grid.rows[position] for position in spanned):
                row += [""] * (place + 1 - len(row))
                row[place] = grid.rows[spanned[0]][place]
            places.add(place)
    return places


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if not is_empty(cell)]


def _is_figure(cell: Any) -> bool:
    """Whether a cell is a number or a date, more or less."""
    return not isinstance(cell, str) or bool(_FIGURE.fullmatch(cell))


def _top(grid: Grid, stated: int | None, score: _Score, optional: bool) -> tuple[int, bool]:
    """The position of the table's first row, and whether that is a header."""
    if stated is False:
        return 0, False
    if stated is not None:
        if stated not in grid.numbers:
            raise DataError(f"header={stated} is a {grid.noun} that is empty or beyond the end.")
        return grid.numbers.index(stated), True
    top = _likeliest_header(grid, score)
    row = grid.rows[top]
    # A row of times with an empty corner heads a wide table.
    figures = all(map(_is_figure, _filled(row))) and not is_empty(row[0])
    if optional and (figures or any(_alike(row, other) for other in grid.rows[top + 1 : top + 2])):
        while top and _alike(grid.rows[top - 1], row):
            top -= 1
        if not any(score(above) > 1 for above in grid.rows[top : top + files.TOP_ROWS]):
            return top, False
    if figures:
        raise DataError(
            f"The table seems to have no header: {grid.noun} {grid.numbers[top]} holds only "
            f"numbers. Add a {grid.noun} of column names, or set header= to its number or False."
        )
    return top, True


def _alike(row: list[Any], other: list[Any]) -> bool:
    """Whether two rows have figures, in the same columns: then neither is a header."""
    given = [pair for pair in zip(row[:200], other, strict=False) if not any(map(is_missing, pair))]
    if is_empty(row[0]) and given and all(statuses.is_truth(c) for pair in given for c in pair):
        return True  # a unit that has lost its time, and has only its status
    pairs = [tuple(_is_figure(cell) or dates.is_date(cell) for cell in pair) for pair in given]
    return (True, True) in pairs and all(first == second for first, second in pairs)


def _likeliest_header(grid: Grid, score: _Score) -> int:
    top = [_filled(row) for row in grid.rows[: files.TOP_ROWS]]
    usual = statistics.median_low(map(len, top[len(top) // 2 :]))

    def merit(position: int) -> tuple[bool, int, int]:
        row = top[position]
        if _COMMENT.match(str(row[0])) and len(row) == 1:
            return False, 0, 0
        known, figures = score(row), sum(map(_is_figure, row))
        if figures:  # "100, failed" and "Units, 38" are no headers, but "Unit, 0, 250" is
            known = int(known > 0 and figures > 1 and not _is_figure(row[0]))
        return 2 * len(row) > usual, known, min(len(row), usual + (not figures))

    # Nothing under two full rows of figures is a header: that would drop them as a title.
    mostly_figures = [
        position
        for position, row in enumerate(top)
        if len(row) >= usual and (all(map(_is_figure, row)) or sum(map(_is_figure, row)) > 2)
    ]
    end = mostly_figures[1] if len(mostly_figures) > 1 else len(top)
    best = max(range(end), key=merit)
    # Of two rows of unknown words with an empty one between them, the first is a title.
    while (
        best + 1 < end
        and grid.numbers[best + 1] > grid.numbers[best] + 1
        and merit(best + 1) == merit(best)
        and not any(map(_is_figure, top[best + 1]))
        and not all(map(names.is_unit, top[best + 1]))
    ):
        best += 1
    return best


def _body(grid: Grid, top: int, headers: list[str], headed: bool) -> list[int]:
    """The positions of the rows of data. A row of units is moved into `headers`."""

    def skip(positions: list[int], why: str) -> None:
        if positions:
            origin = Origin(rows=np.array(grid.numbers)[positions], noun=grid.noun)
            grid.notes.append(f"Skipped {origin.where(np.ones(len(positions), bool))}: {why}.")

    skip(list(range(top)), f"above the {'header' if headed else 'table'}")
    body: list[int] = []
    comments: list[int] = []
    for position, row in enumerate(grid.rows[top + headed :], top + headed):
        comment = isinstance(row[0], str) and _COMMENT.match(row[0]) and len(_filled(row)) == 1
        (comments if comment else body).append(position)
    skip(comments, "comments")
    if headed and len(body) > 1 and _is_units(grid.rows[body[0]], grid.rows[body[1]]):
        for place, unit in enumerate(grid.rows[body[0]][: len(headers)]):
            if headers[place] and (names.fold(unit) or unit == "%"):
                headers[place] += f" ({unit.strip('()[]')})"
        skip([body.pop(0)], "units of measure")
    footer: list[int] = []
    while body and _is_footer(last := _filled(grid.rows[body[-1]])):
        if any(_filled(grid.rows[position])[0] == last[0] for position in body[-1000:-1]):
            break  # a label that other rows have too, such as the state SD
        footer.append(body.pop())
    skip(footer[::-1], "totals or notes under the table")
    return body


def _is_units(row: list[Any], below: list[Any]) -> bool:
    """Whether a row gives units. They stand over figures: "A, S, N" over words is a consumer."""
    return any(map(_is_figure, below)) and all(
        isinstance(cell, str)
        and names.is_unit(cell)
        and not _is_figure(cell.strip("()[]"))
        and (not cell.isalpha() or is_empty(under) or _is_figure(under))
        for cell, under in zip_longest(row, below, fillvalue="")
    )


def _is_footer(row: list[Any]) -> bool:
    first = str(row[0])
    summary = names.fold(first) in names.SUMMARIES and all(map(_is_figure, row[1:]))
    return summary or (len(row) == 1 and bool(_FOOTNOTE.match(first)))


def _check_widths(sheet: Sheet, rows: list[list[str]], width: int) -> None:
    """Refuse lines whose cells have slid sideways, as at an unquoted 1,234."""
    widths = np.array([len(row) for row in rows])
    long = widths > width
    if not long.all():  # else every line just ends in a delimiter, or has a nameless column
        slid = long & (sheet.delimiter == ",")
        for position in np.flatnonzero(slid):
            slid[position] = bool(re.search(r"\d,\d", ",".join(rows[position])))
        if slid.any():
            raise DataError(
                f"There are more cells than the header's {width} in {sheet.origin().where(slid)}: "
                "put quotation marks around cells that hold a comma, or set delimiter=."
            )
    if (short := widths < width).any():
        sheet.note(f"Took the cells missing at the end of {sheet.origin().where(short)} as empty.")


def _stand_in_header(sheet: Sheet, column: Column, place: int) -> str:
    """A name for a column that has none. A first column of distinct row labels needs no name."""
    if not sheet.columns:
        return "" if len(column.values) == len(column.cells) else "unnamed"
    figures = column.spread(map(_is_figure, column.distinct[1]), bool)
    if figures.any():
        raise DataError(
            f"Column {place} has no header, but numbers in {sheet.origin().where(figures)}: name "
            "it, put quotation marks around cells that hold the delimiter, or set header=."
        )
    return "unnamed"
