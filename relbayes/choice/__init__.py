"""Choosing priors and models: tools that stand above any one model."""
