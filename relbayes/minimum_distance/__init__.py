"""Maté Jiménez's (1994) estimators of an accelerated test, which assume no family."""
