"""Posterior draws by NUTS, through nutpie."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pytensor

from relbayes._compat import low_rank_adaptation
from relbayes._progress import say
from relbayes._types import Array
from relbayes.errors import FitError
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.tape.recorder import UnrecordableError
from relbayes.inference.density import Density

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


def _through_numba(density: Density, progressbar: bool, on_disk: bool) -> tuple[Any, Any]:
    """A compiled function, and the owner of the `table` of data that it reads."""
    from relbayes.graphs.native import ArrayTable

    def announce() -> None:
        if progressbar:
            say("compiling the sampler for this kind of model; it is kept for the next time")

    cache = on_disk and pytensor.config.numba__cache
    with BUILDING, pytensor.config.change_flags(numba__cache=cache):
        function, data = density.compiled(announce)
    return function, ArrayTable(density.approximation.centre, density.approximation.root, data)


def _in_container(density: Density, route: Callable[[], tuple[Any, Any]] | None) -> Any:
    """A C function, by default the tape's player, in a container that nutpie keeps private."""
    from nutpie.compile_pymc import CompiledPyMCModel

    from relbayes.graphs.tape.player import c_functions, value_and_gradient

    size, normal = density.layout.size, density.approximation
    with BUILDING:
        player, expand = c_functions()
    function, arrays = route() if route else (player, density.recorded())
    for x in np.full(size, 0.01), np.cos(np.arange(size)):
        (value,), (slope,) = density((normal.centre + normal.root @ x)[None])
        found, wanted = value_and_gradient(function, arrays.table, x), [value, *slope @ normal.root]
        if np.isfinite(wanted).all() and not np.allclose(
            found, wanted, 1e-6, 1e-4 + 1e-9 * abs(value)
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
    fresh, interpreted = "compiling afresh, without the disk cache", "sampling without compiling"
    for route, instead in [
        (None, "compiling the model"),
        (partial(_through_numba, density, progressbar, True), fresh),
        (partial(_through_numba, density, progressbar, False), f"{interpreted}, which is slower"),
    ]:
        try:
            return _in_container(density, route)
        except UnrecordableError:
            continue
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:100]}"
            # If an interface has changed, neither the tape nor the cache is to blame.
            if interpreted in instead or not isinstance(error, ImportError | TypeError):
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
    low_rank: bool = False,
    target_accept: float | None,
    progressbar: bool,
    **settings: Any,
) -> tuple[Array, dict[str, Array], float]:
    """The (chain × draw, coordinate) points, their statistics, and the `target_accept` used.

    One draw in `thin` is kept. `settings` are nutpie's `tune`, `chains`, `cores` and `seed`.
    A `low_rank` mass matrix learns correlations, and so can afford a smaller first step size.
    """
    if settings["seed"] >= 2**64:  # nutpie's limit
        settings["seed"] = int(
            np.random.SeedSequence(settings["seed"]).generate_state(1, np.uint64)[0]
        )
    compiled, normal = _for_nutpie(density, progressbar), density.approximation
    settings |= low_rank_adaptation() if low_rank else {}
    ladder = (0.92, 0.97, 0.99) if low_rank else (0.85, 0.95, 0.99)
    for accept in ladder if target_accept is None else (target_accept,):
        x, statistics = _run(
            compiled, draws * thin, target_accept=accept, progress_bar=progressbar, **settings
        )
        if not statistics["diverging"].any():
            break
    diverged = statistics["diverging"].reshape(-1, draws, thin).any(axis=2)
    statistics = {name: x[:, ::thin] for name, x in statistics.items()}
    statistics["diverging"] = np.asarray(diverged)
    return normal.centre + x[::thin] @ normal.root.T, statistics, accept
