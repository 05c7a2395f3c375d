"""The `relbayes` command: from a table or a model file to fits and a report.

`command` and `flags` import nothing heavy. For a table, `kinds` finds what it holds, `proposal`
drafts a model file, and `candidates` picks its family or process. From there, both routes read a
`model_file`, make its `analysis`, and `run` saves it. `wording` puts Python's advice into flags.
"""

from relbayes.cli.command import main

__all__ = ["main"]
