"""The log posterior density, in the unconstrained coordinates that PyMC would sample in."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph import FunctionGraph, clone_replace, graph_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.sharedvar import TensorSharedVariable

from relbayes._types import Array, Arrays, Tensor, Tensors, Values
from relbayes.errors import FitError
from relbayes.graphs.batched import Batched, Inputs, gradient, merged, split_off_data
from relbayes.graphs.cache import BUILDING, cached
from relbayes.graphs.parameters import Layout, side_by_side
from relbayes.graphs.program import Program
from relbayes.graphs.tape.cells import record
from relbayes.graphs.tape.recorder import Tape
from relbayes.inference.optimiser import curvature, maximise, whitening
from relbayes.inference.power_scaling import DEFAULT, STATED
from relbayes.priors.blocks import declare_priors, prior_numbers
from relbayes.study import Study

# Compiling takes time in proportion to the operations, and a tape in proportion to its operands.
# With more of those than this, a run of NUTS gains more by compiled loops than they cost.
_OPERANDS_TO_AN_OPERATION = 1000


class _Graphs:
    """A posterior's graphs, as functions of the free variables' coordinates and of the inputs."""

    def __init__(
        self,
        pymc: pm.Model,
        data: Mapping[str, Tensor],
        likelihood: Any = None,
        added: Sequence[str] = (),
    ) -> None:
        free = pymc.free_RVs
        if discrete := [rv.name for rv in free if not rv.dtype.startswith("float")]:
            raise FitError(f"fit() cannot sample the discrete {discrete[0]}. Use pm.sample().")
        self.data = dict(data)
        named = [*free, *pymc.deterministics]
        values = dict(zip((x.name for x in named), pymc.replace_rvs_by_values(named), strict=True))
        self.names = list(values)
        self.dims = {name: pymc.named_vars_to_dims.get(name) for name in values}
        total = pymc.logp() + (likelihood(values) if likelihood else 0.0)
        priors = [x.sum() for x in pymc.logp(free, sum=False)]
        graph = FunctionGraph(outputs=[total, *priors], clone=True, copy_inputs=False)
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
        # A user's shared variables can change, but a graph with any is built afresh each time.
        shared = graph_inputs([*graph.outputs, *values.values(), *free])
        frozen = {
            x: pt.constant(x.get_value()) for x in shared if isinstance(x, TensorSharedVariable)
        }
        self.log_density, *rest = clone_replace([*graph.outputs, *values.values()], frozen)
        self.log_priors, self.values = rest[: len(free)], rest[len(free) :]
        self.coordinates = {rv.name: pymc.rvs_to_values[rv] for rv in free}
        self.transformed = {rv.name: pymc.rvs_to_transforms[rv] is not None for rv in free}

        # Each variable's coordinates: at a given value, and at the middle of its prior.
        given = {rv: rv.type() for rv in free}
        self._encode, self.given, self.forward = {}, {rv.name: x for rv, x in given.items()}, []
        # An added variable starts where PyMC would start it, which also gives its shape.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            first = pymc.initial_point(0) if added else {}
        self._added = {n: first[x.name] for n, x in self.coordinates.items() if n in added}
        for rv in (rv for rv in free if rv.name not in added):
            points = [given[rv], support_point(rv)]
            if (transform := pymc.rvs_to_transforms[rv]) is not None:
                points = [transform.forward(x, *rv.owner.inputs) for x in points]
            points = clone_replace([*points, support_point(rv)], given | frozen)
            self.forward.append(points[0])
            self._encode[rv.name] = Program([*given.values(), *self.data.values()], points)
        self._blanks = [np.ones([n or 1 for n in rv.type.shape]) for rv in free]

    def encode(self, values: Mapping[str, Array], data: list[Array]) -> dict[str, Array]:
        """Coordinates for these values, or the prior's middle for one absent or impossible."""
        known = [values.get(name, x) for name, x in zip(self.given, self._blanks, strict=True)]
        coordinates = {}
        for i, name in enumerate(self.given):
            if name in self._added:
                coordinates[name] = self._added[name]
                continue
            own, middle, middle_value = self._encode[name](*known, *data)
            if name in values and np.isfinite(own).all():
                coordinates[name] = own
            else:
                coordinates[name], known[i] = middle, middle_value
        return coordinates

    def on(self, outputs: list[Tensor], coordinates: Tensors, data: Tensors) -> list[Tensor]:
        """The outputs, on other symbols for the same inputs."""
        replace = {x: x.type.filter_variable(coordinates[n]) for n, x in self.coordinates.items()}
        replace |= {x: data[name] for name, x in self.data.items()}
        return graph_replace(outputs, replace, strict=False)


class Approximation(NamedTuple):
    """A normal stand-in for the posterior: u = centre + root @ x, with x standard normal."""

    centre: Array
    root: Array
    log_mass: float  # up to a constant

    @property
    def at_mode(self) -> bool:
        return self.log_mass > -np.inf


class Density:
    """log prior + log Jacobian + log-likelihood, with every constant, for a batch of points.

    Data and hyperparameters are inputs, so models of one graph share all that is compiled.
    A model that its user has added to is taken from its PyMC graph instead, and shares nothing.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._key: Hashable | None
        if study.extension is not None:
            self._key, self._inputs = None, Inputs()
            with BUILDING:
                self._graphs = _Graphs(study.extension, {}, added=study.added)
        else:
            blocks = study.priors
            self._inputs = Inputs({**study.observations.inputs.common, **prior_numbers(blocks)})
            forms = tuple(block.form for block in blocks)
            self._key = (study.graph, forms, self._inputs.signature())
            self._graphs = cached(("posterior", self._key), self._template)
        self._starts = [self._coordinates_at(start) for start in study.starts]
        self.layout = Layout({name: x.shape for name, x in self._starts[0].items()})
        self.dims = self._graphs.dims

    def __call__(self, u: Array, members: Array | None = None) -> tuple[Array, Array]:
        """The log density and its gradient at each row of `u`."""
        value, *slopes = self._with_gradient(self.layout.split(u))
        return value, side_by_side(slopes)

    def value(self, u: Array) -> Array:
        """The log density alone."""
        return self._with_gradient(self.layout.split(u), gradient=False)[0]

    def variables(self, u: Array) -> dict[str, Array]:
        """Every free and deterministic variable of the PyMC model, at each row of `u`."""
        values = self._batched("variables", self._graphs.values)(self.layout.split(u))
        return dict(zip(self._graphs.names, values, strict=True))

    def coordinates(self, params: Arrays, free: Arrays) -> Array:
        """The rows `u` at a batch of parameter values, and of any known `free` variables."""
        graphs, study = self._graphs, self._study
        with np.errstate(all="ignore"):
            values = {k: v for b in study.priors for k, v in b.start(params).items()} | dict(free)

        def build(given: Tensors, data: Tensors) -> list[Tensor]:
            replace = {x: x.type.filter_variable(given[n]) for n, x in graphs.given.items()}
            return graph_replace(
                graphs.forward, replace | {x: data[n] for n, x in graphs.data.items()}, strict=False
            )

        shapes = {name: values[name].shape[1:] for name in graphs.given}
        return side_by_side(Batched(("forward", self._key), build, shapes, self._inputs)(values))

    def log_priors(self, u: Array) -> dict[str, Array]:
        """At each row of `u`: the log density of the default priors, and of the stated ones."""
        terms = self._batched("priors", self._graphs.log_priors)(self.layout.split(u))
        by_name, study = dict(zip(self._graphs.coordinates, terms, strict=True)), self._study
        start = {name: np.asarray(x, float) for name, x in study.starts[0].items()}
        sums: dict[str, Any] = {}
        for block in study.priors:
            if not block.structural:
                kind = DEFAULT if block in study.default_priors else STATED
                with np.errstate(all="ignore"):
                    sums[kind] = sums.get(kind, 0.0) + sum(by_name[n] for n in block.start(start))
        return sums

    @property
    def approximation(self) -> Approximation:
        """Laplace's approximation, or the starting values and their scales if no mode is found."""
        return self.modes[0]

    @cached_property
    def modes(self) -> list[Approximation]:
        """Where there may be several, the one with the most mass comes first."""
        middle = self._graphs.encode({}, self._inputs.arrays())
        starts = np.array([self.layout.join(start) for start in (*self._starts, middle)])
        steps = np.diag(self.layout.join({name: self._step(name) for name in self.layout.shapes}))
        # The prior's middle is a last resort, for when the data's own start is impossible.
        if np.isfinite(self(starts[:-1])[0]).any():
            starts = starts[:-1]
        optimum = maximise(self, starts, steps, iterations=150)
        if not np.isfinite(optimum.value).any():
            raise FitError(
                "The posterior density is zero at the starting values and at the middle of the "
                "prior. Check that the priors are in the same units as the data."
            )
        if not optimum.peaked.any():
            return [Approximation(starts[np.isfinite(optimum.value)][0], 0.3 * steps, -np.inf)]
        order = np.argsort(np.where(optimum.peaked, -optimum.value, np.inf))[: optimum.peaked.sum()]
        distinct = np.append(True, np.diff(optimum.value[order]) < -1e-6)
        peaks = order[distinct] if self._study.graph.pitfalls.multimodal else order[:1]
        bends = curvature(self, optimum.point[peaks], steps, np.zeros(len(peaks), int))
        modes = [
            Approximation(optimum.point[i], root, optimum.value[i] + np.linalg.slogdet(root)[1])
            for i, root in zip(peaks, (whitening(x, steps, widest=1e4) for x in bends), strict=True)
        ]
        return sorted(modes, key=lambda x: -x.log_mass)

    def recorded(self) -> Tape:
        """The density and its gradient as a tape, where the approximation is N(0, I).

        Raises `UnrecordableError` if the graph is better compiled.
        """
        normal, function = self.approximation, self._with_gradient

        def standardised(x: Array) -> list[Array]:
            u = normal.centre + normal.root @ x
            value, *slopes = function.at_once(self.layout.split(u[None]))
            return [value, np.stack([g for part in slopes for g in part.reshape(-1)]) @ normal.root]

        most = _OPERANDS_TO_AN_OPERATION * function.operations
        return record(standardised, self.layout.size, most)

    def compiled(self, announce: Any) -> tuple[Any, list[Array]]:
        """The density as a C function, and the arrays it needs. `announce()` precedes compiling."""
        # Importing PyTensor's Numba backend takes a moment that maximum likelihood need not pay.
        from relbayes.graphs.native import compile_log_density

        def build() -> tuple[Any, Program]:
            announce()
            variables = {
                n: pt.tensor(name=n, shape=shape) for n, shape in self.layout.shapes.items()
            }
            data = self._inputs.symbols()
            total = merged(self._graphs.on([self._graphs.log_density], variables, data))
            free = list(variables.values())
            prepared, stand_ins, (core,) = split_off_data(total, free, list(data.values()))
            function = compile_log_density(
                self.layout, free, stand_ins, [core, *gradient(core, free)]
            )
            return function, Program(list(data.values()), prepared)

        function, prepare = cached(self._key and ("sampler", self._key), build)
        return function, prepare(*self._inputs.arrays())

    @cached_property
    def _with_gradient(self) -> Batched:
        return self._batched("density", [self._graphs.log_density], differentiate=True)

    def _batched(self, name: str, outputs: list[Tensor], differentiate: bool = False) -> Batched:
        return Batched(
            self._key and (name, self._key),
            lambda coordinates, data: self._graphs.on(outputs, coordinates, data),
            self.layout.shapes,
            self._inputs,
            differentiate=differentiate,
        )

    def _template(self) -> _Graphs:
        graph, data = self._study.graph, self._inputs.symbols()
        coords = {p.dim: range(p.size) for p in graph.parameters if p.size}
        with pm.Model(coords=coords, model=None) as priors:
            declare_priors(graph, self._study.priors, data)

        def likelihood(values: Tensors) -> Tensor:
            params = {n: pt.specify_shape(values[n], s) for n, s in graph.shapes.items()}
            return graph.total_log_likelihood(params, data)

        return _Graphs(priors, data, likelihood)

    def _coordinates_at(self, start: Values) -> dict[str, Array]:
        values = {name: np.asarray(x, dtype=float) for name, x in start.items()}
        with np.errstate(all="ignore"):
            free = {k: v for b in self._study.priors for k, v in b.start(values).items()}
        return self._graphs.encode(free, self._inputs.arrays())

    def _step(self, name: str) -> Any:
        if self._graphs.transformed[name]:
            return 1.0
        return self._study.start.scales.get(name, np.maximum(np.abs(self._starts[0][name]) / 10, 1))
