"""The models that wrap a family or each other, one to a file."""
