"""What the answers rest on: the intervals, parameters, priors and diagnostics, each explained."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from relbayes._arguments import tails
from relbayes.checks import check
from relbayes.choice.averaging import Average
from relbayes.errors import FitError
from relbayes.inference.importance import HARMLESS, PARETO_LIMIT
from relbayes.report import words
from relbayes.report.answers import Answers, attempt
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_MOST_PARAMETERS, _PRIOR_DRAWS = 40, 20_000
_LAW = "lack of fit of the law of stress"  # a row of the predictive check
_INTERVALS = {
    "calibrated": "likelihood-ratio limits, corrected by simulating the study many times so that "
    "they hold even with few failures",
    "likelihood": "likelihood-ratio limits, which hold well unless failures are few",
    "wald": "Wald limits, from the curvature of the likelihood",
    "bootstrap": "percentiles of the estimates from many bootstrap replicates of the study",
}
_MODELS = {
    "LifeModel": "A life distribution is fitted to the failures, and to the units that survived.",
    "ALTModel": "Stress speeds up a life distribution, by a law that carries the test back to use.",
    "DirichletALTModel": "Stress speeds up a life whose distribution may depart from any family.",
    "UseRateModel": "Life is a number of cycles, which each unit spends at its own rate.",
    "WienerModel": "Readings drift, with ups and downs, until a unit fails at the threshold.",
    "GammaModel": "Wear only accumulates, and a unit fails on reaching the threshold.",
    "InverseGaussianModel": "Wear only accumulates, and a unit fails on reaching the threshold.",
    "DestructiveModel": "Each unit is read once; the share beyond the threshold grows with age.",
    "ShelfLifeModel": "Each consumer has an age from which the product is rejected, and "
    "answers with some inconsistency.",
    "PowerLawModel": "A repair leaves a system as old as it was, and the mean number of events by "
    "age t is (t/scale)^shape.",
}
# By the end of a parameter's name, since those of a mode or a population have its name in front.
_MEANINGS = {
    "activation_energy": "how strongly heat speeds up ageing, in eV",
    "exponent": "life goes as the stress to this power",
    "log_factor": "log of life at that level over life in use",
    "rate_mu": "log of the median use rate",
    "rate_sigma": "spread of the log use rate",
    "rate_share": "share of units with that use rate",
    "rate_cv": "spread of the units' rates of wear, over their mean",
    "intercept_sd": "spread of the units' starting levels",
    "intercept": "level at time 0",
    "slope_sd": "spread of the units' rates of change",
    "correlation": "between a unit's starting level and its rate",
    "sigma_brownian": "size of a path's own ups and downs",
    "sigma_noise": "error of measurement",
    "inverse_drift": "time for one unit of wear",
    "drift": "mean wear per unit of the time scale",
    "precision": "steadiness of the wear",
    "power": "curvature of the paths; 1 is straight",
    "inconsistency": "how unsteadily a consumer answers",
    "inconsistency_shape": "of the consumers' distribution of inconsistency",
    "inconsistency_rate": "of the consumers' distribution of inconsistency",
    "frailty_sd": "spread of the systems' rates, over their mean",
    "threshold": "age before which no unit fails",
    "weight": "share of units of that component",
    "tau": "spread of the lots' effects",
    "p": "share of units that can fail",
    "w": "share of the first population",
    "mu": "location of life, on the family's scale (usually log time)",
    "sigma": "spread of life, on that scale",
    "median": "age by which half have failed",
}
_OF_WEIBULL = {
    "scale": "characteristic life, by which 63% have failed",
    "shape": "above 1 the failure rate rises with age",
}
_BY_MODEL = {
    "WienerModel": {"slope": "mean change per unit of the time scale"},
    "GammaModel": {"shape": "steadiness of the wear"},
    "DestructiveModel": {
        "slope": "change per unit of the time scale",
        "sigma": "spread of the readings",
    },
    "PowerLawModel": {
        "shape": "above 1 events come faster with age",
        "scale": "age by which a system has had one event on average",
    },
}


def advice(answers: Answers) -> str:
    """Which interval to quote, and what it means."""
    level, odds = answers.level, f"{2 / (1 - answers.request.level):,.3g}"
    one_sided = f"One end alone is a one-sided bound, wrong 1 time in {odds}."
    if answers.options(answers.fit):
        method = answers.method if isinstance(answers.fit, MLE) else "bootstrap"
        text = f"Quote the intervals above. They are {level} confidence intervals. {one_sided}"
        if not isinstance(answers.fit, MLE) or method == answers.quick_method:
            return f"{text} Those of estimates are {_INTERVALS[method]}."
        main = (
            "B lives and reliability"
            if answers.fit.study.population.one_life
            else "counts and rates"
        )
        other = _INTERVALS[answers.quick_method].partition(",")[0]
        return f"{text} Those of {main} are {_INTERVALS[method]}; other estimates have {other}."
    text = (
        f"Quote the intervals above. They are {level} credible intervals: given the model and its "
        f"priors, each has a {level} chance of holding the true value. {one_sided}"
    )
    if answers.cross_check is not None:
        text += (
            " The maximum-likelihood intervals in the tables are a cross-check; quote those only "
            "where a standard or a customer requires confidence limits."
        )
    return text


def estimates(answers: Answers) -> Iterator[Finding]:
    fit = answers.fit
    if isinstance(fit, Average):
        note = "The answers mix these models, each by its weight."
        yield Table("The models averaged", note, fit.summary().filter(["score", "weight"]))
    if (rows := answers.parameters).empty:
        return
    table = rows[["estimate", "lower", "upper"]]
    if answers.cross_check is not None:
        table = table.assign(**{"maximum likelihood": _point_estimates(answers.cross_check)})
    table = table.assign(meaning=[_meaning(fit, label) for label in table.index])
    note = "The answers follow from these."
    if len(table) > _MOST_PARAMETERS:
        note += f" The first {_MOST_PARAMETERS} of {len(table):,} are shown."
    yield Table("Parameters", note, table[:_MOST_PARAMETERS])


def _point_estimates(fit: Any) -> pd.Series:
    values = fit.study.graph.with_aliases(fit.estimate)
    return pd.Series({x: values[name].ravel()[i] for x, name, i, _ in fit.study.summary_rows()})


def _meaning(fit: Any, label: str) -> str:
    name, population = re.sub(r"\[.*", "", label), fit.study.population
    if regression := getattr(population.conditions, "formulas", None) and population.conditions:
        for terms, what in (regression.terms, "life"), (regression.sigma_terms, "sigma"):
            if any(name == x + p.name for p in terms.parameters for x in regression.prefixes):
                return f"effect on {'' if regression.additive else 'log '}{what}"
    for stress in fit.model.recipe.arguments.get("stress") or ():
        name = name.removesuffix(f"_{stress}")
    title = fit.study.title
    weibull = "weibull" in title and not re.search("gamma|birnbaum|gaussian|frechet|logl", title)
    known = _BY_MODEL.get(type(fit.model).__name__, {}) or (_OF_WEIBULL if weibull else {})
    for meanings in known, _MEANINGS:
        for ending, meaning in meanings.items():
            if f"_{name}".endswith(f"_{ending}"):
                return meaning
    return f"{name} of the family" if name in ("shape", "scale", "mean") else ""


def priors(answers: Answers) -> tuple[str, list[str]]:
    """A line on the priors, and a line for each."""
    if not isinstance(fit := answers.fit, Posterior):
        if isinstance(fit, Average):
            return "Each model that was given as a posterior has priors of its own.", []
        return "None: these answers come from the data and the model alone.", []
    if "priors" in fit.groups[1].attrs:
        return "The draws come from another PyMC model, under its priors.", []
    study = fit.model.study
    ranges, lines = _prior_ranges(answers), []
    for block in study.priors:
        source = "Default" if block in study.default_priors else "Stated"
        spans = [ranges[name] for name in block.covers if name in ranges]
        meaning = f" It gives a {answers.level} chance to {words.joined(spans)}." if spans else ""
        lines += [f"{source}: {'; '.join(block.describe())}.{meaning}"] * bool(block.describe())
    note = (
        "A prior says what was believed before the data. Default ones are weak, and scaled to the "
        "data; a doubt is raised above if they decide the answer."
    )
    return note, lines


def _prior_ranges(answers: Answers) -> dict[str, str]:
    """For each parameter that is one number, from draws of the prior if it is proper."""
    try:
        rng = np.random.default_rng(answers.request.random_seed)
        draws = answers.fit.model.study.draw_prior(_PRIOR_DRAWS, rng)
    except FitError:
        return {}
    ends = tails(answers.request.level)
    return {
        name: f"{name} from " + " to ".join(words.rounded(x, 2) for x in np.quantile(values, ends))
        for name, values in draws.items()
        if values.ndim == 1
    }


def _sampler_checks(summary: pd.DataFrame, statistics: Any) -> dict[str, tuple[str, str]]:
    ess = f"{summary['ess'].min():,.0f}", "The limits are steady if over 400."
    size = {"smallest effective sample size": ess}
    if (k := statistics.attrs.get("pareto_k")) is not None:
        largest = f"{statistics.attrs['largest_weight']:.1f} times the mean"
        return {
            "Pareto k": (f"{k:.2f}", f"The weights can be trusted if under {PARETO_LIMIT}."),
            "largest weight": (largest, f"If under {HARMLESS}, they can be whatever k is."),
            **size,
        }
    diverged = statistics["diverging"].to_numpy()
    return {
        "largest R-hat": (f"{summary['r_hat'].max():.3f}", "The chains agree if under 1.01."),
        **size,
        "divergences": (
            f"{diverged.sum():,} of {diverged.size:,}",
            "Draws at which the sampler lost its way. There should be none.",
        ),
    }


def diagnostics(answers: Answers) -> Iterator[Finding]:
    fit, request = answers.fit, answers.request
    if isinstance(fit, Posterior):
        rows = _sampler_checks(answers.parameters, fit.groups[1])
        frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "meaning"])
        yield Table("The sampler", "Whether the posterior was computed reliably.", frame)
    if not isinstance(fit, Posterior | MLE) or fit.part:
        return
    options: dict[str, Any] = {
        "random_seed": request.random_seed,
        "progressbar": request.progressbar,
    }
    replicates = int(np.clip(request.replicates or 500, 200, 500))  # fewer would flag by chance
    verdict = attempt("predictive check", lambda: check(fit, replicates, **options), answers.doubts)
    if verdict is None:
        return
    table = verdict.table
    if _LAW in verdict.flagged:
        answers.doubts.append(
            "The law of stress does not fit all the levels tested "
            f"({words.p_value(table['p_value'][_LAW])}), so answers that rest on it may be biased. "
            "Try another law, or leave out a level at which units fail in another way."
        )
    if missed := [x for x in verdict.flagged if x != _LAW]:
        answers.doubts.append(
            "The model may be wrong, because studies simulated from it seldom resemble the data in "
            f"these respects: {'; '.join(missed)}. Look at the plots, and try another model."
        )
    columns = {
        "observed": table["observed"],
        "simulated": table["median"],
        "p-value": table["p_value"].map("{:.2f}".format),
        "verdict": np.where(table["flagged"], "not reproduced", "reproduced"),
    }
    yield Table(
        "Predictive check",
        "The study was simulated from the fit many times. The p-value is the share of those "
        "replicates above the observed value; within 0.01 of 0 or 1, the model misses it.",
        pd.DataFrame(columns),
    )
    yield Picture("The data should lie among the simulated replicates of the study.", verdict.plot)


def methods(answers: Answers) -> dict[str, str]:
    """A line on each, by its name."""
    fit, lines = answers.fit, {}
    if not isinstance(fit, Average):
        about = _MODELS.get(type(fit.model).__name__, "")
        lines["Model"] = f"{words.capital(words.model_name(fit.model))}. {about}"
    if isinstance(fit, Posterior):
        chains, draws = (fit.groups[0].sizes[dim] for dim in ("chain", "draw"))
        run = f"{chains} chains of {draws:,} draws"
        if "pareto_k" in fit.groups[1].attrs:
            run = f"{draws:,} draws by importance sampling"
        lines["Posterior"] = (
            f"{run}. Estimates are medians, and intervals leave equal chances on each side."
        )
    elif isinstance(fit, Average):
        lines["Average"] = "The models' answers are mixed, so the intervals allow for the choice."
    elif not isinstance(fit, MLE):
        lines["Minimum distance"] = "The factors are those that make the levels' lives most alike."
    if (mle := answers.mle) is not None:
        lines["Maximum likelihood"] = (
            f"The values under which the data are most probable (log-likelihood "
            f"{mle.log_likelihood:,.2f}). Its intervals are {_INTERVALS[answers.method]}. "
            "Its forecasts and prediction intervals come from simulating the study."
        )
    lines["Rounding"] = "Three significant figures, or more where an interval is narrow."
    return lines
