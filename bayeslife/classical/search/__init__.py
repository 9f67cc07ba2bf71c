"""The search for the maximum of a likelihood, for many replications at once."""
