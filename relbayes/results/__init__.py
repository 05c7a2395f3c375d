"""Fits, and the questions asked of them."""
