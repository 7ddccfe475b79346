"""From a profile to damage and life; the monitor, the test plan and the fleet."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
