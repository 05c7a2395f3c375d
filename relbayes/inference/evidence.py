"""The evidence, Z = ∫ likelihood × prior, and its numerical error."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from relbayes._compat import convergence
from relbayes._types import Array, Rng
from relbayes.errors import FitError, one_of, warn
from relbayes.graphs.likelihood import log_likelihood
from relbayes.inference.density import Density
from relbayes.inference.doubts import missed_mode
from relbayes.inference.importance import (
    Weights,
    adapted_proposal,
    fitted_proposal,
    log_density,
    weighed,
)
from relbayes.inference.nuts import points
from relbayes.study import Study

METHODS = ("quadrature", "importance", "bridge", "laplace", "prior")
_ROUGH = 0.1  # an error in log Z that can move a model's probability by a tenth of itself
_QUADRATURE_UP_TO = 2  # parameters, unless it is asked for by name
_CHAINS = 4


@dataclass(frozen=True)
class Evidence:
    """The log of the marginal likelihood, the numerical `error` of that log, and the `method`."""

    log: float
    error: float
    method: str

    def __repr__(self) -> str:
        return f"log evidence {self.log:.4f} ± {self.error:.2g} ({self.method})"


def evidence(
    study: Study, method: str | None, draws: int, seed: int, progressbar: bool
) -> Evidence:
    if method is not None:
        one_of("method", method, METHODS)
    study.require_proper("the model has no evidence")
    rng = np.random.default_rng(seed)
    if method == "prior":
        found = _prior_monte_carlo(study, draws, rng)
    else:
        density = Density(study)
        if method == "laplace":
            return _laplace(density, draws, rng)
        found = _integrate(density, method, draws, rng, progressbar)
        if not study.added and (rival := missed_mode(density, study)):
            warn(rival)
    if not np.isfinite(found.log):
        raise FitError(f"No point that the {found.method} method tried could have given the data.")
    if found.error > _ROUGH:
        warn(f"The result is rough: {found}. Raise draws, or try another method.")
    return found


def _integrate(
    density: Density, method: str | None, draws: int, rng: Rng, progressbar: bool
) -> Evidence:
    """By the method named, or else by the cheapest one that can be trusted."""
    if method == "quadrature" or (method is None and density.layout.size <= _QUADRATURE_UP_TO):
        found = _quadrature(density)
        if method or found.error < 0.01:
            return found
    if method != "bridge":
        weights = _importance_weights(density, draws, rng)
        if method and not weights.sound:
            warn('The importance weights are too uneven to trust the error. Use method="bridge".')
        if method or weights.sound:
            return Evidence(*weights.log_mean, "importance")
    return _bridge(density, draws, rng, progressbar)


def _importance_weights(density: Density, draws: int, rng: Rng) -> Weights:
    proposal, _ = adapted_proposal(density, rng)
    return weighed(density, proposal, draws, rng)[1]


def _quadrature(density: Density) -> Evidence:
    """The trapezoid rule in t, where x = sinh t, with the step halved until the sum settles."""
    size = density.layout.size
    if size > 3:
        raise ValueError(f"Quadrature is for up to 3 parameters, and this model has {size}.")
    step, low, high = 0.5, np.full(size, -8.0), np.full(size, 8.0)
    last, beyond = np.inf, 0.0
    while True:
        axes = [np.arange(a, b + step / 2, step) for a, b in zip(low, high, strict=True)]
        t = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, size)
        terms = log_density(density, np.sinh(t)) + np.log(step * np.cosh(t)).sum(axis=1)
        total = float(special.logsumexp(terms))
        if total == -np.inf:
            return Evidence(total, np.inf, "quadrature")
        beyond = float(np.exp(terms[((t == low) | (t == high)).any(axis=1)] - total).sum())
        change, last = abs(total - last), total
        if change < 1e-6 or len(t) * 2**size > 500_000:
            rounding = 1e-10 + 1e-13 * abs(total)
            return Evidence(total, change + beyond / step + rounding, "quadrature")
        # The next, finer grid covers only where there is anything to find.
        alive = t[terms > total - 40]
        low = np.maximum(alive.min(axis=0) - step, -8.0)
        high = np.minimum(alive.max(axis=0) + step, 8.0)
        step /= 2


def _laplace(density: Density, draws: int, rng: Rng) -> Evidence:
    """The error is the distance from an importance estimate, plus three of its standard errors."""
    if not density.approximation.at_mode:
        raise FitError("The posterior has no isolated mode for Laplace's method. Use another.")
    size = density.layout.size
    value = float(log_density(density, np.zeros((1, size)))[0] + size / 2 * np.log(2 * np.pi))
    check, error = _importance_weights(density, draws, rng).log_mean
    return Evidence(value, abs(value - check) + 3 * error, "laplace")


def _prior_monte_carlo(study: Study, draws: int, rng: Rng) -> Evidence:
    if study.extension is not None:
        raise FitError('method="prior" would ignore what you added to the model. Use another.')
    params = study.draw_prior(draws, rng)
    values = log_likelihood(study.graph, study.observations.inputs, params)
    weights = Weights(np.where(values < np.inf, values, -np.inf))
    return Evidence(*weights.log_mean, "prior")


def _bridge(density: Density, draws: int, rng: Rng, progressbar: bool) -> Evidence:
    """Meng and Wong's optimal bridge, with Frühwirth-Schnatter's error.

    The first half of each chain fits the proposal, and only the second half meets it.
    """
    half = max(draws // (4 * _CHAINS), 100)
    u, statistics, _ = points(
        density,
        draws=2 * half,
        tune=600,
        chains=_CHAINS,
        cores=None,
        target_accept=None,
        seed=int(rng.integers(2**31)),
        progressbar=progressbar,
    )
    normal, size = density.approximation, density.layout.size
    x = np.linalg.solve(normal.root, (u - normal.centre).T).T.reshape(_CHAINS, 2, half, size)
    first, second = (x[:, i].reshape(-1, size) for i in (0, 1))
    proposal = fitted_proposal(first, freedom=20)
    outer = weighed(density, proposal, draws, rng)[1].log
    inner = log_density(density, second) - proposal.logpdf(second)
    r_hat, effective = convergence(inner.reshape(_CHAINS, half))
    if r_hat > 1.05 or statistics["diverging"].mean() > 0.01:
        warn(
            "The chains behind the evidence disagree or diverge, so its error may be understated. "
            "Raise draws, or give tighter priors."
        )

    def shares(log_z: float) -> tuple[Array, Array]:
        shift = np.log(min(effective, len(inner)) / len(outer)) - log_z
        return special.expit(outer + shift), special.expit(-inner - shift)

    log_z = float(np.median(inner))
    for _ in range(1000):
        above, below = shares(log_z)
        move = np.log(above.sum() / (below.mean() * min(effective, len(inner))))
        log_z += float(move)
        if not abs(move) > 1e-10:
            break
    variance = above.var() / above.mean() ** 2 / len(outer)
    variance += below.var() / below.mean() ** 2 / convergence(below.reshape(_CHAINS, half))[1]
    return Evidence(log_z, float(np.sqrt(variance)), "bridge")
