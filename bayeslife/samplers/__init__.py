"""The importance sampler, NUTS, and their comparison."""
