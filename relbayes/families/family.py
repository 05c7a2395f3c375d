"""The public interface of a family: a survival function, from which the rest is derived."""

import copy
import inspect
from abc import ABCMeta
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from relbayes._types import Array, Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.families.base import BaseFamily, FamilyStart, Spans
from relbayes.families.graph import LifeGraph
from relbayes.families.incomplete import with_sound_gradients
from relbayes.families.search import SUPPORTS, SearchedStart
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.parameters import Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.graphs.program import Program

_RESERVED = ("t", "time", "life", "posterior", "row", "chain", "draw")
# Where a family is tried out. None is 1 and no two are alike, so that a misplaced one shows.
_TRIAL = {"time": 1.7, "positive": 1.3, "real": 0.3, "share": 0.4}
_TIMES = np.array([1e-100, 1e-3, 0.1, 0.5, 1.0, 2.0, 5.0, 1e3, 1e300])
_INSIDE = slice(2, 6)


class _Checked(ABCMeta):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        family = super().__call__(*arguments, **keywords)
        if _is_own(family):
            _check(family)
        return family


class Family(BaseFamily, metaclass=_Checked):
    """A family of life distributions. Subclass it, and pass an instance as a model's `family`.

    Name the `parameters`, and write `log_survival` or `cumulative_hazard` with the functions of
    `pytensor.tensor`, elementwise in the time and in every parameter. The density is derived from
    it, and quantiles and the mean are found numerically. A subclass may give `log_pdf(t, ...)`,
    `quantile(p, ...)` or `mean(...)` too, for speed or accuracy.

    Attributes
    ----------
    parameters : dict
        By name, each one's kind: "time", "positive", "real" or "share". State the scale of life as
        a "time", and not as a rate, so that the default priors do not depend on its unit.

    Examples
    --------
    >>> class Lomax(Family):
    ...     parameters = {"scale": "time", "shape": "positive"}
    ...
    ...     def log_survival(self, t, scale, shape):
    ...         return -shape * pt.log1p(t / scale)
    """

    parameters: ClassVar[Mapping[str, str]]
    tried: tuple[float, ...]  # log S at the trial values, by which its formula is known

    def log_survival(self, t: Tensor, *arguments: Any, **params: Tensor) -> Tensor:
        """log S(t), for positive t. It should keep its accuracy near 0, as `pt.log1p` does."""
        if not _is_own(self):
            return self.life(params, {}).log_survival(t)
        return -self.cumulative_hazard(t, **params)

    def cumulative_hazard(self, t: Tensor, *arguments: Any, **params: Tensor) -> Tensor:
        """−log S(t)."""
        return -self.log_survival(t, **params)

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(name, SUPPORTS[kind]) for name, kind in self.parameters.items())

    @property
    def proper_life(self) -> bool:
        """A real parameter or a share may make S level off at values that were not tried."""
        kinds = set(self.parameters.values())
        return kinds <= {"time", "positive"} and self.tried[-1] < -30

    @property
    def longest(self) -> float:  # type: ignore[override]
        """A user's formula may overflow where ours do not."""
        return 1e15 if _is_own(self) else BaseFamily.longest

    @property
    def pitfalls(self) -> Pitfalls:
        """Nothing is known of a user's formula."""
        return Pitfalls(plateaus=_is_own(self))

    def as_it_is_now(self) -> Self:
        """A copy for a model, since its attributes, or globals that it reads, may change."""
        if not _is_own(self):
            return self
        kept = copy.deepcopy(self)
        if _fingerprint(_tried(kept, "log_survival", _TIMES)) != self.tried:
            _check(kept)
        return kept

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return _Derived(self, {name: params[name] for name in self.parameters})

    def start(self, spans: Spans) -> FamilyStart:
        return SearchedStart(LifeGraph(self), dict(self.parameters), spans)

    def to_config(self) -> Any:
        """Its name, and a few of its values by which to know it again. Its code is never saved."""
        if not _is_own(self):
            return self.name
        return {"own": self.name, "log_survival": list(self.tried[_INSIDE])}

    def __eq__(self, other: object) -> bool:
        same = type(other) is type(self) and vars(self).keys() == vars(other).keys()
        return same and all(np.array_equal(x, vars(other)[name]) for name, x in vars(self).items())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"


@dataclass(frozen=True)
class _Derived(Distribution):
    family: Any
    params: Tensors

    def log_survival(self, t: Tensor) -> Tensor:
        return with_sound_gradients(self.family.log_survival(t, **self.params))

    def log_hazard(self, t: Tensor) -> Tensor:
        if hasattr(self.family, "log_pdf"):
            return super().log_hazard(t)
        return self.log_slope(t)

    def log_slope(self, t: Tensor) -> Tensor:
        """log(−d log S/dt). Time takes the parameters' shape, so that each has its own slope."""
        spread = t + sum(pt.zeros_like(x) for x in self.params.values())
        x = spread.type()
        slope = pt.grad(-self.family.log_survival(x, **self.params).sum(), x)
        return with_sound_gradients(pt.log(graph_replace(slope, {x: spread}, strict=False)))

    def log_pdf(self, t: Tensor) -> Tensor:
        if hasattr(self.family, "log_pdf"):
            return self.family.log_pdf(t, **self.params)
        return self.log_slope(t) + self.log_survival(t)

    def time_at(self, log_survival: Tensor) -> Tensor | None:
        quantile = getattr(self.family, "quantile", None)
        return quantile and quantile(-pt.expm1(log_survival), **self.params)

    def mean(self) -> Tensor | None:
        mean = getattr(self.family, "mean", None)
        return mean and mean(**self.params)


def _is_own(family: Family) -> bool:
    """A built-in family builds its distribution itself."""
    return type(family).life is Family.life


def _trial_values(family: Family) -> dict[str, float]:
    kinds = enumerate(family.parameters.items())
    return {name: round(_TRIAL[kind] * (1 + 0.7 * i / (i + 3)), 3) for i, (name, kind) in kinds}


def _tried(family: Family, method: str, *points: Array) -> Array:
    """One of the distribution's methods, at the trial values."""
    with BUILDING:
        t, params = [pt.dvector() for _ in points], {n: pt.dscalar() for n in family.parameters}
        value = pt.as_tensor(getattr(family.life(params, {}), method)(*t))
        program = Program([*t, *params.values()], [value])
    return program(*points, *map(np.asarray, _trial_values(family).values()))[0]


def _fingerprint(log_survivals: Array) -> tuple[float, ...]:
    return tuple(np.nan_to_num(log_survivals, nan=-1e300).tolist())


def _mean_by_quadrature(family: Family) -> float | None:
    """None if the tail is too long to tell."""
    t = np.exp(np.arange(-25, 50, 0.01))
    area = t * np.nan_to_num(np.exp(_tried(family, "log_survival", t)))
    return float(0.01 * area.sum()) if area[-1] < 1e-6 else None


def _check(family: Family) -> None:
    """Refuse what is no life distribution, saying what to mend."""
    name, parameters = family.name, getattr(family, "parameters", None)
    if not isinstance(parameters, Mapping) or not parameters:
        raise TypeError(f'{name} needs parameters, as in {{"scale": "time", "shape": "positive"}}.')
    for key, kind in parameters.items():
        if kind not in SUPPORTS:
            kinds = ", ".join(map(repr, SUPPORTS))
            raise ValueError(f"The kind of {name}'s {key!r} must be one of {kinds}; got {kind!r}.")
        if not str(key).isidentifier() or key in (*_RESERVED, *(f"log_{x}" for x in parameters)):
            raise ValueError(f"A parameter cannot be called {key!r}: rename it in {name}.")
    if type(family).__eq__ is not Family.__eq__:
        raise TypeError(f"{name} must not define ==. For a dataclass, use @dataclass(eq=False).")
    methods = ("log_survival", "cumulative_hazard")
    if not (own := [x for x in methods if getattr(type(family), x) is not getattr(Family, x)]):
        raise TypeError(f"{name} needs log_survival(self, t, ...) or cumulative_hazard.")
    call = f"{name}.{own[0]}"
    try:
        inspect.signature(getattr(family, own[0])).bind(None, **parameters)
    except TypeError:
        raise TypeError(f"{call} must take (self, t, {', '.join(parameters)}).") from None
    try:
        log_s, log_hazard = (_tried(family, x, _TIMES) for x in ("log_survival", "log_slope"))
    except Exception as error:
        raise TypeError(
            f"{call} cannot be built and differentiated ({str(error).strip()[:120]}). Write it "
            "with the functions of pytensor.tensor, such as pt.log and pt.switch, and not with "
            "math, SciPy or `if`."
        ) from error

    at = ", ".join(f"{key} = {x}" for key, x in _trial_values(family).items())
    if log_s.shape != _TIMES.shape or np.isnan(log_s[:-2]).any():
        raise ValueError(f"{call} must give a number for each time, but does not at {at}.")
    sign = "Is it the log of S?" if own[0] == "log_survival" else "Is its sign right?"
    with np.errstate(invalid="ignore"):
        if abs(log_s[0]) > 1e-3 or (np.diff(log_s) > 1e-9).any() or not (log_s < -1e-6).any():
            values = ", ".join(f"{x:.3g}" for x in np.exp(log_s[[0, 3, 4, 5]]))
            raise ValueError(
                f"S must fall from 1, but {call} gives S = {values} at t = 0, 0.5, 1, 2, with "
                f"{at}. {sign}"
            )
    times, inside = _TIMES[_INSIDE], log_s[_INSIDE]
    log_pdf = log_hazard[_INSIDE] + inside
    if hasattr(family, "log_pdf") and not np.allclose(_tried(family, "log_pdf", times), log_pdf):
        raise ValueError(f"{name}.log_pdf is not the density of its {own[0]}, at {at}.")
    if hasattr(family, "quantile") and not np.allclose(_tried(family, "time_at", inside), times):
        raise ValueError(f"{name}.quantile is not the inverse of its {own[0]}, at {at}.")
    area = hasattr(family, "mean") and _mean_by_quadrature(family)
    if area and not np.isclose(_tried(family, "mean"), area, rtol=1e-3):
        raise ValueError(f"{name}.mean is not the area under its S, which is {area:.4g} at {at}.")
    vars(family)["tried"] = _fingerprint(log_s)
