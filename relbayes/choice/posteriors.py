"""Posteriors for tools that need many of them, with NUTS only where it cannot be avoided."""

import numpy as np
import xarray as xr

from relbayes.inference.density import Density
from relbayes.inference.importance import resampled
from relbayes.inference.nuts import as_dataset
from relbayes.models.base import ReliabilityModel
from relbayes.results.posterior import Posterior

DRAWS = 4000


def posterior_groups(
    model: ReliabilityModel, seed: int, progressbar: bool
) -> tuple[xr.Dataset, xr.Dataset]:
    """Draws and sampler statistics: by importance resampling if that is sound, else by NUTS."""
    density = Density(model.study)
    points = resampled(density, DRAWS, np.random.default_rng(seed))
    if points is None:
        return model.fit(random_seed=seed, progressbar=progressbar).groups
    return with_statistics(as_dataset(model.study, density, points, chains=4))


def with_statistics(draws: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Independent draws, beside the statistics of a sampler that had no trouble."""
    shape = draws.sizes["chain"], draws.sizes["draw"]
    return draws, xr.Dataset({"diverging": (("chain", "draw"), np.zeros(shape, dtype=bool))})


def posterior_of(model: ReliabilityModel, seed: int, progressbar: bool) -> Posterior:
    return model.FITS[0](model, *posterior_groups(model, seed, progressbar))
