"""What kind of data a table holds.

The readers are lenient, since whoever calls one has said what the table is: the reader of paths
takes `time, failed` for one unit's readings. So the headers decide where they can. Failing that,
a reading counts only if the table has the shape of that kind, and two such readings are a question.
"""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relbayes.cli.flags import KINDS
from relbayes.data import DegradationData, LifeData, RecurrentData, SensoryData
from relbayes.data.reading import names
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.recurrent import headers
from relbayes.data.reading.recurrent.signs import RepairLog, ask_if_log
from relbayes.data.reading.sheet import Sheet
from relbayes.data.reading.summaries import drop_summaries
from relbayes.errors import DataError

_BY_KEYWORD = {
    "panel": ("consumer", "accepted", "rejected", "accepted_value"),
    "repairs": ("system", "events", "end"),
    "degradation": ("unit", "value"),
    "life": ("failed", "censored", "lower", "upper", "failed_value", "freeze", "ended", "limit"),
}
_OF_THE_FILE = ("sheet", "header", "skip", "delimiter", "encoding", "decimal")
_FATES = {"failed", "status", "censored", "censoring", "lower", "upper"}


def read_as(kind: str, path: Path, keywords: Mapping[str, Any]) -> Any:
    if kind == "destructive" and "unit" not in keywords:
        return DegradationData.of_specimens(path, **keywords)
    types: dict[str, Any] = {"life": LifeData, "panel": SensoryData, "repairs": RecurrentData}
    return types.get(kind, DegradationData).read(path, **keywords)


def kind_of(path: Path, keywords: Mapping[str, Any], threshold: bool) -> str:
    """One of `KINDS`. A `threshold` tips a table that may hold readings that way."""
    kind = next((x for x, own in _BY_KEYWORD.items() if keywords.keys() & set(own)), None)
    if kind is None and keywords.get("layout") not in (None, "long", "wide"):
        kind = "life"
    kind = kind or _by_headers(path, keywords) or _by_shape(path, keywords, threshold)
    return "destructive" if kind == "degradation" and _read_once(path, keywords) else kind


def _by_headers(path: Path, keywords: Mapping[str, Any]) -> str | None:
    given = {name: x for name, x in keywords.items() if name in _OF_THE_FILE}
    sheet = open_sheet(path, given, ("failed",), {})
    roles = [column.roles for column in sheet.columns]
    found = frozenset().union(*roles)
    if "rate" in found and found & {"probability", "count"} and len(roles) == 2:
        raise DataError(
            f"{path.name} holds use rates, and no lives. Give it beside the lab's cycles and any "
            f"field lives: relbayes run LAB.csv --field FIELD.csv --rates {path.name}"
        )
    consumers = any("consumer" in x and "unit" not in x for x in roles)
    answers = any("accepted" in x and "value" not in x for x in roles)
    if consumers or (answers and "consumer" in found and not found & _FATES):
        return "panel"
    readings = {"value", "time"} <= found and not found & (_FATES - {"censored"})
    # The readings of a destructive test may be censored too.
    if readings and ("censored" not in found or _reading("degradation", path, keywords)):
        return "panel" if _is_panel(_reading("panel", path, keywords)) else "degradation"
    if _is_repair_log(sheet) and "covariates" not in keywords:
        return "repairs"
    return "life" if found & _FATES else None


def _is_repair_log(sheet: Sheet) -> bool:
    try:
        drop_summaries(sheet)
        ask_if_log(sheet)
    except DataError as error:
        return isinstance(error, RepairLog)
    return False


def _by_shape(path: Path, keywords: Mapping[str, Any], threshold: bool) -> str:
    try:
        lives, refusal = LifeData.read(path, **keywords), None
    except DataError as error:
        lives, refusal = None, error
    if lives is not None and (lives.n_failed < lives.n_units or lives.covariates.shape[1] == 0):
        return "life"
    if _is_panel(_reading("panel", path, keywords)):
        return "panel"
    paths = _reading("degradation", path, keywords)
    if threshold:
        return "degradation"
    if paths is not None and _is_paths(paths, lives):
        as_lives = lives.headline() if lives else "a further question follows"
        raise DataError(
            "The table may be of two kinds. (1) If it holds readings, give the --threshold VALUE "
            f"at which a unit has failed [{paths.headline()}]. (2) If it holds life data, give "
            f"--kind life [{as_lives}]."
        )
    if lives is None:
        raise DataError(
            f"{refusal} If these are not life data, give --kind: {', '.join(KINDS[1:])}."
        )
    systems = (x for name, x in lives.covariates.items() if headers.is_system(name))
    if "covariates" not in keywords and any(x.duplicated().any() for x in systems):
        raise DataError(
            "Systems recur in this table, and it has no status column. (1) If each row is a repair "
            "of a system that carried on, give --kind repairs. (2) If each is the life of a "
            "separate unit, give --kind life."
        )
    return "life"


def _reading(kind: str, path: Path, keywords: Mapping[str, Any]) -> Any:
    with contextlib.suppress(DataError):
        return read_as(kind, path, keywords)
    return None


def _is_panel(table: SensoryData | None) -> bool:
    """Several consumers, who give several answers of both kinds."""
    if table is None or not 1 < table.n_consumers < len(table):
        return False
    return 0 < table.accepted.sum() < len(table)


def _is_paths(table: DegradationData, lives: LifeData | None) -> bool:
    """Units that are read several times, and that are not merely stresses or labels of lives."""
    if len(table) == table.n_units:
        return False
    if lives is None:
        return table.n_units > 1
    return any(
        names.is_unexplained(name) and x.dtype.kind in "iuf" for name, x in lives.covariates.items()
    ) and (len(np.unique(lives.time)) < len(lives) or bool((np.diff(lives.time) > 0).all()))


def _read_once(path: Path, keywords: Mapping[str, Any]) -> bool:
    """Whether each reading is of a unit of its own."""
    table = _reading("degradation", path, keywords)
    table = _reading("destructive", path, keywords) if table is None else table
    return table is not None and len(table) == table.n_units
