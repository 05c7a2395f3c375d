"""Degradation paths."""
