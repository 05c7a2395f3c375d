"""How often each information criterion picks each family (Montesinos López 2016, chapter 5)."""

import functools
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from relbayes._arguments import integer_seed, number, numbers
from relbayes._progress import tracked
from relbayes._sizes import checked_size
from relbayes._types import Array, Rng, Seed, Values
from relbayes.choice.censored_samples import RandomCensoring
from relbayes.errors import FitError, warn
from relbayes.families.base import BaseFamily, Spans
from relbayes.families.graph import LifeGraph
from relbayes.families.named import single_family
from relbayes.graphs.batched import Inputs
from relbayes.graphs.likelihood import Likelihood
from relbayes.inference.chunks import Executor, Run
from relbayes.inference.criteria import CRITERIA, criterion
from relbayes.inference.optimiser import curvature, maximise, whitening

_PILOT_FAILURES = 200
_MOST_UNITS = 10_000_000


def selection_study(
    family: str,
    params: Values,
    failures: ArrayLike,
    censored: ArrayLike = 0.0,
    *,
    candidates: Sequence[str] = ("exponential", "rayleigh", "weibull"),
    mechanism: str = "uniform",
    replicates: int = 10_000,
    random_seed: Seed = None,
    progressbar: bool = True,
    executor: Executor | None = None,
) -> xr.DataArray:
    """Simulate censored samples, and count how often each criterion picks each candidate.

    Parameters
    ----------
    family, params, mechanism
        The truth and its censoring, as for `censored_sample`.
    failures, censored
        One or more expected numbers of failures r, and expected censored shares γ. A sample of
        each pair has ⌊r/(1 − γ)⌋ units.
    candidates
        The families that are fitted to every sample by maximum likelihood.

    Returns
    -------
    xarray.DataArray
        Shares over `failures`, `censored`, `criterion` and `candidate`. A sample in which some
        candidate has no maximum is left out; the coordinate `samples` counts the others.
    """
    names = [candidates] if isinstance(candidates, str) else candidates
    families = tuple(dict.fromkeys(map(single_family, names)))
    if len(families) < 2:
        raise ValueError(f"candidates must name two or more families; got {candidates!r}.")
    counts = np.array([number("failures", r, 1) for r in numbers("failures", failures).tolist()])
    shares = numbers("censored", censored)
    designs = [
        RandomCensoring.checked(family, params, share, mechanism) for share in shares.tolist()
    ]
    # Rounding first keeps 100/(1 − 0.99) from falling just short of 10,000.
    units = np.floor(np.round(counts[:, None] / (1 - shares), 6))
    if units.max() > _MOST_UNITS:
        raise ValueError(f"A sample may have {_MOST_UNITS:,} units; this asks for {units.max():,}.")
    replicates, seed = checked_size("replicates", replicates), integer_seed(random_seed)

    picks = np.zeros((*units.shape, len(CRITERIA), len(families)), dtype=int)
    for i, j in tracked(np.ndindex(units.shape), units.size, "Selection study", progressbar):
        design, n = designs[j], int(units[i, j])
        # A cell's seed does not depend on which other cells are asked for.
        rng = np.random.default_rng([seed, n, round(design.censored * 1e9)])
        searches = [_pilot(design, n, candidate, rng) for candidate in families]
        run = Run(replicates, integer_seed(rng), progressbar and units.size == 1, executor)
        chunks = run.in_chunks(functools.partial(_picks, design, n, searches), n, "Fitting samples")
        picks[i, j] = sum(chunks)

    used = picks[:, :, 0].sum(axis=-1)
    if used.min() < 0.9 * replicates:
        warn(
            f"Up to {1 - used.min() / replicates:.0%} of a cell's samples are left out, because a "
            "candidate has no maximum there. The coordinate `samples` counts those that remain."
        )
    cell = ("failures", "censored")
    coords = {
        "failures": counts if (counts % 1).any() else counts.astype(int),
        "censored": shares,
        "criterion": list(CRITERIA),
        "candidate": [candidate.name for candidate in families],
        "units": (cell, units.astype(int)),
        "samples": (cell, used),
    }
    attrs = {"truth": designs[0].graph.family.name, "mechanism": mechanism}
    with np.errstate(invalid="ignore"):
        share = picks / used[..., None, None]
    return xr.DataArray(share, coords, (*cell, "criterion", "candidate"), "share", attrs)


def _inputs(time: Array, failed: Array) -> Inputs:
    """Samples whose failures come first, as the blocks of `LifeGraph`."""
    fewest, most = failed.sum(axis=1).min(), failed.sum(axis=1).max()
    stacked = {
        "exact.time": time[:, :most],
        "exact.weight": failed[:, :most],
        "right.time": time[:, fewest:],
        "right.weight": ~failed[:, fewest:],
    }
    return Inputs({}, {name: np.ascontiguousarray(x, dtype=float) for name, x in stacked.items()})


Search = tuple[LifeGraph, Array, Array]  # a candidate, its start, and its standard errors


def _pilot(design: RandomCensoring, units: int, candidate: BaseFamily, rng: Rng) -> Search:
    """Fit one large sample, to learn where the fits of small ones will lie and how they scatter."""
    many = max(units, min(int(_PILOT_FAILURES / (1 - design.censored)), _MOST_UNITS))
    (time,), (failed,) = samples = design.samples(1, many, rng)
    if candidate.positive_life and time.min() <= 0:
        raise ValueError(f"The truth gives lives of 0 or less, which no {candidate.name} can fit.")
    graph = LifeGraph(candidate)
    start = candidate.start(Spans(time, np.where(failed, time, np.inf), 0 * time, np.ones(many)))
    likelihood = Likelihood(graph, _inputs(*samples))
    steps = np.diag(likelihood.coordinates.steps(start.values[0], start.scales))
    optimum = maximise(likelihood, likelihood.coordinates.point(start.values[0])[None], steps)
    if not optimum.peaked[0]:
        raise FitError(f"The {candidate.name} has no maximum even in a sample of {many:,} units.")
    bend = curvature(likelihood, optimum.point, steps, np.zeros(1, int))[0] * units / many
    return graph, optimum.point[0], whitening(bend, steps, widest=3.0)


def _picks(
    design: RandomCensoring, units: int, searches: list[Search], size: int, rng: Rng
) -> Array:
    """How many of `size` samples give each (criterion, candidate) the best score."""
    time, failed = design.samples(size, units, rng)
    time, failed = (x[failed[:, 0]] for x in (time, failed))
    picks = np.zeros((len(CRITERIA), len(searches)), dtype=int)
    if not len(time):
        return picks
    inputs = _inputs(time, failed)
    optima = [
        maximise(Likelihood(x, inputs), np.tile(start, (len(time), 1)), root, 60, whitened=True)
        for x, start, root in searches
    ]
    fitted = np.all([optimum.peaked for optimum in optima], axis=0)
    maxima = np.array([optimum.value[fitted] for optimum in optima])
    sizes = np.array([[len(start)] for _, start, _ in searches])
    for row, name in zip(picks, CRITERIA, strict=True):
        scores = criterion(name, maxima, sizes, units, failed[fitted].sum(axis=1))
        row += np.bincount(scores.argmin(axis=0), minlength=len(searches))
    return picks
