"""The command line: `relbayes run MODEL.toml [--data FILE] [--out DIR]`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from relbayes import __version__
from relbayes.cli.analysis import analyse
from relbayes.cli.model_file import read_model_file
from relbayes.cli.report import write_report
from relbayes.errors import DataError, FitError
from relbayes.results.fit import Fit
from relbayes.results.text import figure


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"relbayes: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="relbayes", description="Bayesian reliability analysis.")
    parser.add_argument("--version", action="version", version=f"relbayes {__version__}")
    run = parser.add_subparsers(dest="command", required=True).add_parser(
        "run",
        help="fit the model in a model file",
        description="Fit a model file's posterior and maximum likelihood; print and save them.",
    )
    run.add_argument("model", type=Path, metavar="MODEL.toml")
    run.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="FILE",
        help="use FILE as the model's first table; NAME=FILE replaces another, as in field=FILE",
    )
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="where the results go (default: out/MODEL)"
    )
    return parser


def _tables(arguments: Sequence[str]) -> dict[str | None, Path]:
    tables: dict[str | None, Path] = {}
    for argument in arguments:
        name, equals, file = argument.partition("=")
        named = equals and name.isidentifier() and not Path(argument).exists()
        if (key := name if named else None) in tables:
            raise DataError("--data gives one table twice. Name the other, as in field=FILE.")
        tables[key] = Path(file if named else argument)
    return tables


def _run(arguments: argparse.Namespace) -> None:
    study = read_model_file(arguments.model, _tables(arguments.data))
    folder = arguments.out or Path("out") / arguments.model.stem
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{study.title}\n{'=' * len(study.title)}")
    for name, table in study.model.recipe.tables.items():
        print(f"{name}: {table!r}")
    print(f"\n{study.model!r}", flush=True)

    analysis = analyse(study)
    fits: dict[str, Fit | None] = {"posterior.nc": analysis.posterior, "mle.nc": analysis.mle}
    print("".join(f"\n{fit!r}\n" for fit in fits.values() if fit), end="")
    for heading, table in analysis.tables.items():
        print(f"\n{heading}\n{table.to_string(float_format=figure)}")
    for caution in analysis.cautions:
        print(f"\nWarning: {caution}")
    for name, fit in fits.items():
        if fit is not None:
            fit.save(folder / name)
        elif (folder / name).exists():
            print(f"\nWarning: {folder / name} is from an earlier run.")
    write_report(folder / "report.html", study, analysis)
    saved = ", ".join(name for name, fit in fits.items() if fit)
    print(f"\nSaved {saved} and report.html in {folder}\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. An error is one line on standard error, with a non-zero status."""
    arguments = _parser().parse_args(argv)
    try:
        _run(arguments)
    except (ValueError, FitError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        print(f"relbayes: error: {' '.join(message.split())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("relbayes: interrupted", file=sys.stderr)
        return 130
    return 0
