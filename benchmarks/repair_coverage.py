"""How often 90% forecasts of repairs cover, for one system and for fleets.

The logs are simulated here, with no help from the package. Given its systems' true frailties, a
fleet's future count is Poisson, so a log's coverage is the exact probability between its limits.
The only Monte Carlo error is from one log to the next. In brackets is the coverage of the upper
limit alone, nominally 95%.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import relbayes as rb


class Design(NamedTuple):
    """Watches end evenly from `youngest` to 1, and begin at the share `entry` of that age.

    The forecast is for the systems themselves, or for so many `new` ones, or for the one with the
    `most` events.
    """

    systems: int
    events: float
    shape: float
    frailty_sd: float
    horizon: float
    youngest: float = 1.0
    entry: float = 0.0
    new: int = 0
    most: bool = False


DESIGNS = {
    "one system, 8 events, improving": Design(1, 8, 0.6, 0.0, 1.0),
    "one system, 40 events, worsening": Design(1, 40, 1.8, 0.0, 0.5),
    "300 alike, 12 events": Design(300, 12, 2.5, 0.0, 0.6, youngest=0.3),
    "6 with frailty 0.5, 60 events": Design(6, 60, 1.2, 0.5, 0.5, youngest=0.7),
    "50 with frailty 1, 100 events, late entry": Design(50, 100, 1.5, 1.0, 0.4, 0.4, entry=0.5),
    "60 with frailty 0.8, 90 events; the worst": Design(60, 90, 2.0, 0.8, 0.5, 0.5, most=True),
    "25 with frailty 0.7, 75 events; 200 new": Design(25, 75, 0.8, 0.7, 1.0, 0.5, new=200),
    "8 with frailty 0.9, 64 events; 40 new": Design(8, 64, 1.3, 0.9, 1.0, 0.8, new=40),
}


def simulated(design: Design, rng: np.random.Generator) -> tuple[Any, dict[str, Any], float]:
    """A log, the keywords of its forecast, and the Poisson mean of what is to come."""

    def frailties(size: int) -> np.ndarray:
        v = design.frailty_sd**2
        return rng.gamma(1 / v, v, size) if v else np.ones(size)

    end, shape = np.linspace(1, design.youngest, design.systems), design.shape
    entry, labels = design.entry * end, np.arange(design.systems)
    level, u = design.events / (end**shape - entry**shape).sum(), frailties(design.systems)
    count = rng.poisson(u * level * (end**shape - entry**shape))
    owner = labels.repeat(count)
    age = rng.uniform(entry[owner] ** shape, end[owner] ** shape) ** (1 / shape)
    system = np.append(labels, owner)
    log = rb.RecurrentData(system, [*end, *age], np.arange(len(system)) >= len(end), entry[system])
    ahead = u * level * ((end + design.horizon) ** shape - end**shape)
    if design.new:
        fleet = {"age": 0, "count": design.new}
        return log, {"fleet": fleet}, frailties(design.new).sum() * level * design.horizon**shape
    if design.most:
        return log, {"fleet": log.select(count.argmax())}, ahead[count.argmax()]
    return log, {}, ahead.sum()


def study(design: Design, logs: int, replicates: int, rng: np.random.Generator) -> list[str]:
    """The cells of a row: three coverages, the logs with no answer, and those with a warning."""
    covered: list[list[tuple[float, float]]] = [[], [], []]
    unanswered = warned = 0
    for _ in range(logs):
        log, asked, mean = simulated(design, rng)
        model = rb.PowerLawModel(log, "gamma" if design.frailty_sd else None)
        with warnings.catch_warnings(record=True, action="always") as caught:
            post = model.fit(
                draws=1000, tune=300, chains=2, cores=1, random_seed=rng, progressbar=False
            )
        warned += any(x.category is rb.FitWarning for x in caught)
        forecasts = {2: post.forecast(design.horizon, 0.9, **asked)}
        try:
            mle = model.fit_mle(random_seed=rng)
            forecasts[1] = mle.forecast(design.horizon, 0.9, replicates=replicates, **asked)
            forecasts[0] = mle.forecast(design.horizon, 0.9, method="plug-in", **asked)
        except rb.FitError:
            unanswered += 1
        for method, table in forecasts.items():
            under, within = stats.poisson.cdf(table.iloc[0][["lower", "upper"]] - [1, 0], mean)
            covered[method].append((100 * (within - under), 100 * within))
    summaries = ((*np.mean(x, axis=0), stats.sem(x)[0]) for x in covered)
    cells = [f"{both:.1f} ± {error:.1f} ({upper:.1f})" for both, upper, error in summaries]
    return [*cells, str(unanswered), str(warned)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=500)
    parser.add_argument("--replicates", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| design | plug-in | calibrated | posterior | no maximum | posterior warned |")
    print("|---|---|---|---|---|---|")
    for i, (name, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng([arguments.seed, i])
        cells = study(design, arguments.logs, arguments.replicates, rng)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
