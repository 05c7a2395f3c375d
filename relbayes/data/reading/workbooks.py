"""From an Excel workbook to rows of cells."""

import io
import re
import unicodedata
import warnings
import zipfile
from contextlib import closing
from typing import Any

from relbayes.data.reading import files
from relbayes.data.reading.files import Grid
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes are a spreadsheet, whatever the file is called."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_grid(raw: bytes, sheet: str | int | None) -> Grid:
    """The named sheet, or the only one that holds data."""
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            "Reading Excel files needs openpyxl: pip install 'relbayes[excel]', or save as CSV."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > files.MOST_BYTES:
                raise files.too_large(f"{files.MOST_BYTES // 1_000_000} MB once unpacked")
        with warnings.catch_warnings():
            # It warns of styles and extensions that it drops, and we need none of them.
            warnings.filterwarnings("ignore", module="openpyxl")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            with closing(values), closing(formulas):
                return _choose(values, formulas, sheet)
    except DataError:
        raise
    except Exception as error:  # a damaged workbook fails in ways that openpyxl does not list
        raise DataError(
            "This workbook is damaged, locked, or not of the .xlsx kind: save it as .xlsx or CSV."
        ) from error


def _choose(values: Any, formulas: Any, wanted: str | int | None) -> Grid:
    titles = [sheet.title for sheet in values.worksheets]
    if wanted is not None:
        title = dict(enumerate(titles, 1)).get(wanted) if isinstance(wanted, int) else wanted
        if title not in titles:
            raise DataError(f"There is no sheet {quoted(wanted)}; they are {listed(titles, 20)}.")
        return _grid(values[title], formulas[title])
    visible = [title for title in titles if values[title].sheet_state == "visible"]
    filled = [title for title in visible if _holds_data(values[title])]
    if len(filled) > 1:
        raise DataError(f"Sheets {listed(filled, 20)} all hold data: choose one with sheet=.")
    title = (filled or titles)[0]
    return _grid(values[title], formulas[title])


def _holds_data(sheet: Any) -> bool:
    """Whether at least two of the top rows have a number or a date, as notes seldom do."""
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=2 * files.TOP_ROWS, values_only=True)
    return sum(any(re.match(r"-?\d", str(cell)) for cell in row) for row in rows) > 1


def _grid(values: Any, formulas: Any) -> Grid:
    grid = Grid([], [], "row", notes=[f"Read sheet {quoted(values.title)}."])
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record a wrong extent, which would cut rows off
    size = 0
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        size += len(pair[0])
        if size > files.MOST_CELLS or number > files.MOST_ROWS:
            raise files.too_large(f"{files.MOST_CELLS:,} cells or {files.MOST_ROWS:,} rows")
        row = [_cell(*cells) for cells in zip(*pair, strict=True)]
        if any(cell != "" for cell in row):
            grid.rows.append(row)
            grid.numbers.append(number)
    return grid


def _cell(cell: Any, source: Any) -> Any:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return "=(not calculated)" if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the label 007, stored as 7
    return value
