"""Paths that only ever wear: the inverse Gaussian process, and mixtures of it."""
