"""The device, its losses and its cooling: from a load to junction temperatures."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
