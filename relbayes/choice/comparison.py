"""Ranking models of one data set."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relbayes._arguments import integer_seed, number
from relbayes._progress import tracked
from relbayes._types import Array, Seed
from relbayes.choice.posteriors import by_doubt, importance_groups, posterior_of
from relbayes.data import LifeData
from relbayes.data.table import Source, is_frame
from relbayes.errors import FitError, one_of, warn
from relbayes.families.named import NAMED
from relbayes.families.reading import family_of
from relbayes.inference.criteria import CRITERIA
from relbayes.inference.importance import PARETO_LIMIT
from relbayes.inference.loo import leave_one_out
from relbayes.models.base import ReliabilityModel
from relbayes.models.life import LifeModel
from relbayes.results.fit import Fit
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

Subject = ReliabilityModel | Posterior | MLE
Subjects = Mapping[Any, Subject] | Sequence[Subject]


class _Default(str):
    """A default that can be told from the same word, typed."""


DEFAULT_SCORE = _Default("evidence")


class _EveryFamily(dict[Any, LifeModel]):
    """Candidates that nobody picked, so that one with no maximum needs a note, and no warning."""


@dataclass
class Candidate:
    """A model, and the fit of it that the user may have made already."""

    model: ReliabilityModel
    fit: Posterior | MLE | None
    seed: int
    progressbar: bool
    picked: bool = True
    doubted: bool = False
    lots: Array | None = None  # each row's, if any candidate has lots

    @property
    def left_out(self) -> Array:
        """How many of what cross-validation leaves out each of its rows stands for."""
        count = self.model.study.observations.count
        return count if self.lots is None else np.ones(self.lots.max() + 1)

    @cached_property
    def posterior(self) -> Posterior:
        if isinstance(self.fit, Posterior):
            return self.fit
        return posterior_of(self.model, self.seed, self.progressbar)

    def prior_doubt(self) -> str:
        """Whether its prior dominates, said once. No chain is run for the sake of this."""
        if isinstance(self.fit, MLE) or self.doubted:
            return ""
        self.doubted = True
        if self.fit is not None or "posterior" in vars(self):
            return self.posterior.prior_doubt()
        if groups := importance_groups(self.model, self.seed):
            self.posterior = self.model.FITS[0](self.model, *groups)
            return self.posterior.prior_doubt()
        self.doubted = bool(reason := self.model.study.why_no_maximum)
        return f"The prior dominates, because {reason}." if reason else ""

    def score(self, by: str) -> "_Score":
        if by == "evidence":
            found = self.model.evidence(random_seed=self.seed, progressbar=self.progressbar)
            return _Score(found.log, found.error)
        if by == "loo":
            return self._loo()
        mle = self.fit if isinstance(self.fit, MLE) else self.model.fit_mle()
        if not np.isfinite(value := getattr(mle, by)):
            raise FitError(
                f"There are too few units or failures for {by} with this many parameters."
            )
        return _Score(value)

    def _loo(self) -> "_Score":
        self.model.study.require_own_likelihood("Cross-validation")
        study, count = self.model.study, self.left_out
        lots = None if _lots(study) is not None else self.lots
        by_row, shape = leave_one_out(study, self.posterior.draws, lots)
        if not np.isfinite(by_row).all():
            raise FitError("Some unit has no finite leave-one-out density under this model.")
        note, kind = "", "unit" if self.lots is None else "lot"
        if shaky := int(count[~(shape <= PARETO_LIMIT)].sum()):
            note = (
                f"LOO is unreliable for {shaky:,} influential {kind}(s): Pareto k > {PARETO_LIMIT}."
            )
        return _Score(float(count @ by_row), note=note, by_row=by_row)


class _Score(NamedTuple):
    value: float
    error: float = 0.0
    note: str = ""
    by_row: Array | None = None


def read_candidates(models: Subjects, random_seed: Seed, progressbar: bool) -> dict[Any, Candidate]:
    """The candidates by name. Those in a list are named by their titles."""
    given = list(models.values()) if isinstance(models, Mapping) else models
    if not isinstance(given, Sequence) or not given:
        raise ValueError('Give the candidates as a dict, such as {"weibull": model, ...}.')
    seed, candidates = integer_seed(random_seed), []
    for x in given:
        if not isinstance(x, Subject):
            raise TypeError(f"A candidate is a model or a fit of one; got {type(x).__name__}.")
        if isinstance(x, Fit) and x.part:
            raise TypeError(f"A candidate is a whole fit, and not {x.study.title}.")
        model, fit = (x, None) if isinstance(x, ReliabilityModel) else (x.model, x)
        candidates.append(
            Candidate(model, fit, seed, progressbar, not isinstance(models, _EveryFamily))
        )
    names = (
        list(models) if isinstance(models, Mapping) else [x.model.study.title for x in candidates]
    )
    if len(set(names)) < len(names):
        raise ValueError("Two candidates have the same title. Name them, in a dict.")
    for name, candidate in zip(names, candidates, strict=True):
        own, first = candidate.model.study.records, candidates[0].model.study.records
        if own.tables != first.tables:
            raise ValueError(
                f"{names[0]!r} and {name!r} are models of different data, so their scores cannot "
                "be compared. Build every candidate from the same table."
            )
        if not np.array_equal(own.outcomes, first.outcomes):
            raise ValueError(
                f"{names[0]!r} and {name!r} are models of different data: one explains readings "
                "that the other takes as given, such as those at time 0, so their scores cannot be "
                "compared. Subtract each path's first reading from it, and build both from that."
            )
        if own.precision != first.precision:
            raise ValueError(
                f"{names[0]!r} takes the data {first.precision}, and {name!r} {own.precision}. A "
                "probability cannot be set against a density, or against that of another event, so "
                "their scores cannot be compared."
            )
        if not np.array_equal(own.explained, first.explained):
            raise ValueError(
                f"{names[0]!r} and {name!r} do not explain the same causes of failure, so their "
                "scores cannot be compared. Give both the same modes and masks, or set column=None "
                "to compare them on the times alone."
            )
    return dict(zip(names, candidates, strict=True))


def one_for_each_family(data: Any, families: Any, whole_line: bool) -> dict[Any, LifeModel]:
    """A `LifeModel` of the table for each of these families, or for all that have a name."""
    table = LifeData.coerce(data)
    if families is None or (isinstance(families, str) and families == "all"):
        negative = (table.upper <= 0).any()
        kinds = {False} if negative else {True, not whole_line}
        return _EveryFamily(
            {name: LifeModel(table, x) for name, x in NAMED.items() if x.positive_life in kinds}
        )
    if isinstance(families, Mapping):
        return {name: LifeModel(table, x) for name, x in families.items()}
    if isinstance(families, str) or not isinstance(families, Sequence) or not families:
        raise ValueError(f'families must be a list, as in ["weibull", "gamma"]; got {families!r}.')
    return {x.name: LifeModel(table, x) for x in map(family_of, families)}


def read_request(
    models: Any, by: Any, families: Any, whole_line: bool = True
) -> tuple[Subjects, str]:
    """The candidates and the score, where a table and its families may stand for the first.

    `whole_line` lets "all" include the families that allow negative times.
    """
    if not (isinstance(models, LifeData | str | os.PathLike) or is_frame(models)):
        if families is not None:
            raise ValueError("families= goes with a table of life data, and not with models.")
        return models, by
    if families is None and (not isinstance(by, str) or by == "all"):
        by, families = DEFAULT_SCORE, by
    # A table brings no priors, and the evidence of vague ones means little.
    return one_for_each_family(models, families, whole_line), "aicc" if by is DEFAULT_SCORE else by


def by_candidate(what: str, given: Any, names: list[Any]) -> Array:
    """Shares that sum to 1, from a dict by name or a list in the candidates' order."""
    if isinstance(given, Mapping | pd.Series):
        if set(given.keys()) != set(names):
            raise ValueError(f"{what} must name exactly the candidates, {names}.")
        given = [given[name] for name in names]
    if np.ndim(given) != 1 or len(given) != len(names):
        raise ValueError(f"{what} must have one number for each of the {len(names)} candidates.")
    shares = np.array([number(f"Each of {what}", x, 0) for x in given])
    if not shares.any():
        raise ValueError(f"{what} are all zero.")
    return shares / shares.sum()


def ranked(
    candidates: Mapping[Any, Candidate], by: str, prior_probabilities: Any, pairwise: bool = False
) -> pd.DataFrame:
    one_of("by", by, ("evidence", "loo", *CRITERIA))
    names, first = list(candidates), next(iter(candidates.values()))
    given = np.ones(len(names)) if prior_probabilities is None else prior_probabilities
    prior = by_candidate("prior_probabilities", given, names)
    groupings = [x for x in (_lots(c.model.study) for c in candidates.values()) if x is not None]
    if by == "loo" and groupings:
        if any(not np.array_equal(x, groupings[0]) for x in groupings):
            raise ValueError("LOO leaves out whole lots, and these models have different ones.")
        for candidate in candidates.values():
            candidate.lots = groupings[0]
    scores = []
    for candidate in tracked(candidates.values(), len(names), "Scoring models", first.progressbar):
        try:
            score = candidate.score(by)
            doubt = "" if by in CRITERIA else candidate.prior_doubt()
            scores.append(score._replace(note=f"{score.note} {doubt}".strip()))
        except FitError as error:
            scores.append(_Score(np.nan, np.nan, str(error)))
    notes = {name: x.note for name, x in zip(names, scores, strict=True)}
    values = np.array([x.value for x in scores])
    with np.errstate(divide="ignore"):
        odds = np.log(prior) + values * (-0.5 if by in CRITERIA else 1)
    odds[np.isnan(odds)] = -np.inf
    if np.isneginf(odds).all():
        raise FitError(f"No candidate can be scored by {by}. {by_doubt(notes)}")
    told = (name for name, x in zip(names, values, strict=True) if first.picked or not np.isnan(x))
    if doubts := by_doubt({name: notes[name] for name in told}):
        warn(doubts)

    columns = {"score": values, "weight": special.softmax(odds), "error": [x.error for x in scores]}
    if by == "loo":
        best, count = scores[int(odds.argmax())], first.left_out
        columns["error"] = [_error_of_gap(x.by_row, best.by_row, count) for x in scores]
    order = np.lexsort([np.isnan(values), -odds])
    if pairwise:
        with np.errstate(invalid="ignore"):
            wins = special.expit(odds[:, None] - odds)
        np.fill_diagonal(wins, np.nan)
        columns |= {f"over {names[j]}": wins[:, j] for j in order}
    index = pd.Index(names, name="model", tupleize_cols=False)
    table = pd.DataFrame({**columns, "note": [x.note for x in scores]}, index).iloc[order]
    table.attrs["by"] = by
    return table


def _lots(study: Any) -> Array | None:
    lots = getattr(study.records, "lots", None)
    return lots and lots.place


def _error_of_gap(own: Array | None, best: Array | None, count: Array) -> float:
    """The standard error of a sum of differences, one for each unit."""
    if own is None or best is None or len(own) != len(best):
        return np.nan
    gap, units = own - best, float(count.sum())
    return float(np.sqrt(count @ (gap - count @ gap / units) ** 2 * units / max(units - 1, 1)))


def compare(
    models: Subjects | LifeData | Source,
    by: str | Sequence[Any] = DEFAULT_SCORE,
    *,
    families: Any = None,
    prior_probabilities: Mapping[Any, float] | Sequence[float] | None = None,
    pairwise: bool = False,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank models of the same data, best first.

    Parameters
    ----------
    models : dict, or a table of life data
        Models or fits, by name. For a table, a `LifeModel` is built for each of the `families`.
    by : {"evidence", "loo", "aic", "aicc", "bic", "bic_m"}
        The log evidence or the leave-one-out log predictive density, of which more is better, or
        an information criterion, of which less is. For a table the default is "aicc", and a list
        given here is taken for the families.
    families : list or dict, optional
        For a table: names, or any other families. By default, all fifteen that have a name.
    prior_probabilities : dict or list, optional
        Of the models; equal by default.
    pairwise
        Add a column "over <name>" for each model: the row's probability were they the only two.

    Returns
    -------
    DataFrame
        The `score`; the `weight`, proportional to the prior probability times exp(score), or times
        exp(−score/2) for a criterion; the `error`, numerical for the evidence, and for LOO the
        standard error of the gap to the best; and a `note`, such as why there is no score.
    """
    subjects, score = read_request(models, by, families)
    candidates = read_candidates(subjects, random_seed, progressbar)
    return ranked(candidates, score, prior_probabilities, pairwise)
