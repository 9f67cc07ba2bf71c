"""Families of lifetimes. `family.py` says what one is; the others are families, written as a user would."""
