"""What a test recorded, and the schemes that ended it."""

import lazy_loader

# `bl.datasets` is looked up here as an attribute, before anything has imported it.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["datasets"])
