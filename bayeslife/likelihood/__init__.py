"""The censored log-likelihood of any model: the data sorted into terms, and the terms summed."""
