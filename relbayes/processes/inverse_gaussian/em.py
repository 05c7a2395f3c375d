"""EM for a mixture of inverse Gaussian processes, from several starts and for many data sets.

The E step is the model's own graph. With E_ik a path's memberships, the M step is
μ_k = Σ E_ik Σ_j Δy / Σ E_ik Σ_j ΔΛ and λ_k = Σ E_ik m_i / Σ E_ik Σ_j (Δy − μ_k ΔΛ)²/(μ_k² Δy).
"""

import numpy as np

from relbayes._types import Array, pick
from relbayes.processes.inverse_gaussian.graph import InverseGaussianGraph, Totals, updated

_RANDOM_CUTS = 8
_SETTLED = 1e-6
_SOFT = 1e-3  # of each path goes to every component at the start, so that none is empty


def pooled(totals: Totals) -> tuple[Array, Array]:
    """The drift and the precision of one process, for each data set."""
    drift = totals.rise.sum(axis=-1) / totals.exposure.sum(axis=-1)
    misfit = totals.misfit(1 / drift[..., None]).sum(axis=-1)
    return drift, totals.steps.sum(axis=-1) / np.maximum(misfit, least_misfit(totals))


def least_misfit(totals: Totals) -> Array:
    """Below this, steps are in proportion to their exposure but for rounding."""
    return 1e-16 * (totals.exposure**2 / totals.rise).sum(axis=-1)


def _partitions(totals: Totals, components: int) -> Array:
    """Memberships as (data set, start, path, component): the paths cut in order of their rate.

    The cuts are even, at the widest gaps, or arbitrary. One start goes by scatter instead.
    """
    rate = np.log(totals.rise / totals.exposure)
    count = rate.shape[1]
    shares = np.random.default_rng(0).dirichlet(np.ones(components), _RANDOM_CUTS)
    cuts = count * np.cumsum([np.full(components, 1 / components), *shares], axis=1)[:, :-1]
    gaps = np.diff(np.sort(rate), prepend=rate.min(axis=1, keepdims=True))
    widest = np.argsort(-gaps)[:, None, : components - 1]

    def cut(key: Array, places: Array) -> Array:
        rank = np.argsort(np.argsort(key))
        return (rank[:, None, :, None] + 0.5 > places[..., None, :]).sum(axis=-1)

    labels = [cut(rate, cuts), cut(rate, widest), cut(totals.scatter / totals.steps, cuts[:1])]
    hard = np.concatenate(labels, axis=1)[..., None] == np.arange(components)
    return (hard + _SOFT / count) / (1 + components * _SOFT / count)


def _m_step(totals: Totals, membership: Array, shared_precision: bool) -> dict[str, Array]:
    each, membership = totals.by_component(), membership + 1e-300

    def expected(x: Array) -> Array:
        return (membership * x).sum(axis=1)

    drift = expected(each.rise) / expected(each.exposure)
    steps, misfit = expected(each.steps), expected(each.misfit(1 / drift[:, None]))
    precision = steps.sum(axis=1) / misfit.sum(axis=1) if shared_precision else steps / misfit
    return {"drift": drift, "precision": precision, "weight": membership.mean(axis=1)}


def em(
    graph: InverseGaussianGraph, totals: Totals, iterations: int = 200
) -> tuple[Array, dict[str, Array]]:
    """Where each start ends, as (data set, start): ℓ up to a constant, and the parameters.

    A start whose component shrinks on to a single step, where the likelihood is unbounded, is
    put back where it began, with ℓ = −∞.
    """
    graph, shared = graph.plain, graph.shared_precision
    membership = _partitions(totals, graph.components)
    sets, starts = membership.shape[:2]
    totals = Totals(*(np.repeat(x, starts, axis=0) for x in np.broadcast_arrays(*totals)))
    ceiling = 1e8 * pooled(totals)[1]
    value, active = np.full(sets * starts, -np.inf), np.arange(sets * starts)
    with np.errstate(all="ignore"):
        first = _m_step(totals, membership.reshape(-1, *membership.shape[2:]), shared)
        first["precision"] = np.minimum(first["precision"].T, ceiling).T
        params = {name: x.copy() for name, x in first.items()}
        for _ in range(iterations):
            own = Totals(*(x[active] for x in totals))
            terms, given = updated(graph, pick(params, active), own)
            gain, value[active] = terms.sum(axis=1) - value[active], terms.sum(axis=1)
            step = _m_step(own, given["weight"], shared)
            sound = step["precision"].reshape(len(active), -1).max(axis=1) < ceiling[active]
            for name, x in step.items():
                params[name][active] = np.where(sound, x.T, first[name][active].T).T
            value[active[~sound]] = -np.inf
            if not (active := active[sound & (gain > _SETTLED)]).size:
                break
    by_start = {name: x.reshape(sets, starts, *x.shape[1:]) for name, x in params.items()}
    return value.reshape(sets, starts), by_start
