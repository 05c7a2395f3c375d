"""Reading life data, in a few named layouts.

====================  ================  ====================================================
layout                module            a row is
====================  ================  ====================================================
``units``             `units`, `dated`  one or more units with the same fate
``lots``              `lots`            a lot, with its size and its failures
``inspected-once``    `lots`            a lot whose failures were found at one inspection
``readouts``          `readouts`        one of a lot's inspections
``nevada``            `nevada`          a shipment, with its returns in each period
``side-by-side``      `side_by_side`    a failure time and a suspension time, unrelated
====================  ================  ====================================================

`nevada.fits`, `side_by_side.fits` and `tally_signs.ask` test whether a layout fits.
A column that the layout leaves over becomes a
covariate only if it passes `lookalikes`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import labels
from relbayes.data.reading.durations import refuse_mixed_units, times
from relbayes.data.reading.life import (
    lookalikes,
    lots,
    nevada,
    side_by_side,
    tallies,
    tally_signs,
    truncation,
    units,
)
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import is_numeric, numbers
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.recurrent.signs import ask_if_log
from relbayes.data.reading.sheet import Sheet
from relbayes.data.reading.summaries import drop_summaries

OWN_COLUMNS = ("time", "failed", "lower", "upper", "count", "entry")

_LAYOUTS = {
    "units": units.read,
    **dict.fromkeys(lots.LAYOUTS, lots.read),
    "nevada": nevada.read,
    "side-by-side": side_by_side.read,
}
_COLUMNS = (
    *("time", "lower", "upper", "installed", "ended", "failed", "censored"),
    *("count", "entry", "limit", "rate"),
)
_OPTIONS = {"layout": tuple(_LAYOUTS)} | dict.fromkeys(
    (
        *("covariates", "status", "failed_value", "censored_value", "negative_censored"),
        *("cumulative", "periods", "freeze", "date_order", "time_unit", "merge_labels"),
    )
)


def open_life(source: object, keywords: Mapping[str, Any]) -> Sheet:
    """The table of life data in `source`."""
    sheet = open_sheet(source, keywords, _COLUMNS, _OPTIONS)
    tallies.split_ratios(sheet)
    if sheet.keywords.get("layout") in lots.LAYOUTS:
        tallies.add_lot_size(sheet)
    return sheet


def read_life(sheet: Sheet) -> LifeColumns:
    """The columns of a life table, with every column of the sheet accounted for."""
    if _is_our_own(sheet):
        layout = sheet.keywords.get("layout", "units")
    else:
        drop_summaries(sheet)
        ask_if_log(sheet)
        truncation.claim_columns(sheet)
        layout = sheet.keywords.get("layout") or _layout(sheet)
    read = _LAYOUTS[layout](sheet)
    if entry := sheet.take("entry"):
        ages = times(sheet, entry)
        read.entry = np.where(np.isnan(ages) | (ages == -np.inf), 0, ages)[read.rows]
    truncation.read(sheet, read)
    lookalikes.ask(sheet, read)
    refuse_mixed_units(sheet)
    read.covariates = _covariates(sheet, read)
    return read


def _is_our_own(sheet: Sheet) -> bool:
    """Whether this is a DataFrame from `to_frame`, all of whose other columns are covariates."""
    for ends in (("time", "failed"), ("lower", "upper")):
        for rest in (("count", "entry"), ("count", "limit", "entry")):
            if sheet.starts_with(*ends, *rest):
                if "limit" in rest and "limit" not in sheet.keywords:
                    sheet.used["limit"] = sheet.columns[3]
                if not sheet.from_file:
                    sheet.reserved += sheet.columns[len(rest) + 2 :]
                return not sheet.from_file
    return False


def _layout(sheet: Sheet) -> str:
    """The layout that the table shows. One that it only allows is asked about."""
    if nevada.fits(sheet):
        return "nevada"
    if side_by_side.fits(sheet):
        return "side-by-side"
    tally_signs.ask(sheet)
    return "units"


def _covariates(sheet: Sheet, read: LifeColumns) -> pd.DataFrame:
    """The remaining columns under their own names, except that a use rate is always `rate`."""
    rates = [column for column in sheet.candidates("rate") if is_numeric(column)]
    if any(column.header == "rate" for column in sheet.reserved):
        rates = []
    rate = sheet.take("rate", rates)
    first = {"rate": pd.Series(numbers(sheet, rate))} if rate else {}
    kept = {*sheet.unused(), read.modes}
    columns = [column for column in sheet.columns if column in kept]
    own = (*OWN_COLUMNS, *(() if read.limit is None else ("limit",)))
    frame = labels.covariates(sheet, columns, own, first).iloc[read.rows]
    if read.modes and read.modes.header:
        name = frame.columns[len(first) + [c for c in columns if c.header].index(read.modes)]
        frame = frame.assign(**{name: frame[name].where(read.failures())})
    return frame
