"""The command's flags. Each keyword of the reader is one, under the same name."""

import argparse
import difflib
import textwrap
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from relbayes._version import __version__

KINDS = ("life", "degradation", "destructive", "panel", "repairs")

_EXAMPLES = """\
examples:
  relbayes run pumps.csv
  relbayes run returns.xlsx --time Mileage --failed Status --horizon 20000
  relbayes run oven.csv --use temp_c=40                  an accelerated test
  relbayes run wear.csv --threshold 10                   degradation paths
  relbayes run belts.csv --formula "supplier + (1 | lot)"
  relbayes run lab.csv --field returns.csv --rates survey.csv
  relbayes run out/pumps/pumps.toml                      again, after editing the model file
"""


def value(text: str) -> Any:
    """A number, true, false, a list or a table, if it is one in TOML; otherwise the text."""
    try:
        found = tomllib.loads(f"x = {text}")["x"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return {"True": True, "False": False}.get(text, text)
    return found if isinstance(found, str | int | float | list | dict) else text


def _column(text: str) -> str | bool:
    return False if text.lower() == "false" else text


def _pair(text: str) -> tuple[str | None, str]:
    """NAME=VALUE, or a value alone."""
    name, equals, rest = text.partition("=")
    return (name.strip(), rest.strip()) if equals else (None, text.strip())


def _named(text: str) -> tuple[str, Any]:
    if (pair := _pair(text))[0] is None:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return pair[0], value(pair[1])


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise argparse.ArgumentTypeError(f"expected a share such as 0.9 or 90%, got {text!r}")
    return share


_USUAL_COLUMNS = {
    "time": "the times, ages or cycles",
    "failed": "who failed; or use --censored for who did not",
    "count": "how many units a row stands for",
    "unit": "whose reading a row is, in degradation data",
    "value": "the readings",
}
# By keyword of the reader, how its flag is parsed.
READING: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("time", "failed", "censored", "lower", "upper", "ended", "rate"), _column),
    **dict.fromkeys(("unit", "value", "consumer", "accepted", "rejected"), _column),
    **dict.fromkeys(("system", "events"), _column),
    **dict.fromkeys(("count", "entry", "end", "installed", "limit", "freeze"), value),
    **dict.fromkeys(("covariates", "layout", "periods", "date_order"), str),
    "status": _named,
    **dict.fromkeys(("failed_value", "censored_value", "accepted_value", "times"), value),
    **dict.fromkeys(("negative_censored", "cumulative", "merge_labels"), value),
    **dict.fromkeys(("sheet", "header", "skip"), value),
    **dict.fromkeys(("delimiter", "encoding", "decimal"), str),
}
LISTS = (
    "covariates",
    "status",
    "failed_value",
    "censored_value",
    "accepted_value",
    "times",
    "skip",
)
# These draft the model file, so they cannot be given with one.
MODELLING = (
    *("kind", "family", "threshold", "use", "stress", "ramp", "profiles", "formula", "pool"),
    *("field", "rates", "set"),
)
REPORTING = ("title", "level", "time_unit", "quantiles", "horizon", "at")


def flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        flags = [flag(x) for x in (*READING, *MODELLING, *REPORTING, "out", "data", "mle_only")]
        unknown = message.partition("unrecognized arguments: ")[2].split()
        typed = next((x.partition("=")[0] for x in unknown if x.startswith("--")), "")
        guess = "".join(f"; did you mean {x}?" for x in difflib.get_close_matches(typed, flags, 1))
        self.exit(2, f"relbayes: error: {message}{guess} (see relbayes run --help)\n")


def parser() -> argparse.ArgumentParser:
    layout: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "epilog": _EXAMPLES,
    }
    top = _Parser(prog="relbayes", description="Bayesian reliability analysis.", **layout)
    top.add_argument("--version", action="version", version=f"relbayes {__version__}")
    run = top.add_subparsers(dest="command", required=True).add_parser(
        "run",
        help="fit a table of data or a model file, and write a report",
        usage="relbayes run FILE [flags]",
        description="Find what kind of data a table holds, rank the models that suit it, and\n"
        "write a report, the fits, and a model file to edit and run again.",
        **layout,
    )
    run.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a table (CSV, Excel, OpenDocument or Parquet), or a model file (TOML)",
    )
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="where the results go (default: out/FILE)"
    )
    run.add_argument(
        "--data",
        action="append",
        default=[],
        metavar="TABLE",
        help="with a model file: use TABLE as its data; NAME=TABLE replaces another of its tables",
    )
    run.add_argument(
        "--mle-only",
        action="store_true",
        help="skip the posterior, and report maximum likelihood alone",
    )
    _add_modelling(run.add_argument_group("the model, for a table").add_argument)
    _add_reporting(run.add_argument_group("the report").add_argument)
    _add_reading(run)
    return top


def _add_modelling(add: Callable[..., Any]) -> None:
    add("--kind", choices=KINDS, metavar="KIND", help=f"one of {', '.join(KINDS)}")
    add(
        "--family",
        metavar="NAME",
        help="report this one in place of the best: weibull, lognormal, ..., limited-failure or "
        "mixture; for paths wiener, gamma or inverse-gaussian",
    )
    add("--threshold", type=value, metavar="X", help="the reading at which a unit has failed")
    add(
        "--use",
        type=_pair,
        action="append",
        metavar="COLUMN=X",
        help="a column of stress, and its value in use; once for each stress",
    )
    add(
        "--stress",
        action="append",
        metavar="COLUMN=LAW",
        help="its law: arrhenius:C (or :F, :K), eyring:C, power, linear or free (default: "
        "arrhenius for a temperature, otherwise power)",
    )
    add("--ramp", metavar="COLUMN", help="the rate at which each unit's stress rose from zero")
    add("--profiles", type=Path, metavar="TABLE", help="the steps of a step-stress test")
    add("--formula", metavar="TERMS", help='covariates and lots: "supplier + (1 | lot)"')
    add(
        "--pool",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="ignore these columns of stress or of failure modes",
    )
    add("--field", type=Path, metavar="TABLE", help="field lives, where FILE has lab cycles")
    add("--rates", type=value, metavar="TABLE", help="use rates: a table, a number or lognormal")
    add(
        "--set",
        type=_named,
        action="append",
        metavar="KEY=X",
        help="any other line of the model file's [model], as in baseline=100",
    )


def _add_reporting(add: Callable[..., Any]) -> None:
    many = {"nargs": "+", "action": "extend"}
    add("--title", metavar="TEXT", help="the heading (default: the table's file name)")
    add("--time-unit", metavar="UNIT", help="hours, km, ..., if the header does not say")
    add("--level", type=_share, metavar="P", help="of every interval (default: 0.9)")
    add("--quantiles", type=_share, metavar="P", help="B lives (default: 0.1 0.5)", **many)
    add(
        "--horizon",
        type=float,
        metavar="T",
        help="give the reliability at age T, and forecast the failures or repairs in the next T",
        **many,
    )
    add("--at", type=_named, action="append", metavar="COLUMN=X", help="the conditions asked about")


def _add_reading(run: argparse.ArgumentParser) -> None:
    rest = " ".join(flag(x) for x in READING if x not in _USUAL_COLUMNS)
    about = (
        f"Needed only if the command asks, and it then says which to give. There are also {rest}"
    )
    group = run.add_argument_group(
        "reading a table", textwrap.fill(about, 77, break_on_hyphens=False)
    )
    for keyword, parse in READING.items():
        many: dict[str, Any] = {"nargs": "*", "action": "extend"} if keyword in LISTS else {}
        shown = _USUAL_COLUMNS.get(keyword, argparse.SUPPRESS)
        group.add_argument(flag(keyword), type=parse, metavar="COLUMN", help=shown, **many)
