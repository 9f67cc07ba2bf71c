"""A PyMC model of the user's own, behind the interfaces that a built-in model has.

problem.py     the `Problem`: what `fit` and a `Posterior` ask of it
snapshot.py    the model's graphs as they were at the fit, as functions of many draws
batched.py     a graph as a NumPy function, from the operations in operations.py
structure.py   its labelled variables
life.py        its distributions of life
priors.py      the priors in words, and whether they are normalised
target.py      the log density as the importance sampler sees it, and the search for its modes
stretched.py   the same with its heavy tails drawn in
paths.py       the tails: whether the posterior is proper, and which moments it has
conflict.py    whether the priors and the data contradict each other
route.py       NUTS, and the space that it moves in
traces.py      draws that PyMC made
simulation.py  draws from the priors and of the observed variables, for ArviZ
"""
