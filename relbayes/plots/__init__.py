"""Functions from a fit to Matplotlib axes. Each takes `ax=`, and returns the axes it drew on."""
