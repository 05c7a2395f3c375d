"""The events of systems that are repaired and carry on."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes._arguments import numbers, tails
from relbayes.data import validation as checks
from relbayes.data.mean_cumulative import mean_cumulative
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.recurrent import open_log, read_log
from relbayes.data.reading.sheet import Sheet
from relbayes.data.spells import Spells
from relbayes.data.table import Source, Table
from relbayes.data.trend import TrendTest, laplace_test
from relbayes.data.validation import ARRAYS, Origin, counted, listed
from relbayes.errors import DataError, warn

MOST_EVENTS = 10_000_000


class RecurrentData(Table):
    """A repair log: the ages at which each system had events, and the age at which its watch ended.

    Rows are sorted by system, in order of first appearance, and then by time. Events of one system
    at one age are put on one row.

    Parameters
    ----------
    system : array_like
        The label of each row's system, text or a number. One label serves for a single system.
    time : array_like
        The system's age, and not the time since its last event.
    events : array_like
        How many events happened at that age. Each system needs one row with 0, which ends its
        watch; a system without events is that row alone.
    entry : array_like, optional
        The age at which the system's watch began, the same on all its rows. By default 0.

    Attributes
    ----------
    system, time, events, entry : ndarray
        One for each row.
    systems : ndarray
        The distinct labels.
    n_systems, n_events : int

    Examples
    --------
    >>> RecurrentData(["a", "a", "a", "b"], [120, 410, 500, 350], [1, 1, 0, 0])
    RecurrentData: 2 systems: 2 events, watched to ages 350 to 500
    """

    system: np.ndarray
    time: np.ndarray
    events: np.ndarray
    entry: np.ndarray
    systems: np.ndarray
    n_systems: int
    n_events: int
    spells: Spells  # internal

    _content = ("time", "events", "entry", "system")

    def __init__(
        self, system: ArrayLike, time: ArrayLike, events: ArrayLike, entry: ArrayLike | None = None
    ) -> None:
        self._fill(system, time, events, entry)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read a repair log from a file or a DataFrame of any kind that `LifeData.read` takes.

        A row is an event, at an age or on a date. The end of each system's watch is a row of its
        own, a column, or `end`. A log that does not settle its own meaning raises a `DataError`
        that shows each reading and the keywords that choose it.

        Other Parameters
        ----------------
        system, time, events, count, entry : str or False
            The column for each role, or False for none. `time` holds ages or dates. `events` holds
            numbers of events, with 0 for an end, or words such as "Repair" and "End". `count` gives
            the number of events beside such words.
        end : str, number or date
            Where the watch ends for systems with no end of their own: a column, an age, a date, or
            "last event" for a test that was stopped at a failure.
        installed : str or date
            For a log of dates, when the systems were new: a column, or one date for all.
        status : dict
            From words of the `events` column to "event", "end", "entry" or "ignore".
        censored_value : str, number or list
            The words or codes that end a watch; any other is an event.
        cumulative : bool
            False if the times are those since the system's previous row, and not ages.
        date_order : {"dmy", "mdy", "ymd"}
        time_unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            The unit of ages worked out from dates or durations.
        merge_labels : bool
            Whether labels that differ only in letter case are the same.
        sheet, header, skip, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        return read_or_ask(open_log(source, keywords), cls._from_sheet)

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        *columns, time_label = read_log(sheet)
        return cls._filled(*columns, time_label=time_label, notes=sheet.report())

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        columns = cls._columns(frame, "system", "time", "events")
        return cls._filled(*columns, frame.get("entry"), time_label=time_label)

    def _fill(
        self, system: Any, time: Any, events: Any, entry: Any = None, origin: Origin = ARRAYS
    ) -> Self:
        time = checks.floats(time, "time", origin)
        if not len(time):
            raise DataError("The table has no rows: give at least one system and its end.")
        checks.require_ages(time, "time", origin)
        entry = checks.floats(0 if entry is None else entry, "entry", origin, len(time))
        checks.require_ages(entry, "entry", origin)
        events = _checked_events(events, origin, len(time))
        codes, systems = pd.factorize(checks.labels(system, "system", origin, len(time)))
        _require_one_watch(codes, systems, time, events, entry, origin)

        order = np.lexsort((events == 0, time, codes))
        keys = np.column_stack([codes, time, events == 0])[order]
        starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        events, kept = np.add.reduceat(events[order], starts), order[starts]
        codes, time, entry = codes[kept], time[kept], entry[kept]
        ends = events == 0
        spells = Spells(entry[ends], time[ends], codes[~ends], time[~ends], events[~ends])
        for array in spells:
            array.flags.writeable = False
        return self._set(
            system=systems[codes],
            time=time,
            events=events,
            entry=entry,
            systems=systems,
            n_systems=len(systems),
            n_events=int(events.sum()),
            spells=spells,
        )

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``system, time, events, entry``."""
        names = "system", "time", "events", "entry"
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def select(self, systems: Any) -> Self:
        """The records of one system or several, by label, in the table's own order."""
        wanted = pd.Index(systems if pd.api.types.is_list_like(systems) else [systems])
        if len(unknown := wanted[~wanted.isin(self.systems)]):
            raise DataError(
                f"There is no system {listed(unknown)}; the systems are {listed(self.systems, 20)}."
            )
        return self.from_frame(self.to_frame()[pd.Index(self.system).isin(wanted)], self.time_label)

    def mean_cumulative(self, t: ArrayLike | None = None, level: float = 0.95) -> pd.DataFrame:
        """Nelson's estimate of the mean number of events that a system has had by each age.

        It is ``Σ_s d_s/r_s`` over the ages s up to t, at which the r_s systems then watched had
        d_s events. It assumes no model: not even that the events are a Poisson process.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default those of the events. Beyond every watch the answer is NaN.

        Returns
        -------
        DataFrame
            `time`, the systems `at_risk`, the `estimate`, its `std_error` by Lawless and Nadeau
            (1995), and pointwise `lower` and `upper` limits, formed on the log scale. The error
            comes from how systems differ, so there are no limits where only one is watched.
        """
        ages = None if t is None else numbers("t", t)
        table = mean_cumulative(self.spells, ages, tails(level)[1])
        starts, stops = self.spells.unwatched
        if (starts < table["time"].max()).any():
            warn(
                f"No system was watched from age {starts[0]:g} to {stops[0]:g}, so the estimate "
                "leaves out the events of those ages. Use its rises, or a PowerLawModel."
            )
        return table

    def trend_test(self) -> TrendTest:
        """Laplace's test of whether events come faster, or slower, as the systems age.

        With no trend, an event is as likely at any age in its system's watch (S, T], whatever that
        system's own rate. The statistic ``Σ d (t − (S + T)/2) / √(Σ d² (T − S)²/12)``, over the
        ages t with d events, is then near standard normal. An event that ends a watch is left out.

        Returns
        -------
        TrendTest
            The `statistic`, which is positive if the systems worsen, and its two-sided `p_value`.
        """
        return laplace_test(self.spells)

    def headline(self) -> str:
        first, last = self.spells.end.min(), self.spells.end.max()
        ends = f"age {last:g}" if first == last else f"ages {first:g} to {last:g}"
        late = np.count_nonzero(self.spells.entry)
        return (
            f"{counted(self.n_systems, 'system')}: {counted(self.n_events, 'event')}, "
            f"watched to {ends}{f', {late:,} not from new' if late else ''}"
        )


def _checked_events(values: Any, origin: Origin, length: int) -> np.ndarray:
    events = checks.floats(values, "events", origin, length)
    checks.require_finite(events, "events", origin)
    odd = (events < 0) | (events % 1 != 0)
    remedy = "give whole numbers, with 0 for the end of a watch"
    origin.refuse(odd, "events", "is not a number of events", remedy, events)
    if events.max() > MOST_EVENTS or events.sum() > MOST_EVENTS:
        raise DataError(f"The table has more than {MOST_EVENTS:,} events, which is the limit.")
    return events.astype(np.int64)


def _require_one_watch(
    codes: np.ndarray,
    systems: np.ndarray,
    time: np.ndarray,
    events: np.ndarray,
    entry: np.ndarray,
    origin: Origin,
) -> None:
    """Each system is watched over one span of ages, which holds all its events."""
    ends = events == 0
    end = np.full(len(systems), np.inf)
    np.minimum.at(end, codes[ends], time[ends])
    if (endless := np.isinf(end)).any():
        raise DataError(
            f"The watch of system {listed(systems[endless])} has no end "
            f"({origin.where(endless[codes])}): add a row with 0 events at the age up to which it "
            "was watched, even if that is the age of its last event."
        )
    first_entry = entry[np.unique(codes, return_index=True)[1]]
    later, happened = time > end[codes], ~ends
    for bad, column, fault, remedy in (
        (entry != first_entry[codes], "entry", "changes within a system", "give each system one"),
        (
            ends & later,
            "time",
            "ends a system's watch for a second time",
            "keep only the last row with 0 events, or give another system another label",
        ),
        (
            happened & later,
            "time",
            "has an event after the end of its system's watch",
            "give ages, and not times between events, and end each watch last; a date with no time "
            "of day means its start",
        ),
        (
            happened & (time == 0),
            "time",
            "has an event at age 0",
            "remove it if it was a fault on delivery, or give the age more exactly",
        ),
        (
            (time < entry) | (happened & (time == entry)),
            "time",
            "is not after the system's entry",
            "remove events from before the watch began, or put the entry before its first event",
        ),
    ):
        origin.refuse(bad, column, fault, remedy, entry if column == "entry" else time)
    if not (end > first_entry).any():
        raise DataError("No system was watched for any time: each end is at its entry.")
