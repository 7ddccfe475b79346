"""Empty or impossible cells in a column that the user has not asked for, such as a power factor at rest.

A few are interpolated, which is nearer to the truth than the whole column's loss. With more, the column is left out.
"""

import numpy as np

from ..errors import InputError
from .options import option, quoted
from .reader import Arrays, Reader
from .vocabulary import LOADS, PROFILE

MOST, NOTABLE = 0.05, 0.001  # shares of the log: that is still filled in, and from which that is a caution


def faulty_cell(reader: Reader, block: Arrays, name: str, at: int) -> InputError:
    choices = ["interpolate", "hold", "drop", "zero"] if name in LOADS else ["interpolate", "hold", "drop"]
    problem = f"{reader.fault(name, block[name][at])} Correct it, or give {option('empty', *choices)}."
    return reader.error(block["row"][at], name, problem)


class Holes:
    """Their share of each of the ``columns``. A row weighs as its load squared, except in a temperature."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.columns = reader.extras if reader.options.empty == "refuse" else []
        self._whole, self._missing = dict.fromkeys(self.columns, 0.0), dict.fromkeys(self.columns, 0.0)
        self._first: dict[str, InputError] = {}

    def add(self, block: Arrays, bad: Arrays) -> None:
        """``bad`` marks the holes of each column that has any."""
        loads = [name for name in ("current_a", "speed_m_s", "output_w") if name in block]
        for name in self.columns:
            weight = np.ones(len(block["row"]))
            if loads and PROFILE[name].kind != "temperature":
                weight = np.nan_to_num(block[loads[0]]).clip(-1e30, 1e30) ** 2
            self._whole[name] += weight.sum()
            if name in bad:
                self._missing[name] += weight[bad[name]].sum()
                at = int(np.argmax(np.where(bad[name], weight, -1)))
                self._first.setdefault(name, faulty_cell(self.reader, block, name, at))

    def settle(self) -> None:
        """At the log's end: raise a fault of a column that has too many, and caution those of the others."""
        for name, error in self._first.items():
            share = self._missing[name] / (self._whole[name] or 1)
            if share > MOST:
                raise error
            if share > NOTABLE:
                self.reader.cautions.append(
                    f"{quoted(self.reader.columns[name].header)} of {self.reader.name} has no possible reading for "
                    f"{100 * share:.1g} % of the log, and is interpolated there."
                )
