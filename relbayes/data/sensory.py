"""Consumers' answers on samples stored for different times."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes.data import validation as checks
from relbayes.data.covariates import GroupedCovariates, covariate_frame, rows_of
from relbayes.data.life import LifeData
from relbayes.data.reading.panels import open_sensory, read_sensory
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.sheet import Sheet
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS, Origin, counted, listed
from relbayes.errors import DataError

_OWN_COLUMNS = ("consumer", "time", "accepted")


class SensoryData(Table, GroupedCovariates):
    """A sensory panel: an answer on each row. Consumers may have tasted different times.

    Accepting the fresh sample (time 0) says nothing about shelf life, so those rows are dropped.
    Consumers who rejected it are set aside. The other rows are sorted by consumer, in order of
    first appearance, and then by time.

    Parameters
    ----------
    consumer : array_like
        The label of each answer's consumer, text or a number.
    time : array_like
        How long the sample had been stored.
    accepted : array_like
        1 or True for accepted, 0 or False for rejected. A missing answer is a gap.
    covariates : DataFrame or dict, optional
        Stresses and labels, matched to the rows by position and sorted with them.

    Attributes
    ----------
    consumer, time, accepted : ndarray
        One for each answer.
    consumers : ndarray
        The distinct labels.
    codes : ndarray
        Each answer's position in `consumers`.
    n_consumers : int
    set_aside : tuple
        The labels of those who rejected the fresh sample.
    """

    consumer: np.ndarray
    time: np.ndarray
    accepted: np.ndarray
    consumers: np.ndarray
    codes: np.ndarray
    n_consumers: int
    set_aside: tuple[Any, ...]
    _covariates_aside: pd.DataFrame | None = None

    _content = ("time", "accepted", "codes", "consumers", "set_aside", "_covariates")

    def __init__(
        self, consumer: ArrayLike, time: ArrayLike, accepted: ArrayLike, covariates: Any = None
    ) -> None:
        self._fill(consumer, time, accepted, covariates)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read a panel from a file or a DataFrame of any kind that `LifeData.read` takes.

        The table is long (a row for each answer) or wide (a row or a column for each consumer).
        Answers are 1/0, true/false, yes/no, sí/no or accepted/rejected.

        Other Parameters
        ----------------
        consumer, time, accepted, rejected : str
            The column for each role. Under `rejected`, a yes is a rejection.
        accepted_value : str, number or list
            The answers that mean acceptance; any other is a rejection.
        covariates : list of str
            Columns to keep as covariates, whatever they look like. The rest are kept too.
        layout : {"long", "wide"}
        times : list of float
            The times of a wide table's columns, if its headers do not give them.
        merge_labels : bool
            Whether labels that differ only in letter case are the same.
        time_unit : str
            The unit for a column of durations: by default its header's, or days.
        sheet, header, skip, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        return read_or_ask(open_sensory(source, keywords), cls._from_sheet)

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        panel = read_sensory(sheet)
        columns = panel.label, panel.time, panel.value, panel.covariates, panel.origin
        return cls._filled(*columns, time_label=panel.time_label, notes=sheet.report())

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        columns = cls._columns(frame, *_OWN_COLUMNS)
        return cls._filled(*columns, frame.drop(columns=list(_OWN_COLUMNS)), time_label=time_label)

    def _fill(
        self,
        consumer: Any,
        time: Any,
        accepted: Any,
        covariates: Any = None,
        origin: Origin = ARRAYS,
    ) -> Self:
        time = checks.floats(time, "time", origin)
        answer = checks.floats(accepted, "accepted", origin, len(time))
        consumer = checks.labels(consumer, "consumer", origin, len(time))
        covariates = covariate_frame(covariates, len(time), _OWN_COLUMNS)
        given = ~np.isnan(answer)
        checks.require_ages(np.where(given, time, 0), "time", origin)
        accepted = checks.flags(np.where(given, answer, 0), "accepted", origin, len(time))

        _, _, everyone = checks.grouped(consumer, time)
        person = pd.Index(everyone).get_indexer(consumer)
        rejections = np.flatnonzero(given & (time == 0) & ~accepted)
        aside, first = np.unique(person[rejections], return_index=True)
        kept = given & (time > 0) & ~np.isin(person, aside)
        if not given.any():
            raise DataError("The panel has no answers: give at least one.")
        if not kept.any():
            raise DataError(
                "The panel has no answer on a stored sample from a consumer who did not reject "
                "the fresh one: check that 1 or yes means accepted."
            )
        notes = []
        if len(aside):
            notes.append(f"Set aside for rejecting the fresh sample: {listed(everyone[aside])}.")
        if not given.all():
            gaps = counted(int((~given).sum()), "missing answer")
            notes.append(f"Skipped {gaps}, in {origin.where(~given)}.")
        if len(silent := np.setdiff1d(person, np.append(person[kept], aside))):
            notes.append(f"No answer on a stored sample from: {listed(everyone[silent])}.")
        order, codes, consumers = checks.grouped(consumer[kept], time[kept])
        return self._set(
            consumer=consumers[codes],
            time=time[kept][order],
            accepted=accepted[kept][order],
            consumers=consumers,
            codes=codes,
            n_consumers=len(consumers),
            set_aside=tuple(everyone[aside].tolist()),
            notes=tuple(notes),
            _covariates=rows_of(covariates, np.flatnonzero(kept)[order]),
            _covariates_aside=rows_of(covariates, rejections[first]),
        )

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``consumer, time, accepted`` and then the covariates.

        Each consumer who was set aside has one row at the end: a rejection at time 0.
        """
        aside = np.array(self.set_aside, self.consumer.dtype)
        zeros = np.zeros(len(aside), np.int64)
        frame = pd.DataFrame(
            {
                "consumer": np.append(self.consumer, aside),
                "time": np.append(self.time, zeros),
                "accepted": np.append(self.accepted, zeros),
            }
        )
        covariates = self.covariates
        if self.set_aside and self._covariates_aside is not None:
            covariates = pd.concat([covariates, self._covariates_aside], ignore_index=True)
        return pd.concat([frame, covariates], axis=1)

    def to_intervals(self) -> LifeData:
        """Each consumer's rejection time as an interval, after Hough et al. (2003).

        It runs from the last acceptance before the first rejection, or from 0, to the first
        rejection after the last acceptance, or to infinity: answers 1, 0, 1, 0, 0 give
        ``(t1, t4]``. There is a row for each consumer, in the order of `consumers`.
        """
        first = np.searchsorted(self.codes, np.arange(self.n_consumers))

        def earliest(mask: np.ndarray) -> np.ndarray:
            return np.minimum.reduceat(np.where(mask, self.time, np.inf), first)

        def latest(mask: np.ndarray) -> np.ndarray:
            return np.maximum.reduceat(np.where(mask, self.time, 0), first)

        yes, no = self.accepted, ~self.accepted
        lower = latest(yes & (self.time < earliest(no)[self.codes]))
        upper = earliest(no & (self.time > latest(yes)[self.codes]))
        return LifeData.from_intervals(lower, upper).with_time_label(self.time_label)

    def with_answers(self, accepted: np.ndarray) -> Self:
        """The same consumers and samples, with other answers."""
        return self._changed(accepted=accepted, set_aside=(), notes=())

    def headline(self) -> str:
        accepted = int(self.accepted.sum())
        return (
            f"{counted(self.n_consumers, 'consumer')}: {counted(accepted, 'sample')} accepted, "
            f"{len(self) - accepted:,} rejected"
            + (f"; {counted(len(self.set_aside), 'consumer')} set aside" if self.set_aside else "")
        )
