"""From a PyMC `.dist()`, or a PreliZ distribution, to a `Prior`, which is data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from relbayes._types import Tensor
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.program import evaluate
from relbayes.priors.prior import Prior

# By PyMC's name, the arguments that give back what its operation holds.
_ARGUMENTS: dict[str, Callable[..., dict[str, Any]]] = {
    "Beta": lambda a, b: {"alpha": a, "beta": b},
    "Cauchy": lambda a, b: {"alpha": a, "beta": b},
    "Dirichlet": lambda a: {"a": a},
    "Exponential": lambda scale: {"scale": scale},
    "Flat": dict,
    "Gamma": lambda a, scale: {"alpha": a, "beta": 1 / scale},
    "Gumbel": lambda mu, beta: {"mu": mu, "beta": beta},
    "HalfCauchy": lambda *held: {"beta": held[-1]},
    "HalfFlat": dict,
    "HalfNormal": lambda *held: {"sigma": held[-1]},
    "HalfStudentT": lambda nu, sigma: {"nu": nu, "sigma": sigma},
    "InverseGamma": lambda a, b: {"alpha": a, "beta": b},
    "Laplace": lambda mu, b: {"mu": mu, "b": b},
    "Logistic": lambda mu, s: {"mu": mu, "s": s},
    "LogNormal": lambda mu, sigma: {"mu": mu, "sigma": sigma},
    "Normal": lambda mu, sigma: {"mu": mu, "sigma": sigma},
    "Pareto": lambda a, m: {"alpha": a, "m": m},
    "SkewNormal": lambda mu, sigma, a: {"mu": mu, "sigma": sigma, "alpha": a},
    "StudentT": lambda nu, mu, sigma: {"nu": nu, "mu": mu, "sigma": sigma},
    "Triangular": lambda a, c, b: {"lower": a, "c": c, "upper": b},
    "TruncatedNormal": lambda *x: dict(zip(("mu", "sigma", "lower", "upper"), x, strict=True)),
    "Uniform": lambda a, b: {"lower": a, "upper": b},
    "Wald": lambda mu, lam, a: {"mu": mu, "lam": lam, "alpha": a},
    "Weibull": lambda a, b: {"alpha": a, "beta": b},
}


def as_data(given: Any) -> Any:
    """A `Prior` for a distribution of either library. Anything else is given back."""
    if hasattr(given, "to_pymc") and not isinstance(given, type):
        with BUILDING, pm.Model(model=None):
            given = given.to_pymc("prior")
    if not isinstance(given, pt.TensorVariable):
        return given
    node, ends = given.owner, []
    if node and hasattr(node.op, "base_rv_op"):  # truncated
        node, ends = node.op.base_rv_op.make_node(*node.inputs[:-2]), node.inputs[-2:]
    name = next((x for x in _ARGUMENTS if node and isinstance(node.op, getattr(pm, x))), None)
    if name is None:
        raise ValueError(
            f"The prior {given} cannot be kept as data. Use the .dist() of one of "
            f'{", ".join(_ARGUMENTS)}; name another with rb.Prior("Name", ...); or build your own '
            "PyMC model with model.likelihood()."
        )
    arguments = _ARGUMENTS[name](*_numbers([*node.op.dist_params(node)]))
    finite = {key: x for key, x in arguments.items() if np.isfinite(x).all()}
    return Prior(name, truncated=_numbers(ends) if ends else None, **finite)


def _numbers(inputs: list[Tensor]) -> list[Any]:
    if not all(x.owner or isinstance(x, Constant) for x in ancestors(inputs)):
        raise ValueError(
            "A prior's arguments must be plain numbers. For one that depends on other variables, "
            "build your own PyMC model with model.likelihood()."
        )
    with BUILDING:
        return [np.squeeze(x).astype(float) for x in evaluate(*inputs)]
