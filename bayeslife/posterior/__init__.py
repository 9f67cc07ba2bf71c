"""What a fit returns, and the questions it answers."""

import lazy_loader

# `bl.losses` is looked up here as an attribute, before anything has imported it.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["losses"])
