"""The power-law process of a repairable system, with or without a gamma frailty."""
