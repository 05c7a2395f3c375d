"""Sensory panels."""
