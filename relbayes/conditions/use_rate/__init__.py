"""Use rates, which turn cycles in the lab into time in the field."""
