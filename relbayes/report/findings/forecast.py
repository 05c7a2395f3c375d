"""What will become of the units in service."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from relbayes import plots
from relbayes.processes.power_law.process import process_of
from relbayes.report import words
from relbayes.report.answers import Answers, attempt
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.results.degradation import PathFit
from relbayes.results.mle import MLE

_MOST_SENTENCES, _MOST_UNITS = 3, 5


def failures(answers: Answers) -> Iterator[Finding]:
    if horizons := answers.request.horizons:
        fleet = "If the units that have not failed stay in service, the number of them to fail"
        yield from _forecast(answers, horizons, "Further failures among the survivors", fleet)


def repairs(answers: Answers) -> Iterator[Finding]:
    """By default, a quarter of the systems' median age ahead."""
    typical = process_of(answers.fit.study).typical
    horizons = answers.request.horizons or [float(f"{typical / 4:.2g}")]
    size = answers.fit.model.data.n_systems
    fleet = "the system stays" if size == 1 else f"all {size:,} systems stay"
    text = f"If {fleet} in service, the number of further events"
    yield from _forecast(answers, horizons, "Further events in the fleet", text)


def _forecast(answers: Answers, horizons: list[float], heading: str, who: str) -> Iterator[Finding]:
    fit, request = answers.fit, answers.request

    def ask(fit: Any) -> pd.DataFrame:
        options = answers.simulation if answers.options(fit) else {}
        found = fit.forecast(horizons, request.level, **options)
        return found.rename(columns={"expected": "estimate"})

    lots = getattr(fit.study.population.conditions, "lots", None)
    method = "bootstrap" if lots else "calibrated"
    found = {answers.label(fit, method): ask(fit)}
    if (other := answers.cross_check) is not None:
        label = answers.label(other, method)
        found[label] = attempt("calibrated forecast", lambda: ask(other), answers.remarks)
    ahead = pd.Index(map(words.exact, horizons), name=f"{request.clock.heading} ahead")
    note = "The limits allow for chance as well as for doubt about the model's parameters."
    table = Table(heading, note, pd.concat(found, axis=1).set_axis(ahead), whole=True)
    for i, (horizon, row) in enumerate(answers.quoted(table.frame)[:_MOST_SENTENCES].iterrows()):
        expected, interval = table.estimate(row)
        within = f"in the next {request.clock.span(horizon)}"
        start = f"{who} {within}" if i == 0 else f"{words.capital(within)} it"
        yield f"{start} is expected to be {expected} ({answers.level} interval {interval})."
    yield table
    if not isinstance(fit, MLE) and max(horizons):  # each horizon of an MLE is a calibration
        grid = np.linspace(0, max(horizons), 21)
        yield Picture(
            f"{heading}, with {answers.level} limits.",
            lambda ax: plots.failures(fit.forecast(grid, request.level), ax),
        )


def remaining_life(answers: Answers) -> Iterator[Finding]:
    """Of the paths nearest the threshold. Those of an accelerated test are not in service."""
    fit = answers.fit
    if not isinstance(fit, PathFit) or fit.model.recipe.arguments.get("use"):
        return
    data, process = fit.model.data, fit.study.population
    last = data.to_frame().groupby("unit", sort=False)["value"].last()
    nearest = (process.gauge.sign * last).sort_values(ascending=False).index
    running = (unit for unit in nearest if not process.has_failed(data.select([unit])))
    if not (units := [unit for unit, _ in zip(running, range(_MOST_UNITS), strict=False)]):
        return
    options = answers.simulation if isinstance(fit, MLE) else {}
    left = fit.remaining_life(units, answers.request.level, **options).sort_values("estimate")
    if np.isfinite(left["estimate"].iloc[0]):
        yield (
            f"Of the units nearest the threshold, unit {left.index[0]} has least time left: "
            f"{answers.time(left.iloc[0], span=True)} from its last reading."
        )
    yield Table(
        f"Remaining life of the units nearest the threshold ({answers.request.clock.heading})",
        "The median time left after each unit's last reading, with its prediction interval.",
        left,
    )
