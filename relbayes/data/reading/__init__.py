"""The one reader behind all four tables.

`files` and `workbooks` turn a file into rows of cells, and `layout` finds the table among them as a
`Sheet` of columns. `life`, `panels` and `rates` pick the columns of one kind of table by their
`names`, and read the cells as `numbers`, `statuses`, `dates` or `labels`. Validation is left to the
tables themselves, so that arrays and files are held to the same rules.
"""
