"""What a fit returns, and the questions it answers."""

import lazy_loader

# `bl.losses` and `bl.predict` are looked up here as attributes, before anything has imported them.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["losses", "predict"])
