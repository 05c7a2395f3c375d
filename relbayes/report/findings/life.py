"""How long units last: what every study but a repair log is asked."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from relbayes import plots
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.use_rate.conditions import Rates
from relbayes.records.lives.records import LifeRecords
from relbayes.records.panels.records import PanelRecords
from relbayes.records.paths.records import PathRecords
from relbayes.report import words
from relbayes.report.answers import Answers, attempt
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.results.mle import MLE

_MOST_SENTENCES = 3
_FEW_FAILURES = 20  # below which a Wald band would look far surer than the quoted limits


def where(answers: Answers) -> str:
    """The conditions that the answers are for, as in "at temp_c = 40, ", or nothing."""
    fit, at = answers.fit, dict(answers.request.at or {})
    arguments, conditions = fit.model.recipe.arguments, fit.study.population.conditions
    values, clauses = {**(arguments.get("use") or {}), **at}, []
    if "start" in at or isinstance(at.get("profile"), Mapping):
        return "under the stated profile of stress, "
    if isinstance(conditions, Regression):
        lot = (lots := conditions.lots) and lots.name
        shared = conditions.each.constant_within(lots.place) if lots and lot in at else ()
        values |= {
            name: x
            for name, x in _reference(conditions).items()
            if name not in values and name not in shared
        }
        clauses += [f"in a new {lot}"] * bool(lot and lot not in at)
    if isinstance(conditions, Rates):
        clauses += ["for the redesign"] * ("redesign" in conditions.sources and "design" not in at)
        clauses.append("in the lab" if conditions.given is None and not at else "in the field")
    if fit.part:
        clauses.append(f"for {words.joined(fit.study.population.kept)} alone")
    return "".join(f"{x}, " for x in ([f"at {words.settings(values)}"] if values else []) + clauses)


def _reference(regression: Regression) -> dict[str, Any]:
    """Where each covariate stands unless it is set: a level, a stated value, or else its mean."""
    logged = {f"log({name})" for name in regression.each} & set(regression.each.tested)
    found: dict[str, Any] = {}
    for name, x in regression.each.items():
        if x.stated:
            found[name] = x.levels[0] if x.levels else x.reference
        elif f"log({name})" in logged:
            mean = regression.each.reference[f"log({name})"]
            found[name] = words.rounded(float(np.exp(mean)))
        else:
            plain = name in regression.each.tested
            found[name] = words.rounded(x.reference) if plain else "its average"
    return found


def _failing(answers: Answers) -> str:
    """Who fails, and how."""
    study = answers.fit.study
    if isinstance(study.records, PanelRecords):
        return "consumers are expected to reject the product"
    if isinstance(study.records, PathRecords):
        limit = words.exact(study.population.gauge.limit)
        return f"units are expected to reach the threshold of {limit}"
    return "units are expected to fail"


def quantiles(answers: Answers) -> Iterator[Finding]:
    table, records = answers.quantiles, answers.fit.study.records
    panel, context = isinstance(records, PanelRecords), where(answers)
    for i, (p, row) in enumerate(list(answers.quoted(table).iterrows())[:_MOST_SENTENCES]):
        share, name = words.stated_percent(p), words.quantile_name(p)
        if np.isinf(row["estimate"]):
            soonest = answers.request.clock(words.rounded(row["lower"]))
            bound = f" If so many do, it is not before {soonest}." * bool(np.isfinite(row["lower"]))
            yield f"There is no {name}, as under {share} of units are expected ever to fail.{bound}"
            continue
        text = f"{context * (i == 0)}{share} of {_failing(answers)} by {answers.time(row)}."
        if not panel:
            text += f" This is the {name}{_beyond_the_data(answers, row['estimate'])}."
        elif i == 0:
            text += f" That is the shelf life, if {share} is the most that may reject it."
        yield words.capital(text)
    if (odds := answers.fit.model.recipe.arguments.get("acceptance", 0.5)) != 0.5:
        yield (
            "A consumer counts as rejecting it once the chance of accepting a sample is down to "
            f"{words.stated_percent(odds)}."
        )
    names = [
        f"{words.stated_percent(p)} reject" if panel else words.quantile_name(p)
        for p in table.index
    ]
    yield Table(
        f"Life quantiles ({answers.request.clock.heading})",
        words.capital(f"{context}the age by which that share of {_failing(answers)}."),
        table.set_axis(names),
    )


def _beyond_the_data(answers: Answers, time: float) -> str:
    """Under stress or use rates, the data's times are on another clock, and are no guide."""
    study = answers.fit.study
    conditions = study.population.conditions
    if answers.fit.model.recipe.arguments.get("use") or isinstance(conditions, Rates):
        return ""
    if time <= (last := float(study.records.table.time.max())):
        return ""
    return (
        f", extrapolated beyond the data, which end at {answers.request.clock(words.exact(last))}"
    )


def reliability(answers: Answers) -> Iterator[Finding]:
    request, fit = answers.request, answers.fit
    panel = isinstance(fit.study.records, PanelRecords)
    if request.times:
        question = "acceptance" if panel and hasattr(fit, "acceptance") else "reliability"
        table = answers.both(question, request.times, at=request.at)
        for time, row in list(answers.quoted(table).iterrows())[:_MOST_SENTENCES]:
            age, share = request.clock(words.exact(time)), answers.number(row, share=True)
            yield (
                f"A sample stored to {age} is accepted by {share} of consumers."
                if question == "acceptance"
                else f"The reliability at {age} is {share}{_beyond_the_data(answers, time)}."
            )
        note = (
            "The share of consumers who accept a sample of that age, chance answers included."
            if question == "acceptance"
            else "The share that outlasts that age."
        )
        ages = pd.Index(map(words.exact, request.times), name=request.clock.heading)
        yield Table(words.capital(question), note, table.set_axis(ages), share=True)
    options = {"at": request.at, "level": request.level, **_band_options(answers)}
    yield Picture(
        f"The share {'who do not yet reject it' if panel else 'still running'}, by age. "
        + _band(answers),
        lambda ax: plots.reliability(fit, ax, **options),
    )


def shape(answers: Answers) -> Iterator[Finding]:
    """What a threshold, or a Weibull's shape, says of when units fail."""
    fit, arguments = answers.fit, answers.fit.model.recipe.arguments
    if not isinstance(fit.study.records, LifeRecords) or fit.part:
        return
    rows = answers.parameters
    if "threshold" in rows.index:
        yield f"No unit is expected to fail before {answers.time(rows.loc['threshold'])}."
    elif known := arguments.get("threshold"):
        yield f"No unit is taken to fail before {answers.request.clock(words.exact(known))}."
    varies = arguments.get("sigma_varies") or arguments.get("sigma_formula")
    weibull = fit.study.population.family.name == "weibull" and "shape" in rows.index
    if weibull and not varies and not isinstance(fit.study.population.conditions, Rates):
        row = rows.loc["shape"]
        verdict = "so the data cannot tell whether the failure rate rises with age or falls"
        if row["lower"] > 1:
            verdict = "above 1, so units wear out: the failure rate rises with age"
        elif row["upper"] < 1:
            verdict = "below 1, so failures come early: the failure rate falls with age"
        yield f"The Weibull shape is {answers.number(row)}, {verdict}."


def one_new_unit(answers: Answers) -> Iterator[Finding]:
    fit, request, found = answers.fit, answers.request, {}
    if isinstance(fit.study.records, PanelRecords):
        return
    for each, messages in (fit, answers.doubts), (answers.cross_check, answers.remarks):
        if each is not None:
            options = answers.simulation if answers.options(each) else {}
            found[answers.label(each, "calibrated")] = attempt(
                "prediction interval",
                lambda x=each, options=options: x.predict_interval(  # type: ignore[misc]
                    request.level, at=request.at, **options
                ),
                messages,
            )
    if (own := next(iter(found.values()))) is not None and np.isfinite(own.upper):
        interval = words.Estimate.of(own._asdict()).interval
        yield (
            f"Single units scatter more widely: a new one has a {answers.level} chance of lasting "
            f"{request.clock.span(interval)}."
        )
    if rows := {name: x._asdict() for name, x in found.items() if x is not None}:
        yield Table(
            f"Prediction interval for one new unit ({request.clock.heading})",
            "It holds the life of a single unit, so it is no interval for a B life or a mean.",
            pd.DataFrame(rows).T,
        )


def main_picture(answers: Answers) -> Picture:
    fit, request, records = answers.fit, answers.request, answers.fit.study.records
    options: dict[str, Any] = {"level": request.level}
    if isinstance(records, PathRecords) and hasattr(fit, "residuals"):
        caption = f"The readings, over the band that should hold {answers.level} of them."
    else:
        options |= _band_options(answers) | ({"at": request.at} if request.at else {})
        caption = f"The fit against the data, which should follow it. {_band(answers)}"
    rates = fit.study.population.conditions
    two_clocks = isinstance(rates, Rates) and rates.given is not None

    def draw(ax: Any) -> None:
        fit.plot(ax, **options)
        if two_clocks and ax.get_xlabel() == request.clock.label:
            ax.set_xlabel(f"cycles (lab), {request.clock.heading} (field)", parse_math=False)

    return Picture(caption, draw)


def _band_options(answers: Answers) -> dict[str, Any]:
    """Calibrating a whole curve takes too long, so an MLE's bands are by a quicker method."""
    if not isinstance(fit := answers.fit, MLE):
        return answers.options(fit)
    if fit.DEFAULT_METHOD != "wald":
        return answers.simulation
    records = fit.study.records
    few = isinstance(records, LifeRecords) and records.n_failures < _FEW_FAILURES
    return {"method": "likelihood", "progressbar": False} if few else {}


def _band(answers: Answers) -> str:
    text = f"Bands are pointwise {answers.level} intervals"
    if not isinstance(answers.fit, MLE) or answers.fit.DEFAULT_METHOD != "wald":
        return f"{text}."
    method = "likelihood-ratio" if _band_options(answers) else "Wald"
    return f"{text} by the quicker {method} method; quote the limits in the text."
