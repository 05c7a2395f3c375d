"""The `relbayes` command: from a model file to fits and a report."""

from relbayes.cli.command import main

__all__ = ["main"]
