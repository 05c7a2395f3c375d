"""From a workbook to rows of cells.

Each format has its own library. Calamine opens all three, but gives #N/A as an empty cell, and an
empty cell is often a survivor.
"""

import importlib
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import Any

from relbayes.data.reading import files
from relbayes.data.reading.files import Grid
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ODS_ERROR = re.compile(rb'<table:table-cell [^<>]*?calcext:value-type="error"[^<>]*?(?=/?>)')
_ODS_REPEAT = re.compile(rb' table:number-columns-repeated="[0-9]+"')


@dataclass
class _Workbook:
    """Whether each sheet is visible, by title; its rows from the first; and its merged cells.

    A merged range is its first and last row and its first column, all counted from 0.
    """

    visible: dict[str, bool]
    rows: Callable[[str], Iterable[list[Any]]]
    merged: Callable[[str], list[tuple[int, int, int]]]


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes are a spreadsheet, whatever the file is called."""
    return raw.startswith((_ZIP, _XLS))


def workbook_grid(raw: bytes, sheet: str | int | None) -> Grid:
    """The named sheet, or the only one that holds data."""
    try:
        if raw.startswith(_XLS):
            return _grid(_xls(raw), sheet)
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > files.MOST_BYTES:
                raise files.too_large(f"{files.MOST_BYTES // 1_000_000} MB once unpacked")
            if "content.xml" in archive.namelist():
                return _grid(_ods(archive), sheet)
            return _xlsx_grid(raw, archive, sheet)
    except DataError:
        raise
    except Exception as error:  # a damaged workbook fails in ways that the libraries do not list
        raise DataError(
            "This workbook is damaged, locked, or not of the .xlsx, .xls or .ods kind: "
            "save it as .xlsx or CSV."
        ) from error


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise DataError(
            f"Reading this workbook needs {name}: pip install 'relbayes[excel]', or save as CSV."
        ) from None


def _grid(book: _Workbook, wanted: str | int | None) -> Grid:
    title = _title(book, wanted)
    grid = Grid([], [], "row", notes=[f"Read sheet {quoted(title)}."])
    size = 0
    for number, cells in enumerate(book.rows(title), 1):
        size += len(cells)
        if size > files.MOST_CELLS or number > files.MOST_ROWS:
            raise files.too_large(f"{files.MOST_CELLS:,} cells or {files.MOST_ROWS:,} rows")
        row = [unicodedata.normalize("NFC", c).strip() if isinstance(c, str) else c for c in cells]
        if any(cell != "" for cell in row):
            grid.rows.append(row)
            grid.numbers.append(number)
    if grid.rows and grid.numbers[-1] * max(map(len, grid.rows)) <= files.MOST_CELLS:
        grid.merged = [(first + 1, last + 1, place) for first, last, place in book.merged(title)]
    return grid


def _title(book: _Workbook, wanted: str | int | None) -> str:
    titles = list(book.visible)
    if wanted is not None:
        title = dict(enumerate(titles, 1)).get(wanted) if isinstance(wanted, int) else wanted
        if title not in book.visible:
            raise DataError(f"There is no sheet {quoted(wanted)}; they are {listed(titles, 20)}.")
        return title
    filled = [title for title in titles if book.visible[title] and _holds_data(book.rows(title))]
    if len(filled) > 1:
        raise DataError(f"Sheets {listed(filled, 20)} all hold data: choose one with sheet=.")
    return (filled or titles)[0]


def _holds_data(rows: Iterable[list[Any]]) -> bool:
    """Whether at least two of the top rows have a number or a date, as notes seldom do."""
    top = islice(rows, 2 * files.TOP_ROWS)
    return sum(any(re.match(r"-?\d", str(cell)) for cell in row) for row in top) > 1


def _number(value: Any, number_format: str | None = None) -> Any:
    """A whole number as an integer, or as the label 007 if it is shown so."""
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", number_format or ""):
        return str(value).zfill(len(number_format or ""))
    return value


def _xlsx_grid(raw: bytes, archive: zipfile.ZipFile, wanted: str | int | None) -> Grid:
    def cell(stored: Any, source: Any) -> Any:
        if stored.value is not None:
            return _number(stored.value, stored.number_format)
        # A formula that was never calculated must not pass for an empty cell.
        return "=(not calculated)" if source.data_type == "f" and stored.data_type == "n" else ""

    def rows(title: str) -> Iterator[list[Any]]:
        sheets = values[title], formulas[title]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs record a wrong extent, which cuts rows off
        for pair in zip(*(sheet.iter_rows() for sheet in sheets), strict=True):
            yield [cell(*cells) for cells in zip(*pair, strict=True)]

    def merged(title: str) -> list[tuple[int, int, int]]:
        # openpyxl finds them only by holding every cell in memory.
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        if any(b"mergeCell " in archive.read(name) for name in parts):
            with suppress(ImportError):  # then they stay empty, and are refused where it matters
                import python_calamine

                sheet = python_calamine.load_workbook(io.BytesIO(raw)).get_sheet_by_name(title)
                return [(a[0], b[0], a[1]) for a, b in sheet.merged_cell_ranges or ()]
        return []

    openpyxl = _library("openpyxl")
    with warnings.catch_warnings():
        # It warns of styles and extensions that it drops, and we need none of them.
        warnings.filterwarnings("ignore", module="openpyxl")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        with closing(values), closing(formulas):
            visible = {sheet.title: sheet.sheet_state == "visible" for sheet in values.worksheets}
            return _grid(_Workbook(visible, rows, merged), wanted)


def _xls(raw: bytes) -> _Workbook:
    xlrd = _library("xlrd")
    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())

    def cell(stored: Any) -> Any:
        if stored.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(stored.value, "#N/A")
        if stored.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return bool(stored.value) if stored.ctype == xlrd.XL_CELL_BOOLEAN else stored.value
        style = book.format_map.get(book.xf_list[stored.xf_index].format_key)
        shown = style.format_str if style else ""
        if stored.ctype == xlrd.XL_CELL_NUMBER:
            return _number(stored.value, shown)
        if ":" in shown and not re.search("[dy]", shown, re.IGNORECASE):
            return timedelta(milliseconds=round(stored.value * 86_400_000))
        return xlrd.xldate_as_datetime(stored.value, book.datemode)

    return _Workbook(
        {sheet.name: not sheet.visibility for sheet in book.sheets()},
        lambda title: (list(map(cell, row)) for row in book.sheet_by_name(title).get_rows()),
        lambda title: [(a, b - 1, c) for a, b, c, _ in book.sheet_by_name(title).merged_cells],
    )


def _ods(archive: zipfile.ZipFile) -> _Workbook:
    def as_text(tag: re.Match[bytes]) -> bytes:
        repeat = b"".join(_ODS_REPEAT.findall(tag[0]))
        return b'<table:table-cell%b office:value-type="string" office:string-value="#N/A"' % repeat

    calamine = _library("python_calamine")
    # A copy in which the error cells are text, so that they do not come out empty.
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as marked:
        for name in archive.namelist():
            part = archive.read(name)
            marked.writestr(name, _ODS_ERROR.sub(as_text, part) if name == "content.xml" else part)
    copy.seek(0)
    book = calamine.load_workbook(copy)

    def rows(title: str) -> Iterator[list[Any]]:
        sheet = book.get_sheet_by_name(title)
        files.require_size(sheet.total_height, sheet.total_width)
        return (list(map(_number, row)) for row in sheet.to_python(skip_empty_area=False))

    shown = calamine.SheetVisibleEnum.Visible
    visible = {sheet.name: sheet.visible == shown for sheet in book.sheets_metadata}
    return _Workbook(visible, rows, lambda title: [])
