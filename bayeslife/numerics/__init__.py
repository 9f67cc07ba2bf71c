"""Array tools that know nothing of lifetimes: operations for NumPy and PyTensor, roots, modes."""
