"""The default prior of mu, which is a prior on the share failed by a reference age."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import special

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, prefixed
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr
from relbayes.priors.blocks import ConditionalBlock
from relbayes.priors.sparse_dirichlet import log_gamma_draws

Columns = Mapping[str, Any]  # by coefficient, what it multiplies


def effect(columns: Columns, known: Any, numbers: Any) -> Any:
    """Σ coefficient × x, with each x in `numbers` as "x <coefficient>"."""
    terms = ((known[name] * numbers[f"x {name}"], np.ndim(x)) for name, x in columns.items())
    return sum(x.sum(axis=-1) if vector else x for x, vector in terms)


@dataclass(frozen=True)
class ShareFailed(ConditionalBlock):
    """Given sigma, mu = reference − spread × z, where G(z) ~ Beta(a, b).

    G is the normal cdf for the families whose early tail is thin, and else the logistic, whose
    light touch in the upper tail suits units that enter old. The spread is
    sigma^(1 − failed) × typical^failed.

    Where few units have failed, z is the standardised reference age, so G(z) is about the share
    failed by then, and a = b = ½ is Jeffreys's prior for it. A prior flat in mu would be far too
    hopeful there. Where all have failed, the spread is a constant and a and b are small, which is
    the flat prior whose intervals are exact for complete data.

    Attributes
    ----------
    name, sigma
        The parameter, and its sigma or the value at which its family fixes that.
    reference, typical
        An age on the scale of mu, and a value of sigma, both in the middle of any test.
    log_factor, slopes, sigma_slopes
        Life there is exp(log_factor + Σ slope × x) times that in use, and likewise its sigma.
    additive
        On the whole line, that sum is added to life instead.
    """

    name: str
    sigma: str | float
    log: bool
    normal: bool
    reference: float
    typical: float
    failed: float
    a: float
    b: float
    log_factor: float = 0.0
    slopes: Columns = field(default_factory=dict)
    sigma_slopes: Columns = field(default_factory=dict)
    additive: bool = False

    @property
    def covers(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def form(self) -> Hashable:
        return type(self), self.name, self.sigma, self._shifts, self.normal, *self.numbers

    @property
    def numbers(self) -> Arrays:
        own = ("reference", "typical", "failed", "a", "b", "log_factor")
        columns = {f"x {name}": x for name, x in {**self.slopes, **self.sigma_slopes}.items()}
        # The constant is an input, since log Γ would keep a sampler out of the disk cache.
        numbers = {
            **{name: getattr(self, name) for name in own},
            "log beta": special.betaln(self.a, self.b),
        }
        return {name: np.asarray(x, dtype=float) for name, x in (numbers | columns).items()}

    @property
    def _shifts(self) -> bool:
        return self.log or self.additive

    def prefixed(self, prefix: str) -> Self:
        sigma = prefix + self.sigma if isinstance(self.sigma, str) else self.sigma
        slopes, sigma_slopes = (prefixed(prefix, x) for x in (self.slopes, self.sigma_slopes))
        return replace(
            self, name=prefix + self.name, sigma=sigma, slopes=slopes, sigma_slopes=sigma_slopes
        )

    def place(self, known: Any, numbers: Any, module: Any) -> tuple[Any, Any]:
        """The reference and the spread in use. `module` is NumPy or `pytensor.tensor`."""

        log_factor, failed = (
            numbers["log_factor"] + effect(self.slopes, known, numbers),
            numbers["failed"],
        )
        log_sigma = (
            module.log(known[self.sigma]) if isinstance(self.sigma, str) else np.log(self.sigma)
        )
        log_typical = module.log(numbers["typical"]) - (0 if self._shifts else log_factor)
        spread = module.exp(
            (1 - failed) * (log_sigma + effect(self.sigma_slopes, known, numbers))
            + failed * log_typical
        )
        reference = numbers["reference"]
        return reference - log_factor if self._shifts else reference * module.exp(
            -log_factor
        ), spread

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        mu = pm.CustomDist(
            self.name,
            *(numbers[name] for name in ("a", "b", "log beta")),
            *self.place(known, numbers, pt),
            logp=_normal_density if self.normal else _logistic_density,
            random=_normal_draws if self.normal else _logistic_draws,
            support_point=_middle,
            default_transform=Score(),
        )
        return {self.name: mu}

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        draws = _normal_draws if self.normal else _logistic_draws
        place = self.place(known, self.numbers, np)
        return {self.name: draws(self.a, self.b, None, *place, rng=rng, size=(size,))}

    def start(self, values: Arrays) -> dict[str, Array]:
        return {self.name: values[self.name]}

    def describe(self) -> list[str]:
        age = f"log {np.exp(self.reference):.6g}" if self.log else f"{self.reference:.6g}"
        sigma = self.sigma if isinstance(self.sigma, str) else f"{self.sigma:g}"
        spread = f"({sigma}^{1 - self.failed:.2f} × {self.typical:.3g}^{self.failed:.2f})"
        spread = (
            sigma
            if self.failed < 0.005
            else f"{self.typical:.3g}"
            if self.failed > 0.995
            else spread
        )
        where = ", in the middle of the test" if self.slopes or self.log_factor else ""
        share = f"{'Φ' if self.normal else 'expit'}(({age} − {self.name}) / {spread})"
        return [f"{self.name} ~ such that {share} is Beta({self.a:.3g}, {self.b:.3g}){where}"]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "share-failed", **asdict(self)}


class Score(Transform):
    """The sampler moves in z, which the data tell apart from sigma and the slopes."""

    name = "score"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (inputs[-2] - value) / inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] - inputs[-1] * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(inputs[-1]) + pt.zeros_like(value)


def _logistic_density(mu: Tensor, a: Tensor, b: Tensor, log_beta: Tensor, *place: Tensor) -> Tensor:
    z = (place[0] - mu) / place[1]
    return -a * pt.softplus(-z) - b * pt.softplus(z) - log_beta - pt.log(place[1])


def _normal_density(mu: Tensor, a: Tensor, b: Tensor, log_beta: Tensor, *place: Tensor) -> Tensor:
    z = (place[0] - mu) / place[1]
    share = (a - 1) * log_ndtr(z) + (b - 1) * log_ndtr(-z) - log_beta
    return share - pt.sqr(z) / 2 - np.float64(LOG_ROOT_TWO_PI) - pt.log(place[1])


def _log_odds(a: Any, b: Any, rng: Rng, size: Any) -> Array:
    return log_gamma_draws(a, rng, size) - log_gamma_draws(b, rng, size)


def _logistic_draws(a: Any, b: Any, _: Any, *place: Array, rng: Rng, size: Any) -> Array:
    return place[0] - place[1] * _log_odds(a, b, rng, size)


def _normal_draws(a: Any, b: Any, _: Any, *place: Array, rng: Rng, size: Any) -> Array:
    odds = _log_odds(a, b, rng, size)
    return place[0] + place[1] * np.sign(odds) * special.ndtri_exp(special.log_expit(-np.abs(odds)))


def _middle(variable: Tensor, size: Tensor, *numbers: Tensor) -> Tensor:
    return pt.full_like(variable, numbers[-2])
