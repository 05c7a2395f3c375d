"""Other models of the same data: their ranking, and how far their answers spread."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relbayes._progress import tracked
from relbayes.choice.comparison import compare, read_candidates
from relbayes.errors import FitError
from relbayes.models.base import ReliabilityModel
from relbayes.processes.power_law.process import process_of
from relbayes.records.lives.records import LifeRecords
from relbayes.report import words
from relbayes.report.answers import Answers, collecting
from relbayes.report.exhibits import Finding, Table

# Gaps in the criterion: within the first a model fits about as well, and past the second it is out.
_PLAUSIBLE, _REJECTED = 4, 10


class Ranking(NamedTuple):
    """Maximum-likelihood fits by name, with `table` as `compare` gives it.

    `places` says where each stood among the candidates, and `left_out` why others have no score.
    """

    table: pd.DataFrame
    fits: dict[str, Any]
    places: dict[str, int]
    left_out: list[str]

    @property
    def criterion(self) -> str:
        return {"aic": "AIC", "aicc": "AICc"}[self.table.attrs["by"]]

    @property
    def gaps(self) -> pd.Series:
        return self.table["score"] - self.table["score"].min()


def rank(candidates: Sequence[Callable[[], ReliabilityModel]], progressbar: bool) -> Ranking | None:
    """Those that can be built, fitted and compared with the first such; None if there are none."""
    fits: dict[str, Any] = {}
    places, left_out = {}, []
    with collecting([]):  # the model that is reported gives its own warnings
        for i, build in tracked(enumerate(candidates), len(candidates), "Ranking", progressbar):
            try:
                name = words.model_name(model := build())
            except ValueError as error:
                left_out.append(str(error))
                continue
            try:
                read_candidates(dict([*fits.items()][:1]) | {name: model}, 0, False)
                if name not in fits:
                    fits[name], places[name] = model.fit_mle(progressbar=False), i
            except (FitError, ValueError) as error:
                why = "no maximum" if isinstance(error, FitError) else "a score on another scale"
                left_out.append(f"{words.capital(name)}: {why}.")
        if not fits:
            return None
        # AICc counts units, which understates what is known where each is observed many times.
        lives = isinstance(next(iter(fits.values())).study.records, LifeRecords)
        by = "aicc" if lives and all(np.isfinite(x.aicc) for x in fits.values()) else "aic"
        table = compare(fits, by, progressbar=False)
    return Ranking(table, fits, places, list(dict.fromkeys(left_out)))


def spread(answers: Answers, ranking: Ranking | None) -> Iterator[Finding]:
    if ranking is None or len(ranking.fits) < 2:
        return
    own, gaps = words.model_name(answers.fit.model), ranking.gaps
    best, estimates = gaps.index[0], _estimates(answers, ranking)
    text = f"Of {len(gaps)} models, the {best} fits best by {ranking.criterion}"
    text += ", and is the one reported." if own == best else f". The one reported is the {own}."
    if len(close := estimates.loc[gaps <= _PLAUSIBLE]) == 1:
        text += " No other comes close."
    else:
        spans = [_span(answers, what, x) for what, x in close.items() if np.isfinite(x).any()]
        text += f" The data cannot choose among the best {len(close)}"
        text += f", which put {words.joined(spans)}" if spans else ""
        text += ". The intervals above do not allow for that choice."
    yield text
    yield from _if_not_exponential(answers, ranking, own)
    answers.doubts.extend(_doubts(answers, ranking, own, estimates))

    scores = {
        f"Δ{ranking.criterion}": gaps.map("{:.1f}".format),
        "weight": ranking.table["weight"].map("{:.0%}".format),
    }
    left_out = " Left out: " * bool(ranking.left_out) + " ".join(ranking.left_out)
    yield Table(
        "The models compared",
        f"Maximum-likelihood estimates. Δ{ranking.criterion} is how much worse a model fits than "
        f"the best, allowing for its parameters: under {_PLAUSIBLE} is little.{left_out}",
        pd.DataFrame(scores).join(estimates).rename(index={own: f"{own} (reported)"}),
    )


def _span(answers: Answers, what: str, values: pd.Series) -> str:
    ends = " to ".join(dict.fromkeys(map(words.rounded, (values.min(), values.max()))))
    unit = answers.request.clock.unit if answers.fit.study.population.one_life else None
    return f"the {what} at {ends}" + (f" {unit}" if unit else "")


def _estimates(answers: Answers, ranking: Ranking) -> pd.DataFrame:
    request, fits = answers.request, {name: ranking.fits[name] for name in ranking.table.index}
    with collecting([]):
        if not answers.fit.study.population.one_life:
            age = max(request.times, default=float(f"{process_of(answers.fit.study).typical:.2g}"))
            counts = {name: x.mean_count(age)["estimate"].item() for name, x in fits.items()}
            return pd.DataFrame({f"mean events by {request.clock(words.exact(age))}": counts})
        shares = np.array(request.quantiles)
        rows = [x.lives_at_estimate(request.at).quantile(shares)[0] for x in fits.values()]
    return pd.DataFrame(rows, ranking.table.index, list(map(words.quantile_name, shares)))


def _doubts(answers: Answers, ranking: Ranking, own: str, estimates: pd.DataFrame) -> Iterator[str]:
    gaps, clock = ranking.gaps, answers.request.clock
    if gaps.get(own, 0) > _REJECTED:
        yield (
            f"The data clearly prefer another model to the one reported: {gaps.index[0]}, by "
            f"{gaps[own]:.0f} in {ranking.criterion}."
        )
    if not answers.fit.study.population.one_life:
        return
    rivals = estimates.loc[gaps <= _PLAUSIBLE].drop(own, errors="ignore")
    for what, (_, row) in zip(rivals, answers.quoted(answers.quantiles).iterrows(), strict=True):
        if len(outside := rivals[what][~rivals[what].between(row["lower"], row["upper"])]):
            time = outside.iloc[0]
            puts = f"puts it at {clock(words.rounded(time))}" if time < np.inf else "gives none"
            yield (
                f"The {what} depends on the choice of model. One that fits about as well, "
                f"{outside.index[0]}, {puts}, outside the interval quoted."
            )


def _if_not_exponential(answers: Answers, ranking: Ranking, own: str) -> Iterator[str]:
    if own == "exponential" and ranking.gaps.get("Weibull", np.inf) <= _PLAUSIBLE:
        p, at, level = answers.request.quantiles[0], answers.request.at, answers.request.level
        row = ranking.fits["Weibull"].quantile(p, level, at=at, method="likelihood").iloc[0]
        yield (
            "The exponential takes the failure rate to be constant, which makes its intervals "
            "narrow, and the data do not prove that. The Weibull leaves it open, and puts the "
            f"{words.quantile_name(p)} at {answers.time(row)}. That is the safer one to quote "
            "unless the rate is known to be constant."
        )
