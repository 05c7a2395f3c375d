"""Reasons not to sign, beyond those that come up while answering."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data import LifeData
from relbayes.data.reading import names
from relbayes.data.validation import listed, quoted
from relbayes.errors import FitError
from relbayes.report import words
from relbayes.report.answers import Answers, collecting
from relbayes.results.minimum_distance import MinimumDistance
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_MOST_TESTED, _MOST_LEVELS = 8, 30
_SIGNIFICANT = 0.01  # for one column, shared out among several
_APART = 1 / 3  # of the interval's width


def warnings_of(fit: Any) -> list[str]:
    """What was warned of when the fit was made. A fit keeps no record, so it is reviewed again."""
    heard: list[str] = []
    with collecting(heard):
        if isinstance(fit, Posterior):
            fit.model._reviewed(fit)  # noqa: SLF001
        elif isinstance(fit, MLE):
            fit.model.fit_mle(progressbar=False)
        elif isinstance(fit, MinimumDistance) and (doubt := fit.doubts()):
            heard.append(doubt)
    return heard


def unused_columns(model: Any) -> pd.DataFrame:
    """The covariates of its main table that vary, and that the model takes no account of."""
    arguments, population = model.recipe.arguments, model.study.population
    table = next(iter(model.recipe.tables.values()))
    used = {
        *population.conditions.names,
        *population.conditions.covariates,
        *(arguments.get("stress") or ()),
        *(arguments.get("multipliers") or {}).values(),
        getattr(getattr(population, "family", None), "column", None),
        *["censored"] * (type(model).__name__ == "DestructiveModel"),
    }
    frame = getattr(table, "covariates", pd.DataFrame())
    return frame[[name for name, x in frame.items() if name not in used and x.nunique() > 1]]


def pooling(answers: Answers) -> Iterator[str]:
    """Columns that are pooled over although they bear on life, or might for all one can test."""
    model = answers.fit.model
    columns = {
        name: x
        for name, x in unused_columns(model).items()
        if "mode" not in names.roles(name) and (_is_measured(name, x) or _is_grouping(x))
    }
    table = next(iter(model.recipe.tables.values()))
    untested, tested = [], list(columns)[:_MOST_TESTED]
    for name, column in columns.items():
        term = _term(name, column)
        p = _p_of_term(model, term) if isinstance(table, LifeData) and name in tested else None
        if p is None:
            stress = not isinstance(table, LifeData) and name in table.stress_columns()
            if stress and not any(quoted(name) in x for x in answers.doubts):
                yield f"The answers pool all levels of {quoted(name)}, which looks like a stress."
            untested += [name] * (not stress and _is_grouping(column))
        elif p < _SIGNIFICANT / len(tested):
            if names.mentions(name, "lot., lote., batch") and "|" not in _with(model, ""):
                term = f"(1 | {formula_name(name)})"
            yield (
                f"Life differs with {quoted(name)} ({words.p_value(p)}), which the model pools "
                "over, so the answers hold only for the mix in these data. To take it into "
                f"account, set formula={_with(model, term)!r}."
            )
    if untested:
        yield (
            f"The answers pool all values of {listed(untested, 8)}, whose bearing on life was not "
            "tested. If it matters, they hold only for the mix in these data."
        )


def formula_name(column: str) -> str:
    return column if column.isidentifier() else f"`{column}`"


def _term(name: str, column: pd.Series) -> str:
    numbered_labels = column.dtype.kind in "iuf" and not _is_measured(name, column)
    return f"C({formula_name(name)})" if numbered_labels else formula_name(name)


def _is_measured(name: str, column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and not names.is_label(name)


def _is_grouping(column: pd.Series) -> bool:
    return bool(column.nunique() <= min(_MOST_LEVELS, column.count() / 2))


def _with(model: Any, term: str) -> str:
    return " + ".join(filter(None, [model.recipe.arguments.get("formula"), term]))


def _p_of_term(model: Any, term: str) -> float | None:
    """Of the likelihood ratio for adding it to the model, if that can be fitted."""
    try:
        with collecting([]):
            wider = model.recipe.build(formula=_with(model, term), priors=None)
            return float(wider.fit_mle(progressbar=False).term_test(term)["p_value"].item())
    except (FitError, ValueError, TypeError):
        return None


def disagreement(answers: Answers) -> Iterator[str]:
    """A cross-check whose lower limit is well short of the one quoted."""
    table = answers.quantiles
    if len(methods := table.columns.unique(0)) < 2 or not answers.fit.study.population.one_life:
        return
    own, other = (table[x].iloc[0] for x in methods)
    with np.errstate(all="ignore"):
        apart = np.log(own["lower"] / other["lower"]) / np.log(own["upper"] / own["lower"])
    if apart > _APART:
        clock = answers.request.clock
        cause = "The stated priors make" if answers.fit.study.stated_priors else "The method makes"
        yield (
            f"{cause} a difference here. Maximum likelihood, which uses no prior, puts the lower "
            f"limit of the {words.quantile_name(table.index[0])} at "
            f"{clock(words.rounded(other['lower']))}, and not {words.rounded(own['lower'])}. For a "
            "guarantee, quote that lower one unless you can defend the priors."
        )
