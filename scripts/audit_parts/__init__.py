"""The parts of scripts/audit.py. Only `verdict` imports bayeslife.

problem       a model, its priors and its data; and the same as Python source
priors        prior densities
defaults      the priors that hold where a model leaves one out
families      the standard distribution of each family
likelihood    the distribution of life under a pattern of stress, and the likelihood
posterior     a problem as a log density on unconstrained values
quadrature    nested adaptive grids for any log density
answer        what the grid finds, its error, and the cache
kinds         random problems: the kinds, and their models
random_data   their data
random_priors their priors
verdict       a fit, judged against the grid
"""
