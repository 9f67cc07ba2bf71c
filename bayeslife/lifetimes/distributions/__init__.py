"""Distributions of life at given parameter values, for whole batches of draws."""
