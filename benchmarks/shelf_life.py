"""The simulation of Montesinos López (2016, section 4.6), and the cost of a large panel.

Panels of 50 consumers are drawn from the thesis's estimates for bread. The shelf-life quantiles
are estimated from each by the interval method and by the mixed model.
"""

import argparse
import time

import numpy as np
from scipy import stats

import relbayes as rb
from relbayes._types import Arrays
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.optimiser import maximise
from relbayes.processes.sensory.answers import Answers

DAYS = [3, 8, 13, 21, 23, 25]
TRUTH = {
    "mu": 2.9272,
    "sigma": np.exp(-0.6120),
    "inconsistency_shape": np.exp(-0.47 + 0.176),
    "inconsistency_rate": np.exp(0.176),
}
SHARES = np.array([0.05, 0.1, 0.5, 0.9, 0.95])
# Table 4.1 of the thesis: the relative bias in per cent, and the standard deviation in days.
PUBLISHED = {
    "interval method": ([14.3, 9.4, -0.7, -5.4, -6.3], [1.21, 1.37, 1.51, 2.74, 3.59]),
    "mixed model": ([4.7, 2.6, 0.1, 0.9, 1.3], [1.33, 1.51, 1.85, 4.69, 6.24]),
}


def bread_model(consumers: int, rng: np.random.Generator) -> rb.ShelfLifeModel:
    """The model of one simulated panel."""
    days = np.tile(DAYS, consumers)
    design = rb.SensoryData(np.repeat(np.arange(consumers), len(DAYS)), days, days < 15)
    return rb.ShelfLifeModel(rb.ShelfLifeModel(design).simulate(TRUTH, rng))


def by_intervals(panels: list[rb.SensoryData]) -> np.ndarray:
    fits = (rb.LifeModel(panel.to_intervals(), "weibull").fit_mle() for panel in panels)
    return np.array([fit.life().quantile(SHARES) for fit in fits])


def by_mixed_model(model: rb.ShelfLifeModel, panels: list[rb.SensoryData]) -> Arrays:
    """Every panel's estimates, in one batch for each of the model's own starting points."""
    answers = np.array([Answers.of(panel).answer for panel in panels])
    likelihood = Likelihood(
        model.study.graph,
        model.study.records.stacked(*model.study.records.answers.repeated(answers)),
    )
    coordinates, starts = likelihood.coordinates, model.study.starts
    steps = np.diag(coordinates.steps(starts[0], model.study.start.scales))
    climbs = [
        maximise(likelihood, np.tile(coordinates.point(start), (len(panels), 1)), steps)
        for start in starts
    ]
    values = np.array([np.where(climb.level, climb.value, -np.inf) for climb in climbs])
    if lost := np.isinf(values.max(axis=0)).sum():
        raise SystemExit(f"{lost} panels have no estimate.")
    points = np.array([climb.point for climb in climbs])
    return model.study.start.canonical(
        coordinates.values(points[values.argmax(axis=0), range(len(panels))])
    )


def bias(size: int, rng: np.random.Generator) -> None:
    model = bread_model(50, rng)
    panels = [model.simulate(TRUTH, rng) for _ in range(size)]
    estimates = by_mixed_model(model, panels)
    found = {
        "interval method": by_intervals(panels),
        "mixed model": model.study.lives(estimates).quantile(SHARES),
    }
    truth = model.life(TRUTH).quantile(SHARES).to_numpy()
    print("| method | share | true days | bias, % | published | sd, days | published |")
    print("|---|---|---|---|---|---|---|")
    for method, days in found.items():
        error = 100 * (days / truth - 1)
        columns = truth, error.mean(axis=0), stats.sem(error), days.std(axis=0, ddof=1)
        for p, true, mean, sem, sd, their_bias, their_sd in zip(
            SHARES, *columns, *PUBLISHED[method], strict=True
        ):
            cells = f"{mean:.1f} ± {sem:.1f} | {their_bias} | {sd:.2f} | {their_sd:.2f}"
            print(f"| {method} | {p} | {true:.2f} | {cells} |")
    constant = (estimates["inconsistency_shape"] > 1e3).sum()
    print(f"\n{constant} of {size:,} panels put the estimate at constant inconsistency.\n")


def cost(rng: np.random.Generator) -> None:
    print("| consumers | patterns | µs of CPU for a gradient in a batch |\n|---|---|---|")
    for consumers in (50, 500, 5000):
        maximum = bread_model(consumers, rng).fit_mle().maximum
        points, times = np.tile(maximum.point, (2000, 1)), []
        for _ in range(5):
            start = time.process_time()
            maximum.likelihood(points)
            times.append(1e6 * (time.process_time() - start) / len(points))
        patterns = maximum.study.observations.blocks["patterns"].size
        print(f"| {consumers:,} | {patterns} | {np.median(times):.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    bias(arguments.panels, rng)
    cost(rng)


if __name__ == "__main__":
    main()
