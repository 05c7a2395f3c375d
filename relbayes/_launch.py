"""How this process was started."""

import sys
from pathlib import Path


def is_the_command() -> bool:
    """Whether it is `relbayes …` or `python -m relbayes …`, and not a program that imports us.

    The interpreter's own arguments end with the program's, and just before those stands the script
    or the module that it was asked to run.
    """
    program = sys.orig_argv[-len(sys.argv) :][:1]
    return sys.argv[:1] != ["-c"] and [Path(x).stem for x in program] == ["relbayes"]
