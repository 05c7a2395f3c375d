"""Draws that PyMC made: of a model that its user has added to, or by any sampler at all."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.sharedvar import TensorSharedVariable

from relbayes._types import Array, Arrays
from relbayes.errors import DataError
from relbayes.inference.density import Density
from relbayes.study import Study

_DRAW = ("chain", "draw")
MODEL = "relbayes_model"  # the attribute by which a fit's own draws are known


def group(idata: Any, name: str) -> xr.Dataset | None:
    """One group of an `InferenceData` or a `DataTree`."""
    found = getattr(idata, name, None)
    return found.to_dataset() if isinstance(found, xr.DataTree) else found


def sample_extended(
    study: Study, *, thin: int, draws: int, target_accept: Any, seed: int, **settings: Any
) -> tuple[xr.Dataset, xr.Dataset]:
    """As `pm.sample` does it: from each variable's `initval`, with a jitter for each chain."""
    model = study.extension
    # nutpie samples no discrete variable, and some of its versions find shared ones by name.
    inputs = graph_inputs([*model.basic_RVs, *model.potentials, *model.deterministics])
    unnamed = any(isinstance(x, TensorSharedVariable) and not x.name for x in inputs)
    sampler = "pymc" if model.discrete_value_vars or unnamed else "nutpie"
    for accept in (0.85, 0.95, 0.99) if target_accept is None else (target_accept,):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            idata = pm.sample(
                draws * thin,
                model=model,
                nuts_sampler=sampler,
                target_accept=accept,
                random_seed=np.random.default_rng(seed),
                compute_convergence_checks=False,
                **settings,
            )
        if idata.posterior.sizes["draw"] < draws * thin:  # PyMC answers Ctrl-C with a short trace
            raise KeyboardInterrupt
        if not idata.sample_stats["diverging"].any():
            break
    posterior, statistics = read_draws(study, idata)
    diverged = statistics["diverging"].to_numpy().reshape(-1, draws, thin).any(axis=2)
    posterior, statistics = (
        x.isel(draw=slice(None, None, thin)).assign_coords(draw=np.arange(draws))
        for x in (posterior, statistics)
    )
    statistics = statistics.assign(diverging=(_DRAW, diverged)).assign_attrs(thinning=thin)
    return posterior, with_log_priors(study, posterior, statistics)


def read_draws(study: Study, idata: Any) -> tuple[xr.Dataset, xr.Dataset]:
    """The `posterior` and `sample_stats` of any sampler's result, checked against the study."""
    draws = idata if isinstance(idata, xr.Dataset) else group(idata, "posterior")
    if not isinstance(draws, xr.Dataset) or not set(_DRAW) <= set(draws.dims):
        raise TypeError("Give what a PyMC sampler returned, or its posterior group.")
    if (title := draws.attrs.get(MODEL, study.title)) != study.title:
        raise DataError(f"These draws are of {title}, and not of {study.title}.")
    draws = draws.drop_vars([name for name in draws.data_vars if str(name).endswith("__")])
    draws = draws.transpose(*_DRAW, ...).copy(deep=True)
    own, seen = study.records.observed, group(idata, "observed_data")
    if seen is not None and not any(
        x.shape == own.values.shape and np.allclose(x, own.values) for x in seen.values()
    ):
        raise DataError(
            "These draws are of other data: none of their observed variables is this model's."
        )

    values, like = study.graph.labelled(draws, study.fixed), draws[next(iter(draws.data_vars))]
    for p in study.graph.parameters:
        extra = [dim for dim in values[p.name].dims if dim not in _DRAW]
        if [values[p.name].sizes[dim] for dim in extra] != list(p.shape):
            raise ValueError(
                f"{p.name} has the dimensions {values[p.name].dims}, but this model has "
                f"{p.size or 'one'} for each draw. Select one with .sel(), or use model.life()."
            )
        grid = xr.zeros_like(like.isel(dict.fromkeys(like.dims[2:], 0), drop=True), dtype=float)
        draws[p.name] = (grid + values[p.name]).transpose(*_DRAW, ...)

    # SMC's statistics are by stage, and variational draws have none.
    found = group(idata, "sample_stats") or xr.Dataset()
    shape = draws.sizes["chain"], draws.sizes["draw"]
    kept = {
        n: (_DRAW, x.to_numpy())
        for n, x in found.items()
        if x.shape == shape and x.dtype.kind in "fiub"
    }
    coords = {dim: draws[dim] for dim in _DRAW}
    if "proposal" in kept and "pareto_k" in found.attrs:  # our own importance sampler's
        return draws.drop_attrs(), xr.Dataset(kept, coords, dict(found.attrs))
    statistics = {"diverging": (_DRAW, np.zeros(shape, dtype=bool)), **kept}
    return draws.drop_attrs(), xr.Dataset(statistics, coords)


def _coordinates(study: Study, draws: xr.Dataset) -> tuple[Density, Array]:
    density = Density(replace(study, extension=None))
    flat: Arrays = {str(n): x.to_numpy().reshape(-1, *x.shape[2:]) for n, x in draws.items()}
    return density, density.coordinates(
        flat, {n: flat[n] for n in density.layout.shapes if n in flat}
    )


def with_log_priors(study: Study, draws: xr.Dataset, statistics: xr.Dataset) -> xr.Dataset:
    density, u = _coordinates(study, draws)
    shape = draws.sizes["chain"], draws.sizes["draw"]
    return statistics.assign(
        {n: (_DRAW, x.reshape(shape)) for n, x in density.log_priors(u).items()}
    )


def misfit_of(study: Study, draws: xr.Dataset, same_priors: bool) -> str:
    """A warning if the draws are not of the study's posterior, as an approximation's may not be.

    By Stein's identity, at draws of the posterior its gradient has mean 0, and covariance −1 with
    each standardised coordinate. Draws that are k times too narrow give −1/k². Under other
    priors only a gross shift is a sign of anything.
    """
    density, u = _coordinates(study, draws)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(u.T)) + 1e-300 * np.eye(u.shape[1]))
    z, slope = np.linalg.solve(root, (u - u.mean(axis=0)).T).T, density(u)[1] @ root
    bends = np.linalg.eigvalsh(-np.nan_to_num(z.T @ slope + slope.T @ z) / (2 * len(z)))
    # Successive draws are alike, so they are taken to be worth a tenth of their number.
    margin = 1.5 + 3 * np.sqrt(10 * u.shape[1] / len(u))
    shift = np.abs(slope.mean(axis=0)).max()
    if not same_priors:
        return (
            "These draws lie far from where this model's data put them. Unless a strong prior or "
            "other evidence moved them, they may be of another family."
        ) * bool(shift > margin + 1)
    if shift > margin - 1 or bends[-1] > margin:
        fault = "lie to one side of it, or are too wide"
    elif bends[0] < 1 / margin:
        fault = "are too narrow in some direction"
    else:
        return ""
    return (
        f"These draws do not follow this model's posterior: they {fault}. Check them against fit()."
    )
