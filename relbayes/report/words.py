"""Numbers, units and models, as a person would write them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from relbayes.data.reading import names

_FIGURES, _MOST_FIGURES = 3, 8
# A header with one of these may count its unit in thousands or the like: "Cycles x 1000".
_MULTIPLE = re.compile(r"(?i)\d|thousand|hundred|[mb]ill[ió]o?n|\bmiles de\b|\b(k|m|x|mil|per)\b|/")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
_PROPER_NOUNS = {
    "birnbaum-saunders": "Birnbaum–Saunders",
    "generalized-gamma": "generalised gamma",
    "inverse-gaussian": "inverse Gaussian",
    "frechet": "Fréchet",
    "gompertz": "Gompertz",
    "rayleigh": "Rayleigh",
    "weibull": "Weibull",
}
_MODELS = {
    "LifeModel": "{}",
    "ALTModel": "{}",
    "UseRateModel": "{}",
    "DirichletALTModel": "Dirichlet process ({})",
    "WienerModel": "Wiener process ({})",
    "GammaModel": "gamma process ({})",
    "InverseGaussianModel": "inverse Gaussian process ({})",
    "DestructiveModel": "destructive test ({})",
    "ShelfLifeModel": "{}",
    "PowerLawModel": "power-law process ({})",
}


def rounded(x: float, figures: int = _FIGURES) -> str:
    """So many significant figures, with an exponent only at sizes that nobody reads in full."""
    if math.isnan(x):
        return "undefined"
    if math.isinf(x):
        return "infinite" if x > 0 else "−infinite"
    mantissa, exponent = f"{x:.{figures - 1}e}".split("e")
    if x and not -5 <= int(exponent) < 12:
        return f"{mantissa}e{int(exponent)}".replace("-", "−")
    decimals = max(figures - 1 - int(exponent), 0) if x else 0
    return f"{float(f'{mantissa}e{exponent}'):,.{decimals}f}".replace("-", "−")


def exact(x: Any) -> str:
    """A value that the user gave, which is not to be rounded."""
    return f"{x:,.10g}" if isinstance(x, float | int) and not isinstance(x, bool) else str(x)


def _decimals(share: float) -> int:
    """Those of a percentage that keep two figures of it, or near 100% of what is left."""
    tail = 100 * min(share, 1 - share)
    return max(1 - math.floor(math.log10(float(f"{tail:.2g}"))), 0) if tail > 0 else 0


def percent(share: float, decimals: int = 0) -> str:
    """With at least so many decimals, and enough that 99.987% does not become 100%."""
    if not 0 < share < 1:
        return f"{100 * share:.0f}%" if share in (0, 1) else "undefined"
    if min(share, 1 - share) < 1e-8:
        return "under 0.000001%" if share < 0.5 else "over 99.999999%"
    return f"{100 * share:.{max(decimals, _decimals(share))}f}%"


def stated_percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def quantile_name(p: float) -> str:
    return "median life" if p == 0.5 else f"B{100 * p:.6g} life"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def joined(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def settings(values: Mapping[str, Any]) -> str:
    return joined(f"{name} = {exact(x)}" for name, x in values.items())


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


class Estimate(NamedTuple):
    """A number and its interval, rounded alike, and no further than the interval can bear."""

    value: str
    interval: str

    @classmethod
    def of(cls, row: Mapping[str, float], share: bool = False) -> Self:
        value = float(row.get("estimate", row["upper"]))  # a prediction interval has none
        lower, upper = float(row["lower"]), float(row["upper"])
        # The interval should span ten or more steps of the last digit that is shown.
        width, write = (upper - lower) * (100 if share else 1), percent if share else rounded
        last = math.floor(math.log10(width)) - 1 if 0 < width < math.inf else math.inf
        if share:
            alike = min(max(map(_decimals, (value, lower, upper))), max(_decimals(value), 1))
            digits = int(min(max(alike, -last), _MOST_FIGURES))
        else:
            first = math.floor(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0
            digits = int(min(max(_FIGURES, first - last + 1), _MOST_FIGURES))
        if math.isnan(lower) or math.isnan(upper):
            interval = "no limits found"
        elif math.isinf(upper):
            interval = "infinite" if lower == upper else f"{write(lower, digits)} or more"
        else:
            interval = f"{write(lower, digits)} to {write(upper, digits)}"
        return cls(write(value, digits), interval)


class Clock(NamedTuple):
    """The heading of the data's times, and their unit if that or the user gives one."""

    label: str
    unit: str | None

    @classmethod
    def of(cls, label: str, stated: str | None = None) -> Self:
        own = _unit_in(label)
        if stated is None:
            return cls(label, own)
        if not isinstance(stated, str) or not stated.strip():
            raise ValueError(f"time_unit must be a word, such as 'hours'; got {stated!r}.")
        if own and own == names.time_unit(label) and own != (names.time_unit(stated) or stated):
            raise ValueError(
                f"time_unit={stated!r} contradicts the times, which are headed {label!r}. It names "
                "the unit of plain numbers, and does not convert them."
            )
        return cls(label, stated.strip())

    def __call__(self, number: str) -> str:
        """That number as a time: "410 hours", or with no unit, "distance 410"."""
        if number == "1" and self.unit and self.unit == names.time_unit(self.unit):
            return f"1 {self.unit.removesuffix('s')}"
        return f"{number} {self.unit}" if self.unit else f"{self.label} {number}"

    def span(self, number: str) -> str:
        """That number as a length of time."""
        return self(number) if self.unit else f"{number} units of {self.label}"

    @property
    def heading(self) -> str:
        return self.unit or self.label

    @property
    def axis(self) -> str:
        named = self.unit is None or _unit_in(self.label)
        return self.label if named else f"{self.label} ({self.unit})"


def _unit_in(header: str) -> str | None:
    """The unit that a header names beyond doubt."""
    bracketed = _BRACKETED.search(header)
    if _MULTIPLE.search(header) or re.match(r"(?i)min\b.", header):
        whole = bracketed and "time" in names.roles(header) and names.time_unit(bracketed[1])
        return f"× {bracketed[1].lstrip('x× ')}" if bracketed and whole else None
    return names.time_unit(header) or (bracketed[1] if bracketed else None)


def model_name(model: Any) -> str:
    """Its family or process, in place of its class."""
    kind, _, form = model.study.title.partition(" (")
    if kind not in _MODELS:
        return str(model.study.title)
    form = re.sub("|".join(_PROPER_NOUNS), lambda x: _PROPER_NOUNS[x[0]], form.removesuffix(")"))
    form, arguments = form.partition(" cycles, ")[0], model.recipe.arguments
    if kind == "ShelfLifeModel":
        form = "{} ({})".format(*form.split(", ", 1))
    power = arguments.get("power", 1)
    form += "" if power == 1 else ", curved" if power == "estimate" else f", time^{power:g}"
    return _MODELS[kind].format(form + ", log of the readings" * bool(arguments.get("log")))
