"""When a path first reaches a threshold: Wiener paths, and inverse Gaussian processes."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from relbayes._compat import FloatOp
from relbayes._types import Tensor
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr

_TINY = np.float64(1e-200)  # stands in for a variance of zero
_ROOT_TWO = np.sqrt(2.0)
_WINDOW = 6.5  # standard deviations, beyond which a normal density no longer counts
# Nodes and weights on (0, 1). The second rule crowds towards 0, where its integrand may be steep.
_INSIDE = special.roots_sh_legendre(24)
_U, _W = special.roots_sh_legendre(18)
_OUTSIDE = _U**2, 2 * _U * _W


class Dawson(FloatOp):
    """Dawson's integral, exp(−x²) ∫₀ˣ exp(u²) du."""

    nfunc_spec = ("scipy.special.dawsn", 1, 1)

    def impl(self, x: float) -> float:
        return special.dawsn(x)

    def slope(self, x: Tensor, value: Tensor) -> Tensor:
        return 1 - 2 * x * value


_dawson = Elemwise(Dawson())


def _log_phi(z: Tensor) -> Tensor:
    return -0.5 * pt.sqr(z) - LOG_ROOT_TWO_PI


def _ndtr(z: Tensor) -> Tensor:
    return 0.5 * pt.erfc(-z / _ROOT_TWO)


def _mills(z: Tensor) -> Tensor:
    """Φ(−z)/φ(z), for z ≥ 0."""
    return np.sqrt(np.pi / 2) * pt.erfcx(z / _ROOT_TWO)


def _mills_gap(z: Tensor) -> Tensor:
    """1 − z Φ(−z)/φ(z), for z ≥ 0. Far out the two cancel, and a series takes over."""
    r = 1 / pt.sqr(z)
    return pt.switch(z > 100, r * (1 - r * (3 - 15 * r)), 1 - z * _mills(z))


@dataclass(frozen=True)
class WienerPassage(Distribution):
    """The first t at which β₀ + β₁t + σB(t) reaches a level `distance` above the mean of β₀.

    (β₀, β₁) is bivariate normal. A path that starts beyond the level fails at 0, and one with a
    negative slope may never fail. A spread that the model lacks is None; one it has may be 0.
    """

    distance: Tensor
    slope: Tensor
    intercept_sd: Tensor | None
    slope_sd: Tensor | None
    correlation: Tensor | None
    sigma: Tensor | None

    def log_pdf(self, t: Tensor) -> Tensor:
        """f(t) = N(D; η₀ + η₁t, c) E[(D − β₀)⁺ | the path is at D at time t] / t."""
        free, tied, total = self._variances(t)
        log_level = _log_phi((self.distance - self.slope * t) / pt.sqrt(total)) - pt.log(total) / 2
        if self.intercept_sd is None:
            return log_level + pt.log(pt.maximum(self.distance, 0.0) / t)
        u = (self.distance * free + tied * t * self._sd * self._slope_at_level) / total
        s = self._sd * pt.sqrt(free / total)
        z = u / s
        ahead = pt.log(u * _ndtr(z) + s * pt.exp(_log_phi(z)))
        behind = pt.log(s * _mills_gap(-z)) + _log_phi(z)
        return log_level + pt.switch(z > 0, ahead, behind) - pt.log(t)

    def log_survival(self, t: Tensor) -> Tensor:
        """A survivor is short of the level at 0 and at t, and has not been there in between."""
        if self.intercept_sd is None:
            return self._log_survival_from_fixed_start(t)
        beyond, short = self._ends(t)
        returned = 0.0 if self.sigma is None else self._returned(t)
        failed = pt.clip(beyond + returned, 0.0, 1.0)
        return pt.switch(failed < 0.5, pt.log1p(-failed), pt.log(pt.maximum(short - returned, 0.0)))

    def mean(self) -> Tensor | None:
        """With a random slope, the principal value of E[(D − β₀)/β₁]; the mean is infinite."""
        if self.slope_sd is None:
            return None
        ratio = self.slope_sd / self.slope
        x = 1 / (_ROOT_TWO * ratio)
        # E[η₁/β₁] = 1 + excess × ratio
        excess = pt.switch(ratio < 1e-3, ratio + 3 * ratio**3, (2 * x * _dawson(x) - 1) / ratio)
        value = self.distance * (1 + excess * ratio)
        if self.correlation is not None:
            value += self.correlation * self.intercept_sd * excess
        return pt.switch(self.slope > 0, value / self.slope, np.inf)

    @property
    def _sd(self) -> Tensor:
        """The sd of β₀, kept just above 0 so that the distance can be measured in it."""
        if self.intercept_sd is None:
            return 0.0
        return pt.maximum(self.intercept_sd, 1e-12 * pt.abs(self.distance) + 1e-100)

    @property
    def _tilt(self) -> Tensor:
        """How far the mean of β₁ moves for each sd of β₀."""
        return 0.0 if self.correlation is None else self.correlation * self.slope_sd

    @property
    def _slope_at_level(self) -> Tensor:
        """The mean of β₁ among paths that start at the level."""
        return self.slope + self._tilt * self.distance / self._sd

    @property
    def _slope_variance(self) -> Tensor:
        """The variance of β₁ given β₀."""
        if self.slope_sd is None:
            return 0.0
        return pt.maximum(pt.sqr(self.slope_sd) - pt.sqr(self._tilt), 0.0)

    @property
    def _diffusion(self) -> Tensor:
        return 0.0 if self.sigma is None else pt.maximum(pt.sqr(self.sigma), _TINY)

    def _variances(self, t: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Of the path at t: its variance given β₀, its move for each sd of β₀, and its variance."""
        free = pt.maximum(t * (self._diffusion + self._slope_variance * t), _TINY)
        tied = self._sd + self._tilt * t
        return free, tied, free + pt.sqr(tied)

    def _reflection(self, t: Tensor, w: Tensor, m: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """z₁, z₂ and k of F(t | β₀) = Φ(z₁) + exp(k) Φ(−z₂), at distance w and mean slope m.

        Since k = (z₂² − z₁²)/2, the second term is φ(z₁) times Mills's ratio of z₂, in which
        form it holds however small σ is.
        """
        r = pt.sqrt(self._variances(t)[0])
        pull = w * (self._slope_variance / self._diffusion)
        return (
            (m * t - w) / r,
            ((m + 2 * pull) * t + w) / r,
            pt.minimum(2 * w * (m + pull) / self._diffusion, 0.0),
        )

    def _log_survival_from_fixed_start(self, t: Tensor) -> Tensor:
        if self.sigma is None:
            z = (self.distance - self.slope * t) / pt.sqrt(self._variances(t)[0])
            return pt.switch(self.distance > 0, log_ndtr(z), -np.inf)
        z1, z2, k = self._reflection(t, self.distance, self.slope)
        short = log_ndtr(-z1)
        share = pt.switch(
            z2 > 0,
            pt.log(_mills(z2)) + pt.switch(z1 > 0, -pt.log(_mills(z1)), _log_phi(z1) - short),
            k + log_ndtr(-z2) - short,
        )
        return pt.switch(self.distance > 0, short + pt.log1mexp(pt.minimum(share, 0.0)), -np.inf)

    def _ends(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """The chance of being beyond the level at 0 or at t, and its complement, by Owen's T."""
        free, tied, total = self._variances(t)
        r, gap = pt.sqrt(free), self.distance - self.slope * t
        h, gap = (pt.switch(pt.eq(x, 0), 1e-100, x) for x in (self.distance / self._sd, gap))
        k, rise = gap / pt.sqrt(total), t * self._slope_at_level
        owen = pt.owens_t(h, -rise / (h * r)) + pt.owens_t(k, (h * free + tied * rise) / (gap * r))
        # Each of Φ(h) and Φ(k) is taken from its small tail, and the halves are counted apart.
        tails = (pt.sign(h) * _ndtr(-pt.abs(h)) + pt.sign(k) * _ndtr(-pt.abs(k))) / 2 + owen
        ahead = (h > 0) & (k > 0)
        return pt.switch(ahead, tails, 1 + tails), pt.switch(ahead, 1 - tails, -tails)

    def _returned(self, t: Tensor) -> Tensor:
        """The chance of having reached the level and come back, by quadrature over β₀.

        Most such paths are near the level at t, which confines β₀ to a window that may be very
        narrow. Outside it are only those that have since drifted away, which get fewer nodes.
        """
        free, tied, total = self._variances(t)
        centre = tied * (self.distance - self.slope * t) / total
        width, last = _WINDOW * pt.sqrt(free / total), self.distance / self._sd
        low, high = pt.minimum(centre, last) - width, pt.minimum(centre + width, last)
        left, right = pt.minimum(low, _WINDOW), pt.maximum(high, -_WINDOW)
        panels = [
            (left, pt.minimum(left, -_WINDOW), _OUTSIDE),
            (low, high, _INSIDE),
            (right, pt.maximum(right, pt.minimum(last, _WINDOW)), _OUTSIDE),
        ]
        chance = 0.0
        for start, end, rule in panels:
            x = start[..., None] + (end - start)[..., None] * rule[0]
            w, m = self.distance - self._sd * x, self.slope + self._tilt * x
            z1, z2, k = self._reflection(t[..., None], w, m)
            term = pt.switch(z2 < 0, pt.exp(k + _log_phi(x)), 0.0)
            if rule is _INSIDE:
                near = pt.exp(_log_phi(z1) + _log_phi(x)) * _mills(pt.abs(z2))
                term += pt.switch(z2 < 0, -near, near)
            chance += pt.abs(end - start) * (term * rule[1]).sum(axis=-1)
        return chance


@dataclass(frozen=True)
class InverseGaussianPassage(Distribution):
    """The first t at which a process with steps IG(Δt/δ, λ Δt²) has risen by `distance`.

    δ is `inverse_drift`, or is normal about it with variance spread²/λ. With D the distance,
    F(t) = Φ(z₁) − φ(z₁) Φ(−z₂)/φ(z₂), where z₁ = (t − δD)/r, z₂ = (t + δD + 2 spread² D t)/r and
    r² = D (1 + spread² D)/λ.
    """

    distance: Tensor
    inverse_drift: Tensor
    precision: Tensor
    spread: Tensor | None = None

    def log_pdf(self, t: Tensor) -> Tensor:
        z1, z2, r = self._scores(t)
        factor = 2 * self.precision * (r * _mills_gap(z2) + t * _mills(z2)) / self.distance
        return _log_phi(z1) + pt.log(factor)

    def log_survival(self, t: Tensor) -> Tensor:
        z1, z2, _ = self._scores(t)
        nearer, further = _mills(pt.abs(z1)), _mills(z2)
        early = pt.log1p(-pt.exp(_log_phi(z1)) * (nearer - further))
        return pt.switch(z1 < 0, early, _log_phi(z1) + pt.log(nearer + further))

    def mean(self) -> Tensor | None:
        """(δD + 1/(δλ)) Φ(z) + √(D/λ) φ(z) − 1/(2δλ), with z = δ√(λD)."""
        if self.spread is not None:
            return None
        r = pt.sqrt(self.distance / self.precision)
        z = self.inverse_drift * self.distance / r
        return r * (z * _ndtr(z) + pt.exp(_log_phi(z)) + pt.erf(z / _ROOT_TWO) / (2 * z))

    def _scores(self, t: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        widening = 0.0 if self.spread is None else pt.sqr(self.spread) * self.distance
        r = pt.sqrt(self.distance * (1 + widening) / self.precision)
        usual = self.inverse_drift * self.distance
        return (t - usual) / r, (t * (1 + 2 * widening) + usual) / r, r


def normal_gamma_passage(
    distance: Tensor, inverse_drift: Tensor, spread: Tensor, shape: Tensor, rate: Tensor
) -> Distribution:
    """The same passage with λ ~ Gamma(shape, rate), by the trapezoid rule in log λ."""
    u = np.arange(-8.0, 7.1, 0.3)
    # The nodes thin out to the left, where the density of log λ has its long tail.
    x = pt.maximum((u + 1 - np.exp(-u / 2)) / pt.sqrt(shape), -300.0)
    weights = (1 + np.exp(-u / 2) / 2) * pt.exp(shape * (x - pt.expm1(x)))
    passage = InverseGaussianPassage(
        distance[..., None], inverse_drift, shape / rate * pt.exp(x), spread
    )
    return Mixture(pt.log(weights / weights.sum()), passage)
