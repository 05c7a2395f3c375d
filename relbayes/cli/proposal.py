"""A model file for a table and its flags. What neither settles is asked for, and never guessed."""

import os
import re
import shlex
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from relbayes.cli import flags
from relbayes.cli.kinds import kind_of, read_as
from relbayes.cli.wording import in_lines
from relbayes.data import LifeData, UseRates
from relbayes.data.causes import label_of
from relbayes.data.profiles import Profiles
from relbayes.data.reading import names
from relbayes.data.reading.keywords import DAYS_IN
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError
from relbayes.models.formulas import Formulas
from relbayes.report.doubts import formula_name

_TYPES = {
    "life": "LifeModel",
    "degradation": "WienerModel",
    "destructive": "DestructiveModel",
    "panel": "ShelfLifeModel",
    "repairs": "PowerLawModel",
}
_FLAGS = {
    "life": flags.MODELLING,
    "degradation": ("family", "threshold", "use", "stress"),
    "destructive": ("family", "threshold", "use", "stress"),
    "panel": ("family", "use", "stress"),
    "repairs": (),
}
_LAWS = ("Arrhenius", "Eyring", "Power", "Linear", "Free")
_TEMPERATURE = "temp., temperatur, celsius, kelvin, fahrenheit, deg., degc, degf"
_DEGREES = {"c": "C", "celsius": "C", "degc": "C", "f": "F", "fahrenheit": "F", "degf": "F"}
_DEGREES |= {"k": "K", "kelvin": "K"}
_UNKNOWN = names.phrases(
    "unknown, unk, masked, undetermined, unidentified, not known, na, n a, tbd, desconocido, "
    "desconocida,"
)
_FEWEST_OF_A_MODE, _MOST_MODES = 3, 6
_RAMP_BEYOND = 1000  # times the longest life, so that no simulated unit outlasts its ramp


class Proposal(NamedTuple):
    """The `[model]` section but for its family or process, and the tables that it names.

    `modes` is the `[model.family]` of competing modes, but for each mode's own family.
    """

    kind: str
    model: dict[str, Any]
    tables: dict[str, Any]
    modes: dict[str, Any] | None


def proposed(given: Namespace, folder: Path) -> Proposal:
    """The paths in it are relative to the `folder` in which it will be written."""
    keywords = _keywords(given)
    by_flags = given.ramp or given.profiles or given.formula or given.field or given.rates
    kind = given.kind or ("life" if by_flags else None)
    kind = kind or kind_of(given.file, keywords, isinstance(given.threshold, int | float))
    for name in flags.MODELLING:
        if getattr(given, name) is not None and name not in (*_FLAGS[kind], "kind", "pool", "set"):
            raise DataError(
                f"{flags.flag(name)} does not apply to {kind} data, which {given.file.name} holds."
            )
    if kind != "repairs" and (needed := _needed(given)):
        keywords["covariates"] = list(dict.fromkeys([*keywords.get("covariates", ()), *needed]))
    table = read_as(kind, given.file, keywords)
    model: dict[str, Any] = {
        "type": _TYPES[kind],
        "data": {"file": _relative(given.file, folder), **keywords},
    }
    tables = {"data": table}
    if given.field or given.rates is not None:
        model = {"type": "UseRateModel", "lab": model["data"]}
        tables = {"lab": table}
    for name, table_type in ("field", LifeData), ("rates", UseRates), ("profiles", Profiles):
        if (x := getattr(given, name)) is not None:
            model[name] = x
            if isinstance(x, Path | str) and x != "lognormal":
                tables[name], model[name] = _other(name, table_type, x), _relative(Path(x), folder)
    if kind != "repairs":
        model |= _stresses(given, table, tables.get("profiles"))
    if "stress" in model and model["type"] == "LifeModel":
        model["type"] = "ALTModel"
    model |= {
        x: getattr(given, x) for x in ("threshold", "formula") if getattr(given, x) is not None
    }
    if questions := list(_questions(given, kind, table, model)):
        raise DataError(" ".join(questions))
    modes = _modes(table, given.pool or ()) if kind == "life" and "data" in tables else None
    return Proposal(kind, model | dict(given.set or ()), tables, modes)


def _keywords(given: Namespace) -> dict[str, Any]:
    keywords = {x: getattr(given, x) for x in flags.READING if getattr(given, x) is not None}
    if "status" in keywords:
        keywords["status"] = dict(keywords["status"])
    if (unit := names.time_unit(given.time_unit or "")) in DAYS_IN and " " not in given.time_unit:
        keywords["time_unit"] = unit
    return keywords


def _needed(given: Namespace) -> list[str]:
    """The columns that the flags name, which are covariates whatever they look like."""
    formula = Formulas.read(given.formula, None, None)
    named = [*(given.pool or ()), *formula.columns, *filter(None, [given.ramp])]
    if not given.ramp and not given.profiles:
        named += [name for name, _ in given.use or () if name]
        named += [x.partition("=")[0] for x in given.stress or ()]
    return named


def _relative(file: Path, folder: Path) -> str:
    """Relative, so that a project can be moved whole, unless the two have no folder in common."""
    file, folder = file.expanduser().resolve(), folder.resolve()
    if file.parts[:2] != folder.parts[:2]:
        return file.as_posix()
    return Path(os.path.relpath(file, folder)).as_posix()


def _other(name: str, table_type: Any, file: Path | str) -> Any:
    try:
        return table_type.read(file)
    except DataError as error:
        raise DataError(
            f"{flags.flag(name)} {file}: {in_lines(str(error))} The flags of reading apply to the "
            "first table alone, so correct this file, or use a model file."
        ) from None


def _stress_like(table: Any) -> list[str]:
    """The columns that look like a stress at several levels."""
    if not isinstance(table, LifeData):
        return list(table.stress_columns())
    varying = (name for name, x in table.covariates.items() if x.nunique() > 1)
    return [
        x for x in varying if (names.is_stress(x) or _is_temperature(x)) and not names.is_clock(x)
    ]


def _stresses(given: Namespace, table: Any, profiles: Any) -> dict[str, Any]:
    laws = dict(x.partition("=")[::2] for x in given.stress or ())
    changing = ["stress"] if given.ramp else list(profiles.covariates) if profiles else []
    found = list(laws) or changing or _stress_like(table)
    use = {}
    for name, value in given.use or ():
        if name is None and len(found) != 1:
            raise DataError(f"Say which column --use {value} is of, as in --use COLUMN={value}.")
        use[name or found[0]] = flags.value(value)
    if missing := [x for x in laws or changing if x not in use and not (given.ramp and use)]:
        raise DataError(f"Give the stress in use: --use {shlex.quote(f'{missing[0]}=VALUE')}.")
    if not use:
        return {}
    model: dict[str, Any] = {"stress": {x: _law(x, laws.get(x)) for x in use}, "use": use}
    if given.ramp:
        if len(ramped := [x for x in use if x not in table.covariates]) != 1:
            raise DataError("With --ramp, --use is of the stress itself, as in --use volts=10.")
        end = float(f"{_RAMP_BEYOND * table.time.max():.0e}")
        model["profiles"] = {"start": [0, end], ramped[0]: [0, end], "ramp": True}
        model["multipliers"] = {ramped[0]: given.ramp}
    return model


def _words(column: str) -> list[str]:
    return names.fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)).split()


def _is_temperature(column: str) -> bool:
    words = _words(column)
    short = len(words) == 2 and words[0] == "t" and words[1] in _DEGREES
    degrees = "°" in column or "º" in column
    return short or degrees or names.mentions(" ".join(words), _TEMPERATURE)


def _law(column: str, stated: str | None) -> dict[str, str]:
    """A temperature's unit is taken from the flag, or from a header that spells it out."""
    name, _, unit = (stated or ("arrhenius" if _is_temperature(column) else "power")).partition(":")
    if (law := name.capitalize()) not in _LAWS:
        raise DataError(f"--stress takes one of the laws {', '.join(_LAWS).lower()}; got {name!r}.")
    if law not in ("Arrhenius", "Eyring"):
        if unit:
            raise DataError(f"The {name} law takes no unit; got {stated!r}.")
        return {"law": law}
    if not (unit := unit or _DEGREES.get("".join(_words(column)[-1:]), "")):
        raise DataError(
            f"Column {quoted(column)} does not say what unit its temperatures are in: give "
            f"--stress {shlex.quote(f'{column}={name}:C')}, or :F or :K."
        )
    return {"law": law, "unit": unit.upper()}


def _questions(given: Namespace, kind: str, table: Any, model: dict[str, Any]) -> Iterator[str]:
    """All at once, so that one more command is enough."""
    if kind in ("degradation", "destructive") and given.threshold is None:
        yield (
            f"These are readings ({table.headline()}), with values from {table.value.min():g} to "
            f"{table.value.max():g}. Give the one at which a unit has failed: --threshold VALUE."
        )
    if kind == "repairs" or "data" not in model:
        return
    settled = {*model.get("use", ()), *_needed(given)}
    for name in (x for x in _stress_like(table) if x not in settled):
        levels, word = table.covariates[name].dropna().unique().tolist(), shlex.quote(name)
        choices = [f"For life in use, give --use {shlex.quote(f'{name}=VALUE')}."]
        if kind == "life" and names.mentions(name, "ramp, per., por."):
            ramp = f"If the stress rose from zero at that rate, give --ramp {word} --use VALUE."
            choices.insert(0, ramp)
        if kind == "life":
            term = f"C({formula_name(name)})"
            choices.append(f"To compare its levels, give --formula {shlex.quote(term)}.")
        yield f"Column {quoted(name)} looks like a stress, at {listed(levels, 5)}."
        yield from (*choices, f"To ignore it, give --pool {word}.")


def _modes(table: LifeData, pooled: Any) -> dict[str, Any] | None:
    """Competing modes, if one column names them and each has failures enough to be fitted."""
    columns = [x for x in table.covariates if "mode" in names.roles(x) and x not in pooled]
    if len(columns) != 1:
        return None
    frame = table.to_frame()[table.failed]
    counts = frame["count"].groupby(frame[columns[0]].map(label_of)).sum()
    masked = [x for x in counts.index if names.fold(x) in _UNKNOWN]
    known = counts.drop(masked).sort_values(ascending=False, kind="stable")
    if not 2 <= len(known) <= _MOST_MODES or known.min() < _FEWEST_OF_A_MODE:
        return None
    return {"kind": "competing", "modes": list(known.index), "column": columns[0], "masked": masked}
