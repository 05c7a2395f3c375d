"""A study as PyMC variables: its priors, and its likelihood as one observed variable."""

import contextlib
import importlib
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Constant
from pytensor.raise_op import Assert
from pytensor.tensor.random.op import RandomVariable

from relbayes._types import Array, Rng, Tensor, Tensors, Values
from relbayes.models.by_row import require_can_vary, terms_by_row, with_values_by_row
from relbayes.priors.blocks import declare_priors, prior_numbers
from relbayes.study import Study

_OTHER_DATA = (
    "A relbayes likelihood is prepared from its own table. To score other data, model those."
)


class Record(RandomVariable):
    """A number or a vector for each independent unit, with a log-probability for each."""

    name = "study"
    dtype = "float64"
    _print_name = ("Study", "\\operatorname{Study}")
    __props__ = (*RandomVariable.__props__, "study")

    def __init__(self, study: Study, **properties: Any) -> None:
        self.study, self.observed = study, study.records.observed
        parameters = enumerate(study.graph.parameters)
        inputs = ",".join(f"(k{i})" if p.size else "()" for i, p in parameters)
        output = "(m)" if self.observed.values.ndim == 2 else "()"
        super().__init__(**{**properties, "signature": f"{inputs}->{output}"})

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        return self.observed.values.shape[1:]

    def split(self, arguments: Sequence[Any], varies: Sequence[bool]) -> tuple[Any, Any]:
        """The parameters that have one value, and those that have one for each row of the data."""
        first = np.unique(self.observed.rows, return_index=True)[1]
        named = list(zip(self.study.graph.shapes, arguments, varies, strict=True))
        by_row = {name: x[first] for name, x, yes in named if yes}
        require_can_vary(self.study, by_row)
        return {name: x[0] for name, x, _ in named}, by_row

    def rng_fn(self, rng: Rng, *arguments: Any) -> Array:
        *values, size = arguments
        if tuple(size) != self.observed.values.shape[:1]:
            raise ValueError("A study cannot be resized. Use model.simulate() for new data.")
        params, by_row = self.split(values, [len(x) > 1 for x in values])
        population = (
            with_values_by_row(self.study.population, by_row) if by_row else self.study.population
        )
        batch = {name: np.asarray(x, dtype=float)[None] for name, x in params.items()}
        return self.study.design.draw_observed(population, batch, rng)


@_logprob.register(Record)
def _by_unit(op: Record, values: Any, rng: Any, size: Any, *arguments: Tensor, **_: Any) -> Tensor:
    study, observed = op.study, op.observed
    if isinstance(values[0], Constant) and not np.array_equal(values[0].data, observed.values):
        raise ValueError(_OTHER_DATA)
    params, by_row = op.split(arguments, [not x.type.broadcastable[0] for x in arguments])
    params = {name: pt.specify_shape(params[name], x) for name, x in study.graph.shapes.items()}
    observations = study.observations
    data = {name: pt.constant(x) for name, x in observations.inputs.common.items()}
    total = pt.zeros(len(observations.count), dtype="float64")
    if by_row:
        each = terms_by_row(study.graph, observations, params, by_row)
    else:
        terms = study.graph.log_likelihood(params, data).items()
        each = {name: x[observations.blocks[name].terms] for name, x in terms}
    for name, x in each.items():
        if (block := observations.blocks[name]).size:
            total = pt.inc_subtensor(total[block.rows], x)
    total = total[observed.rows] * observed.weights(observations.count)
    for p, x in zip(study.graph.parameters, arguments, strict=True):
        least, most = p.support.bounds  # a user's own prior may stray beyond them
        total = pt.switch(pt.all((x >= least) & (x <= most)), total, -np.inf)
    # JAX drops assertions, so other data also make the model impossible.
    same = pt.all(pt.eq(values[0], observed.values))
    return Assert(_OTHER_DATA)(pt.switch(same, total, np.nan), same)


def observe(study: Study, name: str, dims: Sequence[str], params: Tensors) -> Tensor:
    """Add the study's data to the PyMC model in context."""
    # It teaches Numba the special functions. Without it they are slower, and no less right.
    with contextlib.suppress(Exception):
        importlib.import_module("relbayes.graphs.native")
    # Our simulators are Python by design, and there is nothing for a user to do about it.
    ours = "Record|CustomDist_(mu|carried)_rv"
    warnings.filterwarnings("ignore", f"Numba will use object mode to run ({ours})")
    model, record = pm.modelcontext(None), Record(study)
    values, rng = record.observed.values, pytensor.shared(np.random.default_rng())
    for dim, own, size in zip(dims, record.observed.dims, values.shape, strict=True):
        model.add_coord(dim, study.labels.get(own, range(size)))
    variable = record.make_node(
        rng, values.shape[:1], *map(params.get, study.graph.shapes)
    ).outputs[1]
    return model.register_rv(variable, name, observed=values, dims=tuple(dims))


def declare(study: Study) -> pm.Model:
    """A plain PyMC model of the priors and the likelihood."""
    observed = study.records.observed
    labels = {dim: x for dim, x in study.labels.items() if dim not in observed.dims}
    with pm.Model(coords=labels, model=None) as model:
        numbers = {name: pt.constant(x) for name, x in prior_numbers(study.priors).items()}
        params = declare_priors(study.graph, study.priors, numbers, through_aliases=True)
        observe(study, observed.name, observed.dims, params)
    return model


def given_parameters(study: Study, given: Values) -> dict[str, Tensor]:
    """A user's tensors, under the parameters' names or their aliases, as `observe` takes them."""
    graph, rows = study.graph, study.records.observed.rows
    params = {name: pt.constant(x) for name, x in study.fixed.items()}
    aliases, count = {alias.name: alias for alias in graph.aliases}, len(study.observations.count)
    for key, value in given.items():
        name, x = key, pt.as_tensor(np.asarray(value) if hasattr(value, "to_numpy") else value)
        x = x.astype("float64")
        if key in aliases:
            name, x = aliases[key].parameter.name, aliases[key].back(x, pt)
        if name not in graph.shapes:
            raise ValueError(
                f"This model has no parameter {key!r}; it has {', '.join(graph.shapes)}."
            )
        if name in params:
            raise ValueError(f"{name} is given twice, or is fixed.")
        shape = graph.shapes[name]
        if x.ndim == len(shape) + 1 and not shape:
            require_can_vary(study, [name])
            shape = (count,)
        if x.ndim != len(shape) or any(
            n not in (None, m) for n, m in zip(x.type.shape, shape, strict=True)
        ):
            own = graph.shapes[name]
            wanted = f"{own[0]} values" if own else f"one value, or one for each of {count:,} rows"
            raise ValueError(f"{key} must be {wanted}; its shape is {x.type.shape}.")
        x = pt.specify_shape(x, shape) if shape else x
        params[name] = x if shape == graph.shapes[name] else x[rows]
    if missing := [name for name in graph.shapes if name not in params]:
        raise ValueError(f"The likelihood needs a value for {', '.join(missing)}.")
    return params
