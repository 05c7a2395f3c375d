"""How a test's clock relates to that of use: laws of stress, and use rates."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes import plots
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.laws import Arrhenius
from relbayes.records.lives.records import LifeRecords
from relbayes.records.panels.records import PanelRecords
from relbayes.report import words
from relbayes.report.answers import Answers
from relbayes.report.exhibits import Finding, Picture
from relbayes.results.regression import RegressionFit

_MOST_LEVELS = 30
_LAWS = {
    "Arrhenius": "the Arrhenius law",
    "Eyring": "the Eyring law",
    "Power": "an inverse power law",
    "Linear": "a log-linear law",
    "Free": "a free factor for each level",
    "Formula": "the stated formula",
}
_COEFFICIENTS = {"activation_energy": ("activation energy", " eV"), "exponent": ("exponent", "")}


def acceleration(answers: Answers) -> Iterator[Finding]:
    fit, arguments = answers.fit, answers.fit.model.recipe.arguments
    if not (use := arguments.get("use")):
        return
    laws, covariates = arguments["stress"], arguments["data"].covariates
    text = f"Life follows {words.joined(_law(name, x) for name, x in laws.items())}"
    for name, (called, unit) in _COEFFICIENTS.items():
        if name in answers.parameters.index:
            text += f", with an {called} of {answers.number(answers.parameters.loc[name], unit)}"
    asked = {**use, **(answers.request.at or {})}
    outside = [
        f"{name} from {words.exact(float(x.min()))} to {words.exact(float(x.max()))}"
        for name, x in covariates.select_dtypes("number").items()
        if name in use and np.isreal(asked[name]) and not x.min() <= asked[name] <= x.max()
    ]
    if outside and "profiles" not in arguments:
        text += f". The test covered only {words.joined(outside)}, so the answers are extrapolated"
    yield f"{text}."

    if "profiles" in arguments:
        if not arguments["profiles"].ramp.any() and hasattr(fit, "by_step"):
            yield Picture("The failures in each step.", lambda ax: plots.steps(fit, ax))
    elif hasattr(fit, "acceleration_factor"):
        yield from _factors(answers, covariates[list(use)], use)
    if isinstance(fit.study.records, PanelRecords) and hasattr(fit, "q10"):
        for name in (name for name, law in laws.items() if isinstance(law, Arrhenius)):
            ((span, row),) = answers.ask("q10", stress=name).iterrows()
            yield (
                f"Q10, the factor by which 10 °C more shortens life, is {answers.number(row)} for "
                f"{name} from {span}."
            )


def _law(name: str, law: Any) -> str:
    if isinstance(law, Mapping):
        return f"each mode's own law in {name}"
    unit = law.to_config().get("unit")
    degrees = f" ({'°' * (unit != 'K')}{unit})" if unit else ""
    return f"{_LAWS.get(type(law).__name__, 'its law')} in {name}{degrees}"


def _factors(answers: Answers, tested: pd.DataFrame, use: Mapping[str, Any]) -> Iterator[Finding]:
    fit, request, levels = answers.fit, answers.request, tested.dropna().drop_duplicates()
    if len(levels) > _MOST_LEVELS:
        numeric = levels.select_dtypes("number")
        levels = levels.loc[[*numeric.idxmin(), *numeric.idxmax()]]
    others = [x for x in levels.to_dict("records") if x != dict(use)]
    if not others:
        return
    half = fit.lives_at_estimate().cdf(np.array([np.inf]))[0] / 2  # of those that ever fail
    harshest = min(others, key=lambda at: fit.lives_at_estimate(at).quantile(half).item())
    factor = answers.number(answers.ask("acceleration_factor", harshest).iloc[0], " times")
    yield (
        f"The median life at {words.settings(use)} is {factor} that at "
        f"{words.settings(harshest)}, the harshest condition tested. This is the acceleration "
        "factor."
    )
    if isinstance(fit.study.records, LifeRecords):
        yield Picture(
            "Each level of stress on probability paper. Its points should follow its line.",
            lambda ax: plots.probability(fit, ax, at=request.at, level=request.level),
        )


def use_rates(answers: Answers) -> Iterator[Finding]:
    fit, p = answers.fit, answers.request.quantiles[0]
    rates, life = fit.study.population.conditions, words.quantile_name(p)
    if not isinstance(rates, Rates):
        return
    if "redesign" in rates.sources and isinstance(fit, RegressionFit):
        ratio = answers.ask("quantile_ratio", p, at=None, versus={"design": "old"}).iloc[0]
        yield f"The redesign's {life} is {answers.number(ratio, ' times')} that of the old design."
    if rates.given is not None:
        cycles = answers.ask("quantile", p, at={"rate": 1}).iloc[0]
        unit = words.Clock.of(fit.model.recipe.tables["lab"].time_label).unit or "cycles of use"
        yield (
            f"Counted as in the lab, the {life} is {answers.number(cycles, f' {unit}')}. Life in "
            "the field also depends on how much each unit is used."
        )
