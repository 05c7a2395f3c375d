"""How often one-sided 95% limits miss: on B10, and on the life of a new unit.

A prediction limit's miss is the true probability beyond it, so that its only Monte Carlo error is
from one data set to the next. A data set with no maximum is left out of the maximum-likelihood
methods, and counted; the posterior answers for every one.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import relbayes as rb
from relbayes.families import Competing, LimitedFailure, Mixture

CONFIDENCE = ("wald", "likelihood", "bootstrap", "weighted-bootstrap", "calibrated")
LIKELIHOOD = ("wald", "likelihood")
BEST = (*LIKELIHOOD, "calibrated")
PREDICTION = ("plug-in", "calibrated")
REPLICATES = 199  # so that the 5% point is the tenth replicate
Rng = np.random.Generator


class Design(NamedTuple):
    """`model(truth, rng)` gives a model of new, simulated data."""

    model: Callable[[dict[str, Any], Rng], Any]
    truth: dict[str, Any]
    data_sets: int
    methods: tuple[str, ...] = CONFIDENCE
    predictions: tuple[str, ...] = PREDICTION


def lives(family: str, truth: dict[str, Any], units: int, rng: Rng) -> np.ndarray:
    draw = {"weibull": lambda size: -rng.gumbel(size=size), "lognormal": rng.normal}
    return np.exp(truth["mu"] + truth["sigma"] * draw.get(family, rng.logistic)(size=units))


def stopped(family: str, units: int, failures: int, kind: str, data_sets: int) -> Design:
    """At that failure, or at the time by which so many are expected."""
    truth = {"mu": 7.0, "sigma": 0.5 if family == "weibull" else 0.8}
    stop = float(rb.LifeModel(rb.LifeData([1, 2]), family).life(truth).quantile(failures / units))

    def model(truth: dict[str, Any], rng: Rng) -> Any:
        life = np.sort(lives(family, truth, units, rng))
        end, at = (life[failures - 1], failures) if kind == "type-II" else (stop, stop)
        return rb.LifeModel(rb.LifeData(life).censor(end), family, censoring=rb.Censoring(kind, at))

    return Design(model, truth, data_sets)


def inspected(truth: dict[str, Any], rng: Rng) -> Any:
    visits = np.array([0, 250, 500, 750, 1000, np.inf])
    cell = np.searchsorted(visits, lives("weibull", truth, 25, rng))
    data = rb.LifeData.from_intervals(visits[cell - 1], visits[cell])
    return rb.LifeModel(data, censoring=rb.Censoring("inspections", visits[1:-1]))


def entered(entry: np.ndarray, watched: float) -> Callable[[dict[str, Any], Rng], Any]:
    def model(truth: dict[str, Any], rng: Rng) -> Any:
        scale, shape = truth["scale"], truth["shape"]
        life = scale * ((entry / scale) ** shape + rng.exponential(size=len(entry))) ** (1 / shape)
        return rb.LifeModel(rb.LifeData(life, entry=entry).censor(entry + watched))

    return model


def in_the_field(truth: dict[str, Any], rng: Rng) -> Any:
    age = np.array([100.0, 200.0, 300.0])
    life = lives("loglogistic", truth, 1500, rng).reshape(3, -1)
    failed = life < age[:, None]
    count = [1] * failed.sum() + list((~failed).sum(axis=1))
    data = rb.LifeData([*life[failed], *age], [1] * failed.sum() + [0] * 3, count)
    return rb.LifeModel(data, "loglogistic")


def like(template: Callable[[], Any]) -> Callable[[dict[str, Any], Rng], Any]:
    """New data of the template's design, from the model's own simulator."""
    built: list[Any] = []

    def model(truth: dict[str, Any], rng: Rng) -> Any:
        built[:] = built or [template()]
        return built[0].recipe.with_data(built[0].simulate(truth, random_seed=rng))

    return model


def oven(model: Any, **options: Any) -> Any:
    heat = np.repeat([85.0, 105.0, 125.0], 8)
    data = rb.LifeData(np.full(24, 1000.0), covariates={"temp_c": heat})
    law, stop = {"temp_c": rb.laws.Arrhenius("C")}, rb.Censoring("type-I", 2000)
    return model(data, law, {"temp_c": 50}, censoring=stop, **options)


def lab_and_field() -> Any:
    schemes = {"lab": rb.Censoring("type-I", 300), "field": rb.Censoring("type-I", 20)}
    tables = (rb.LifeData(np.arange(1.0, 1 + n)) for n in (10, 30))
    rates = rb.UseRates([2, 5, 12], [0.3, 0.5, 0.2])
    return rb.UseRateModel(*tables, rates, censoring=schemes)


def six_paths() -> rb.DegradationData:
    time = np.tile(np.arange(9.0), 6)
    return rb.DegradationData(np.repeat(np.arange(6), 9), time, time + 0.1 * np.sin(time))


def panel() -> Any:
    time = np.tile([4.0, 8, 12, 18, 26], 30)
    data = rb.SensoryData(np.repeat(np.arange(30), 5), time, time < 15)
    return rb.ShelfLifeModel(data, inconsistency="constant")


def watched(family: Any, units: int, stop: float, **options: Any) -> Any:
    """A type I test."""
    data = rb.LifeData(np.linspace(stop / 2, stop, units))
    return rb.LifeModel(data, family, censoring=rb.Censoring("type-I", stop), **options)


def of_family(
    family: Any,
    truth: Any,
    units: int,
    stop: float,
    methods: Any = BEST,
    data_sets: int = 200,
    **options: Any,
) -> Design:
    return Design(like(lambda: watched(family, units, stop, **options)), truth, data_sets, methods)


def with_modes(censoring: rb.Censoring) -> Any:
    """One failure in five is masked."""
    data = rb.LifeData(np.arange(1.0, 51), covariates={"mode": ["a", "b", "a", "b", None] * 10})
    if censoring.kind == "inspections":
        data = rb.LifeData.from_intervals(
            0 * data.time, 0 * data.time + 200, covariates=data.covariates
        )
    return rb.LifeModel(data, Competing({"a": "weibull", "b": "lognormal"}), censoring=censoring)


def modes_in_the_field() -> Any:
    lab = {mode: rb.LifeData(np.arange(1.0, 13)) for mode in "ab"}
    field = rb.LifeData(np.arange(1.0, 301), covariates={"mode": ["a", "b"] * 150})
    family, stop = Competing({"a": "lognormal", "b": "lognormal"}), rb.Censoring("type-I", 100)
    return rb.UseRateModel(lab, field, "lognormal", family, censoring={"field": stop})


def returns() -> Any:
    limit = np.repeat([800.0, 1200, 1800], 20)
    return rb.LifeModel(rb.LifeData(limit / 2, limit=limit))


def in_lots(lots: int) -> Any:
    """Ten units from each lot. The questions are about a new lot."""
    data = rb.LifeData(np.full(10 * lots, 900.0), covariates={"lot": np.arange(10 * lots) // 10})
    return rb.LifeModel(data, formula="(1 | lot)", censoring=rb.Censoring("type-I", 1000))


def two_suppliers() -> Any:
    columns = {"supplier": ["a", "b"] * 18, "load": np.repeat([1.0, 2, 4], 12)}
    data, stop = rb.LifeData(np.full(36, 900.0), covariates=columns), rb.Censoring("type-I", 1000)
    return rb.LifeModel(data, formula="supplier + log(load)", censoring=stop)


def two_staircases() -> Any:
    steps = {"profile": ["slow"] * 3 + ["fast"] * 3, "start": [0, 600, 900, 0, 200, 400]}
    data = rb.LifeData(np.full(30, 900.0), covariates={"profile": ["slow", "fast"] * 15})
    return rb.ALTModel(
        data,
        {"temp_c": rb.laws.Arrhenius("C")},
        {"temp_c": 50},
        "weibull",
        profiles=steps | {"temp_c": [85, 105, 125] * 2},
        censoring=rb.Censoring("type-I", 1100),
    )


LOTS = {"mu": 6.9, "sigma": 0.4, "tau": 0.3}
MODES = {"a_mu": 7.6, "a_sigma": 1.2, "b_mu": 6.7, "b_sigma": 0.35}
RATES = {"a_mu": 5.0, "a_sigma": 0.6, "a_rate_mu": -1.0, "a_rate_sigma": 0.8, "rho": 0.5}
RATES |= {"b_mu": 6.0, "b_sigma": 0.4, "b_rate_mu": -0.3, "b_rate_sigma": 1.0}
HUMPS = {"w": 0.25, "first_mu": 4.5, "first_sigma": 0.9, "second_mu": 6.8, "second_sigma": 0.25}
OVEN = {"mu": 10.0, "sigma": 0.5, "activation_energy": 0.65}
LATE = {"scale": 100.0, "shape": 2.0}
DESIGNS = {
    "Weibull, 5 of 5": stopped("weibull", 5, 5, "type-II", 1000),
    "lognormal, type II, 5 of 12": stopped("lognormal", 12, 5, "type-II", 1000),
    "Weibull, type II, 10 of 20": stopped("weibull", 20, 10, "type-II", 1000),
    "Weibull, type I, 10 of 100": stopped("weibull", 100, 10, "type-I", 600),
    "lognormal, type I, 10 of 30": stopped("lognormal", 30, 10, "type-I", 600),
    "four inspections, 14 of 25": Design(inspected, {"mu": 7.0, "sigma": 0.5}, 300),
    "late entry, 17 of 40": Design(entered(np.repeat([20.0, 50, 80, 110], 10), 35), LATE, 300),
    "all enter at 100, 19 of 200": Design(entered(np.full(200, 100.0), 5), LATE, 200, ()),
    "loglogistic, 8 of 1,500": Design(in_the_field, {"mu": 8.0, "sigma": 0.5}, 300),
    "use rates, 10 and 30 units": Design(like(lab_and_field), {"mu": 5.3, "sigma": 0.7}, 200),
    "Arrhenius, 24 units": Design(like(lambda: oven(rb.ALTModel, family="weibull")), OVEN, 300),
    "Wiener, 6 paths": Design(
        like(lambda: rb.WienerModel(six_paths(), 12, intercept="zero", noise=False)),
        {"slope": 1.0, "slope_sd": 0.15, "sigma_brownian": 0.3},
        200,
    ),
    "inverse Gaussian, 6 paths": Design(
        like(lambda: rb.InverseGaussianModel(six_paths(), 12)), {"drift": 1, "precision": 8}, 200
    ),
    "shelf life, 30 consumers": Design(
        like(panel), {"mu": 2.8, "sigma": 0.4, "inconsistency": 0.2}, 100
    ),
    "Dirichlet, 24 units": Design(
        like(lambda: oven(rb.DirichletALTModel, resolution=3)),
        OVEN | {"weights": [0.45, 0.2, 0.35]},
        60,
        CONFIDENCE[2:],
    ),
    "gamma, 12 of 30": of_family("gamma", {"shape": 2.5, "scale": 550}, 30, 1000),
    "generalised gamma, 45 of 60": of_family(
        "generalized-gamma", {"mu": 6.6, "sigma": 0.6, "q": 0.5}, 60, 1000, LIKELIHOOD
    ),
    "Fréchet, 12 of 30": of_family("frechet", {"mu": 6.95, "sigma": 0.5}, 30, 1000),
    "largest extreme value, 12 of 30": of_family("lev", {"mu": 1020, "sigma": 220}, 30, 1000),
    "Birnbaum–Saunders, 12 of 30": of_family(
        "birnbaum-saunders", {"scale": 1170, "shape": 0.6}, 30, 1000
    ),
    "inverse Gaussian lives, 18 of 30": of_family(
        "inverse-gaussian", {"mean": 1000, "shape": 3000}, 30, 1000
    ),
    "Gompertz, 14 of 30": of_family("gompertz", {"rate": 1.5e-4, "growth": 2.4e-3}, 30, 1000),
    "two modes, 40 of 50": Design(
        like(lambda: with_modes(rb.Censoring("type-I", 1000))), MODES, 200, LIKELIHOOD
    ),
    "two modes, five inspections": Design(
        like(lambda: with_modes(rb.Censoring("inspections", 200 * np.arange(1, 6)))),
        MODES,
        100,
        LIKELIHOOD,
    ),
    "two modes with use rates": Design(
        like(modes_in_the_field), RATES, 100, LIKELIHOOD[:1], PREDICTION[:1]
    ),
    "limited failure, 24 of 100": of_family(
        LimitedFailure(), {"mu": 5.7, "sigma": 1.0, "p": 0.25}, 100, 1000, LIKELIHOOD
    ),
    "mixture, 65 of 80": of_family(Mixture(), HUMPS, 80, 1000, LIKELIHOOD, data_sets=80),
    "threshold, 33 of 40": of_family(
        "weibull",
        {"mu": 6.1, "sigma": 0.55, "threshold": 400},
        40,
        1000,
        LIKELIHOOD,
        threshold="estimate",
        resolution=1,
        data_sets=80,
    ),
    "right truncation, 60 failures": Design(
        like(returns), {"mu": 6.8, "sigma": 0.5}, 200, LIKELIHOOD
    ),
    "two covariates, 36 units": Design(
        like(two_suppliers),
        {"mu": 7.0, "sigma": 0.5, "supplier": [-0.4], "log(load)": -0.7},
        200,
        BEST,
    ),
    "a new lot, from 5 lots of 10": Design(like(lambda: in_lots(5)), LOTS, 200, BEST),
    "a new lot, from 20 lots of 10": Design(like(lambda: in_lots(20)), LOTS, 100, BEST),
    "step stress, 30 units": Design(like(two_staircases), OVEN, 100, BEST),
}


def one_data_set(design: Design, rng: Rng) -> dict[str, Any]:
    """By column: how the lower and the upper limit missed, or whether something happened."""
    model = design.model(design.truth, rng)
    life, refits = model.life(design.truth), {"replicates": REPLICATES, "progressbar": False}
    b10 = float(life.quantile(0.1))

    def confidence(fit: Any, **options: Any) -> tuple[bool, bool]:
        answer = fit.quantile(0.1, 0.9, **options).iloc[0]
        return answer["lower"] > b10, answer["upper"] < b10

    def prediction(fit: Any, **options: Any) -> tuple[float, float]:
        limits = fit.predict_interval(0.9, **options)
        below, above = life.cdf(limits).to_numpy()
        return below, (1 - above) * (
            limits.upper < np.inf
        )  # an open end holds those that never fail

    post = model.fit(draws=500, tune=300, chains=2, cores=1, random_seed=rng, progressbar=False)
    found: dict[str, Any] = {"posterior": confidence(post), "new posterior": prediction(post)}
    found["prior dominates"] = bool(post.prior_doubt())
    try:
        mle = model.fit_mle(random_seed=rng) if design.methods else None
        own = {method: confidence(mle, method=method, **refits) for method in design.methods}
        own |= {f"new {x}": prediction(mle, method=x, **refits) for x in design.predictions if mle}
    except rb.FitError:
        return found | {"no answer": True}
    return found | own | {"no answer": False}


def rows(name: str, data_sets: int, seed: int) -> tuple[str, str]:
    """A row of the table of confidence limits, and one of the table of prediction limits."""
    rng, seen = np.random.default_rng([seed, len(name)]), defaultdict(list)
    for _ in range(data_sets):
        for column, value in one_data_set(DESIGNS[name], rng).items():
            seen[column].append(value)

    def cells(columns: list[str]) -> str:
        means = (np.atleast_1d(100 * np.mean(seen[x], axis=0)) if seen[x] else [] for x in columns)
        return " | ".join(" / ".join(f"{x:.1f}" for x in pair) for pair in means)

    error = 100 * np.sqrt(0.05 * 0.95 / data_sets)
    return (
        f"| {name} | {data_sets:,} (±{error:.1f}) | {cells([*CONFIDENCE, 'posterior'])} |",
        f"| {name} | {cells([f'new {x}' for x in (*PREDICTION, 'posterior')])} | "
        f"{cells(['no answer', 'prior dominates'])} |",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help="words from their names; by default all")
    parser.add_argument("--data-sets", type=int, help="by default as in the manual")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print(f"| design | data sets | {' | '.join(CONFIDENCE)} | posterior |")
    print(f"| design | {' | '.join(PREDICTION)} | posterior | no answer | prior dominates |")
    for name, design in DESIGNS.items():
        if not arguments.designs or any(words in name for words in arguments.designs):
            data_sets = arguments.data_sets or design.data_sets
            print(*rows(name, data_sets, arguments.seed), sep="\n", flush=True)


if __name__ == "__main__":
    main()
