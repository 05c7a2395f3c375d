"""Leave-one-out cross-validation by Pareto-smoothed importance sampling."""

import numpy as np
from scipy import special

from relbayes._compat import pareto_smoothed
from relbayes._types import Array, Arrays, size_of
from relbayes.graphs.likelihood import unit_log_likelihood
from relbayes.study import Study

_MOST_NUMBERS = 50_000_000


def leave_one_out(study: Study, draws: Arrays, lots: Array | None = None) -> tuple[Array, Array]:
    """For one unit of each row: log p(unit | all other units), and the Pareto shape behind it.

    The row's other units stay in, so a count gives what repeated rows would. With
    each row's place among some `lots`, it is whole lots that are left out.
    """
    observations = study.observations
    total = size_of(draws)
    stride = int(np.clip(total * len(observations.count) // _MOST_NUMBERS, 1, max(total // 400, 1)))
    thinned = {name: x[::stride] for name, x in draws.items()}
    terms = unit_log_likelihood(study.graph, observations, thinned).T
    if lots is not None:
        by_lot = np.zeros((lots.max() + 1, terms.shape[1]))
        np.add.at(by_lot, lots, observations.count[:, None] * terms)
        terms = by_lot
    log_weights, shape = pareto_smoothed(-terms)
    return special.logsumexp(log_weights + terms, axis=1), shape
