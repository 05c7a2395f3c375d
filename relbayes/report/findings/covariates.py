"""What a formula is for: how life differs between suppliers, loads and lots."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from relbayes import plots
from relbayes.conditions.regression.conditions import Regression
from relbayes.report import words
from relbayes.report.answers import Answers
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.results.regression import RegressionFit

_MOST_SENTENCES, _MOST_ROWS = 4, 20


def _regression(answers: Answers) -> Regression | None:
    conditions = answers.fit.study.population.conditions
    asked = isinstance(answers.fit, RegressionFit) and isinstance(conditions, Regression)
    return conditions if asked else None


def _contrasts(regression: Regression) -> Iterator[tuple[str, Any, Any]]:
    """Each level against the first, and each number's highest value against its lowest."""
    for name, x in regression.each.items():
        if x.levels:
            yield from ((name, level, x.levels[0]) for level in x.levels[1:])
        else:
            yield name, float(x.values.max()), float(x.values.min())


def ratios(answers: Answers) -> Iterator[Finding]:
    if (regression := _regression(answers)) is None:
        return
    lives = answers.quoted(answers.quantiles)["estimate"]
    if not len(shares := lives.index[np.isfinite(lives) & (lives > 0)]):
        return
    lot = regression.lots and regression.lots.name
    at = {name: x for name, x in (answers.request.at or {}).items() if name != lot}
    life, rows, contrasts = words.quantile_name(shares[0]), {}, list(_contrasts(regression))
    for name, own, other in contrasts[:_MOST_ROWS]:
        first, second = words.settings({name: own}), words.settings({name: other})
        ends: dict[str, Any] = {"at": {**at, name: own}, "versus": {**at, name: other}}
        row = answers.ask("quantile_ratio", shares[0], **ends).iloc[0]
        rows[f"{first} against {words.exact(other)}"] = row
        if len(rows) <= _MOST_SENTENCES:
            verdict = ", so the data do not show a difference" * bool(
                row["lower"] < 1 < row["upper"]
            )
            ratio = answers.number(row, " times")
            yield f"With {first}, the {life} is {ratio} that with {second}{verdict}."
    if rows:
        more = f" These are the first {len(rows)} of {len(contrasts)}." * (
            len(contrasts) > len(rows)
        )
        yield Table(
            f"Ratios of the {life}",
            f"Other things being equal. A ratio above 1 means a longer life.{more}",
            pd.DataFrame(rows).T,
        )


def lots(answers: Answers) -> Iterator[Finding]:
    if (regression := _regression(answers)) is None or regression.lots is None:
        return
    fit, level, name = answers.fit, answers.request.level, regression.lots.name
    effects = fit.group_effects(level).drop(columns="std_error")
    limits = ["estimate", "lower", "upper"]
    if regression.additive:
        note = "What each adds to life"
        worst = f"differs from a typical one by {answers.time(effects.iloc[0], span=True)}"
    else:
        effects[limits] = np.exp(effects[limits])
        note = "The factor by which each multiplies life"
        worst = f"has {answers.number(effects.iloc[0], ' times')} the life of a typical one"
    yield (
        f"Of the {len(effects):,} values of {name}, the worst is {effects.index[0]}, which {worst}."
    )
    yield Table(f"Effects of {name}, worst first", f"{note}, given its data.", effects[:_MOST_ROWS])
    yield Picture(
        f"The effect of each {name}.", lambda ax: plots.group_effects(fit, ax, level=level)
    )
