"""Maximum likelihood, exact laws, the bootstrap and goodness of fit."""
