"""Regions of highest density: credible sets of two variables, and HPD sets in several pieces."""
