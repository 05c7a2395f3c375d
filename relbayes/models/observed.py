"""A model's likelihood as an observed PyMC variable."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.raise_op import Assert
from pytensor.tensor.random.op import RandomVariable

from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.graphs.observations import Observations
from relbayes.graphs.structure import Structure

_SAME_DATA = Assert(
    "A relbayes likelihood is prepared from its own table. To score other data, model those."
)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A model's data, what was recorded for each row, and how to draw that record again."""

    structure: Structure
    observations: Observations
    record: Array
    draw: Callable[[Arrays, np.random.Generator], Array]

    def __repr__(self) -> str:
        return f"{len(self.record)} rows"


class Record(RandomVariable):
    """A number or a vector for each row of independent units, with a log-probability by row."""

    name = "study"
    dtype = "float64"
    _print_name = ("Study", "\\operatorname{Study}")
    __props__ = (*RandomVariable.__props__, "study")

    def __init__(self, study: Study, **properties: Any) -> None:
        self.study = study
        parameters = enumerate(study.structure.parameters)
        inputs = ",".join(f"(k{i})" if p.size else "()" for i, p in parameters)
        output = "(m)" if study.record.ndim == 2 else "()"
        super().__init__(**{**properties, "signature": f"{inputs}->{output}"})

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        return self.study.record.shape[1:]

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Array:
        *values, size = arguments
        if tuple(size) != self.study.record.shape[:1]:
            raise ValueError("A study cannot be resized. Use model.simulate() for new data.")
        shapes = self.study.structure.shapes.items()
        params = {n: np.reshape(x, (1, *s)) for (n, s), x in zip(shapes, values, strict=True)}
        return self.study.draw(params, rng)


@_logprob.register(Record)
def _by_row(op: Record, values: Any, rng: Any, size: Any, *arguments: Tensor, **_: Any) -> Tensor:
    structure, observations = op.study.structure, op.study.observations
    shapes = structure.shapes.items()
    params = {n: pt.specify_shape(x[0], s) for (n, s), x in zip(shapes, arguments, strict=True)}
    data = {name: pt.constant(x) for name, x in observations.inputs.common.items()}
    total = pt.zeros(len(observations.count), dtype="float64")
    for name, terms in structure.log_likelihood(params, data).items():
        if (block := observations.blocks[name]).size:
            total = pt.inc_subtensor(total[block.rows], terms[block.terms])
    total *= observations.count.astype(float)
    return _SAME_DATA(total, pt.all(pt.eq(values[0], op.study.record)))


def declare_observed(name: str, dims: tuple[str, ...], study: Study, params: Tensors) -> None:
    """Add the likelihood to the PyMC model in context."""
    import relbayes.graphs.native  # noqa: F401  (it teaches Numba the special functions)

    # The simulator is Python by design, and there is nothing for a user to do about it.
    warnings.filterwarnings("ignore", "Numba will use object mode to run Record")
    rng = pytensor.shared(np.random.default_rng())
    variable = Record(study).make_node(rng, study.record.shape[:1], *params.values()).outputs[1]
    pm.modelcontext(None).register_rv(variable, name, observed=study.record, dims=dims)
