"""The standard analysis of a model file: both fits, and their answers side by side."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from relbayes.cli.model_file import ModelFile
from relbayes.errors import FitError, FitWarning
from relbayes.results.calibration import Calibration
from relbayes.results.fit import Fit
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior


class Analysis(NamedTuple):
    """The fits, tables of answers by heading, and everything that was warned of on the way."""

    posterior: Posterior
    mle: MLE | None
    calibration: Calibration | None
    tables: dict[str, pd.DataFrame]
    cautions: list[str]


def analyse(study: ModelFile, progressbar: bool = True) -> Analysis:
    cautions: list[str] = []

    def attempt(what: str, work: Callable[[], Any]) -> Any:
        """The posterior stands on its own, so a companion that fails is reported and passed."""
        try:
            return work()
        except FitError as error:
            cautions.append(f"No {what}. {error}")
            return None

    seed, level, at = study.random_seed, study.level, study.at
    refits = {"replicates": study.replicates, "progressbar": progressbar}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        posterior = study.model.fit(**study.sampling, random_seed=seed, progressbar=progressbar)
        mle = attempt("maximum-likelihood fit", lambda: study.model.fit_mle(random_seed=seed))

        def both(ask: Callable[[Fit, dict[str, Any]], pd.DataFrame]) -> pd.DataFrame:
            answers = {"posterior": ask(posterior, {})}
            if mle is not None:
                method = "calibrated" if mle.DEFAULT_METHOD == "wald" else mle.DEFAULT_METHOD
                options = {"method": method, **refits}
                answers[f"maximum likelihood ({method})"] = attempt(
                    "confidence intervals", lambda: ask(mle, options)
                )
            return pd.concat(answers, axis=1)

        percent = f"{100 * level:g}%"
        tables = {
            f"Life quantiles, {percent} intervals": both(
                lambda fit, options: fit.quantile(study.quantiles, level, at=at, **options)
            )
        }
        if study.times:
            tables[f"Reliability, {percent} intervals"] = both(
                lambda fit, options: fit.reliability(study.times, level, at=at, **options)
            )
        intervals, calibration = {}, None
        if mle is not None:
            intervals["plug-in"] = mle.predict_interval(level, at=at, method="plug-in")
            calibration = attempt("calibrated interval", lambda: mle.calibrate(at=at, **refits))
        if calibration is not None:
            intervals["calibrated"] = calibration.interval(level)
        intervals["Bayesian"] = posterior.predict_interval(level, at=at)
        found = {name: x._asdict() for name, x in intervals.items()}
        tables[f"{percent} prediction interval for one new unit"] = pd.DataFrame(found)
    cautions += [str(w.message) for w in caught if issubclass(w.category, FitWarning)]
    return Analysis(posterior, mle, calibration, tables, list(dict.fromkeys(cautions)))
