"""Random-effects Wiener paths, read with error."""
