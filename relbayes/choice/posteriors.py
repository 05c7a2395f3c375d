"""Posteriors for tools that need many of them, with NUTS only where it cannot be avoided."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from relbayes._types import Arrays
from relbayes.inference.density import Density
from relbayes.inference.importance import resampled
from relbayes.inference.nuts import as_dataset
from relbayes.models.base import ReliabilityModel
from relbayes.results.posterior import Posterior

DRAWS = 4000


def importance_groups(model: ReliabilityModel, seed: int) -> tuple[xr.Dataset, xr.Dataset] | None:
    """Draws and their statistics by importance resampling, or None if that is not sound."""
    if model.study.added:  # it may have modes that only chains from scattered starts would find
        return None
    density = Density(model.study)
    if (points := resampled(density, DRAWS, np.random.default_rng(seed))) is None:
        return None
    return with_statistics(as_dataset(model.study, density, points, 4), density.log_priors(points))


def posterior_groups(
    model: ReliabilityModel, seed: int, progressbar: bool
) -> tuple[xr.Dataset, xr.Dataset]:
    """The same, or else by NUTS."""
    return (
        importance_groups(model, seed)
        or model.fit(random_seed=seed, progressbar=progressbar).groups
    )


def with_statistics(draws: xr.Dataset, log_priors: Arrays) -> tuple[xr.Dataset, xr.Dataset]:
    """Independent draws, beside the statistics of a sampler that had no trouble."""
    shape = draws.sizes["chain"], draws.sizes["draw"]
    statistics = {"diverging": np.zeros(shape, dtype=bool), **log_priors}
    return draws, xr.Dataset(
        {n: (("chain", "draw"), x.reshape(shape)) for n, x in statistics.items()}
    )


def by_doubt(doubts: Mapping[Any, str]) -> str:
    """One text, in which those that share a doubt are named together."""
    return " ".join(
        f"{', '.join(str(name) for name in doubts if doubts[name] == doubt)}: {doubt}"
        for doubt in dict.fromkeys(doubts.values())
        if doubt
    )


def posterior_of(model: ReliabilityModel, seed: int, progressbar: bool) -> Posterior:
    return model.FITS[0](model, *posterior_groups(model, seed, progressbar))
