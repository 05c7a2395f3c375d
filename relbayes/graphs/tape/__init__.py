"""A small graph as a tape of scalar arithmetic, which one C function can play for any model.

Compiling a graph takes Numba from 5 to 60 seconds. Recording it takes milliseconds: its NumPy
program is run once on `Cells`, which stand for numbers that are not yet known. `recorder` writes
the instructions, `cells` gives them NumPy's interface, and `player` carries them out.
"""
