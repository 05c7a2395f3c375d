"""The command as a process: what it imports, and Ctrl-C."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def started(*words):
    """Python names each module on standard error as it is imported."""
    command = [sys.executable, "-X", "importtime", *words]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=ENVIRONMENT, stdout=pipe, stderr=pipe, text=True)


@pytest.mark.parametrize("as_script", [False, True])
@pytest.mark.parametrize(
    ("words", "status", "answer"),
    [
        ("--help", 0, "relbayes run pumps.csv"),
        ("run --help", 0, "relbayes run oven.csv --use temp_c=40"),
        ("--version", 0, "relbayes 0."),
        ("run a.csv --treshold 3", 2, "did you mean --threshold?"),
        ("run a.csv --level 90", 2, "such as 0.9 or 90%"),
    ],
)
def test_flags_are_answered_before_numpy_is_imported(words, status, answer, as_script):
    Path("bin").mkdir()
    Path("bin/relbayes").write_text("from relbayes.cli import main\nraise SystemExit(main())\n")
    process = started(*(["bin/relbayes"] if as_script else ["-m", "relbayes"]), *words.split())
    output = "".join(process.communicate())
    assert process.returncode == status
    assert answer in output
    assert " relbayes.cli.flags" in output
    assert "numpy" not in output


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_ctrl_c_during_start_up_is_quiet(request):
    # A process started in the background inherits SIGINT as ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    process = started("-m", "relbayes", "run", "absent.csv")
    next(line for line in process.stderr if "numpy" in line)
    process.send_signal(signal.SIGINT)
    rest = [line for line in process.stderr if not line.startswith("import time:")]
    process.communicate()
    assert (process.returncode, rest) == (130, ["relbayes: interrupted\n"])
