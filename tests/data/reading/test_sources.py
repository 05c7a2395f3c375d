"""Old Excel and OpenDocument workbooks, Parquet files, and Polars and Arrow tables."""

import datetime as dt
import zipfile

import openpyxl
import pandas as pd
import polars
import pyarrow
import pyarrow.parquet
import pytest
import xlwt

from relbayes.data import DegradationData, LifeData
from relbayes.data.reading import files
from relbayes.errors import DataError

FLEET = {
    "Serial": ["007", "012"],
    "Ship date": [dt.date(2023, 1, 5), dt.date(2023, 2, 1)],
    "Return date": [dt.date(2023, 3, 2), None],
    "Qty": [1, 40],
}
AGES = LifeData([56, 364], [1, 0], [1, 40], covariates={"Serial": ["007", "012"]})


def xls(path, columns, then=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    formats = {dt.date: "d-mmm-yy", float: "[h]:mm:ss"}
    for place, (header, cells) in enumerate(columns.items()):
        for row, cell in enumerate([header, *cells]):
            if cell is not None:
                style = xlwt.easyxf(num_format_str=formats.get(type(cell), "General"))
                sheet.write(row, place, cell, style)
    then(sheet)
    book.save(path / "data.xls")
    return path / "data.xls"


def ods(path, columns):
    pd.DataFrame(columns).to_excel(path / "data.ods", engine="odf", index=False)
    return path / "data.ods"


def parquet(path, columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), path / "data.parquet")
    return path / "data.parquet"


@pytest.mark.parametrize("write", [xls, ods, parquet])
def test_files(tmp_path, write):
    assert LifeData.read(write(tmp_path, FLEET), freeze="2024-01-31") == AGES


@pytest.mark.parametrize("table", [polars.DataFrame, pyarrow.table])
def test_tables_in_memory(table):
    assert LifeData.coerce(table(FLEET), freeze="2024-01-31") == AGES


def test_polars_categories_and_durations():
    status = polars.Series(["F", "S"], dtype=polars.Categorical)
    frame = polars.DataFrame({"Hours": [dt.timedelta(1), dt.timedelta(2)], "Status": status})
    assert LifeData.read(frame) == LifeData([24, 48], [1, 0])
    with pytest.raises(DataError, match=r"collect\(\)"):
        LifeData.read(frame.lazy())


def test_durations_in_old_excel(tmp_path):
    assert LifeData.read(xls(tmp_path, {"Time (h)": [4.1875, 0.5]})).time.tolist() == [100.5, 12]


def test_an_error_cell_in_old_excel_is_not_a_survivor(tmp_path):
    columns = {"lower": [1, 3], "upper": [2, None]}
    path = xls(tmp_path, columns, lambda sheet: sheet.row(2).set_cell_error(1, "#N/A!"))
    with pytest.raises(DataError, match="'upper' is not a number in row 3"):
        LifeData.read(path)


def test_an_error_cell_in_opendocument_is_not_a_survivor(tmp_path):
    path = ods(tmp_path, {"lower": [1, 3], "upper": [2, "lost"]})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    # As LibreOffice writes a formula that failed.
    error = b'office:string-value="" calcext:value-type="error"'
    parts["content.xml"] = parts["content.xml"].replace(b'office:string-value="lost"', error)
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    with pytest.raises(DataError, match=r"'upper' is not a number in row 3 \('#N/A'\)"):
        LifeData.read(path)


def test_merged_cells_in_old_excel(tmp_path):
    columns = {"Unit": [None, None], "Hours": [0, 200], "Wear": [0, 5]}
    path = xls(tmp_path, columns, lambda sheet: sheet.write_merge(1, 2, 0, 0, "A"))
    assert DegradationData.read(path) == DegradationData(["A", "A"], [0, 200], [0, 5])


def test_a_merged_count_is_a_lots_size_and_is_not_counted_twice(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Hours", "Qty", "Failures"], [100, 20, 1], [200, None, 0]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(path := tmp_path / "data.xlsx")
    assert LifeData.read(path, layout="readouts", cumulative=False).n_units == 20
    for layout in ("lots", "units"):
        with pytest.raises(DataError, match="'Qty' has cells merged"):
            LifeData.read(path, layout=layout)


def test_a_damaged_parquet_file(tmp_path, refusal):
    assert "damaged" in refusal(parquet(tmp_path, FLEET).read_bytes()[:-20])


def test_too_many_columns(refusal):
    assert f"the limit is {files.MOST_COLUMNS:,}" in refusal("x," * 1_000_000 + "\n1\n")
