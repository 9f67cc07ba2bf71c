"""Simulation studies of estimates and intervals."""
