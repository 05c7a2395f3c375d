"""The entry point: the flags are read first, and only then is the rest imported."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from relbayes.cli.flags import parser
from relbayes.errors import FitError

_INTERRUPTED, _INTERRUPTED_STATUS = "relbayes: interrupted", 130


@contextlib.contextmanager
def _starting_up() -> Iterator[None]:
    """Let Ctrl-C end the process at once. An import may swallow the exception, or recast it."""

    def leave(*_: Any) -> None:
        os.write(2, f"{_INTERRUPTED}\n".encode())
        os._exit(_INTERRUPTED_STATUS)

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours := usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. An error is one line on standard error, with a non-zero status."""
    try:
        arguments = parser().parse_args(argv)
        with _starting_up():
            import relbayes._compat  # noqa: F401  (first, to quieten ArviZ's import)
            from relbayes.cli.run import run
        run(arguments)
    except (ValueError, FitError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        print(f"relbayes: error: {' '.join(message.split())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(_INTERRUPTED, file=sys.stderr)
        return _INTERRUPTED_STATUS
    return 0
