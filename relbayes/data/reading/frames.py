"""From a pandas, Polars or Arrow table, or a Parquet file, to a `Sheet`."""

import io
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import files
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import Origin
from relbayes.errors import DataError


def as_pandas(source: Any) -> pd.DataFrame:
    """A pandas table as it is, and any other through Arrow."""
    if isinstance(source, pd.DataFrame):
        return source
    import pyarrow

    try:
        # Polars knows which of its types an older pyarrow cannot convert.
        table = source.to_arrow() if hasattr(source, "to_arrow") else source
        return pyarrow.table(table).to_pandas()
    except (pyarrow.ArrowException, TypeError, ValueError) as error:
        reason = " ".join(str(error).split())[:200]
        raise DataError(f"This {type(source).__name__} is not a plain table: {reason}") from error


def is_parquet(raw: bytes) -> bool:
    """Whether the bytes are a Parquet file, whatever it is called."""
    return raw.startswith(b"PAR1") and b"\0" in raw[:2000]


def parquet_frame(raw: bytes) -> pd.DataFrame:
    """The table in a Parquet file, whose size is checked before it is unpacked."""
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        files.require_size(file.metadata.num_rows, file.metadata.num_columns)
        return file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError("This Parquet file is damaged or cut off: write it again.") from error


def frame_sheet(frame: pd.DataFrame, keywords: dict[str, Any]) -> Sheet:
    """A DataFrame's columns, with its named index among them."""
    rows = frame.index.to_flat_index().to_numpy()
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)  # as after groupby or pivot
    filled = frame.notna().any(axis=1).to_numpy()
    columns = [
        Column(_header(name), cells[filled].reset_index(drop=True)) for name, cells in frame.items()
    ]
    if columns and columns[0].header == "Unnamed: 0":  # what pandas calls an empty corner cell
        columns[0].header = ""
    sheet = Sheet(columns, rows[filled], "row", keywords, np.flatnonzero(filled))
    if not filled.all():
        sheet.note(f"Skipped {Origin(rows=rows).where(~filled)}: empty.")
    return sheet


def _header(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
