"""Everything that touches PyMC: the censored Potential, built-in models as graphs, and NUTS."""
