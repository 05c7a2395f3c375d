"""From a text file to rows of cells: its size, its encoding and its delimiter."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer

from relbayes.data.validation import quoted
from relbayes.errors import DataError

MOST_BYTES = 200_000_000
MOST_ROWS = 2_000_000
MOST_COLUMNS = 250_000
MOST_CELLS = 20_000_000
# How far down a header is looked for.
TOP_ROWS = 100

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\u200e\u200f\ufeff]")
# A comma comes last because it also turns up inside the numbers of the other kinds of file.
_DELIMITERS = "\t;|,"


@dataclass
class Grid:
    """The rows of a file that are not empty, with their numbers in it. An empty cell is "".

    `merged` has the first and last row number, and the column's position, of each merged cell.
    """

    rows: list[list[Any]]
    numbers: list[int]
    noun: str
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def too_large(what: str) -> DataError:
    """The refusal of a file beyond the limits."""
    return DataError(
        f"The file has more than {what}, the limit: merge equal rows under a count column, "
        "or load it yourself and pass a DataFrame."
    )


def require_size(rows: int, columns: int) -> None:
    """Refuse a table in a file that is beyond the limits."""
    if columns > MOST_COLUMNS:
        raise DataError(
            f"The file has {columns:,} columns, and the limit is {MOST_COLUMNS:,}: give each unit "
            "or reading a row, or check the line ends and delimiter=."
        )
    if rows > MOST_ROWS + TOP_ROWS:
        raise too_large(f"{MOST_ROWS:,} rows")
    if rows * columns > MOST_CELLS:
        raise too_large(f"{MOST_CELLS:,} cells")


def contents(path: Path) -> bytes:
    """The bytes of a file of a size we accept."""
    try:
        if path.stat().st_size <= MOST_BYTES:
            with path.open("rb") as file:
                raw = file.read(MOST_BYTES + 1)  # a pipe has no size beforehand
            if len(raw) <= MOST_BYTES:
                return raw
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot open {str(path)!r}: {reason}.") from None
    raise too_large(f"{MOST_BYTES // 1_000_000} MB")


def text_grid(
    raw: bytes, encoding: str | None, delimiter: str | None, score: Callable[[list[str]], int]
) -> Grid:
    """Split a text file. `score` counts the column names that are recognised in a row."""
    text, notes = _decode(raw, encoding)
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    if re.search("[\x01-\x08\x0e-\x19]", text[:2000]):
        raise DataError(
            "This is not a text file, workbook or Parquet file: save it as CSV or .xlsx."
        )
    require_size(text.count("\n"), 1)
    text = unicodedata.normalize("NFC", text)
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _find_delimiter(text[:200_000], score)
    if delimiter and text.count(delimiter) > MOST_CELLS:
        raise too_large(f"{MOST_CELLS:,} cells")
    grid = Grid([], [], "line", delimiter, notes)
    for number, row in _split(text, delimiter, strict=True):
        if len(row) > MOST_COLUMNS:
            require_size(1, len(row))
        grid.rows.append(row)
        grid.numbers.append(number)
    return grid


def _decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    stated = encoding or marked or _unmarked_utf16(raw[:400])
    try:
        return raw.decode(stated or "utf-8"), []
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    except (LookupError, ValueError):
        raise DataError(
            f"encoding={quoted(stated)} is not a text encoding for this file."
        ) from None
    if stated:
        raise DataError(f"Line {line} is not {stated} text: save the file again, or set encoding=.")
    # Every code page can decode nearly any bytes, so accept Windows-1252 only if the result looks
    # Western: accented letters come singly or in pairs, and none is really a UTF-8 letter.
    western = raw.decode("cp1252", "replace")
    if not re.search(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\xbf]", raw) and "\ufffd" not in western:
        return western, ["Decoded as Windows-1252; if letters look wrong, set encoding=."]
    foreign = b"\n".join(islice((part for part in raw.splitlines() if not part.isascii()), 200))
    guess = charset_normalizer.from_bytes(foreign[:50_000]).best()
    hint = f" (perhaps {guess.encoding!r})" if guess else ""
    raise DataError(
        f"Line {line} is neither UTF-8 nor Windows-1252 text, or the file mixes encodings: "
        f"save it as UTF-8, or set encoding={hint}."
    )


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _split(text: str, delimiter: str | None, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, trimmed, each with the line on which it starts."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    elif '" ' in text:
        text = re.sub(rf'(?m)" +(?={re.escape(delimiter or chr(10))}|$)', '"', text)
    # NUL was removed from the text, so it leaves the lines of a one-column file whole.
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter or "\0", skipinitialspace=True, strict=strict
    )
    start = 1
    try:
        for row in reader:
            if strict and reader.line_num > start and _swallowed_rows(row, delimiter):
                raise csv.Error
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        if strict:
            raise DataError(
                f"Line {start} has a quotation mark that is not closed at the end of its cell, or "
                "an overlong cell: mend that line, or set delimiter=."
            ) from None


def _swallowed_rows(row: list[str], delimiter: str | None) -> bool:
    """Whether a cell of several lines is really rows caught between two stray quotation marks."""
    later = [line for cell in row for line in cell.split("\n")[1:]]
    return delimiter is not None and any(
        line.count(delimiter) >= max(len(row) - 1, 1) and re.search(r"\d", line) for line in later
    )


def _find_delimiter(start: str, score: Callable[[list[str]], int]) -> str | None:
    """The delimiter that splits most lines and best reveals a header; None for one column."""

    def merit(delimiter: str | None) -> tuple[bool, int]:
        rows = [row for _, row in islice(_split(start, delimiter, strict=False), 2 * TOP_ROWS)]
        split = [row for row in rows if len(row) > 1 or delimiter is None]
        names = max(map(score, split), default=0)
        return 2 * len(split) > len(rows) or names > 1, names

    best = max([*_DELIMITERS, None], key=merit)
    if best is None and not merit(None)[1] and merit(" ") > (True, 1):
        return " "
    return best
