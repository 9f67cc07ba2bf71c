"""A posterior in words and tables: its printout, its leading answers and its notes on extrapolation."""
