"""Bayesian analysis of censored and accelerated life tests.

The public names are in ``__init__.pyi`` and load on first use: a fit pays only for what it needs.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
