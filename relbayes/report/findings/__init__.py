"""What each kind of study is for, as sentences, tables and pictures.

Each function yields its findings, the weightiest first, or none if the study has no such part.
"""

from collections.abc import Iterator

from relbayes.errors import FitError
from relbayes.report.answers import Answers
from relbayes.report.exhibits import Finding
from relbayes.report.findings import conditions, covariates, forecast, life, parts, repairs

# With what to call each, should it have no answer.
_OF_LIVES = {
    "share of weak units": parts.populations,
    "quantiles of life": life.quantiles,
    "reliability": life.reliability,
    "share of each failure mode": parts.modes,
    "comparison of the covariates": covariates.ratios,
    "effects of the lots": covariates.lots,
    "acceleration factor": conditions.acceleration,
    "life in the lab": conditions.use_rates,
    "shape of the hazard": life.shape,
    "forecast": forecast.failures,
    "remaining life": forecast.remaining_life,
    "prediction interval": life.one_new_unit,
}
_OF_REPAIRS = {
    "trend": repairs.trend,
    "forecast": forecast.repairs,
    "rate of events": repairs.rates,
    "frailties": repairs.frailties,
    "age at the first event": repairs.first_event,
}


def findings_of(answers: Answers) -> Iterator[Finding]:
    yield life.main_picture(answers)
    for what, find in (_OF_LIVES if answers.fit.study.population.one_life else _OF_REPAIRS).items():
        try:
            yield from find(answers)
        except FitError as error:
            if find in (life.quantiles, repairs.first_event):
                raise
            answers.doubts.append(f"No {what}. {error}")
