"""Run a release's code, ask its questions, and set the answers beside the recorded ones."""

import ast
import contextlib
import hashlib
import inspect
import io
import json
import re
import sys
from collections import defaultdict
from collections.abc import Mapping
from importlib.metadata import entry_points
from numbers import Real
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from matplotlib import pyplot

import relbayes as rb
from tests.released.releases import recorded


def cells(answer, *place):
    """An answer's single values by label, so that it may gain rows and columns."""
    if isinstance(answer, xr.DataArray):
        answer = answer.to_series() if answer.ndim else answer.item()
    if isinstance(answer, np.ndarray | np.generic):
        answer = answer.tolist()
    if isinstance(answer, Mapping | pd.DataFrame | pd.Series):
        parts = answer.items()
    elif isinstance(answer, list | tuple):
        parts = enumerate(answer)
    else:
        return {" | ".join(map(label, place)): answer}
    return {name: x for key, part in parts for name, x in cells(part, *place, key).items()}


def label(key):
    if isinstance(key, tuple):
        return ", ".join(map(label, key))
    return f"{float(key):.12g}" if isinstance(key, Real) else str(key)


def digest(table):
    """A fingerprint of each column of a table, to 12 digits and whatever its storage type."""
    columns = table if isinstance(table, Mapping) else table.to_frame()
    texts = {
        name: ["" if pd.isna(x) else label(x) for x in np.ravel(column).tolist()]
        for name, column in columns.items()
    }
    return {
        name: f"{len(x)} values, {hashlib.sha256(json.dumps(x).encode()).hexdigest()[:16]}"
        for name, x in texts.items()
    }


def ask(question, namespace):
    return cells(eval(question, {"rb": rb, "np": np, "pm": pm, "digest": digest, **namespace}))


def agrees(found, held):
    """`held` is a number with its tolerance, or else a value that must be matched."""
    if not isinstance(held, list):
        return found == held
    value, tolerance = held
    return isinstance(found, Real) and np.isclose(found, value, 0, tolerance, equal_nan=True)


def departures(held, namespace):
    """A line for each recorded value that today's answer misses."""
    lines = []
    for question, values in held.items():
        found = ask(question, namespace)
        lines += [
            f"{question} [{name}]: released {value}, now {found.get(name, 'missing')}"
            for name, value in values.items()
            if name not in found or not agrees(found[name], value)
        ]
    return lines


def run_page(path, edit=lambda tree: tree):
    """Run a page of the manual in the current folder, and give the names that it leaves.

    Among them is `printed`, from the source of each argument of `print` to the values it had.
    """
    source = path.read_text(encoding="utf-8")
    tree, printed = ast.parse(source), defaultdict(list)
    arguments = {
        node.lineno: [ast.get_source_segment(source, x) for x in node.args]
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "print"
    }

    def keep(*values):
        print(*values)
        texts = arguments[inspect.currentframe().f_back.f_lineno]
        for text, value in zip(texts, values, strict=True):
            printed[text].append(value)

    namespace = {"__name__": "__main__", "print": keep}
    try:
        exec(compile(edit(tree), path, "exec"), namespace)
    finally:
        pyplot.close("all")
    tables = path.parents[1] / "tables"
    return {
        **namespace,
        "printed": lambda text, turn=-1: dict(printed)[text][turn],
        "frozen": lambda name: rb.LifeData.read(tables / f"{name}.csv"),
    }


def page_departures(release, path):
    return departures(recorded(release, "manual")[path.stem], run_page(path))


def open_saved(path):
    fit = rb.load(path)
    median = float(f"{np.median(fit.life().quantile(0.5)):.2g}")
    return {"fit": fit, "model": fit.model, "path": path, "median": median}


def command(*arguments):
    """Run the installed command `relbayes` in this process: its exit status and its output."""
    (script,) = set(entry_points(group="console_scripts", name="relbayes"))
    with (
        mock.patch.object(sys, "argv", ["relbayes", *map(str, arguments)]),
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        try:
            status = script.load()()
        except SystemExit as stop:
            status = stop.code
    return status or 0, output.getvalue()


def shortened(path):
    """A copy of a model file in the current folder, with short chains and few refits."""
    text = re.sub(r"^replicates = .*\n", "", path.read_text(encoding="utf-8"), flags=re.M)
    short = "draws = 100\ntune = 200\nchains = 2\ntarget_accept = 0.9\nreplicates = 10\n"
    Path(path.name).write_text(text.replace("[fit]\n", f"[fit]\n{short}"), encoding="utf-8")
    return path.name


def run_model_file(path):
    """Run a model file, and give the fits that it leaves in the default folder."""
    status, _ = command("run", shortened(path))
    assert status == 0
    folder = Path("out", path.stem)
    return {"folder": folder, **{x: rb.load(folder / f"{x}.nc") for x in ("posterior", "mle")}}
