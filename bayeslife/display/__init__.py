"""Plots, and results laid out for a terminal or a web page."""

import lazy_loader

# `bl.plot` is looked up here as an attribute, so that matplotlib loads only when it is wanted.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plot"])
