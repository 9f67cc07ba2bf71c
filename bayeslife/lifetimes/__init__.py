"""Models of a unit's life: priors, families, stress patterns and their likelihood."""

import lazy_loader

# `bl.priors` is looked up here as an attribute, before anything has imported it.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["priors"])
