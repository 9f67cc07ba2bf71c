"""What has not been observed yet: a new unit's life, the survivors' failures, the end of a running test."""

import lazy_loader

# `bl.predict` is looked up here as an attribute, before anything has imported it.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["predict"])
