"""Units whose ages come from dates: shipped or installed, and failed or returned."""

import datetime as dt

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Blank, Choice, Doubt, Misfit, as_covariates
from relbayes.data.reading.keywords import DAYS_IN
from relbayes.data.reading.life import fates, lookalikes
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import gaps
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.reading.statuses import FAILED, INTERVAL, LEFT, SURVIVED
from relbayes.data.validation import quoted

_START_STEMS = """ship, sold., sale., deliver, dispatch, purchas, install, instal, commission,
    deploy, activat, envio., enviad, venta., vendid, entrega, compra., despach, embarque."""
_END_STEMS = "remov, retir, scrap, decommission, withdr, baja., desech"


def fits(sheet: Sheet) -> bool:
    """Whether some column dates the units' start."""
    return bool(_starts(sheet))


def _dated(sheet: Sheet, *roles: str) -> list[Column]:
    return [column for column in sheet.candidates(*roles) if dates.is_dated(column)]


def _starts(sheet: Sheet) -> list[Column]:
    worded = [
        c for c in sheet.free() if names.mentions(c.header, _START_STEMS) and dates.is_dated(c)
    ]
    return sheet.candidates("installed") or _dated(sheet, "lower") or worded


def _failures(sheet: Sheet) -> list[Column]:
    """The columns that date failures. A return under warranty is one."""
    worded = [c for c in sheet.free() if names.fate(c.header) == "failed" and dates.is_dated(c)]
    return sheet.candidates("failure date") + _dated(sheet, "failed") or worded


def read(sheet: Sheet) -> LifeColumns:
    """Ages from the first date to the last, or to the data freeze."""
    first = sheet.take("installed", _starts(sheet))
    failures = _failures(sheet)
    ends = sheet.candidates("end date") + _dated(sheet, "upper")
    last = sheet.take("ended", failures or ends or _only_other_date(sheet))
    if first is None or last is None:
        raise sheet.lacks("ended" if first else "installed")
    freeze = sheet.keywords.get("freeze")
    if isinstance(freeze, str) and not dates.moments(freeze):
        sheet.used["freeze"] = sheet.named(freeze, "freeze")
    frozen = sheet.take("freeze") if freeze is None else sheet.used.get("freeze")
    removed = sheet.used.get("censored")
    removed = removed if removed and dates.is_dated(removed) else None
    given = [column for column in (first, last, frozen, removed) if column]
    moments = dict(zip(given, dates.seconds(sheet, given), strict=True))
    start, end = moments[first], moments[last]
    stop = moments[frozen] if frozen else np.full(len(start), np.nan)
    if freeze is not None and not frozen:
        stop[:] = dates.freeze_seconds(freeze, sheet.keywords.get("date_order"))

    found = None if removed else fates.read(sheet, needed=last not in failures)
    if not found and last not in failures and "ended" not in sheet.keywords:
        reasons = filter(lookalikes.looks_like_status, sheet.free()[:50])
        choices = [choice for column in reasons for choice in statuses.code_choices(sheet, column)]
        raise Doubt(
            f"Column {quoted(last.header)} may date failures or removals: a status would tell.",
            [*choices, Choice({"ended": last.header}, "every date in it is a failure")],
        )
    states = found.states if found else np.where(np.isnan(end), SURVIVED, FAILED)
    failed = states != SURVIVED
    sheet.refuse(last, states == INTERVAL, "has one date for an interval", "give ages", Misfit)
    sheet.refuse(first, np.isnan(start), "is missing", "fill it in or remove the row")
    sheet.refuse(last, failed & np.isnan(end), "is missing for a failure", "give its date")
    sheet.refuse(
        last, end < start, "is before the installation", "correct one of the dates", Misfit
    )
    if removed:
        end = np.where(failed, end, moments[removed])
    else:
        _ask_about_removals(sheet, np.isnan(end))
    if (unwatched := np.isnan(end) & np.isnan(stop)).any():
        raise _freeze_doubt(sheet, last, unwatched, np.nanmax([start, end]))
    for column, moment in ((first, start), (last, end)):
        sheet.refuse(column, moment > stop, "is after the data freeze", "correct it, or freeze=")
    unit = sheet.keywords.get("time_unit", "days")
    sheet.note(f"Ages are in {unit} since installation; time_unit= changes that.")
    age = (np.where(np.isnan(end), stop, end) - start) / round(86_400 * DAYS_IN[unit])
    return LifeColumns(age, unit, failed, left=states == LEFT, modes=found.modes if found else None)


def _only_other_date(sheet: Sheet) -> list[Column]:
    dated = dates.dated_columns([*sheet.used.values(), *sheet.free()])
    others = [c for c in dated if c in sheet.free() and "freeze" not in c.roles]
    return others if len(others) == 1 else []


def _freeze_doubt(sheet: Sheet, last: Column, unwatched: np.ndarray, latest: float) -> Doubt:
    """The latest date in the table is no answer: survivors were watched beyond it."""
    stand_in = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=min(latest + 1, 2.5e11))
    choices = [
        Choice({"freeze": column.header}, f"they were watched up to {quoted(column.header)}")
        for column in sheet.free()
        if dates.is_dated(column) and not gaps(column)[unwatched].any() and len(column.values) == 1
    ]
    blank = Choice({"freeze": Blank("'YYYY-MM-DD'", stand_in)}, "they were still working then")
    remedy = "give the date up to which these units were watched"
    return Doubt(sheet.finding(last, unwatched, "is empty", remedy), [*choices, blank])


def _ask_about_removals(sheet: Sheet, open_ended: np.ndarray) -> None:
    """Another date, on units that did not fail, may be that on which they left."""
    for column in filter(dates.is_dated, sheet.free()):
        filled = ~dates.undated(column)
        named = names.mentions(column.header, _END_STEMS) or column.roles & {
            "end date",
            "upper",
        }
        if (filled & open_ended).any() and (named or not (filled & ~open_ended).any()):
            raise Doubt(
                f"Column {quoted(column.header)} has dates for units that did not fail.",
                [
                    Choice({"censored": column.header}, "they left the study then"),
                    as_covariates([column.header]),
                ],
            )


def fates_beside(sheet: Sheet, clock: Column, time: np.ndarray) -> fates.Fates | None:
    """Beside a column of ages and no status, the units that failed are those with a date for it."""
    if "ended" not in sheet.used and (
        sheet.keywords.get("failed") is False
        or sheet.used.keys() & {"failed", "censored"}
        or fates.has_status(sheet)
    ):
        return None
    found = [column for column in _failures(sheet) if dates.undated(column).any()]
    if "ended" not in sheet.used and (
        not found
        or any(c not in found for c in sheet.candidates("failed", "censored", "censoring"))
    ):
        return None
    last = sheet.take("ended", found)
    if last is None:
        return None
    odd = last.spread((not dates.moments(cell) for cell in last.distinct[1]), bool)
    sheet.refuse(last, odd, "is not a date", "write it as 2024-01-31, or leave it empty")
    if "time" not in sheet.keywords and len(starts := _starts(sheet)) == 1:
        _ask_if_ages_differ(sheet, clock, time, starts[0], last)
    sheet.note(f"Units with no date in {quoted(last.header)} are survivors.")
    return fates.Fates(np.where(dates.undated(last), SURVIVED, FAILED))


def _ask_if_ages_differ(
    sheet: Sheet, clock: Column, time: np.ndarray, first: Column, last: Column
) -> None:
    """A column of days may run on to today, past the failure."""
    titled = names.time_unit(clock.header)
    units = [titled] if titled else ["days", "weeks", "months", "years", "hours"]
    if titled not in (None, "days", "weeks", "months", "years"):
        return  # hours and miles measure use, which dates cannot check
    spans = [
        {order: end[order] - start[order] for order in start.keys() & end.keys()}
        for start, end in zip(
            *(column.spread(map(dates.moments, column.distinct[1])) for column in (first, last)),
            strict=True,
        )
    ]
    days = (
        np.array([[span.get(o, np.nan) for span in spans] for o in ("dmy", "mdy", "ymd")]) / 86_400
    )
    differ = [
        ~dates.undated(last) & ~(np.abs(days / DAYS_IN[unit] - time) <= 1 + 0.02 * time).any(axis=0)
        for unit in units
    ]
    if (odd := min(differ, key=np.sum)).any():
        dating = {"installed": first.header, "ended": last.header, "covariates": [clock.header]}
        raise Doubt(
            sheet.finding(clock, odd, "is not the time between the dates"),
            [
                Choice({"time": clock.header}, "it is the age at failure all the same"),
                Choice(dating, "the dates are right"),
            ],
        )
