# mypy: ignore-errors
"""Stand-ins for interfaces of other subjects that have not landed yet. This file goes as soon as they have."""

import importlib
import inspect

import numpy as np

from ..converter.device import device_from
from ..converter.junction import Heating
from ..converter.settings import OPTIONAL_COLUMNS, Converter
from ..reading.stream import Stream


def _found(module, name, otherwise=None):
    try:
        return getattr(importlib.import_module(f"pelife_helpers{module}"), name)
    except (ImportError, AttributeError):
        return otherwise


converter_cautions = _found(".converter.cautions", "converter_cautions", lambda *_: [])
read_weather = _found(".reading.tables", "read_weather")
curve_law = _found("", "curve_law")

if not hasattr(Stream, "cautions_for"):
    Stream.cautions_for = lambda self, signal: []
    Stream.named = ()
if "with_case" not in inspect.signature(Heating).parameters:
    _init, _signal_of = Heating.__init__, Converter.signal_of

    def _settle(heating, round_):
        for _ in range(500):
            start = heating.state[:-1].copy()
            heating.advance(round_, with_ripple=False)
            heating.state[:-1] = start + (heating.state[:-1] - start) / -np.expm1(
                -np.ptp(round_["time_s"]) / heating.tau_s
            )
            if np.allclose(start, heating.state[:-1], rtol=0, atol=1e-10):
                break

    Heating.__init__ = lambda self, converter, signal, with_case=False: _init(self, converter, signal)
    Heating.settle = _settle
    Converter.ignore_columns = ()
    Heating.restore = lambda self, stored: setattr(self, "state", np.array(stored, float).reshape(self.state.shape))
    Heating.coolant = lambda self, rows: np.broadcast_to(
        rows.get("coolant_c", rows.get("ambient_c", self.converter.coolant_c)) + self.converter.temp_shift_k,
        len(rows["time_s"]),
    )
    Converter.signal_of = lambda self, columns, named=(): _signal_of(self, columns)
    Converter.columns_of = lambda self, piece, signal: list(
        dict.fromkeys([signal, *(name for name in OPTIONAL_COLUMNS if name in piece)])
    )
    Converter.keywords = staticmethod(lambda stored: stored | {"device": device_from(**stored["device"])})
