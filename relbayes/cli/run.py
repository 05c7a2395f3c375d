"""`relbayes run`: read, check the folder, fit, print and save."""

import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from relbayes.cli import flags
from relbayes.cli.analysis import analyse
from relbayes.cli.candidates import choose
from relbayes.cli.model_file import (
    ModelFile,
    is_model_file,
    questions_for,
    read_model_file,
    variant_of,
)
from relbayes.cli.proposal import Proposal, proposed
from relbayes.cli.wording import in_flags, in_lines
from relbayes.cli.writing import write_model_file
from relbayes.errors import DataError, FitError
from relbayes.report.alternatives import Ranking, rank
from relbayes.report.answers import MANY_FAILURES, collecting
from relbayes.report.contents import Contents, contents_of, of_kind
from relbayes.report.exhibits import Table
from relbayes.report.page import write_page
from relbayes.report.request import checked_request
from relbayes.report.words import model_name
from relbayes.results.storage import replacing
from relbayes.results.text import figure

_POSTERIOR, _MLE, _REPORT = "posterior.nc", "mle.nc", "report.html"
_REPLICATES, _OF_SLOW_REFITS, _OF_SLOWEST_REFITS = 2000, 500, 200
_FEW_FAILED = 0.02  # below this share, the median is too far beyond the data to ask for
_WIDTH = 100


def run(given: Namespace) -> None:
    folder = (given.out or Path("out") / given.file.stem).expanduser()
    from_table = not is_model_file(given.file)
    reword = in_flags if from_table else in_lines
    doubts: list[str] = []
    try:
        written, ranking = _draft(given, folder) if from_table else (None, None)
        with collecting(doubts):
            study = read_model_file(written) if written else _read(given)
        if not written:
            _check(folder)
            ranking = rank(study.alternatives, progressbar=True)
        _fit_and_save(study, ranking, folder, doubts, reword, written)
    except (ValueError, FitError) as error:
        advice = " Run it without --mle-only." * (given.mle_only and isinstance(error, FitError))
        raise DataError(reword(str(error)) + advice) from error


def _asked(given: Namespace) -> dict[str, Any]:
    asked = {x: getattr(given, x) for x in flags.REPORTING if getattr(given, x) is not None}
    return asked | ({"at": dict(given.at)} if given.at else {})


def _read(given: Namespace) -> ModelFile:
    for name in (*flags.MODELLING, *flags.READING):
        if getattr(given, name) is not None:
            raise DataError(
                f"{flags.flag(name)} is for a table of data. {given.file} is a model file, so edit "
                "it, or run the command on the table itself."
            )
    study = read_model_file(given.file, _tables(given.data), _asked(given))
    return study._replace(sampling=None) if given.mle_only else study


def _tables(arguments: Sequence[str]) -> dict[str | None, Path]:
    tables: dict[str | None, Path] = {}
    for argument in arguments:
        name, equals, file = argument.partition("=")
        named = equals and name.isidentifier() and not Path(argument).exists()
        if (key := name if named else None) in tables:
            raise DataError("--data gives one table twice. Name the other, as in --data NAME=FILE.")
        tables[key] = Path(file if named else argument)
    return tables


def _draft(given: Namespace, folder: Path) -> tuple[Path, Ranking | None]:
    """Choose a model for the table, and write its model file. The fit is then of that file."""
    if given.data:
        raise DataError(f"--data goes with a model file, and {given.file} is not one.")
    proposal = proposed(given, folder)
    _check(folder)
    with collecting([]):  # the model that is read back gives them again
        choice = choose(proposal, given.family)
        model = variant_of(choice.model | proposal.tables, {})
    asked, table = questions_for(model, _asked(given)), proposal.tables.get("data")
    if proposal.kind == "life" and table and table.n_failed < _FEW_FAILED * table.n_units:
        asked.setdefault("quantiles", [0.01, 0.1])
    request = checked_request(model, **asked)
    title = asked.pop("title", f"Reliability report: {given.file.name}")
    fit = {"random_seed": 1, "replicates": _replicates(proposal, model)}
    report = {"level": request.level, "quantiles": request.quantiles, **asked}
    contents = {
        "title": title,
        "model": choice.model,
        "fit": fit | ({"posterior": False} if given.mle_only else {}),
        "report": report | ({"compare": choice.compared} if choice.compared else {}),
    }
    path = folder / f"{given.file.stem}.toml"
    if kept := write_model_file(path, contents):
        print(f"{path} had been edited, so it is kept as {kept.name}.\n")
    return path, choice.ranking


def _replicates(proposal: Proposal, model: Any) -> int:
    """Fewer where a refit takes long, so that the report comes within a minute or so."""
    if proposal.kind == "panel" or proposal.model.keys() & {"profiles", "rates"}:
        return _OF_SLOWEST_REFITS
    slow = proposal.kind == "degradation" or model.study.records.n_failures >= MANY_FAILURES
    return _OF_SLOW_REFITS if slow else _REPLICATES


def _check(folder: Path) -> None:
    """Find out now, and not after the fit, if the results could not be saved."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise DataError(
            f"The results cannot be saved in {folder}: {reason}. Give another folder with --out."
        ) from None
    for name in _POSTERIOR, _MLE, _REPORT:
        if (folder / name).is_dir():
            raise DataError(f"{folder / name} is a folder. Move it, or give another with --out.")


def _fit_and_save(
    study: ModelFile,
    ranking: Ranking | None,
    folder: Path,
    doubts: list[str],
    reword: Callable[[str], str],
    model_file: Path | None,
) -> None:
    for name, table in study.model.recipe.tables.items():
        print("\n  ".join([f"{name}: {table.headline()}", *map(reword, table.notes)]))
    print(f"model: {model_name(study.model)}", flush=True)
    answers = analyse(study, doubts)
    fits = {_POSTERIOR: None if study.sampling is None else answers.fit, _MLE: answers.mle}
    for name, fit in fits.items():  # first, so that Ctrl-C in a long calibration does not lose them
        if fit is not None:
            fit.save(folder / name)
    contents = contents_of(answers, ranking, reword)
    with replacing(folder / _REPORT) as temporary:
        write_page(temporary, contents)
    _print(contents)
    for name in (name for name, fit in fits.items() if fit is None and (folder / name).exists()):
        print(f"\nWarning: {folder / name} is from an earlier run.")
    saved = [name for name, fit in fits.items() if fit is not None]
    print(f"\nSaved {', '.join(saved)} and {_REPORT} in {folder}")
    if model_file:
        print(f"To change the model, edit {model_file} and run it.")


def _print(contents: Contents) -> None:
    """The conclusion comes last, where a terminal leaves it in view."""
    for table in of_kind(Table, [*contents.findings, *contents.estimates]):
        frame = table.frame.drop(columns=["meaning"] * ("meaning" in table.frame))
        limits = f", {contents.answers.level} intervals" * ("lower" in frame.columns.unique(-1))
        print(f"\n{table.heading}{limits}\n{frame.to_string(float_format=figure)}")
    for remark in contents.remarks:
        print(f"\n{_wrapped(f'Note: {remark}')}")
    print(f"\n{contents.title}\n{'=' * min(len(contents.title), _WIDTH)}")
    print("\n".join(map(_wrapped, contents.conclusion)))
    print(f"\n{_wrapped(contents.advice)}")
    for doubt in contents.doubts:
        print(f"\n{_wrapped(f'Warning: {doubt}')}")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
