"""A report as one HTML page that needs no other file."""

import base64
import io
import itertools
from pathlib import Path
from typing import Any, NamedTuple

from relbayes._version import __version__
from relbayes.errors import FitError
from relbayes.report.answers import Answers, collecting
from relbayes.report.contents import Contents, of_kind
from relbayes.report.exhibits import Finding, Picture, Table

_INCHES, _DOTS = (7.2, 4.8), 140
_PROSE = ("meaning", "verdict")  # columns of words


class _Grid(NamedTuple):
    """A table as text. `groups` are the headings over several columns, with their widths."""

    heading: str
    note: str
    corner: str
    groups: list[tuple[str, int]]
    columns: list[tuple[str, bool]]
    rows: list[tuple[str, ...]]


def _grid(table: Table, level: str) -> _Grid:
    groups, names, cells = zip(*table.columns(level), strict=True)
    spans = [(name, len(list(own))) for name, own in itertools.groupby(groups) if name]
    return _Grid(
        table.heading,
        table.note,
        str(table.frame.index.name or ""),
        spans,
        [(name, name in _PROSE) for name in names],
        list(zip(map(str, table.frame.index), *cells, strict=True)),
    )


def _image(picture: Picture, answers: Answers) -> str | None:
    # A bare Figure needs no screen, and leaves a notebook's own figures alone.
    from matplotlib.figure import Figure

    canvas, png, clock = Figure(_INCHES, layout="constrained"), io.BytesIO(), answers.request.clock
    ax = canvas.subplots()
    try:
        with collecting([]):  # the answers have raised whatever a picture of them would
            picture.draw(ax)
    except FitError as error:
        answers.remarks.append(f"A plot is left out. {error}")
        return None
    for axis in ax.xaxis, ax.yaxis:
        if clock.axis != clock.label == axis.get_label_text():
            axis.set_label_text(clock.axis, parse_math=False)
    canvas.savefig(png, format="png", dpi=_DOTS, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def write_page(path: Path, contents: Contents) -> None:
    import jinja2  # here, so that `import relbayes` does not wait for it

    answers = contents.answers

    def figures(findings: list[Finding]) -> list[tuple[str, str]]:
        drawn = ((x.caption, _image(x, answers)) for x in of_kind(Picture, findings))
        return [(caption, image) for caption, image in drawn if image]

    def grids(findings: list[Any]) -> list[_Grid]:
        return [_grid(x, answers.level) for x in of_kind(Table, findings)]

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("relbayes.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        report=contents,
        figures=figures(contents.findings),
        check_figures=figures(contents.diagnostics),
        grids=grids,
        seed=answers.request.random_seed,
        version=__version__,
    )
    # A file's name may hold bytes that are no text.
    path.write_text(page, encoding="utf-8", errors="replace")
