"""Prior and posterior predictive checks."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import integer_seed
from relbayes._progress import tracked
from relbayes._sizes import BYTES_PER_CHECKED_REPLICATE, checked_size
from relbayes._types import Array, Arrays, Rng, Seed, pick, size_of
from relbayes.errors import DataError, FitError, warn
from relbayes.misfit.law import chi_square_row, lack_of_fit
from relbayes.models.base import ReliabilityModel
from relbayes.plots.checks import predictive
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior
from relbayes.results.text import Printable
from relbayes.study import DataSummary, Study

_SURPRISING = 0.01  # in either tail


class Check(Printable):
    """The data beside replicates of the study that the model generated."""

    def __init__(
        self,
        title: str,
        observed: DataSummary,
        replicates: Sequence[DataSummary],
        lost: int,
        law: tuple[float, int] | None = None,
    ) -> None:
        self.title, self.observed = title, observed
        self._replicates, self._lost, self._law = replicates, lost, law

    @property
    def table(self) -> pd.DataFrame:
        """By test statistic: the `observed` value, and how it sits among the replicates'.

        `lower`, `median` and `upper` are their 2.5%, 50% and 97.5% points. `p_value` is the share
        above the observed value, ties counting half, among the `replicates` that define the
        statistic. It is `flagged` if under 1% of them are as extreme, on either side. The lack of
        fit of a law is a likelihood ratio, which is judged by its chi-square and not by replicates.
        """
        rows: dict[str, tuple[Any, ...]] = {}
        for name, observed in self.observed.statistics.items():
            values = np.array([x.statistics.get(name, np.nan) for x in self._replicates])
            values = values[~np.isnan(values)]
            if np.isnan(observed) or not values.size:
                continue
            tied = np.isclose(values, observed, rtol=1e-9, atol=0)
            above, level = np.mean((values > observed) & ~tied), np.mean(tied)
            rows[name] = (
                observed,
                *np.quantile(values, [0.025, 0.5, 0.975], method="inverted_cdf"),
                above + level / 2,
                len(values),
                bool(min(above + level, 1 - above) < _SURPRISING),
            )
        if self._law:
            row = chi_square_row(*self._law)
            rows["lack of fit of the law of stress"] = (*row, 0, bool(row[-1] < _SURPRISING))
        columns = ["observed", "lower", "median", "upper", "p_value", "replicates", "flagged"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    @property
    def flagged(self) -> list[str]:
        """The statistics that the model fails to reproduce. Empty if it passes."""
        table = self.table
        return list(table.index[table["flagged"].to_numpy(bool)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the data against the spread of the replicates."""
        return predictive(self, ax)

    @functools.cached_property
    def curves(self) -> dict[str, Array]:
        missing = np.full(len(self.observed.x), np.nan)
        return {
            label: np.array([x.curves.get(label, missing) for x in self._replicates])
            for label in self.observed.curves
        }

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        lines = [self.title, f"{len(self._replicates):,} replicates of the study"]
        if self._lost:
            lines[1] += f"; {self._lost:,} more were too extreme to simulate"
        flagged = "; ".join(self.flagged)
        lines.append(
            f"The model does not reproduce: {flagged}" if flagged else "Nothing is flagged"
        )
        return lines, self.table


def check(
    subject: ReliabilityModel | Posterior | MLE,
    replicates: int = 500,
    *,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Check:
    """Compare the data with replicates from the model, censored and inspected as they were.

    A model is checked with draws from its prior, a posterior with its own draws, and a
    maximum-likelihood fit at its estimate.
    """
    rng = np.random.default_rng(integer_seed(random_seed))
    replicates = checked_size("replicates", replicates, bytes_each=BYTES_PER_CHECKED_REPLICATE)
    title, draws = _draws(subject, replicates, rng)
    study = subject.study
    outcomes = tracked(
        _summaries(study, draws, rng), replicates, "Simulating replicates", progressbar
    )
    summaries = []
    for outcome in outcomes:
        if isinstance(outcome, DataSummary):
            summaries.append(outcome)
    if not summaries:
        raise FitError(f"No replicate could be simulated. {outcome}")
    if study.added:
        title += f", of the model's own data alone (not of {', '.join(study.added)})"
        if isinstance(subject, ReliabilityModel):
            warn(f"The prior check ignores {', '.join(study.added)}, which you added to the model.")
    observed = study.records.summarise(study.records.tables)
    law = None if isinstance(subject, ReliabilityModel) else lack_of_fit(study)
    return Check(title, observed, summaries, replicates - len(summaries), law)


def _summaries(
    study: Study, draws: Arrays, rng: Rng, at_once: int | None = None
) -> Iterator[DataSummary | Exception]:
    """For each draw, its replicate's summary; or why not, as a vague prior's lives may overflow."""
    step = at_once or study.design.at_once
    for start in range(0, size_of(draws), step):
        batch = pick(draws, slice(start, start + step))
        try:
            with np.errstate(all="ignore"):
                drawn = study.design.one_by_one(study.population, batch, rng)
        except (DataError, FitError) as error:
            yield from [error] if step == 1 else _summaries(study, batch, rng, at_once=1)
            continue
        for replicate in drawn:
            try:
                with np.errstate(all="ignore"):
                    summary: DataSummary | Exception = study.records.summary_of(replicate)
            except (DataError, FitError) as error:
                summary = error
            yield summary


def _draws(subject: Any, size: int, rng: Rng) -> tuple[str, Arrays]:
    if isinstance(subject, ReliabilityModel):
        return "Prior predictive check", subject.study.draw_prior(size, rng)
    if not isinstance(subject, Posterior | MLE):
        raise TypeError(
            f"check() takes a model, or what fit() or fit_mle() gave; got {type(subject).__name__}."
        )
    available = size_of(subject.draws)
    chosen = rng.choice(available, size, replace=size > available)
    title = (
        "Predictive check at the estimate"
        if isinstance(subject, MLE)
        else "Posterior predictive check"
    )
    return title, pick(subject.draws, chosen)
