"""Conditions: how a unit's circumstances change its clock."""
