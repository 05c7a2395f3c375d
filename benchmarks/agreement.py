"""Our maximum-likelihood fits beside R's, on published data. It needs R, survival and nlme.

Each row gives the largest gap over its fits: relative for estimates and standard errors, and
absolute for the log-likelihood.
"""

import subprocess
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import relbayes as rb
from tests.public import public

# Each of our families as a `dist` of survreg.
LOG_FAMILIES = {x: x for x in ("weibull", "lognormal", "loglogistic", "exponential", "rayleigh")}
LOCATION_SCALE = LOG_FAMILIES | {"normal": "gaussian", "sev": "extreme", "logistic": "logistic"}

_SURVREG = """
library(survival)
d <- read.csv(file("stdin"))
d$lower[d$lower == 0] <- NA
d$upper[is.infinite(d$upper)] <- NA
for (dist in strsplit("%s", " ")[[1]]) {
  fit <- survreg(Surv(lower, upper, type = "interval2") ~ %s, d, count, dist = dist,
                 control = list(rel.tolerance = 1e-12, maxiter = 200))
  cat(sprintf("%%.15g", c(fit$loglik[2], sqrt(vcov(fit)[1, 1]), fit$scale, coef(fit))), "\\n")
}
"""
_LME = """
library(nlme)
d <- read.csv(file("stdin"))
fit <- lme(value ~ time, d, ~ %s | unit, method = "ML",
           control = list(tolerance = 1e-12, msTol = 1e-12, niterEM = 500))
cat(sprintf("%%.15g", c(logLik(fit), fit$sigma, fixef(fit))))
"""

Gaps = tuple[float, float, float]


def in_r(program: str, table: pd.DataFrame) -> np.ndarray:
    text = table.to_csv(index=False).replace("inf", "Inf")
    done = subprocess.run(
        ["Rscript", "-e", program], input=text, text=True, capture_output=True, check=True
    )
    return np.array(done.stdout.split(), float)


def relative(ours: object, theirs: np.ndarray) -> float:
    return float(np.abs(np.divide(ours, theirs) - 1).max())


def beside_survreg(fits: dict[str, rb.MLE], terms: dict[str, np.ndarray]) -> Iterator[Gaps]:
    """Fits of one table, by family. `terms` holds the regressor of each of a law's coefficients."""
    data = next(iter(fits.values())).model.data
    table = pd.DataFrame({"lower": data.lower, "upper": data.upper, "count": data.count, **terms})
    program = _SURVREG % (" ".join(LOCATION_SCALE[x] for x in fits), " + ".join(terms) or "1")
    answers = in_r(program, table).reshape(len(fits), -1)
    for fit, (log_likelihood, error, *estimates) in zip(fits.values(), answers, strict=True):
        yield (
            relative([fit.params[name] for name in ("sigma", "mu", *terms)], np.array(estimates)),
            relative(fit.summary().loc["mu", "std_error"], error),
            abs(fit.log_likelihood - log_likelihood),
        )


def life() -> Iterator[Gaps]:
    for data, families in [
        (rb.datasets.shock_absorber(), LOCATION_SCALE),
        (rb.datasets.air_conditioning(), LOCATION_SCALE),
        (public("ball_bearings_lieblein_zelen"), LOCATION_SCALE),
        (public("bearing_cage"), LOCATION_SCALE),
        (public("heat_exchanger_tubes"), LOG_FAMILIES),
        (public("turbine_part_cracks"), LOG_FAMILIES),
    ]:
        yield from beside_survreg({x: rb.LifeModel(data, x).fit_mle() for x in families}, {})


def accelerated() -> Iterator[Gaps]:
    for name, family, use in [
        ("device_a", "lognormal", {"temp_c": 10}),
        ("motorette_class_b", "weibull", {"temp_c": 130}),
        ("insulating_fluid", "weibull", {"voltage_kv": 20}),
        ("ic_device_interval", "lognormal", {"temp_c": 100}),
        ("tantalum_capacitor", "weibull", {"temp_c": 45, "voltage_v": 35}),
    ]:
        data, laws, terms = rb.LifeData.read(public(name)), {}, {}
        for column, usual in use.items():
            v = data.covariates[column].to_numpy(float)
            if column == "temp_c":
                laws[column] = rb.laws.Arrhenius("C")
                terms["activation_energy"] = 11604.518 * (1 / (v + 273.15) - 1 / (usual + 273.15))
            else:
                laws[column], terms["exponent"] = rb.laws.Power(), np.log(v / usual)
        yield from beside_survreg({family: rb.ALTModel(data, laws, use, family).fit_mle()}, terms)


def degradation() -> Iterator[Gaps]:
    lasers = public("gaas_laser").query("time > 0").eval("time = time / 1000")
    for effects, options in [
        ("time", {}),
        ("1", {"slope": "fixed"}),
        ("0 + time", {"intercept": "fixed"}),
    ]:
        fit = rb.WienerModel(lasers, 10, brownian=False, **options).fit_mle()
        log_likelihood, *estimates = in_r(_LME % effects, lasers)
        ours = [fit.params[name] for name in ("sigma_noise", "intercept", "slope")]
        yield relative(ours, np.array(estimates)), np.nan, abs(fit.log_likelihood - log_likelihood)


def main() -> None:
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| model | R | fits | estimates | standard error of mu | log-likelihood |")
    print("|---|---|---|---|---|---|")
    for title, study in {
        "`LifeModel` | `survreg`": life,
        "`ALTModel` | `survreg`": accelerated,
        "`WienerModel` without Brownian motion | `nlme::lme`": degradation,
    }.items():
        gaps = np.array(list(study()))
        cells = ("" if np.isnan(x) else f"{x:.0e}" for x in gaps.max(axis=0))
        print(f"| {title} | {len(gaps)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
