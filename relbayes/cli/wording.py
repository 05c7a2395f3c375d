"""Advice that names Python keywords, put into flags or into a model file's lines."""

import ast
import inspect
import re
import shlex
from collections.abc import Callable
from typing import Any

from relbayes.cli import flags
from relbayes.cli.writing import toml_value
from relbayes.models.catalogue import MODELS

_OF_MODELS = {x for cls in MODELS.values() for x in inspect.signature(cls.__init__).parameters}
_OF_READER = {*flags.READING, "time_unit", "probability"}
_OF_FIT = {"draws", "tune", "chains", "replicates"}
_OF_REPORT = {"at", "time_unit"}
_KEYWORDS = _OF_MODELS | _OF_READER | _OF_FIT | _OF_REPORT

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_INSIDE = rf"(?:{_TEXT}|[^][{{}}'\"])*"
_VALUE = (
    rf"{_TEXT}|\[{_INSIDE}\]|\{{(?:{_TEXT}|[^{{}}'\"]|\{{{_INSIDE}\}})*\}}|<[^<>]+>"
    r"|True|False|None|-?\d+(?:[.,]\d+)*"
)
_SETTING = rf"(?<![\w./\\-])({'|'.join(sorted(_KEYWORDS))})=({_VALUE})?"
# Matched only to be passed over: the user's own quoted text, a flag's value, and a law or a prior.
_KEPT = rf"(?<![\w=])(?:{_TEXT})(?!\w)|--[a-z-]+ [^\s'\"=]+=|\b[A-Z]\w*\([^()]*\)"

# Calls that the command makes by itself, or has another way to ask for.
_CALLS = {
    r"(?:Use|Prefer) (?:fit\(\), )?method=[^.]*\.": "Rely on the posterior.",
    r"prefer fit\(\) or method=\"[\w-]+\"": "prefer the posterior",
    r"Read it with rb\.RecurrentData\.read\(\), and fit rb\.PowerLawModel": "Use {repairs}",
    r"rb\.laws\.Power\(\)": "{power}",
    r",? or leave those rows out with select\(\)": ", or remove those rows",
    r"Raise target_accept": "Raise target_accept under [fit] in the model file",
    r"Raise draws\.": "Raise draws under [fit] in the model file.",
    r"Raise draws and tune": "Raise draws and tune under [fit] in the model file",
    r"(?<![\w.])fit\.plot\(\)": "the report's plot",
    r"(?<![\w.])fit_mle\(\)": "maximum likelihood",
    r"(?<![\w.])fit\(\)": "the posterior",
    r"(?:rb\.[\w.]+|fit_minimum_distance|model\.\w+)\((?:[^()]|\([^()]*\))*\)": "Python's {call}",
}
_PATTERN = re.compile(
    "|".join([_SETTING, *(f"(?P<_{i}>{x})" for i, x in enumerate(_CALLS)), _KEPT])
)
_JOIN = "\0"  # marks the end of a flag, so that the comma before the next one can go


def in_flags(message: str) -> str:
    """For someone who ran the command on a table."""
    text = _reworded(message, _as_flag, repairs="--kind repairs", power="--stress COLUMN=power")
    return re.sub(f"{_JOIN}, (?=--\\S+ )", " ", text).replace(_JOIN, "")


def in_lines(message: str) -> str:
    """For someone who ran a model file."""
    named: list[str] = []

    def as_line(keyword: str, written: str | None) -> str:
        named.append(keyword)
        return _as_line(keyword, written)

    text = _reworded(message, as_line, repairs='type = "PowerLawModel"', power='"Power"')
    if "time_unit" in named and "which the data do not name" in text:
        return text.replace("`time_unit`", "`time_unit` under [report]")
    if _OF_READER.intersection(named) and "changes that" not in text:
        example = 'data = { file = "mine.csv", time = "Hours" }'
        text += f" Keywords of reading go beside the file, as in {example}."
    return text


def _reworded(message: str, setting: Callable[[str, str | None], str], **terms: str) -> str:
    def replace(found: re.Match[str]) -> str:
        if found[1]:
            return setting(found[1], found[2])
        if found.lastgroup:
            return list(_CALLS.values())[int(found.lastgroup[1:])].format(call=found[0], **terms)
        return found[0]

    return _PATTERN.sub(replace, message)


def _parsed(written: str) -> Any:
    """The value, or for a blank such as <age>, its text."""
    try:
        found = ast.literal_eval(written)
    except (ValueError, SyntaxError):
        return written
    return written if isinstance(found, tuple) else found  # 1,000


def _as_line(keyword: str, written: str | None) -> str:
    if written is None:
        return f"`{keyword}`"
    value = _parsed(written)
    return f"{keyword} = {written if value in (written, None) else toml_value(value)}"


def _as_flag(keyword: str, written: str | None) -> str:
    value = None if written is None else _parsed(written)
    if keyword in _OF_FIT:
        return f"{_as_line(keyword, written)} under [fit] in the model file"
    if keyword not in (*flags.READING, *flags.MODELLING, *flags.REPORTING):
        if keyword in ("priors", "fixed", "probability") or isinstance(value, dict | list):
            return f"{_as_line(keyword, written)} (in the model file)"
        return f"--set {keyword}={'VALUE' if value is None else _word(value)}{_JOIN}"
    if written is None:
        return flags.flag(keyword)
    if isinstance(value, dict):
        each = [_word(f"{name}={x}") for name, x in value.items()]
    else:
        each = [_word(x) for x in (value if isinstance(value, list) else [value])]
    return " ".join([flags.flag(keyword), *each]) + _JOIN


def _word(value: Any) -> str:
    """As it is typed in a shell."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return text[1:-1].upper() if re.fullmatch(r"<[^<>]+>", text) else shlex.quote(text)
