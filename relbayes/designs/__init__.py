"""Designs: how a study watches its units, so how to replicate it and who is still in service."""
