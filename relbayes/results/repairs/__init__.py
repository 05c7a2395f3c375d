"""Fits of repairable systems: their questions, and their forecasts of repairs."""
