"""Repairable systems: whether events come faster with age, how often, and to which systems."""

import contextlib
from collections.abc import Iterator

import pandas as pd

from relbayes.errors import DataError
from relbayes.processes.power_law.process import process_of
from relbayes.report import words
from relbayes.report.answers import Answers
from relbayes.report.exhibits import Finding, Table

_WORST = 10  # systems whose frailties are listed


def trend(answers: Answers) -> Iterator[Finding]:
    if "shape" not in answers.parameters.index:
        shape = words.exact(float(answers.fit.params["shape"]))
        yield f"The trend was not estimated: the power law's shape is held at {shape}."
    else:
        row, verdict = answers.parameters.loc["shape"], "The data show no clear trend with age"
        if row["lower"] > 1:
            verdict = "Events come faster with age, so the equipment is wearing out"
        elif row["upper"] < 1:
            verdict = "Events come more slowly with age, so the equipment is improving"
        yield f"{verdict}. The power law's shape is {answers.number(row)}, where 1 is no trend."
    with contextlib.suppress(DataError):  # there may be no events to test
        test = answers.fit.model.data.trend_test()
        yield Table(
            "Test of trend",
            "It assumes no power law. A positive statistic means that events come faster with age, "
            "and a p-value under 0.05 that chance is unlikely to explain it.",
            pd.DataFrame([test], ["Laplace"], ["statistic", "p-value"]),
        )


def rates(answers: Answers) -> Iterator[Finding]:
    clock = answers.request.clock
    times = answers.request.times or [float(f"{process_of(answers.fit.study).typical:.2g}")]
    ages = pd.Index(map(words.exact, times), name=f"age ({clock.heading})")
    counts, rate = (answers.both(x, times).set_axis(ages) for x in ("mean_count", "rate"))
    count, between = answers.quoted(counts).iloc[-1], 1 / answers.quoted(rate).iloc[-1]
    between = between.rename({"lower": "upper", "upper": "lower"})
    yield (
        f"By {clock(ages[-1])}, a system has had {answers.number(count, ' events')} on average. At "
        f"that age, the mean time between events is {answers.time(between, span=True)}."
    )
    yield Table("Mean events per system", "The number that a system has had by that age.", counts)
    yield Table(
        f"Events per system and unit of time ({clock.heading})",
        "The rate at that age. Its reciprocal is the mean time between events.",
        rate,
    )


def frailties(answers: Answers) -> Iterator[Finding]:
    if not answers.fit.study.graph.frailty:
        return
    worst = answers.fit.frailties(answers.request.level).nlargest(_WORST, "estimate")
    rate = answers.number(worst.iloc[0], " times")
    yield f"The worst system is {worst.index[0]}, whose rate is {rate} the fleet's."
    yield Table(
        "Systems with the highest frailty",
        "A frailty is a system's rate over the fleet's. The expected number of events is that of "
        "an average system over the same ages.",
        worst,
    )


def first_event(answers: Answers) -> Iterator[Finding]:
    shares = [f"{words.stated_percent(p)} of systems" for p in answers.request.quantiles]
    yield Table(
        f"Quantiles of the age at the first event ({answers.request.clock.heading})",
        "The age by which that share of new systems have had an event.",
        answers.quantiles.set_axis(shares),
    )
