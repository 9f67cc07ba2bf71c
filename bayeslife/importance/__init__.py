"""An adaptive importance sampler for a few dimensions. It knows a log density, and nothing of lifetimes.

sampler.py    draw from a proposal, and weigh each draw by posterior / proposal
grid.py       the proposal in one dimension: the density itself, tabulated
search.py     every mode, from several starts
ridges.py     following a mode into a funnel
proposals.py  the proposal in more dimensions: a mixture of Student t components
adapting.py   fitting that mixture to the target
lattice.py    evenly spread uniform points
weights.py    weights, and what they say of a sample
"""
