"""Choosing between models, and checking one against its data."""
