"""A posterior on its way out: to a file, and to ArviZ."""
