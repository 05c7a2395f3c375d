"""Asking the fits, so that every number in a report has one level and a known method."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from relbayes.errors import DataError, FitError, FitWarning
from relbayes.report.request import Request
from relbayes.report.words import Estimate, stated_percent
from relbayes.results.minimum_distance import MinimumDistance
from relbayes.results.mle import MLE

T = TypeVar("T")

MANY_FAILURES = 50  # with which confidence limits need no calibration
_MOST_PROFILED = 6  # parameters, beyond which a profile of the likelihood is slow


@contextlib.contextmanager
def collecting(messages: list[str]) -> Iterator[None]:
    """Add to `messages` what is warned of in the block. Other kinds of warning pass on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        yield
    for x in caught:
        if issubclass(x.category, FitWarning):
            messages.append(str(x.message))
        else:
            warnings.warn_explicit(x.message, x.category, x.filename, x.lineno)


def attempt(what: str, work: Callable[[], T], messages: list[str]) -> T | None:
    """The rest of a report stands without this part, so a failure is told and passed over."""
    try:
        with collecting(messages):
            return work()
    except FitError as error:
        messages.append(f"No {what}. {error}")
        return None


@dataclass
class Answers:
    """A request, and the fits that answer it.

    Attributes
    ----------
    fit
        The one whose intervals are to be quoted.
    cross_check
        A maximum-likelihood fit to set beside a posterior.
    doubts, remarks
        What bears on the quoted answers, and what bears only on the cross-check or a picture.
    """

    fit: Any
    request: Request
    cross_check: Any = None
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def level(self) -> str:
        return stated_percent(self.request.level)

    @property
    def mle(self) -> Any:
        return self.fit if isinstance(self.fit, MLE) else self.cross_check

    @cached_property
    def simulation(self) -> dict[str, Any]:
        """The keywords of a bootstrap."""
        names = "replicates", "random_seed", "progressbar"
        return {name: getattr(self.request, name) for name in names}

    @property
    def _ample(self) -> bool:
        records = self.mle.study.records
        return bool(records.n_failures >= MANY_FAILURES and not records.too_few)

    @cached_property
    def method(self) -> str:
        """Of the main confidence limits: calibrated, unless there is no need or no way."""
        if self.mle.DEFAULT_METHOD != "wald":
            return str(self.mle.DEFAULT_METHOD)
        if self._ample:
            return "likelihood"
        try:
            self.mle.study.simulate(self.mle.estimate, np.random.default_rng(0))
        except FitError:  # too large to simulate
            return "likelihood"
        except DataError:  # this one replicate made no valid table
            pass
        return "calibrated"

    @property
    def quick_method(self) -> str:
        """For all but the main answers, since each calibration refits the model many times."""
        if self.mle.DEFAULT_METHOD != "wald":
            return str(self.mle.DEFAULT_METHOD)
        many = len(self.mle.maximum.point) > _MOST_PROFILED
        return "wald" if many and self._ample else "likelihood"

    def options(self, fit: Any, main: bool = False) -> dict[str, Any]:
        if isinstance(fit, MLE):
            return {"method": self.method if main else self.quick_method, **self.simulation}
        return self.simulation if isinstance(fit, MinimumDistance) else {}

    def label(self, fit: Any, method: str | None = None) -> str:
        if isinstance(fit, MLE):
            method = (method or self.method).replace("likelihood", "likelihood ratio")
            return f"maximum likelihood, {method}"
        return "minimum distance" if isinstance(fit, MinimumDistance) else "posterior"

    def ask(
        self, question: str, *points: Any, of: Any = None, main: bool = False, **keywords: Any
    ) -> pd.DataFrame:
        """The answer of the quoted fit, or `of` another."""
        fit = self.fit if of is None else of
        return getattr(fit, question)(
            *points, level=self.request.level, **self.options(fit, main), **keywords
        )

    def both(self, question: str, *points: Any, **keywords: Any) -> pd.DataFrame:
        """A main answer: the quoted one, and the cross-check beside it, under their labels."""
        found = {self.label(self.fit): self.ask(question, *points, main=True, **keywords)}
        if (other := self.cross_check) is not None:
            found[self.label(other)] = attempt(
                "confidence intervals",
                lambda: self.ask(question, *points, of=other, main=True, **keywords),
                self.remarks,
            )
        return pd.concat(found, axis=1)

    def quoted(self, both: pd.DataFrame) -> pd.DataFrame:
        return both[both.columns[0][0]]

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        return self.both("quantile", self.request.quantiles, at=self.request.at)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Empty for an average, whose models share none."""
        found = attempt("estimates of the parameters", lambda: self.ask("summary"), self.doubts)
        return found if found is not None and "estimate" in found else pd.DataFrame()

    def number(self, row: Any, suffix: str = "", share: bool = False) -> str:
        """As in "1.4 times (90% interval 1.1 to 1.9)"."""
        value, interval = Estimate.of(row, share)
        return f"{value}{suffix} ({self.level} interval {interval})"

    def time(self, row: Any, span: bool = False) -> str:
        """As in "410 hours (90% interval 250 to 600)"."""
        (value, interval), clock = Estimate.of(row), self.request.clock
        return f"{clock.span(value) if span else clock(value)} ({self.level} interval {interval})"
