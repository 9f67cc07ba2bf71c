"""Models of a unit's life: families, the models that wrap them, and the distributions that they give."""
