"""Repair logs."""
