"""Models of a unit's life: priors, families, stress patterns and their likelihood."""
