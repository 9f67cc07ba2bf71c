"""Maximum likelihood, exact distributions, the bootstrap and goodness of fit."""
