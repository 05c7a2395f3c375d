"""The file that a fit is saved in: netCDF arrays and JSON, so that opening it runs no code."""

import contextlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from relbayes._types import Values
from relbayes.errors import DataError

FORMAT = 2


class Contents(NamedTuple):
    """A saved fit: its JSON record, each table with its time label, and its groups of arrays."""

    record: Values
    tables: Mapping[str, tuple[pd.DataFrame, str]]
    groups: Mapping[str, xr.Dataset]


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary name, which becomes `path` only if the block finishes."""
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: there is no folder {target.parent}.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder. Give a file name.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write(
    path: str | os.PathLike[str], record: Values, tables: Values, groups: Mapping[str, xr.Dataset]
) -> None:
    attributes = {"relbayes_format": FORMAT, "relbayes_record": json.dumps(record)}
    stored = {f"tables/{name}": _table_arrays(table) for name, table in tables.items()}
    stored |= groups
    # With a checksum on every array, a damaged file is refused and not misread.
    encoding = {
        f"/{group}": {
            name: {"fletcher32": True}
            for name, x in dataset.data_vars.items()
            if x.ndim and x.size and x.dtype.kind in "fiub"
        }
        for group, dataset in stored.items()
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **stored})
    with replacing(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def read(path: str | os.PathLike[str]) -> Contents:
    source = Path(path).expanduser()
    if not source.is_file():
        raise FileNotFoundError(f"There is no saved fit at {source}.")
    try:
        options = {"engine": "h5netcdf", "phony_dims": "sort", "decode_times": False}
        with xr.open_datatree(source.resolve(), **options) as tree:
            version = tree.attrs.get("relbayes_format")
            if not isinstance(version, int | np.integer):
                raise DataError(f"{source} is a netCDF file, but not a fit saved by relbayes.")
            if version > FORMAT:
                raise DataError(
                    f"{source} is in format {version}, and this relbayes reads up to {FORMAT}. "
                    "Upgrade relbayes to open it."
                )
            tree.load()
        tables = {n: _table_frame(node.to_dataset()) for n, node in tree["tables"].children.items()}
        groups = {n: node.to_dataset() for n, node in tree.children.items() if n != "tables"}
        return Contents(json.loads(tree.attrs["relbayes_record"]), tables, groups)
    except (DataError, PermissionError):
        raise
    except Exception as error:  # HDF5 reports damage in many ways, through three libraries
        raise DataError(
            f"{source} is not a saved fit, or it is damaged or cut off ({type(error).__name__})."
        ) from error


def plain_label(value: Any) -> Any:
    """A label as JSON can hold it. Dates and other objects become their text."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else str(value)


def _table_arrays(table: Any) -> xr.Dataset:
    """Columns go by position, as netCDF allows few characters in a name. Labels go as JSON."""
    frame = table.to_frame()
    arrays, columns = {}, []
    for i, (name, column) in enumerate(frame.items()):
        numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
        columns.append({"name": name, "dtype": str(column.dtype), "json": not numeric})
        if numeric:
            arrays[f"column_{i}"] = ("row", column.to_numpy())
        else:
            values = [None if pd.isna(x) else plain_label(x) for x in column.tolist()]
            arrays[f"column_{i}"] = (f"byte_{i}", np.frombuffer(json.dumps(values).encode(), "u1"))
    return xr.Dataset(
        arrays, attrs={"columns": json.dumps(columns), "time_label": json.dumps(table.time_label)}
    )


def _table_frame(dataset: xr.Dataset) -> tuple[pd.DataFrame, str]:
    frame = {}
    for i, column in enumerate(json.loads(dataset.attrs["columns"])):
        values = dataset[f"column_{i}"].to_numpy()
        if column["json"]:
            values = pd.Series(json.loads(values.tobytes()), dtype=object)
            if column["dtype"] != "object":
                with contextlib.suppress(TypeError):  # a type that this pandas does not have
                    values = values.astype(column["dtype"]).where(values.notna())
        frame[column["name"]] = values
    return pd.DataFrame(frame), str(json.loads(dataset.attrs["time_label"]))
