"""One function a job: paths or arrays in, and an `Outcome` that can save and show itself."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
