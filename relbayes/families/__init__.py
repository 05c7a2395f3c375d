"""Families: life distributions with their parameters, starting values and default priors."""
