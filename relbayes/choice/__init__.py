"""Choosing among models and priors."""
