"""Group faces by person, video by moving object and pictures by kind."""

import lazy_loader

__version__ = "0.10.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
