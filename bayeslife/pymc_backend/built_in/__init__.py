"""The models of bayeslife as PyMC graphs: the one that NUTS samples, and the one that a user can extend."""
