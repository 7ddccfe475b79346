"""Whether a column that the user has not asked for is sound enough to use: one with holes, or from a dead sensor.

A few holes are filled in, which is nearer to the truth than the loss of the whole column. A row weighs as much as the
damage that its load would do, so a power factor may be empty at rest, and a heat sink not on the hardest day.
"""

import numpy as np
import pandas as pd

from ..showing import sized
from ..text import number
from .columns import ColumnError
from .options import mapping, option, quoted
from .reader import Arrays, Reader
from .vocabulary import PROFILE

MOST, NOTABLE = 0.05, 0.001  # shares of the load: that may lack a reading, and from which that is a caution
_FRESH_S, _FRESH_TEMPERATURE_S = 2.0, 30.0  # a reading serves for so long, as a logger may take it less often
_DAMAGE_EXPONENT = 5
_WINDOW_S, _STUCK_S = 300.0, 1800.0  # in which a heat sink follows its load, and after which it must have done so
_MOVES_K = 0.5
_DEAD_C = (0.0, -40.0)  # what a bus sends for a sensor that is not there


class Extra:
    """Watches one such column, block by block."""

    def __init__(self, reader: Reader, name: str) -> None:
        self.reader, self.name, self.header = reader, name, reader.columns[name].header
        self.is_temperature = PROFILE[name].kind == "temperature"
        self._whole = self._missing = 0.0
        self._read_s, self._first_row = -np.inf, 0
        self._windows: list[pd.DataFrame] = []

    def add(self, block: Arrays, holes: np.ndarray | None) -> None:
        time, load = block["time_s"], _load(block)
        weight = load**_DAMAGE_EXPONENT
        self._whole += weight.sum()
        if holes is None:
            self._read_s = time[-1]
        else:
            read_s = np.maximum.accumulate(np.where(holes, self._read_s, time))
            is_stale = time - read_s > (_FRESH_TEMPERATURE_S if self.is_temperature else _FRESH_S)
            self._read_s, self._missing = read_s[-1], self._missing + weight[is_stale].sum()
            self._first_row = self._first_row or int(block["row"][np.argmax(holes)])
        if self.is_temperature and self.header != self.name:  # under our own name, a constant is meant
            readings = block[self.name] if holes is None else np.where(holes, np.nan, block[self.name])
            self._windows.append(_windows(time, readings, load, weight))

    def settle(self) -> None:
        """At the log's end: a ColumnError if the column is to be left out, or a caution if it is in doubt."""
        missing = self._missing / (self._whole or 1)
        lacks = (
            f"has no possible reading under {number(100 * missing, 2)} % of the load, first in row {self._first_row}"
        )
        named = mapping(self.name, self.header)
        if missing > MOST and self.reader.options.empty not in ("hold", "interpolate"):
            raise self._error(f"{lacks}. To fill it in, give {named} and {option('empty', 'interpolate')}.")
        if self._windows and self._stuck() > MOST * self._whole:
            raise self._error(f"stands still under load, as a dead sensor does. If it is right, give {named}.")
        if missing > NOTABLE:
            text = f"{quoted(self.header)} of {self.reader.name} {lacks}, and is filled in there."
            self.reader.cautions.append(sized(text, np.inf) if missing > MOST else text)

    def _error(self, problem: str) -> ColumnError:
        return ColumnError(f"{self.reader.name}, column {quoted(self.header)}: it {problem}", self.name)

    def _stuck(self) -> float:
        """The weight of the long stretches at one reading: a dead one, or a heat sink's while its load halves.

        A heat sink that never moves at all is stuck throughout.
        """
        how = {"low": "min", "high": "max", "rows": "sum", "load": "sum", "weight": "sum"}
        windows = pd.concat(self._windows).groupby("start_s").agg(how).reset_index()
        if self.name == "sink_c" and windows["high"].max() - windows["low"].min() < _MOVES_K:
            return self._whole
        windows["load"] /= windows["rows"]
        reading = windows["low"].where(windows["low"] == windows["high"])
        windows["load"] = windows["load"].where(reading == reading.shift(-1))  # a change in the last shows later
        runs = windows.groupby((reading != reading.shift()).cumsum())
        is_long = runs["start_s"].max() - runs["start_s"].min() >= _STUCK_S
        is_dead = runs["low"].first().isin(_DEAD_C)
        if self.name == "sink_c":
            is_dead |= runs["load"].min() < runs["load"].max() / 2
        return float(runs["weight"].sum()[is_long & is_dead].sum())


def _load(block: Arrays) -> np.ndarray:
    """The size of each row's load. A speed says only that there is one."""
    for name in ("power_w", "current_a", "output_w"):
        if name in block:
            return np.abs(np.nan_to_num(block[name]))
    return (np.abs(block.get("speed_m_s", np.ones(len(block["row"])))) > 0).astype(float)


def _windows(time_s: np.ndarray, readings: np.ndarray, load: np.ndarray, weight: np.ndarray) -> pd.DataFrame:
    start_s = _WINDOW_S * np.floor(time_s / _WINDOW_S)
    firsts = np.flatnonzero(np.diff(start_s, prepend=-np.inf))
    return pd.DataFrame(
        {
            "start_s": start_s[firsts],
            "low": np.fmin.reduceat(readings, firsts),
            "high": np.fmax.reduceat(readings, firsts),
            "rows": np.diff(firsts, append=len(time_s)),
            "load": np.add.reduceat(load, firsts),
            "weight": np.add.reduceat(weight, firsts),
        }
    )
