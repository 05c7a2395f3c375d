"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.scalar as ps
import xarray as xr
from pytensor.graph.basic import Apply

from relbayes._types import Array, Tensor

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor on import, and both are supported here.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

OLD_ARVIZ = az.__version__.startswith("0.")


def inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """ArviZ's own container: `InferenceData` before version 1, and `DataTree` since."""
    return az.InferenceData(**groups) if OLD_ARVIZ else xr.DataTree.from_dict(groups)


def convergence(draws: Array) -> tuple[float, float]:
    """Rank-normalised R-hat and bulk effective sample size of a (chain, draw) array."""
    if len(draws) == 1 and draws.shape[1] >= 8:  # a single chain is judged by its halves
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1)
    if OLD_ARVIZ:
        return float(az.rhat(draws)), float(az.ess(draws))
    from arviz_stats.base import array_stats

    return float(array_stats.rhat(draws)), float(array_stats.ess(draws))


def pareto_smoothed(log_ratios: Array) -> tuple[Array, Array]:
    """Normalised, Pareto-smoothed log weights along each row, and each row's tail shape."""
    size = log_ratios.shape[1]
    log_ratios = np.maximum(log_ratios - log_ratios.max(axis=1, keepdims=True), -1e300)
    log_weights = log_ratios - np.log(np.exp(log_ratios).sum(axis=1, keepdims=True))
    shape = np.zeros(len(log_ratios))
    # Where the largest ratios are all alike there is no tail to fit, and ArviZ would refuse.
    rough = (log_ratios > -1e-9).sum(axis=1) < min(size // 5, np.sqrt(size))
    with np.errstate(all="ignore"):
        if rough.any() and OLD_ARVIZ:
            log_weights[rough], shape[rough] = az.psislw(log_ratios[rough])
        elif rough.any():
            from arviz_stats.base import array_stats

            # This one takes log-likelihoods, and negates them itself.
            log_weights[rough], shape[rough] = array_stats.psislw(-log_ratios[rough])
    return log_weights, shape


def low_rank_adaptation() -> dict[str, Any]:
    """How to ask nutpie for a low-rank mass matrix. Its release for Python 3.11 is older."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


class FloatOp(ps.UnaryScalarOp):
    """A differentiable function of one double, on PyTensor 2 and 3 alike."""

    def slope(self, x: Tensor, value: Tensor) -> Tensor:
        raise NotImplementedError

    def make_node(self, x: Tensor) -> Apply:
        return Apply(self, [ps.cast(x, "float64")], [ps.float64()])

    def output_types(self, types: Any) -> list[Any]:
        return [ps.float64]

    def resolve_dtypes(self, input_dtypes: Any) -> tuple[tuple[str], tuple[str]]:
        return ("float64",), ("float64",)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [cotangents[0] * self.slope(inputs[0], outputs[0])]

    if not hasattr(ps.ScalarOp, "pullback"):
        L_op = pullback
