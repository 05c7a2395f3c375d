"""What a plot says of its fit: the family, the conditions, the estimates and the counts."""

import re
from collections.abc import Sequence

import numpy as np

from relbayes._types import At
from relbayes.conditions.cells import described
from relbayes.conditions.regression.conditions import Regression
from relbayes.conditions.stress.profiles import ProfileStresses
from relbayes.data.table import Table
from relbayes.plots.text import GLUE, rounded
from relbayes.records.lives.records import LifeRecords
from relbayes.results.fit import Fit
from relbayes.results.mle import MLE
from relbayes.results.posterior import Posterior

_MOST_ESTIMATES = 6
_PROPER_NAMES = {
    "weibull": "Weibull",
    "rayleigh": "Rayleigh",
    "frechet": "Fréchet",
    "gompertz": "Gompertz",
    "birnbaum-saunders": "Birnbaum–Saunders",
    "inverse-gaussian": "inverse Gaussian",
    "sev": "smallest extreme value",
    "lev": "largest extreme value",
}


def spelt(family: str) -> str:
    """A family's name as it is written in prose."""
    pattern = rf"\b({'|'.join(_PROPER_NAMES)})\b"
    return re.sub(pattern, lambda found: _PROPER_NAMES[found[0]], family)


def sentences(*parts: str) -> str:
    return " ".join(f"{x[0].upper()}{x[1:]}." for x in parts if x)


def bands(level: float, several: bool = False) -> str:
    return f"{100 * level:g}% pointwise band{'s' * several}"


def life_name(p: float) -> str:
    return "median" if p == 0.5 else f"B{100 * p:g}"


def paragraphs(*parts: str) -> str:
    return "\n".join(filter(None, parts))


def fitted(fit: Fit, evident: str = "") -> str:
    """Which life distribution was fitted, unless the model names none or it is `evident`."""
    family = getattr(fit.study.population, "family", None)
    name = "average of models" if fit.KIND == "average" else spelt(getattr(family, "name", ""))
    if fit.part or name in ("", evident):
        return ""
    return name if ":" in name else f"fit: {name}"


def subject(what: str, fit: Fit, at: At = None, in_use: bool = False) -> str:
    """A title: what is shown, of which modes, and under which conditions.

    With `in_use`, it names the conditions that stand where `at` is silent.
    """
    if kept := fit.part and fit.study.population.kept:
        what = f"{what}, {' and '.join(kept)} alone"
    if at:
        return f"{what} {where(fit, at)}"
    return f"{what} {where(fit, None)}".rstrip() if in_use else what


def where(fit: Fit, at: At) -> str:
    """The conditions in words, or nothing if the model has none."""
    if at:
        shown = {name: x.headline() if isinstance(x, Table) else x for name, x in at.items()}
        return f"at {described(shown)}"
    population = fit.study.population
    conditions = getattr(population, "conditions", None)
    stresses = getattr(conditions, "stresses", None)
    if each := getattr(stresses, "each", None):
        if isinstance(fit.study.records, LifeRecords) and not isinstance(stresses, ProfileStresses):
            return f"in use ({described({name: x.shown(x.use) for name, x in each.items()})})"
        return "in use"
    if isinstance(conditions, Regression):
        return "at the reference" if conditions.each else "of a new lot"
    return "in use" if getattr(conditions, "names", ()) else ""


def estimates(fit: Fit) -> str:
    """The first few parameters. A Weibull's are its shape and scale."""
    if not isinstance(fit, MLE | Posterior):
        return ""
    study, params = fit.study, fit.params
    aliases = [x for x in study.graph.aliases if x.shown]
    replaced = {x.parameter.name for x in aliases}
    rows = [x for x in study.summary_rows() if x[1] not in replaced and np.size(params[x[1]]) < 4]
    rows.sort(key=lambda row: row[1] not in [x.name for x in aliases])
    if kept := fit.part and study.population.kept:
        rows = [x for x in rows if x[1].startswith(tuple(kept))] or rows
    shown = [f"{label}{GLUE}{rounded(np.ravel(params[name])[i])}" for label, name, i, _ in rows]
    alias_of = {x.parameter.name: x.name for x in aliases}
    fixed = [alias_of.get(name, name) for name, x in study.fixed.items() if np.size(x) == 1]
    shown += [GLUE.join([x, f"{np.ravel(params[x])[0]:,.4g}", "(fixed)"]) for x in fixed]
    if len(shown) > _MOST_ESTIMATES:
        shown[_MOST_ESTIMATES - 1 :] = [f"and {len(shown) - _MOST_ESTIMATES + 1} more"]
    method = "maximum likelihood" if isinstance(fit, MLE) else "posterior medians"
    if isinstance(study.records, LifeRecords):  # mu is that of life under these conditions
        conditions = study.population.conditions
        if isinstance(conditions, Regression) and conditions.each:
            method += ", at the reference"
        elif conditions.stresses is not None:
            method += ", in use"
    return f"{method}: {', '.join(shown)}" if shown else ""


def counts(fit: Fit) -> str:
    """How many units failed, and how many did not."""
    if not isinstance(records := fit.study.records, LifeRecords):
        return ""
    partly_drawn = fit.part or not isinstance(records.tables, Table)  # one mode, or lab and field
    return f"{'in all, ' * bool(partly_drawn)}{records.table.headline()}"


def groups(labels: Sequence[str], settings: Sequence[At]) -> tuple[str, list[str]]:
    """A legend's title and entries. Names that every group would repeat go in the title."""
    if not (names := next((list(x) for x in settings if x), [])):
        return "", list(labels)
    pattern = ", ".join(f"{re.escape(name)} = (.*)" for name in names)
    found = [re.fullmatch(pattern, label, re.DOTALL) for label in labels]
    values = [", ".join(x.groups()) for x in found if x]
    return (", ".join(names), values) if len(values) == len(labels) else ("", list(labels))
