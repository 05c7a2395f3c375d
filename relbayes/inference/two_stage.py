"""Maximum likelihood for a family whose weights can mimic a change of its base.

The data cannot determine both. So the base's `mu` and `sigma` come from a first fit, of the base
alone, and are held while the rest is maximised.
"""

import numpy as np

from relbayes._types import Array, Arrays, pick
from relbayes.errors import FitError
from relbayes.graphs.batched import Inputs
from relbayes.graphs.parameters import side_by_side
from relbayes.inference.bootstrap import refit
from relbayes.inference.maximum import Maximum
from relbayes.inference.optimiser import maximise
from relbayes.study import Study

_BASE = ("mu", "sigma")


def _second_stage(study: Study, inputs: Inputs, start: Arrays) -> tuple[Arrays, Array]:
    """From a batch of values, one for each data set: the estimates, and which came to rest."""
    likelihood = study.likelihood(inputs)
    coordinates = likelihood.coordinates
    parameters = coordinates.parameters
    point = side_by_side([p.support.coordinate(start[p.name]) for p in parameters])
    free = coordinates.layout.join({p.name: p.name not in _BASE for p in parameters}) > 0

    def objective(u: Array, searches: Array) -> tuple[Array, Array]:
        whole = point[searches]
        whole[:, free] = u
        value, slope = likelihood(whole, searches)
        return value, slope[:, free]

    steps = coordinates.steps(pick(start, 0), study.start.scales)
    if not free.any():
        return start, np.ones(len(point), dtype=bool)
    found = maximise(objective, point[:, free], np.diag(steps[free]))
    point[:, free] = found.point
    return coordinates.values(point), found.level


def two_stage_maximum(study: Study, first: Maximum | None) -> Maximum:
    """`first` is the fit of the base alone, or None if the base is known."""
    start = study.checked(study.starts[0]) | (first.params if first else {})
    params, rested = _second_stage(study, study.observations.inputs, start)
    if not rested[0]:
        raise FitError(
            "No maximum of the likelihood was found. Lower the resolution, check that a "
            "stated base is in the units of the data, or use fit()."
        )
    return Maximum(study, pick(params, 0))


def two_stage_refit(
    first: Maximum | None, maximum: Maximum, inputs: Inputs, size: int
) -> tuple[Arrays, Array]:
    """Both stages again for each replicate: a base that never moved would pin life at use."""
    start = {name: np.repeat(x, size, axis=0) for name, x in maximum.params.items()}
    start["weights"] = np.full_like(start["weights"], 1 / start["weights"].shape[1])
    usable = np.ones(size, dtype=bool)
    if first:
        base, usable = refit(first, inputs, size)
        for name, x in base.items():
            start[name][usable] = x[usable]
    params, rested = _second_stage(maximum.study, inputs, start)
    return params, usable & rested
