"""A model with its data as a log density: coordinates, rates integrated out, propriety and tails."""
