"""The EM algorithm for Wiener paths, with (β₀, β₁) and the Brownian motion as missing data.

By Fisher's identity the expectations of the E step are in the gradient of the log-likelihood, so
the updates of Montesinos López (2016, 2.9 to 2.11) are σ² + (2σ⁴/m) ∂ℓ/∂σ² and
Ψ + (2/n) Ψ (∂ℓ/∂Ψ) Ψ, and need no algebra of their own. η takes its exact maximum given the rest,
where the source's step (2.8) would stall as σ_ε goes to 0.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from relbayes._types import Array, Tensor, Tensors
from relbayes.graphs.batched import Batched, Inputs
from relbayes.processes.graph import blocks_of
from relbayes.processes.paths import Paths
from relbayes.processes.wiener.graph import VARIANCES, WienerGraph, moments

_PSI = (("psi00", "psi01"), ("psi01", "psi11"))
_MOST_STEPS = 500
_SETTLED = 1e-7


def em_steps(
    graph: WienerGraph, inputs: Inputs, paths: Paths, start: Mapping[str, float]
) -> Iterator[tuple[float, dict[str, Any]]]:
    """The log-likelihood and the parameters at each step. Those of the clock stay as they are."""
    clock = {p.name: np.asarray(start[p.name]) for p in graph.clock_parameters}
    m = moments({name: x for name, x in start.items() if name not in clock})

    def build(given: Tensors, data: Tensors) -> list[Tensor]:
        terms = (
            graph.terms_of_moments(given, block, data) + block["jacobian"]
            for block in blocks_of(data).values()
        )
        return [sum(term.sum() for term in terms)]

    shapes = {**dict.fromkeys(m, ()), **{name: x.shape for name, x in clock.items()}}
    function = Batched(("em", graph), build, shapes, inputs, differentiate=True)

    def score(**changes: Array) -> tuple[Array, dict[str, Array]]:
        point = np.broadcast_arrays(*map(np.atleast_1d, {**m, **changes}.values()))
        held = {name: np.repeat(x[None], len(point[0]), axis=0) for name, x in clock.items()}
        value, *slopes = function(dict(zip(m, point, strict=True)) | held)
        return value, dict(zip(shapes, slopes, strict=True))

    means = [name for name in ("intercept", "slope") if name in m]
    counts = {"noise": len(paths.time), "brownian": (paths.steps(paths.time) > 0).sum()}
    reach = np.abs(paths.value).max()
    moves = np.array([reach if name == "intercept" else abs(m[name]) or reach for name in means])
    trials = np.vstack([np.zeros(len(means)), np.diag(moves)])
    previous = -np.inf
    for _ in range(_MOST_STEPS):
        # ℓ is quadratic in η, so differences of the gradient give its maximum exactly.
        _, slopes = score(**{name: m[name] + trials[:, i] for i, name in enumerate(means)})
        gradient = np.column_stack([slopes[name] for name in means]) * moves
        shift = np.linalg.lstsq(gradient[0] - gradient[1:], gradient[0])[0] * moves
        m |= {name: m[name] + x for name, x in zip(means, shift, strict=True)}

        (value,), slopes = score()
        yield float(value), {**_parameters(m), **clock}
        if not value > previous + _SETTLED:
            return
        previous = value
        psi = np.array([[m.get(name, 0.0) for name in row] for row in _PSI])
        pull = np.array([[slopes[name][0] if name in m else 0.0 for name in row] for row in _PSI])
        psi += psi @ (pull * [[2, 1], [1, 2]]) @ psi / len(paths.units)
        m |= {name: psi[i, j] for i in (0, 1) for j, name in enumerate(_PSI[i]) if name in m}
        for name in counts.keys() & m.keys():
            m[name] += 2 * m[name] ** 2 * slopes[name][0] / counts[name]


def _parameters(m: Mapping[str, float]) -> dict[str, float]:
    names = {variance: spread for spread, variance in VARIANCES.items()}
    params = {names.get(n, n): np.sqrt(max(x, 0.0)) if n in names else x for n, x in m.items()}
    if "psi01" in params:
        both = params["intercept_sd"] * params["slope_sd"]
        params["correlation"] = np.clip(params.pop("psi01") / (both or 1.0), -1.0, 1.0)
    return params
