"""The graphs of Y(t) = β₀ + β₁Λ(t) + σ_B B(Λ(t)) + ε, with (β₀, β₁) integrated out.

A path is N(Xη, XΨX′ + R), with R = σ_B² Q + σ_ε² I and Q = min(Λ_j, Λ_k). The readings reach
the graph in a basis where R is diagonal, or failing that tridiagonal, and Ψ enters by a 2 × 2
Woodbury update. So the work is linear in the readings.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.distributions.first_passage import WienerPassage
from relbayes.distributions.recurrences import carried, pivots
from relbayes.distributions.special import LOG_ROOT_TWO_PI
from relbayes.graphs.parameters import CORRELATION, POSITIVE, SPREAD, Parameter, sign_of
from relbayes.processes.graph import PathGraph

# The variance that each spread is the root of.
VARIANCES = {
    "intercept_sd": "psi00",
    "slope_sd": "psi11",
    "sigma_brownian": "brownian",
    "sigma_noise": "noise",
}


@dataclass(frozen=True)
class WienerGraph(PathGraph):
    intercept: str = "random"
    slope: str = "random"
    brownian: bool = True
    noise: bool = True

    orders = MappingProxyType({"slope": 1.0, "slope_sd": 1.0, "sigma_brownian": 0.5})

    @property
    def _spreads(self) -> dict[str, bool]:
        """Whether the model has each of the parameters of the covariance."""
        return {
            "intercept_sd": self.intercept == "random",
            "slope_sd": self.slope == "random",
            "correlation": self.intercept == self.slope == "random",
            "sigma_brownian": self.brownian,
            "sigma_noise": self.noise,
        }

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        within = SPREAD if self.brownian and self.noise else POSITIVE
        supports = {"correlation": CORRELATION, "sigma_brownian": within, "sigma_noise": within}
        means = ["slope"] if self.intercept == "zero" else ["intercept", "slope"]
        return (
            *map(Parameter, means),
            *(Parameter(n, supports.get(n, SPREAD)) for n, has in self._spreads.items() if has),
            *self.clock_parameters,
        )

    @property
    def fixed(self) -> Mapping[str, float]:
        absent = {name: 0.0 for name, has in self._spreads.items() if not has}
        return absent if self.power is None else {**absent, "power": self.power}

    proper_life = False

    @property
    def ridges(self) -> bool:
        return self._spreads["correlation"]  # it means nothing once both spreads are 0

    def values(self, u: Tensors, known: Tensors) -> dict[str, Tensor]:
        # A spread that passes through 0 flips the correlation, which keeps Ψ smooth in u.
        # Otherwise a spread of 0 with the wrong sign of correlation would be a false maximum.
        values = super().values(u, known)
        for name in "intercept_sd", "slope_sd":
            if name in u and "correlation" in u:
                values["correlation"] *= sign_of(u[name])
        return values

    def path_terms(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        return self.terms_of_moments(moments(params), block, data)

    def terms_of_moments(self, given: Tensors, block: Tensors, data: Tensors) -> Tensor:
        """The same terms, of the means, variances and covariance."""
        m = {**dict.fromkeys([*VARIANCES.values(), "psi01"], 0.0), **given}
        m.setdefault("intercept", data["baseline"])
        opening = 0.0
        if "start" in block:
            opening, m = _given_start(m, block["start"], block["has_start"])
        if "eigenvalue" in block:
            x1, eigenvalue = (self.hastened(block[k], given, block) for k in ("x1", "eigenvalue"))
            variance = m["brownian"] * eigenvalue
        else:
            x1 = self.exposure(given, block, data)
            variance = m["brownian"] * x1
        variance += m["noise"] * block["noise"] + (1 - block["mask"])
        mean = [pt.as_tensor(m[key])[..., None] for key in ("intercept", "slope")]
        columns = {"r": block["y"] - mean[0] * block["x0"] - mean[1] * x1}
        columns |= {"0": block["x0"]} if "psi00" in given else {}
        columns |= {"1": x1} if "psi11" in given else {}
        if "linked" in block:  # successive steps share the error of a reading
            link = m["noise"] * block["linked"]
            variance = pivots(variance, pt.sqr(link))
            columns = {key: carried(x, link / variance[..., :-1]) for key, x in columns.items()}

        def inner(a: str, b: str) -> Tensor:
            """a′R⁻¹b."""
            return (columns[a] / variance * columns[b]).sum(axis=-1)

        log_det, quadratic = pt.log(variance).sum(axis=-1), inner("r", "r")
        # |I + ΨA| and (Ψ⁻¹ + A)⁻¹, written without Ψ⁻¹ so that Ψ may be singular.
        effects = [key for key in columns if key != "r"]
        growth = 1 + sum(m[f"psi{k}{k}"] * inner(k, k) for k in effects)
        explained = sum(m[f"psi{k}{k}"] * pt.sqr(inner(k, "r")) for k in effects)
        if len(effects) == 2:
            a00, a01, a11, b0, b1 = (inner(*pair) for pair in ("00", "01", "11", "0r", "1r"))
            det = m["psi00"] * m["psi11"] - pt.sqr(m["psi01"])
            growth += 2 * m["psi01"] * a01 + det * (a00 * a11 - pt.sqr(a01))
            explained += 2 * (m["psi01"] - det * a01) * b0 * b1
            explained += det * (a11 * pt.sqr(b0) + a00 * pt.sqr(b1))
        if effects:
            log_det, quadratic = log_det + pt.log(growth), quadratic - explained / growth
        return opening - (log_det + quadratic) / 2 - LOG_ROOT_TWO_PI * block["mask"].sum(axis=-1)

    def passage(self, params: Tensors, conditions: Tensors) -> Distribution:
        sign, start = conditions["sign"], params.get("intercept", conditions["baseline"])
        spreads = ("intercept_sd", "slope_sd", "correlation", "sigma_brownian")
        distance = sign * (conditions["threshold"] - start)
        return WienerPassage(distance, sign * params["slope"], *map(params.get, spreads))


def moments(params: Tensors) -> dict[str, Tensor]:
    """The parameters with variances in place of spreads, and Ψ₀₁ in place of the correlation."""
    result = {VARIANCES.get(n, n): x * x if n in VARIANCES else x for n, x in params.items()}
    if "correlation" in result:
        result["psi01"] = result.pop("correlation") * params["intercept_sd"] * params["slope_sd"]
    return result


def _given_start(m: Tensors, start: Tensor, seen: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
    """The log density of the readings at time 0, and each unit's moments given its own.

    Such a reading has no Brownian variance, so left among the others it would make R singular
    as σ_ε goes to 0.
    """
    variance, error = m["psi00"] + m["noise"], start - m["intercept"]
    gain = seen / variance
    kept = 1 - seen + gain * m["noise"]
    log_density = -seen * (pt.log(variance) / 2 + LOG_ROOT_TWO_PI) - gain * pt.sqr(error) / 2
    return log_density, {
        **m,
        "intercept": m["intercept"] + gain * m["psi00"] * error,
        "slope": m["slope"] + gain * m["psi01"] * error,
        "psi00": kept * m["psi00"],
        "psi01": kept * m["psi01"],
        "psi11": m["psi11"] - gain * m["psi01"] ** 2,
    }
