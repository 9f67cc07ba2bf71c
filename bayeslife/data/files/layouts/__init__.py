"""From a `Table` to life data: the role of each column, and what its values mean."""
