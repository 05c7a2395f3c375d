"""Ten times the units, or the replicates, for every model."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.speed.measure import Row, seconds, timed
from tests.cases import Case, all_cases

_ROWS, _REPLICATES = 200_000, 10_000
# Of tests/cases: one for each model class, and for each kind of family and of conditions.
_CASES = (
    *("life-weibull", "gamma", "competing", "limited-failure", "covariates", "profiles"),
    *("use-rate-lognormal", "accelerated-lognormal", "accelerated-dirichlet", "wiener-lacquer"),
    *("wiener-ovens", "inverse-gaussian-mixture", "gamma-random", "destructive-censored"),
    *("shelf-life-random", "power-law-frailty"),
)


def _enlarged(case: Case, copies: int) -> Any:
    """The case's design many times over, with new data in which no two units are alike."""
    rng = np.random.default_rng(0)

    def repeat(table: Any) -> Any:
        frame = table.to_frame()
        many = pd.concat([frame] * copies, ignore_index=True)
        for label in {"unit", "consumer", "system"} & set(frame):
            codes = pd.factorize(frame[label])[0]
            many[label] = (codes + (codes.max() + 1) * np.arange(copies)[:, None]).ravel()
        return type(table).from_frame(many)

    model = case.build(repeat)
    return model.recipe.with_data(model.simulate(case.params, random_seed=rng))


def _peak(work: Callable[[], Any]) -> str:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def tenfold(work: str, job: Callable[[int], Callable[[int], Any]], repeats: int) -> Row:
    """The two sizes take turns, so that a slow spell of the machine falls on both."""
    sizes = job(10), job(1)
    peaks = [_peak(partial(size, 0)) for size in sizes]
    times = [[timed(partial(size, i))[0] for size in sizes] for i in range(1, repeats + 1)]
    more, less = np.median(times, axis=0)
    large, small = (f"{seconds(t)}, {peak}" for t, peak in zip((more, less), peaks, strict=True))
    return Row(work, large, f"a tenth: {small}", more / less, 12, at_most=True)


def _rows(title: str, case: Case) -> Iterator[Row]:
    model = case.model()
    copies = _ROWS // 10 // sum(map(len, model.recipe.tables.values()))
    mle = model.fit_mle()

    def fitting(times: int) -> Callable[[int], Any]:
        enlarged = _enlarged(case, times * copies)
        return lambda _: enlarged.recipe.build().fit_mle()

    def refitting(times: int) -> Callable[[int], Any]:
        options = {"method": "bootstrap", "replicates": times * _REPLICATES // 10}
        return lambda seed: mle.summary(**options, random_seed=seed, progressbar=False)

    yield tenfold(f"{title}, MLE, {_ROWS:,} rows", fitting, 3)
    yield tenfold(f"{title}, {_REPLICATES:,} replicates", refitting, 1)


def scaling() -> Iterator[Row]:
    cases = all_cases()
    for name in _CASES:
        yield from _rows(name, cases[name])
