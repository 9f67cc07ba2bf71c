"""The ways to a `Posterior`: `fit` by either sampler, with what it warns of, and `load`."""
