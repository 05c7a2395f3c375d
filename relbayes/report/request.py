"""What a report is asked to give."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from relbayes._arguments import integer_seed, number, numbers, probabilities, tails
from relbayes._sizes import checked_size
from relbayes._types import At, Seed
from relbayes.models.base import ReliabilityModel
from relbayes.records.panels.records import PanelRecords
from relbayes.report.words import Clock


class Request(NamedTuple):
    """The keywords of `fit.report`, checked."""

    title: str | None
    level: float
    clock: Clock
    quantiles: list[float]
    times: list[float]
    horizons: list[float]
    at: At
    replicates: int | None
    random_seed: int
    progressbar: bool


def checked_request(
    model: ReliabilityModel,
    *,
    title: Any = None,
    level: float = 0.9,
    time_unit: str | None = None,
    quantiles: ArrayLike | None = None,
    times: ArrayLike | None = None,
    horizons: ArrayLike | None = None,
    at: At = None,
    replicates: int | None = None,
    random_seed: Seed = 1,
    progressbar: bool = True,
) -> Request:
    """Whatever could not be answered is refused here, before any fitting."""
    study = model.study
    tails(level := number("level", level))
    if at is not None and not isinstance(at, Mapping):
        raise ValueError(f"at must name the conditions, as in at={{'temp_c': 40}}; got {at!r}.")
    model.life(study.starts[0], at=at)
    ages = _times("times", times, "ages")
    ahead = _times("horizons", horizons, "times from now")
    if ahead and study.population.one_life and not study.survivors:
        raise ValueError(
            "horizons are for a forecast of the units in service, and these data have none."
        )
    if quantiles is None:
        quantiles = [0.1, 0.25, 0.5] if isinstance(study.records, PanelRecords) else [0.1, 0.5]
    shares = probabilities("quantiles", quantiles).tolist()
    if not shares or not all(0 < p < 1 for p in shares):
        raise ValueError(f"quantiles must lie strictly between 0 and 1; got {quantiles!r}.")
    return Request(
        title=None if title is None else str(title),
        level=level,
        clock=Clock.of(study.records.time_label, time_unit),
        quantiles=list(dict.fromkeys(shares)),
        times=ages,
        horizons=ahead,
        at=at or None,
        replicates=None if replicates is None else checked_size("replicates", replicates),
        random_seed=integer_seed(random_seed),
        progressbar=progressbar,
    )


def _times(name: str, given: ArrayLike | None, meaning: str) -> list[float]:
    times = [] if given is None else numbers(name, given).tolist()
    if not all(0 <= x < float("inf") for x in times):
        raise ValueError(f"{name} are for {meaning}, so they must be finite, and not negative.")
    return list(dict.fromkeys(times))
