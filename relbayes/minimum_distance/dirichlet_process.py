"""The posterior of a Dirichlet process given a right-censored sample: its mean, and draws of it.

Throughout, α(t) = M (1 − G_0(t)) is the prior's mass beyond t, and N(t) counts the units beyond t.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from relbayes._types import Array, Rng
from relbayes.families.dirichlet import Stated
from relbayes.minimum_distance.censored_sample import Sample
from relbayes.minimum_distance.step_functions import Steps
from relbayes.priors.sparse_dirichlet import log_gamma_draws

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
_SINH_STEP = 0.025
_SINH_GRID = np.arange(-5, 5, _SINH_STEP)


@dataclass(frozen=True)
class DirichletProcess:
    """F ~ DP(M G_0), after a sample."""

    sample: Sample
    base: Stated
    concentration: float

    def log_survival(self, t: Array) -> Array:
        """Susarla and Van Ryzin's posterior mean, which is Ferguson's if nothing is censored.

        S(t) = (α(t) + N(t))/(M + n) × Π (α(c) + N(c) + m_c)/(α(c) + N(c)), over the times c ≤ t
        at which m_c units were censored.
        """
        passed = np.searchsorted(self.sample.time, t, "right")
        log_total = np.log(self.concentration + self.sample.size)
        return np.minimum(self._log_mass(t, passed) - log_total + self._log_products[passed], 0)

    def _log_mass(self, t: Array, passed: Array) -> Array:
        with np.errstate(divide="ignore"):
            log_prior = np.log(self.concentration) + self.base.log_survival(t)
            return np.logaddexp(log_prior, np.log(self.sample.beyond[passed]))

    @cached_property
    def _log_products(self) -> Array:
        sample = self.sample
        # Only the last term can be so small, and all that follows it has the same factor.
        mass = np.maximum(self._log_mass(sample.time, np.arange(len(sample.time)) + 1), -1e12)
        with np.errstate(divide="ignore"):
            return np.append(0.0, np.cumsum(np.logaddexp(0, np.log(sample.censored) - mass)))

    def draw(self, rng: Rng) -> tuple[Array, Array]:
        """One distribution from the posterior, as times and log S just after each.

        The observed times and some quantiles of the base cut time into cells, whose hazards are
        independent beta variables, so the draw is exact at every cut. A cell has so little prior
        mass that one atom, drawn from the base, holds nearly all that it gets, and is given all.
        """
        sample, mass = self.sample, self.concentration
        cells = int(np.clip(30 * mass, 100, 2000))
        grid = np.log1p(-np.arange(1, cells) / cells)
        cuts = np.concatenate([sample.time, self.base.time_at(grid)])
        order = np.argsort(cuts, kind="stable")
        cuts, blank = cuts[order], np.zeros(len(grid))
        failed, censored = (np.append(x, blank)[order] for x in (sample.failed, sample.censored))
        at_risk = np.cumsum((failed + censored)[::-1])[::-1]

        edges = np.concatenate([[0.0], self.base.log_survival(cuts), [-np.inf]]).clip(-1e300)
        share = -np.expm1(np.minimum(np.diff(edges), 0))  # of the prior mass left, in each gap
        inside = self.base.time_at(edges[:-1] + np.log1p(-share * rng.random(len(share))))
        inside = np.clip(inside, np.append(0, cuts), np.append(cuts, np.inf))
        prior = mass * np.exp(edges)

        # Gaps alternate with cuts. Each has the mass that is `own` to it, and that `later`.
        own = np.column_stack([(prior[:-1] * share)[:-1], failed]).ravel()
        later = (prior[1:-1, None] + np.column_stack([at_risk, at_risk - failed])).ravel()
        times = np.column_stack([inside[:-1], cuts]).ravel()
        odds = np.subtract(*(log_gamma_draws(x, rng, x.shape) for x in (own, later)))
        log_survival = -np.cumsum(np.where(own > 0, np.logaddexp(0, odds), 0))
        kept = np.column_stack([np.ones(len(cuts), bool), failed > 0]).ravel()
        return np.append(times[kept], inside[-1]), np.append(log_survival[kept], -np.inf)


def proportional_survival(n: float, beyond: Array, mass: float, prior: Array, beta: float) -> Array:
    """log E[S(t)], given only that `beyond` of n units outlast t, if censoring has survival S^β.

    `prior` is α(t). The posterior density of s = S(t) is proportional to
    s^(α − 1 + (β + 1) u) (1 − s)^(M − α − 1) (1 − s^(β + 1))^(n − u), with u = `beyond`.
    """
    power, early = np.maximum(prior + (beta + 1) * beyond, 1e-250), np.maximum(mass - prior, 0)
    log_mean = np.log(power) - np.log(power + early)  # a beta's, until the first unit has gone
    (gone,) = np.nonzero(beyond < n)
    for part in np.array_split(gone, len(gone) // 500 + 1):
        rest = early[part, None], n - beyond[part, None], beta
        own = power[part, None]
        log_mean[part] = _log_integral(own + 1, *rest) - _log_integral(own, *rest)
    return np.minimum(log_mean, 0.0)


def _log_integral(power: Array, early: Array, gone: Array, beta: float) -> Array:
    """log ∫ s^(power − 1) (1 − s)^(early − 1) (1 − s^(β + 1))^gone ds, over y = log(−log s)."""

    def log_integrand(y: Array) -> Array:
        h = np.exp(y)
        failing = (early - 1) * np.log(-np.expm1(-h)) + gone * np.log(-np.expm1(-(beta + 1) * h))
        return y - power * h + failing

    def slope(y: Array) -> Array:
        h = np.exp(y)
        failing = (early - 1) / special.exprel(h) + gone / special.exprel((beta + 1) * h)
        return 1 - power * h + failing

    with np.errstate(all="ignore"):
        mode, step = np.full(power.shape, 280.0), 160.0
        for _ in range(36):
            mode, step = mode + np.where(slope(mode) > 0, step, -step), step / 2
        width = np.sqrt(2e-4 / (slope(mode - 1e-4) - slope(mode + 1e-4)))
        values = np.nan_to_num(log_integrand(mode + width * np.sinh(_SINH_GRID)), nan=-np.inf)
        return special.logsumexp(values, axis=1, b=_SINH_STEP * width * np.cosh(_SINH_GRID))


class Estimate(Steps):
    """One survival function that jumps at the sample's times and follows the base in between."""

    size = 1

    def __init__(self, curve: Callable[[Array], Array], sample: Sample, base: Stated) -> None:
        self._curve, self._sample, self._base = curve, sample, base

    @classmethod
    def averaged(cls, processes: Sequence[DirichletProcess], whole: Sample) -> "Estimate":
        """The mean of these posteriors, each weighted by the size of its sample."""
        shares = np.array([p.sample.size / whole.size for p in processes])[:, None]

        def curve(t: Array) -> Array:
            with np.errstate(divide="ignore"):
                return special.logsumexp([p.log_survival(t) for p in processes], axis=0, b=shares)

        return cls(curve, whole, processes[0].base)

    @classmethod
    def proportional(cls, process: DirichletProcess, beta: float) -> "Estimate":
        sample, mass = process.sample, process.concentration

        def curve(t: Array) -> Array:
            beyond = sample.beyond[np.searchsorted(sample.time, t, "right")]
            prior = mass * np.exp(process.base.log_survival(t))
            return proportional_survival(sample.size, beyond, mass, prior, beta)

        return cls(curve, sample, process.base)

    def log_survival(self, t: Array) -> Array:
        t = self._spread(t)
        value = np.minimum(self._curve(t.ravel()).reshape(t.shape), 0.0)
        return np.where(t <= 0, 0.0, np.where(t == np.inf, -np.inf, value))

    def residual(self, age: Any) -> Array:
        """∫ S, by Gauss's rule in log time between the jumps and some quantiles of the base."""
        age, base = float(np.ravel(age)[0]), self._base
        if np.isinf(base.lives.mean()).any():
            return np.array([[np.inf]])
        jumps = self._sample.merged().time
        drops = -np.geomspace(1e-9, 400, 250)
        last = base.log_survival(np.array([max(age, jumps[-1])]))
        knots = np.concatenate([[age], jumps, base.time_at(np.append(drops, last + drops))])
        knots = np.unique(knots[(knots >= age) & (knots > 0) & (knots < np.inf)])
        half = np.diff(np.log(knots))[:, None] / 2
        t = knots[:-1, None] * np.exp(half * (1 + _NODES))
        log_s = self._curve(t.ravel()).reshape(t.shape) - self.log_survival(np.array([age]))
        return np.array([[knots[0] - age + (np.exp(log_s) * t * half * _NODE_WEIGHTS).sum()]])
