"""All that a report says, in the order in which it says it."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from relbayes.data.validation import listed, quoted
from relbayes.report import doubts, methods, words
from relbayes.report.alternatives import Ranking, spread
from relbayes.report.answers import Answers, collecting
from relbayes.report.exhibits import Finding, Picture, Table
from relbayes.report.findings import findings_of

_ROWS_AT_EACH_END = 4


class Source(NamedTuple):
    """One table as it was read."""

    name: str
    file: str | None
    lines: list[str]
    rows: Table


@dataclass
class Contents:
    """`reword` puts advice that names Python keywords into the terms of whoever is to follow it."""

    answers: Answers
    title: str
    date: datetime.date
    sources: list[Source]
    findings: list[Finding]
    advice: str
    study: list[str]
    estimates: list[Finding]
    priors: tuple[str, list[str]]
    diagnostics: list[Finding]
    methods: dict[str, str]
    reword: Callable[[str], str]

    @property
    def conclusion(self) -> list[str]:
        return of_kind(str, self.findings)

    @property
    def doubts(self) -> list[str]:
        return [self.reword(x) for x in dict.fromkeys(self.answers.doubts)]

    @property
    def remarks(self) -> list[str]:
        remarks = dict.fromkeys(self.answers.remarks)
        return [self.reword(x) for x in remarks if not any(x in y for y in self.answers.doubts)]


def of_kind(kind: type[str | Table | Picture], findings: Iterable[Finding]) -> list[Any]:
    return [x for x in findings if isinstance(x, kind)]


def contents_of(
    answers: Answers, ranking: Ranking | None = None, reword: Callable[[str], str] = str
) -> Contents:
    model = answers.fit.model
    sources = [_source(name, table, reword) for name, table in model.recipe.tables.items()]
    sources.sort(key=lambda x: x.name not in ("data", "lab"))
    with collecting(answers.doubts):
        findings = [*findings_of(answers), *spread(answers, ranking)]
        answers.doubts.extend([*doubts.disagreement(answers), *doubts.pooling(answers)])
        diagnostics = list(methods.diagnostics(answers))
        estimates = list(methods.estimates(answers))
    file = sources[0].file if sources else None
    return Contents(
        answers=answers,
        title=answers.request.title or "Reliability report" + (f": {file}" if file else ""),
        date=datetime.date.today(),
        sources=sources,
        findings=findings,
        advice=methods.advice(answers),
        study=[reword(x) for x in _study(answers)],
        estimates=estimates,
        priors=methods.priors(answers),
        diagnostics=diagnostics,
        methods=methods.methods(answers),
        reword=reword,
    )


def _source(name: str, table: Any, reword: Callable[[str], str]) -> Source:
    frame = table.to_frame()
    idle = [
        x for x, usual in (("count", 1), ("entry", 0)) if x in frame and (frame[x] == usual).all()
    ]
    shown = frame.drop(columns=idle).set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    note, n = "Its rows, as the model takes them.", _ROWS_AT_EACH_END
    if len(shown) > 3 * n:
        shown = pd.concat([shown.head(n), shown.tail(n)])
        note = f"The first and last of its {len(frame):,} rows, as the model takes them."
    shown = shown.astype(object).map(lambda x: "" if pd.isna(x) else words.exact(x))
    file = getattr(table, "file", None)
    rows = Table("", note, shown)
    return Source(
        name, file and Path(file).name, [table.headline(), *map(reword, table.notes)], rows
    )


def _study(answers: Answers) -> list[str]:
    """How the model takes the data, less what the tables have said already."""
    model, clock = answers.fit.model, answers.request.clock
    said = sorted((x.headline() for x in model.recipe.tables.values()), key=len, reverse=True)
    lines = []
    for line in answers.fit.study.describe()[1:]:
        line = next((line.removeprefix(x).lstrip("; ") for x in said if line.startswith(x)), line)
        lines += [line] * bool(line)
    if len((unused := doubts.unused_columns(model)).columns):
        lines.append(f"The model takes no account of {listed(unused, 12)}.")
    if clock.unit is None:
        lines.append(
            f"Times are in the unit of {quoted(clock.label)}, which the data do not name; "
            "time_unit= names it."
        )
    return lines
