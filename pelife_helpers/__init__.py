"""Helpers of the pelife workbook.

Each subject lists its public names in its ``__init__.pyi``. They load on first use, so that the command starts without
the scientific stack.
"""

from importlib import import_module

import lazy_loader

from .released import keep_old_paths

_SUBJECTS = ("reading", "cycles", "converter", "lifetime", "ageing", "mission", "workbook")
_NAMES = {subject: import_module(f".{subject}", __name__).__all__ for subject in _SUBJECTS}
_NAMES |= {"errors": ["InputError", "require"], "text": ["number"]}

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["plots"], _NAMES)
keep_old_paths()
