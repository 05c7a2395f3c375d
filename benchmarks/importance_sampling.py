"""Importance sampling beside NUTS: how often it hands over, and whether the two agree.

The gap is between the 2.5% or the 97.5% point of the importance draws and that level, measured as
the share of NUTS's draws that lie below the point. It is the largest over the parameters and B10.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import relbayes as rb
from relbayes.graphs.parameters import side_by_side
from relbayes.inference.importance import UnsoundError
from relbayes.inference.samplers import by_importance
from tests.cases import all_cases

ENDS = np.array([0.025, 0.975])


def forms(_: Any) -> Iterator[tuple[str, Any, Any]]:
    for name, case in all_cases().items():
        if "rounded" not in name and "stored" not in name:  # NUTS would take minutes
            yield name, case.model(), case.at


def few_failures(rng: Any) -> Iterator[tuple[str, Any, Any]]:
    """Simulated Weibull tests that stop soon after so many of their units have failed."""
    for family in "weibull", "lognormal", "gamma", "generalized-gamma":
        for failures, units in (0, 20), (1, 20), (2, 5), (2, 500), (3, 30), (5, 1000), (8, 10):
            life = np.sort(1000 * rng.weibull(rng.uniform(0.7, 4), units))
            stop = np.append(0, life)[failures : failures + 2].mean()
            model = rb.LifeModel(rb.LifeData(life).censor(stop), family)
            yield f"{family}, {failures} of {units}", model, None


def two_parts(rng: Any) -> Iterator[tuple[str, Any, Any]]:
    """Simulated lives with a weak group, from well apart to not there at all."""
    families = {
        "mixture": rb.families.Mixture("weibull", "weibull"),
        "limited failure": rb.families.LimitedFailure("weibull"),
    }
    for name, family in families.items():
        for units in 30, 200:
            for ratio in 1, 3, 10, 100:
                life = np.where(rng.random(units) < 0.3, 1, ratio) * 100 * rng.weibull(2, units)
                model = rb.LifeModel(rb.LifeData(life).censor(800), family)
                yield f"{name}, {units} units, {ratio} times apart", model, None


def _gap(importance: rb.Posterior, nuts: rb.Posterior, at: Any) -> float:
    def columns(fit: rb.Posterior) -> np.ndarray:
        b10 = fit.study.lives(fit.draws, at).quantile(np.array([0.1]))
        return side_by_side([*fit.draws.values(), b10])

    ours, theirs = columns(importance), columns(nuts)
    points = np.quantile(ours, ENDS, axis=0, method="nearest")[:, None]
    below, up_to = (theirs < points).mean(axis=1), (theirs <= points).mean(axis=1)
    return float(np.maximum(below - ENDS[:, None], ENDS[:, None] - up_to).max())


def main() -> None:
    sets = {group.__name__: group for group in (forms, few_failures, two_parts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"by default all of {', '.join(sets)}")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rb.FitWarning)
    print("| model | Pareto k | smallest ESS | gap | NUTS's ESS |\n|---|---|---|---|---|")
    for group in arguments.groups or sets:
        gaps, handed_over, rng = [], 0, np.random.default_rng(arguments.seed)
        for name, model, at in sets[group](rng):
            try:  # as fit(sampler="importance") does, short of running NUTS in its place
                groups = by_importance(model.study, None, 4000, int(rng.integers(2**31)))
            except UnsoundError as reason:
                handed_over += 1
                print(f"| {name} | handed over: {reason} | | | |", flush=True)
                continue
            fit = model.FITS[0](model, *groups)
            nuts = model.fit(draws=2500, random_seed=1, progressbar=False)
            gaps.append(_gap(fit, nuts, at))
            ours, theirs = (x.summary()["ess"].min() for x in (fit, nuts))
            k = fit.groups[1].attrs["pareto_k"]
            print(f"| {name} | {k:.2f} | {ours:.0f} | {gaps[-1]:.3f} | {theirs:.0f} |", flush=True)
        middle, worst = np.quantile(gaps, [0.5, 1])
        print(
            f"{group}: {len(gaps)} sound, {handed_over} handed over; "
            f"median gap {middle:.3f}, largest {worst:.3f}"
        )


if __name__ == "__main__":
    main()
