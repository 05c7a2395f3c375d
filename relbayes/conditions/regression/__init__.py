"""Covariates and lots, from a formula."""
