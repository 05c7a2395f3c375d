"""Destructive tests, in which each unit gives one reading."""
