"""The public model classes: each checks its arguments, and puts parts together."""
