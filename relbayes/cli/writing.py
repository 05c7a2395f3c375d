"""Writing the model file that the command used, for a person to edit."""

import itertools
import json
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relbayes.results.storage import replacing

_WIDTH = 100
_HEADER = "# Edit this file, and run it again with: relbayes run {name}\n\n"
_SEAL = "\n# Checksum {:08x}, by which the command knows not to overwrite your edits.\n"
_COMMENTS = {
    "level": "of every interval",
    "quantiles": "shares failed; the conclusion opens with the first",
    "times": "ages at which to give the reliability, or the count and rate of repairs",
    "horizons": "how far ahead to forecast",
    "compare": "other models to rank beside it",
    "replicates": "refits behind each calibrated interval",
}


def toml_value(value: Any) -> str:
    """On one line, which is how a person would write a law or a family."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {toml_value(x)}" for k, x in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: Any) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else toml_value(str(name))


def _line(name: str, value: Any) -> str:
    line = f"{_key(name)} = {toml_value(value)}"
    comment = f"  # {_COMMENTS[name]}" if name in _COMMENTS else ""
    if isinstance(value, list) and len(line + comment) > _WIDTH:
        return "\n".join([f"{name} = [{comment}", *(f"    {toml_value(x)}," for x in value), "]"])
    return line + comment


def write_model_file(path: Path, contents: Mapping[str, Any]) -> Path | None:
    """Write it. A file of that name that someone has edited is set aside, and its path returned."""
    blocks = (
        "\n".join([f"[{name}]", *itertools.starmap(_line, x.items())])
        if isinstance(x, Mapping)
        else _line(name, x)
        for name, x in contents.items()
    )
    text = _HEADER.format(name=toml_value(path.name)) + "\n\n".join(blocks) + "\n"
    kept = None
    if path.exists() and _is_edited(path.read_text(encoding="utf-8", errors="replace")):
        others = (path.with_suffix(f".edited-{n}.toml") for n in itertools.count(1))
        kept = path.rename(next(x for x in others if not x.exists()))
    with replacing(path) as temporary:
        temporary.write_text(_sealed(text), encoding="utf-8")
    return kept


def _sealed(text: str) -> str:
    return text + _SEAL.format(zlib.crc32(text.encode()))


def _is_edited(text: str) -> bool:
    return _sealed(text[: -len(_SEAL.format(0))]) != text
