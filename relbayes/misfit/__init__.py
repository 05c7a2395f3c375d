"""Tests for the ways in which a model most often contradicts its own data."""
