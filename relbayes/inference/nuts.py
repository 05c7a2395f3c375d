"""Posterior draws by NUTS, through nutpie."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import xarray as xr

from relbayes._progress import say
from relbayes._types import Array
from relbayes.errors import FitError
from relbayes.graphs.cache import BUILDING
from relbayes.inference.density import Density
from relbayes.study import Study

# ArviZ's name for each of nutpie's statistics that is kept.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}


def _first_point(density: Density) -> Callable[[int | None], Array]:
    size, normal = density.layout.size, density.approximation
    ceiling = density(normal.centre[None])[0][0]

    def first_point(seed: int | None) -> Array:
        """A draw from the approximation, drawn in until the posterior finds it plausible."""
        x = np.random.default_rng(seed).normal(size=size)
        for _ in range(30):
            if density((normal.centre + normal.root @ x)[None])[0][0] > ceiling - 10 - 2 * size:
                break
            x /= 2
        return x

    return first_point


def _compiled(density: Density, progressbar: bool, on_disk: bool) -> Any:
    """The density as a C function in nutpie's own container. Neither is a public interface."""
    from nutpie.compile_pymc import CompiledPyMCModel

    from relbayes.graphs.native import ArrayTable, keep_point

    def announce() -> None:
        if progressbar:
            say("compiling the sampler for this kind of model; it is kept for the next time")

    size, normal = density.layout.size, density.approximation
    with (
        BUILDING,
        pytensor.config.change_flags(numba__cache=on_disk and pytensor.config.numba__cache),
    ):
        (function, data), expand = density.compiled(announce), keep_point()
    arrays, x = ArrayTable(normal.centre, normal.root, data), np.full(size, 0.01)
    (value,), (slope,) = density((normal.centre + normal.root @ x)[None])
    if not np.allclose(
        arrays.call(function, x), [value, *(slope @ normal.root)], 1e-6, 1e-4 + 1e-9 * abs(value)
    ):
        raise RuntimeError("the compiled density is not the model's")

    known = {
        "_n_dim": size,
        "n_expanded": size,
        "_shapes": {"x": (size,)},
        "shape_info": (["x"], [slice(0, size)], [(size,)]),
        "compiled_logp_func": function,
        "compiled_expand_func": expand,
        "initial_point_func": _first_point(density),
        "user_data": arrays.table,
        "shared_data": arrays,
    }
    fields = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
    return CompiledPyMCModel(**fields | known)


def _interpreted(density: Density) -> Any:
    """The density as a Python function, through nutpie's public interface."""
    from nutpie.compiled_pyfunc import from_pyfunc

    size, normal = density.layout.size, density.approximation

    def log_density(x: Array) -> tuple[float, Array]:
        (value,), (slope,) = density((normal.centre + normal.root @ x)[None])
        return float(value), slope @ normal.root

    functions = lambda: log_density, lambda *_: lambda x: {"x": x.copy()}
    return from_pyfunc(
        size,
        *functions,
        [np.dtype(float)],
        [(size,)],
        ["x"],
        make_initial_point_fn=_first_point(density),
    )


def _for_nutpie(density: Density, progressbar: bool) -> Any:
    """In coordinates where the posterior is near N(0, I), by the fastest route that works."""
    _ = density.approximation  # its errors are the model's, and no other route would mend them
    slower = {
        True: "compiling afresh, without the disk cache",
        False: "sampling without compiling, which is slower",
    }
    for on_disk, instead in slower.items():
        try:
            return _compiled(density, progressbar, on_disk)
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:100]}"
            if on_disk and isinstance(error, ImportError | TypeError):
                continue  # the cache is not to blame
            say(f"the fast sampler failed ({cause}); {instead}")
    return _interpreted(density)


def _run(compiled: Any, draws: int, **settings: Any) -> tuple[Array, dict[str, Array]]:
    """The sampler's points and statistics after tuning, by chain and draw."""
    import nutpie

    # Blocking, nutpie would answer Ctrl-C with a short trace, as if all were well.
    sampler = nutpie.sample(
        compiled, draws=draws, blocking=False, return_raw_trace=True, **settings
    )
    try:
        points, statistics = sampler.wait().get_arrow_trace()
    except RuntimeError as error:
        raise FitError(f"The sampler stopped: {str(error).splitlines()[0]}") from error
    except BaseException:
        sampler.cancel()
        raise

    def column(chains: Any, name: str) -> Array:
        import pyarrow as pa

        arrays = (pa.array(chain.column(name))[-draws:] for chain in chains)
        flat = (x.flatten() if hasattr(x, "flatten") else x for x in arrays)
        return np.stack([x.to_numpy(zero_copy_only=False) for x in flat])

    kept = {name: column(statistics, source) for name, source in _STATISTICS.items()}
    return column(points, "x").reshape(-1, compiled.n_dim), kept


def points(
    density: Density,
    *,
    draws: int,
    thin: int = 1,
    target_accept: float | None,
    progressbar: bool,
    **settings: Any,
) -> tuple[Array, dict[str, Array], float]:
    """The (chain × draw, coordinate) points, their statistics, and the `target_accept` used.

    One draw in `thin` is kept. `settings` are nutpie's `tune`, `chains`, `cores` and `seed`.
    """
    if settings["seed"] >= 2**64:  # nutpie's limit
        settings["seed"] = int(
            np.random.SeedSequence(settings["seed"]).generate_state(1, np.uint64)[0]
        )
    compiled, normal = _for_nutpie(density, progressbar), density.approximation
    for accept in (0.85, 0.95, 0.99) if target_accept is None else (target_accept,):
        x, statistics = _run(
            compiled, draws * thin, target_accept=accept, progress_bar=progressbar, **settings
        )
        if not statistics["diverging"].any():
            break
    diverged = statistics["diverging"].reshape(-1, draws, thin).any(axis=2)
    statistics = {name: x[:, ::thin] for name, x in statistics.items()}
    statistics["diverging"] = np.asarray(diverged)
    return normal.centre + x[::thin] @ normal.root.T, statistics, accept


def as_dataset(study: Study, density: Density, u: Array, chains: int) -> xr.Dataset:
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


def sample(
    study: Study, *, chains: int, tune: int, **settings: Any
) -> tuple[xr.Dataset, xr.Dataset]:
    """ArviZ's `posterior` and `sample_stats` groups. `settings` are those of `points`."""
    density = Density(study)
    u, statistics, accept = points(density, chains=chains, tune=tune, **settings)
    attrs = {"inference_library": "nutpie", "tuning_steps": tune, "target_accept": accept}
    attrs["thinning"] = settings.get("thin", 1)
    posterior = as_dataset(study, density, u, chains).assign_attrs(attrs)
    statistics |= {name: x.reshape(chains, -1) for name, x in density.log_priors(u).items()}
    by_draw = {name: (("chain", "draw"), x) for name, x in statistics.items()}
    return posterior, xr.Dataset(by_draw, {dim: posterior[dim] for dim in ("chain", "draw")}, attrs)
