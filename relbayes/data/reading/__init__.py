"""The one reader behind every table.

`files`, `workbooks` and `frames` turn a source into cells, and `opening` finds the table among them
as a `Sheet` of columns, less its `summaries`. `life`, `panels`, `recurrent` and `rates` pick the
columns of one kind of table by their `names`, and read the cells as `numbers`, `statuses`, `dates`
or `labels`.

Where a second reading is plausible they raise one of the `doubts`, with the keywords that would
settle it. `questions` tries those keywords, so that its error shows only readings that work, and
what each gives. Validation is left to the tables themselves, so that arrays and files are held to
the same rules.
"""
