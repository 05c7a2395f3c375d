"""Lives made of parts: weak and strong populations, and competing failure modes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from relbayes import plots
from relbayes.families import Competing
from relbayes.report import words
from relbayes.report.answers import Answers
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.report.findings.life import where
from relbayes.results.life import LifeFit


def _parts(answers: Answers, competing: bool) -> tuple[str, ...]:
    if not isinstance(fit := answers.fit, LifeFit) or fit.part:
        return ()
    family = fit.study.population.family
    return tuple(family.parts) if isinstance(family, Competing) == competing else ()


def populations(answers: Answers) -> Iterator[Finding]:
    if not (parts := _parts(answers, competing=False)):
        return
    at, limited = answers.request.at, "weak" in parts
    medians = [
        answers.ask("quantile", 0.5, of=answers.fit.only(name), at=at).iloc[0]
        for name in (["weak"] if limited else parts)
    ]
    weak, *strong = sorted(medians, key=lambda row: row["estimate"])
    share = answers.number(answers.ask("burn_in", 0.0, at=at).iloc[0], " of units", share=True)
    others = "The model takes the others never to fail"
    if strong:
        others = f"Half of the others fail by {answers.time(strong[0])}"
    yield f"A weak population makes up {share}."
    yield words.capital(
        f"{where(answers)}half of the weak units fail by {answers.time(weak)}. {others}."
    )


def modes(answers: Answers) -> Iterator[Finding]:
    if not (names := _parts(answers, competing=True)):
        return
    fit, request = answers.fit, answers.request
    p, at, clock = request.quantiles[0], request.at, request.clock
    lives = answers.quoted(answers.quantiles)["estimate"]
    latest = lives[np.isfinite(lives)].max() if np.isfinite(lives).any() else np.inf
    age = max(request.times, default=float(f"{latest:.2g}"))
    by = f"by {clock(words.exact(age))}" if np.isfinite(age) else "in the end"
    shares = answers.ask("incidence", age, at=at).droplevel("time")
    shares = shares.sort_values("estimate", ascending=False)
    each = (f"{answers.number(x, share=True)} by {name}" for name, x in shares.iterrows())
    yield f"Of all units, the shares expected to fail {by} are {words.joined(each)}."
    yield Table(
        f"Failures by mode, {by}",
        "The share of all units that fail by each mode, with the others acting too.",
        shares,
        share=True,
    )

    without = {x: answers.ask("quantile", p, of=fit.without(x), at=at).iloc[0] for x in names}
    best, life = max(without, key=lambda x: without[x]["estimate"]), words.quantile_name(p)
    assumption = (
        "This assumes that the other modes would be unchanged, which no such data can test."
    )
    if np.isfinite(without[best]["estimate"]):
        yield (
            f"The {life} gains most from eliminating {best}, which would raise it to "
            f"{answers.time(without[best], span=True)}. {assumption}"
        )
    yield Table(
        f"{words.capital(life)} with one mode eliminated ({clock.heading})",
        assumption,
        pd.DataFrame(without).T.rename(index="without {}".format),
    )
    yield Picture(
        "The share of all units that have failed by each mode.",
        lambda ax: plots.incidence(fit, ax, at=at, level=request.level),
    )
