"""Model files: a study's data, model and questions, in TOML."""

import inspect
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from relbayes import datasets
from relbayes._arguments import flag, whole_number
from relbayes._types import Values
from relbayes.data import DegradationData
from relbayes.data.profiles import Profiles
from relbayes.data.table import Table
from relbayes.errors import DataError
from relbayes.models.base import ReliabilityModel
from relbayes.models.catalogue import MALFORMED, build_model, model_type
from relbayes.models.recipe import table_types
from relbayes.report.request import Request, checked_request

_OF_NUTS = ("tune", "chains", "target_accept")
_KEYS = {
    "": ("title", "model", "fit", "report"),
    "fit": ("sampler", "draws", *_OF_NUTS, "replicates", "random_seed", "posterior"),
    "report": ("level", "time_unit", "quantiles", "times", "horizons", "at", "compare"),
}
# What a variant of another type keeps: the study, and not the form of the model.
OF_THE_STUDY = ("data", "threshold", "stress", "use", "baseline", "rising", "log", "rounding")

# Another model of the same data: a family's name, or the lines of [model] that differ.
Variant: TypeAlias = str | Mapping[str, Any]


class ModelFile(NamedTuple):
    """What a model file asks for, checked. `sampling` is None if it wants no posterior."""

    model: ReliabilityModel
    sampling: Values | None
    request: Request
    alternatives: Sequence[Callable[[], ReliabilityModel]]


def is_model_file(path: Path) -> bool:
    """By its suffix, or else by what it holds."""
    if path.suffix.lower() == ".toml":
        return True
    try:
        return path.stat().st_size < 10**6 and "model" in _parsed(path)
    except DataError:
        return False


def read_model_file(
    path: Path, data: Mapping[str | None, Path] | None = None, asked: Values | None = None
) -> ModelFile:
    """Read it. `data` replaces tables by name; the name None stands for the model's first.

    `asked` replaces the title, or lines of [report].
    """
    contents = _parsed(path)
    try:
        return _checked(contents, path, data or {}, asked or {})
    except MALFORMED as error:
        raise DataError(f"{path}: {error}") from error


def _parsed(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML in UTF-8: {error}") from None


def _checked(
    contents: dict[str, Any], path: Path, data: Mapping[str | None, Path], asked: Values
) -> ModelFile:
    _, fit, report = (_section(contents, name) for name in _KEYS)
    if "model" not in contents:
        raise DataError("there is no [model] section.")
    tables = list(table_types(model_type(contents["model"])))
    config, read = dict(contents["model"]), {}
    report["title"] = contents.get("title", path.stem)
    for given, file in data.items():
        name = given or tables[0]
        if name not in tables:
            raise DataError(f"--data names {name!r}, but the tables are {', '.join(tables)}.")
        # How to read the user's own file carries over; what was done to an example does not.
        old = config.get(name)
        keywords = old if isinstance(old, dict) and "file" in old else {}
        config[name] = {**keywords, "file": str(file.resolve())}
        # The title and the unit were those of other data.
        report |= {"title": None, "time_unit": None}

    def table_from(name: str, table_type: type[Table], entry: Values) -> Table:
        specimens = config["type"] == "DestructiveModel"
        read[name] = _table(name, table_type, dict(entry), path.parent, specimens)
        return read[name]

    model, variants = build_model(config, table_from), report.pop("compare", [])
    if not isinstance(variants, list) or not all(isinstance(x, str | dict) for x in variants):
        raise DataError(
            f'compare must be a list, as in ["weibull", "lognormal"]; got {variants!r}.'
        )
    request = checked_request(
        model,
        **report | questions_for(model, asked),
        replicates=fit.pop("replicates", 2000),
        random_seed=whole_number("random_seed", fit.pop("random_seed", 1), least=0),
    )
    compared: list[Variant] = [{}, *variants] if variants else []
    alternatives = [partial(variant_of, config | read, x) for x in compared]
    sampled = flag("posterior", fit.pop("posterior", True))
    fit.setdefault("sampler", "importance" if fit.keys().isdisjoint(_OF_NUTS) else "nuts")
    return ModelFile(model, fit if sampled else None, request, alternatives)


def questions_for(model: ReliabilityModel, asked: Values) -> dict[str, Any]:
    """Lines of [report] from the flags, of which --horizon asks whatever this model can answer."""
    lines, study = dict(asked), model.study
    if horizon := lines.pop("horizon", None):
        lines |= {"times": horizon} if study.population.one_life else {}
        lines |= {"horizons": horizon} if study.survivors or not study.population.one_life else {}
    return lines


def variant_of(config: Values, variant: Variant) -> ReliabilityModel:
    """The model of `config`, whose tables have been read, with these changes."""
    changes = {"family": variant} if isinstance(variant, str) else dict(variant)
    if "type" in changes:
        taken = inspect.signature(model_type(changes).__init__).parameters
        config = {name: x for name, x in config.items() if name in OF_THE_STUDY and name in taken}
    elif changes:  # priors are of one family's parameters, and the ranking does not use them
        config = {name: x for name, x in config.items() if name != "priors"}
    return build_model({**config, **changes}, lambda _, table_type, x: table_type.coerce(x))


def _section(contents: dict[str, Any], name: str) -> dict[str, Any]:
    section = contents.get(name, {}) if name else contents
    if not isinstance(section, dict):
        raise DataError(f"{name} must be a section, headed [{name}].")
    if unknown := [key for key in section if key not in _KEYS[name]]:
        where = f"[{name}]" if name else "the top level"
        raise DataError(f"{where} has no {unknown[0]!r}; it takes {', '.join(_KEYS[name])}.")
    return dict(section)


def _table(
    name: str, table_type: type[Table], entry: dict[str, Any], folder: Path, specimens: bool
) -> Table:
    if table_type is Profiles and "start" in entry:
        return Profiles.coerce(entry)
    if ("example" in entry) == ("file" in entry):
        raise DataError(f'{name} needs either example = "name" or file = "path".')
    stop = entry.pop("censor_at", None)
    if "file" in entry:
        read = (
            DegradationData.of_specimens if specimens and "unit" not in entry else table_type.read
        )
        table = read(folder / Path(entry.pop("file")).expanduser(), **entry)
    elif (example := entry.pop("example")) not in datasets.__all__:
        raise DataError(
            f"there is no example {example!r}; there are {', '.join(datasets.__all__)}."
        )
    elif entry:
        raise DataError(f"{name} is an example, which takes no {next(iter(entry))!r}.")
    else:
        table = table_type.coerce(getattr(datasets, example)())
    if stop is None:
        return table
    if not hasattr(table, "censor"):
        raise DataError(f"censor_at applies to life data, which {name} is not.")
    return table.censor(stop)
