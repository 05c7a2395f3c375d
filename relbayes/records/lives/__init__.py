"""Censored lives."""
