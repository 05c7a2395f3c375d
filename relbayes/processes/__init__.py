"""Processes: how readings or answers arise."""
