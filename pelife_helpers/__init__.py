"""Helpers of the pelife workbook.

The public names stand in ``__init__.pyi``. They load on first use, so that the command starts without the scientific
stack.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
