"""Estimators. They know the model contract, and never a concrete model."""
