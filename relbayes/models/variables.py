"""A study as PyMC variables: its priors, and its likelihood as one observed variable."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.raise_op import Assert
from pytensor.tensor.random.op import RandomVariable

from relbayes._types import Array, Rng, Tensor
from relbayes.priors.blocks import declare_priors, prior_numbers
from relbayes.study import Study

_SAME_DATA = Assert(
    "A relbayes likelihood is prepared from its own table. To score other data, model those."
)


class Record(RandomVariable):
    """A number or a vector for each row of independent units, with a log-probability by row."""

    name = "study"
    dtype = "float64"
    _print_name = ("Study", "\\operatorname{Study}")
    __props__ = (*RandomVariable.__props__, "study")

    def __init__(self, study: Study, **properties: Any) -> None:
        self.study, self.values = study, study.records.observed.values
        parameters = enumerate(study.graph.parameters)
        inputs = ",".join(f"(k{i})" if p.size else "()" for i, p in parameters)
        output = "(m)" if self.values.ndim == 2 else "()"
        super().__init__(**{**properties, "signature": f"{inputs}->{output}"})

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        return self.values.shape[1:]

    def rng_fn(self, rng: Rng, *arguments: Any) -> Array:
        *values, size = arguments
        if tuple(size) != self.values.shape[:1]:
            raise ValueError("A study cannot be resized. Use model.simulate() for new data.")
        shapes = self.study.graph.shapes.items()
        params = {n: np.reshape(x, (1, *s)) for (n, s), x in zip(shapes, values, strict=True)}
        return self.study.design.draw_observed(self.study.population, params, rng)


@_logprob.register(Record)
def _by_row(op: Record, values: Any, rng: Any, size: Any, *arguments: Tensor, **_: Any) -> Tensor:
    graph, observations = op.study.graph, op.study.observations
    shapes = graph.shapes.items()
    params = {n: pt.specify_shape(x[0], s) for (n, s), x in zip(shapes, arguments, strict=True)}
    data = {name: pt.constant(x) for name, x in observations.inputs.common.items()}
    total = pt.zeros(len(observations.count), dtype="float64")
    for name, terms in graph.log_likelihood(params, data).items():
        if (block := observations.blocks[name]).size:
            total = pt.inc_subtensor(total[block.rows], terms[block.terms])
    total *= observations.count.astype(float)
    return _SAME_DATA(total, pt.all(pt.eq(values[0], op.values)))


def declare(study: Study) -> pm.Model:
    """A plain PyMC model of the priors and the likelihood."""
    import relbayes.graphs.native  # noqa: F401  (it teaches Numba the special functions)

    # The simulator is Python by design, and there is nothing for a user to do about it.
    warnings.filterwarnings("ignore", "Numba will use object mode to run Record")
    name, dims, values = study.records.observed
    rows = {dim: range(n) for dim, n in zip(dims, values.shape, strict=True)}
    with pm.Model(coords={**rows, **study.labels}, model=None) as model:
        numbers = {name: pt.constant(x) for name, x in prior_numbers(study.priors).items()}
        params = declare_priors(study.graph, study.priors, numbers)
        rng = pytensor.shared(np.random.default_rng())
        variable = Record(study).make_node(rng, values.shape[:1], *params.values()).outputs[1]
        model.register_rv(variable, name, observed=values, dims=dims)
    return model
