"""Reading use rates, with their probabilities or the counts of a survey."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.numbers import numbers, percentages
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.sheet import Sheet
from relbayes.data.reading.summaries import drop_summaries
from relbayes.data.validation import quoted
from relbayes.errors import DataError


def open_rates(source: object, keywords: Mapping[str, Any]) -> Sheet:
    """The table of use rates in `source`."""
    return open_sheet(source, keywords, ("rate", "probability", "count"), {})


def read_rates(sheet: Sheet) -> dict[str, np.ndarray]:
    """The columns of a table of use rates."""
    drop_summaries(sheet)
    if not sheet.used.keys() & {"probability", "count"}:
        shares, count = sheet.take("probability"), sheet.take("count")
        if shares and count:
            raise DataError(
                f"Set probability={quoted(shares.header)} to take the shares as known, or "
                f"count={quoted(count.header)} to take them as a survey."
            )
    shares, count = sheet.used.get("probability"), sheet.used.get("count")
    if not shares and not count:
        raise sheet.lacks("probability", ", or name a survey's counts with count=")
    rate = sheet.take("rate") or sheet.take("rate", sheet.free() if len(sheet.free()) == 1 else [])
    if rate is None:
        raise sheet.lacks("rate")
    columns = {"rate": numbers(sheet, rate)}
    if count:
        columns["count"] = numbers(sheet, count)
    if shares:
        values, signed = percentages(sheet, shares)
        titled = "%" in shares.header or names.mentions(shares.header, "percent, pct, porcent")
        # A spreadsheet shows 25% under such a header, but stores 0.25.
        if signed or (titled and (values > 1).any()):
            values = values / 100
            sheet.note(f"Took {quoted(shares.header)} as percentages.")
        columns["probability"] = values
    sheet.note_unused(sheet.free())
    return columns
