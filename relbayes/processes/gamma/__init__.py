"""The gamma process, with one rate or a rate for each unit."""
