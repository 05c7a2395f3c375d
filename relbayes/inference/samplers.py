"""A posterior's draws by either sampler, as ArviZ's `posterior` and `sample_stats` groups."""

from typing import Any

import numpy as np
import xarray as xr

from relbayes._types import Array, Arrays
from relbayes.inference.density import Density
from relbayes.inference.importance import UnsoundError, resampled
from relbayes.inference.nuts import points
from relbayes.study import Study

SAMPLERS = ("nuts", "importance")
Groups = tuple[xr.Dataset, xr.Dataset]


def by_nuts(study: Study, density: Density, **settings: Any) -> Groups:
    """`settings` are those of `nuts.points`."""
    u, statistics, accept = points(density, low_rank=study.graph.pitfalls.trade_offs, **settings)
    attrs = {
        "inference_library": "nutpie",
        "tuning_steps": settings["tune"],
        "target_accept": accept,
        "thinning": settings["thin"],
    }
    return _groups(study, density, u, settings["chains"], statistics, attrs)


def by_importance(study: Study, density: Density | None, size: int, seed: int) -> Groups:
    """One sequence of draws, since there are no chains. It may raise `UnsoundError`."""
    if study.added:
        raise UnsoundError("what you added to the model may have modes that it would not find")
    density = density or Density(study)
    plateaus = study.graph.pitfalls.plateaus or study.records.truncated
    u, proposal, weights = resampled(density, size, np.random.default_rng(seed), plateaus=plateaus)
    attrs = {
        "sampler": "importance",
        "pareto_k": weights.pareto_k,
        "proposals": len(weights.log),
        "largest_weight": weights.largest,
    }
    return _groups(study, density, u, 1, {"proposal": proposal}, attrs)


def _groups(
    study: Study, density: Density, u: Array, chains: int, statistics: Arrays, attrs: Any
) -> Groups:
    posterior = _as_dataset(study, density, u, chains).assign_attrs(attrs)
    by_draw = {
        name: (("chain", "draw"), x.reshape(chains, -1))
        for name, x in {**statistics, **density.log_priors(u)}.items()
    }
    return posterior, xr.Dataset(by_draw, {dim: posterior[dim] for dim in ("chain", "draw")}, attrs)


def _as_dataset(study: Study, density: Density, u: Array, chains: int) -> xr.Dataset:
    """Every variable of the model at these points, by chain and draw."""
    variables = {}
    for name, values in density.variables(u).items():
        given = density.dims[name] or [None] * (values.ndim - 1)
        dims = ("chain", "draw", *(dim or f"{name}_dim_{i}" for i, dim in enumerate(given)))
        variables[name] = (dims, values.reshape(chains, -1, *values.shape[1:]))
    used = {dim for dims, _ in variables.values() for dim in dims}
    known = {**({} if study.extension is None else study.extension.coords), **study.labels}
    labels = {dim: list(x) for dim, x in known.items() if dim in used and x is not None}
    coords = {"chain": np.arange(chains), "draw": np.arange(len(u) // chains)}
    return xr.Dataset(variables, {**coords, **labels})
