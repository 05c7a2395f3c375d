"""From a doubt to a question: every choice is tried, and shown with the table that it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from relbayes.data.reading.doubts import Blank, Choice, Doubt, Misfit
from relbayes.data.reading.sheet import Sheet
from relbayes.data.table import Table
from relbayes.data.validation import counted
from relbayes.errors import DataError

_MOST_READINGS = 12
_MOST_FINDINGS = 20
# Each trial reads the table again, so a large table gets fewer.
_MOST_TRIALS = 60
_FEWEST_TRIALS = 6
_CELLS_FOR_TRIALS = 20_000_000

_Table = TypeVar("_Table", bound=Table)


@dataclass(eq=False)
class _Reading:
    """Keywords that were tried, and what came of them: a table's headline, or an error."""

    keywords: dict[str, Any]
    conditions: tuple[str, ...]
    outcome: str | DataError

    def __str__(self) -> str:
        if isinstance(self.outcome, Doubt):
            result = "a further question follows"
        elif isinstance(self.outcome, DataError):
            result = f"but first: {str(self.outcome).removesuffix('.')}"
        elif any(isinstance(v, Blank) and v.decisive for v in self.keywords.values()):
            result = "the counts depend on it"
        else:
            result = self.outcome
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.keywords.items())
        conditions = ", and ".join(dict.fromkeys(self.conditions))
        return f"If {conditions}, set {keywords} [{result}]."


def read_or_ask(sheet: Sheet, read: Callable[[Sheet], _Table]) -> _Table:
    """The table, if there is no doubt. Otherwise one `DataError` with every doubt and reading."""
    try:
        # A report names the file. Like the notes, that is no part of the table's content.
        return read(sheet.under(sheet.keywords))._changed(file=sheet.file)  # noqa: SLF001
    except Doubt as doubt:
        message = _question(sheet, read, doubt)
    except Misfit as misfit:
        message = str(misfit)
    raise DataError(message)


def _question(sheet: Sheet, read: Callable[[Sheet], Table], first: Doubt) -> str:
    """A choice may lead to another doubt, so they are followed until each reading is whole."""
    affordable = _CELLS_FOR_TRIALS // (len(sheet.rows) * len(sheet.columns))
    trials = min(max(affordable, _FEWEST_TRIALS), _MOST_TRIALS)
    readings = [_Reading({}, (), first)]
    findings = [*(() if sheet.headed else ["The table has no header."]), *first.findings]
    tried: set[str] = set()
    misfits: list[DataError] = []
    waiting = readings.copy()
    while waiting:
        parent = waiting.pop(0)
        assert isinstance(parent.outcome, Doubt)
        choices = parent.outcome.choices
        if parent.keywords and (
            len(tried) + len(choices) > trials or len(readings) + len(choices) > _MOST_READINGS + 1
        ):
            continue
        children = []
        # The last choice is the plainest, and must survive the cut.
        for choice in choices[:-1][: min(trials, _MOST_READINGS) - 1] + choices[-1:]:
            keywords = _joined(parent.keywords, choice)
            if (key := repr(sorted(keywords.items()))) in tried:
                continue
            tried.add(key)
            outcome = _outcome(sheet, read, keywords)
            if isinstance(outcome, Misfit):
                misfits.append(outcome)
                continue
            children.append(_Reading(keywords, (*parent.conditions, choice.condition), outcome))
            if isinstance(outcome, Doubt):
                findings += outcome.findings
                waiting.append(children[-1])
        place = readings.index(parent)
        readings[place : place + 1] = children
    return _worded(list(dict.fromkeys(findings)), readings, misfits)


def _joined(keywords: Mapping[str, Any], choice: Choice) -> dict[str, Any]:
    joined = {**keywords, **choice.keywords}
    if "covariates" in keywords and "covariates" in choice.keywords:
        joined["covariates"] = [*keywords["covariates"], *choice.keywords["covariates"]]
    return joined


def _outcome(
    sheet: Sheet, read: Callable[[Sheet], Table], keywords: dict[str, Any]
) -> str | DataError:
    # A list replaces the user's own, so the advice has to repeat what that held.
    if "covariates" in keywords:
        both = [*sheet.keywords.get("covariates", ()), *keywords["covariates"]]
        keywords["covariates"] = list(dict.fromkeys(both))
    values = {name: v.stand_in if isinstance(v, Blank) else v for name, v in keywords.items()}
    for name in values.keys() & {"failed_value", "censored_value"}:
        values[name] = values[name] if isinstance(values[name], list) else [values[name]]
    try:
        return read(sheet.under(sheet.keywords | values)).headline()
    except DataError as error:
        return error


def _worded(findings: list[str], readings: list[_Reading], misfits: list[DataError]) -> str:
    if (more := len(findings) - _MOST_FINDINGS) > 0:
        findings = [*findings[:_MOST_FINDINGS], f"There are {counted(more, 'more such doubt')}."]
    if not readings:
        return " ".join([*findings, *map(str, misfits[:1])])
    if len(readings) == 1:
        return " ".join([*findings, str(readings[0])])
    outcomes = {str(reading.outcome) for reading in readings}
    if len(outcomes) == 1 and type(readings[0].outcome) is DataError:
        return outcomes.pop()  # a fault under every reading comes before the choice among them
    return " ".join([*findings, *(f"({n}) {reading}" for n, reading in enumerate(readings, 1))])
