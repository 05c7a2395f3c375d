"""The standard analysis of a model file: both fits, and their answers side by side."""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from relbayes.cli.model_file import ModelFile
from relbayes.errors import DataError, FitError, FitWarning
from relbayes.models.power_law import PowerLawModel
from relbayes.processes.power_law.process import process_of
from relbayes.results.calibration import Calibration
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_WORST = 10  # systems whose frailties are listed


class Analysis(NamedTuple):
    """The fits, tables of answers by heading, and everything that was warned of on the way."""

    posterior: Posterior
    mle: MLE | None
    calibration: Calibration | None
    tables: dict[str, pd.DataFrame]
    cautions: list[str]


class _Fits(NamedTuple):
    """Both fits, with the keywords of a bootstrap and the list of what has gone wrong."""

    posterior: Any
    mle: Any
    refits: dict[str, Any]
    cautions: list[str]

    def attempt(self, what: str, work: Callable[[], Any]) -> Any:
        """The posterior stands on its own, so a companion that fails is reported and passed."""
        try:
            return work()
        except FitError as error:
            self.cautions.append(f"No {what}. {error}")
            return None

    def both(self, question: str, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Their answers to one question, side by side."""
        answers = {"posterior": getattr(self.posterior, question)(*arguments, **options)}
        if (mle := self.mle) is not None:
            method = "calibrated" if mle.DEFAULT_METHOD == "wald" else mle.DEFAULT_METHOD
            ask = partial(getattr(mle, question), method=method, **self.refits, **options)
            answers[f"maximum likelihood ({method})"] = self.attempt(
                "confidence intervals", lambda: ask(*arguments)
            )
        return pd.concat(answers, axis=1)


def analyse(study: ModelFile, progressbar: bool = True) -> Analysis:
    seed, model = study.random_seed, study.model
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        posterior = model.fit(**study.sampling, random_seed=seed, progressbar=progressbar)
        refits = {"replicates": study.replicates, "progressbar": progressbar}
        fits = _Fits(posterior, None, refits, [])
        mle = fits.attempt("maximum-likelihood fit", lambda: model.fit_mle(random_seed=seed))
        answers = _of_repairs if isinstance(model, PowerLawModel) else _of_lives
        tables, calibration = answers(study, fits._replace(mle=mle))
    warned = [str(w.message) for w in caught if issubclass(w.category, FitWarning)]
    return Analysis(posterior, mle, calibration, tables, [*dict.fromkeys(fits.cautions + warned)])


def _of_lives(study: ModelFile, fits: _Fits) -> tuple[dict[str, pd.DataFrame], Calibration | None]:
    level, at, percent, mle = study.level, study.at, f"{100 * study.level:g}%", fits.mle
    tables = {
        f"Life quantiles, {percent} intervals": fits.both("quantile", study.quantiles, level, at=at)
    }
    if study.times:
        answer = fits.both("reliability", study.times, level, at=at)
        tables[f"Reliability, {percent} intervals"] = answer
    intervals, calibration = {}, None
    if mle is not None:
        intervals["plug-in"] = mle.predict_interval(level, at=at, method="plug-in")
        calibration = fits.attempt(
            "calibrated interval", lambda: mle.calibrate(at=at, **fits.refits)
        )
    if calibration is not None:
        intervals["calibrated"] = calibration.interval(level)
    intervals["Bayesian"] = fits.posterior.predict_interval(level, at=at)
    found = {name: x._asdict() for name, x in intervals.items()}
    tables[f"{percent} prediction interval for one new unit"] = pd.DataFrame(found)
    return tables, calibration


def _of_repairs(study: ModelFile, fits: _Fits) -> tuple[dict[str, pd.DataFrame], None]:
    posterior, mle, level, percent = *fits[:2], study.level, f"{100 * study.level:g}%"
    data, tables = posterior.model.data, {}
    with contextlib.suppress(DataError):  # there may be no events to test
        test = pd.DataFrame([data.trend_test()._asdict()], ["Laplace"])
        tables["Test of trend: a positive statistic means that the systems worsen"] = test
    times = study.times or [process_of(posterior.study).typical]
    for heading, question, points in (
        ("Mean events per system", "mean_count", times),
        ("Events per system and unit of time", "rate", times),
        ("Quantiles of the age at the first event", "quantile", study.quantiles),
    ):
        tables[f"{heading}, {percent} intervals"] = fits.both(question, points, level)

    horizons, forecasts = forecast_horizons(study), {}
    for method in ("plug-in", "calibrated") if mle is not None else ():
        ask = partial(mle.forecast, horizons, level, method=method, **fits.refits)
        forecasts[method] = fits.attempt(f"{method} forecast", ask)
    forecasts["Bayesian"] = posterior.forecast(horizons, level)
    tables[f"Further events in the fleet, {percent} limits"] = pd.concat(forecasts, axis=1)
    if posterior.study.graph.frailty:
        worst = posterior.frailties(level).nlargest(_WORST, "estimate")
        tables[f"Systems with the highest frailty, {percent} intervals"] = worst
    return tables, None


def forecast_horizons(study: ModelFile) -> list[float]:
    """Those that the file asks for, or else a quarter of the median age of its systems."""
    return study.horizons or [float(f"{process_of(study.model.study).typical / 4:.2g}")]
