"""Model files: a study's data, model and questions, in TOML."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from relbayes import datasets
from relbayes._arguments import number, numbers, probabilities, tails, whole_number
from relbayes._sizes import checked_size
from relbayes._types import Values
from relbayes.data.profiles import Profiles
from relbayes.data.table import Table
from relbayes.errors import DataError
from relbayes.models.base import ReliabilityModel
from relbayes.models.catalogue import MALFORMED, build_model, model_type
from relbayes.models.power_law import PowerLawModel
from relbayes.models.recipe import table_types

_KEYS = {
    "": ("title", "model", "fit", "report"),
    "fit": ("draws", "tune", "chains", "target_accept", "replicates", "random_seed"),
    "report": ("level", "quantiles", "times", "horizons", "at"),
}


class ModelFile(NamedTuple):
    """What a model file asks for, checked."""

    title: str
    model: ReliabilityModel
    sampling: Values
    replicates: int
    random_seed: int
    level: float
    quantiles: list[float]
    times: list[float]
    horizons: list[float]
    at: Mapping[str, Any] | None


def read_model_file(path: Path, data: Mapping[str | None, Path] | None = None) -> ModelFile:
    """Read it. `data` replaces tables by name; the name None stands for the model's first."""
    try:
        contents = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not valid TOML in UTF-8: {error}") from None
    try:
        return _checked(contents, path, data or {})
    except MALFORMED as error:
        raise DataError(f"{path}: {error}") from error


def _checked(contents: dict[str, Any], path: Path, data: Mapping[str | None, Path]) -> ModelFile:
    _, fit, report = (_section(contents, name) for name in _KEYS)
    if "model" not in contents:
        raise DataError("there is no [model] section.")
    tables = list(table_types(model_type(contents["model"])))
    config = dict(contents["model"])
    for given, file in data.items():
        name = given or tables[0]
        if name not in tables:
            raise DataError(f"--data names {name!r}, but the tables are {', '.join(tables)}.")
        # How to read the user's own file carries over; what was done to an example does not.
        old = config.get(name)
        keywords = old if isinstance(old, dict) and "file" in old else {}
        config[name] = {**keywords, "file": str(file.resolve())}

    def table_from(name: str, table_type: type[Table], entry: Values) -> Table:
        return _table(name, table_type, dict(entry), path.parent)

    model = build_model(config, table_from)
    level = number("level", report.get("level", 0.9))
    tails(level)
    if (at := report.get("at")) is not None and not isinstance(at, dict):
        raise DataError(f"at must be a table, as in at = {{ temp_c = 40 }}; got {at!r}.")
    model.life(model.study.starts[0], at=at)  # a bad `at` is refused before any fitting
    times, horizons = _listed(report, "times"), _listed(report, "horizons")
    if not isinstance(model, PowerLawModel):
        if horizons:
            raise DataError("horizons are for the repairs that a PowerLawModel forecasts.")
    elif not all(0 <= x < float("inf") for x in (*times, *horizons)):
        raise DataError("times and horizons must be finite, and not negative.")
    return ModelFile(
        title=str(contents.get("title", path.stem)),
        model=model,
        replicates=checked_size("replicates", fit.pop("replicates", 2000)),
        random_seed=whole_number("random_seed", fit.pop("random_seed", 1), least=0),
        sampling=fit,
        level=level,
        quantiles=probabilities("quantiles", report.get("quantiles", [0.1, 0.5])).tolist(),
        times=times,
        horizons=horizons,
        at=at,
    )


def _listed(section: Values, name: str) -> list[float]:
    return numbers(name, section[name]).tolist() if name in section else []


def _section(contents: dict[str, Any], name: str) -> dict[str, Any]:
    section = contents.get(name, {}) if name else contents
    if not isinstance(section, dict):
        raise DataError(f"{name} must be a section, headed [{name}].")
    if unknown := [key for key in section if key not in _KEYS[name]]:
        where = f"[{name}]" if name else "the top level"
        raise DataError(f"{where} has no {unknown[0]!r}; it takes {', '.join(_KEYS[name])}.")
    return dict(section)


def _table(name: str, table_type: type[Table], entry: dict[str, Any], folder: Path) -> Table:
    if table_type is Profiles and "start" in entry:
        return Profiles.coerce(entry)
    if ("example" in entry) == ("file" in entry):
        raise DataError(f'{name} needs either example = "name" or file = "path".')
    stop = entry.pop("censor_at", None)
    if "file" in entry:
        table = table_type.read(folder / Path(entry.pop("file")).expanduser(), **entry)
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
