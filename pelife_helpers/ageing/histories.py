"""One device's ageing log as arrays: its indicator, its swing, and the cycle at which it reached the threshold."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import check_choice, check_number, require
from .curves import Array, damage_clock
from .failure import drift_pct, end_of_life, named

ELECTRICAL = ("drift_pct", "v_on_v", "r_on_ohm")  # any of these gives the same drift
COLUMNS = (*ELECTRICAL, "rth_k_per_w", "indicator")


@dataclass(frozen=True)
class Criterion:
    """What is watched, and where life ends: in its own unit for ``indicator``, else in percent of rise."""

    column: str
    threshold: float

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that can give the indicator, the preferred one first."""
        return (self.column, *ELECTRICAL) if self.column in ELECTRICAL else (self.column,)

    @property
    def label(self) -> str:
        names = {"indicator": "Indicator (its own unit)", "rth_k_per_w": "Rise of thermal resistance (%)"}
        return names.get(self.column, "Drift (%)")

    def text(self, value: float | None = None) -> str:
        """The threshold, or another value, with its unit."""
        return f"{self.threshold if value is None else value:.4g}{'' if self.column == 'indicator' else ' %'}"


def choose_criterion(
    table: pd.DataFrame, threshold_pct: float, threshold: float | None = None, column: str | None = None
) -> Criterion:
    """The criterion that the arguments of ``fit_degradation`` mean for this table."""
    present = [name for name in COLUMNS if name in table and table[name].notna().any()]
    require(present, f"The ageing log has no readings. It needs one of the columns {', '.join(COLUMNS)}.")
    if column:
        check_choice("column", column, present)
    column = column or ("indicator" if threshold is not None else present[0])
    if column != "indicator":
        require(threshold is None, f"threshold is for the column indicator. For {column}, give threshold_pct alone.")
        return Criterion(column, check_number("threshold_pct", threshold_pct, above=0))
    require(
        "indicator" in present,
        'threshold is in the unit of the column indicator, which this log lacks. Give columns={"indicator": "header"} '
        "when reading it, or give threshold_pct.",
    )
    require(threshold is not None, "This log has an indicator in its own unit. Give threshold, in that unit.")
    return Criterion(column, check_number("threshold", threshold))


@dataclass(frozen=True)
class History:
    """One device's log. ``values`` is NaN in a row without a reading, and ``swing_k`` is None if the log has none."""

    cycles: Array
    values: Array
    swing_k: Array | None

    @property
    def age(self) -> float:
        return float(self.cycles[-1]) if len(self.cycles) else 0.0

    @property
    def read(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values)

    def until(self, cycles: float) -> "History":
        """The rows before this cycle, and one at it without a reading."""
        keep = self.cycles < cycles
        at = np.append(self.cycles[keep], cycles)
        swing_k = None if self.swing_k is None else np.interp(at, self.cycles, self.swing_k)
        return History(at, np.append(self.values[keep], np.nan), swing_k)

    def present_swing_k(self) -> float | None:
        """The median of the last five swings, or the last one if it has moved by more than noise would."""
        if self.swing_k is None:
            return None
        last, recent = self.swing_k[-1], np.median(self.swing_k[-5:])
        return float(recent if abs(last / recent - 1) < 0.03 else last)

    def clock(self, exponent: float, reference_k: float | None) -> Array:
        """Eng's damage clock at each row, in cycles at the reference swing."""
        if self.swing_k is None or reference_k is None:
            return self.cycles
        return damage_clock(self.cycles, (self.swing_k / reference_k) ** exponent)

    def equivalent_swing_k(self, exponent: float) -> float | None:
        """The constant swing that would have done the same damage."""
        present_k = self.present_swing_k()
        if present_k is None or self.age == 0:
            return present_k
        return float(present_k * (self.clock(exponent, present_k)[-1] / self.age) ** (1 / exponent))


def read_history(
    rows: pd.DataFrame, criterion: Criterion, notes: list[str], baseline_cycles: float | None = None
) -> History:
    """The history in one device's rows of a checked ageing table. What was done to them is appended to ``notes``."""
    column = next((name for name in criterion.columns if name in rows and rows[name].notna().any()), None)
    cycles = rows["cycles"].to_numpy(float)
    if column is None:
        values = np.full(len(rows), np.nan)
    elif column in ("drift_pct", "indicator"):
        values = rows[column].to_numpy(float)
    else:
        values = drift_pct(rows, column, baseline_cycles, notes=notes)
        if (first := cycles[np.isfinite(values)][0]) > 0.1 * cycles[-1]:
            notes.append(f"The rise of {column} counts from cycle {first:,.10g}, its first reading, and not from new.")
    swing_k = rows["swing_k"].to_numpy(float) if "swing_k" in rows else np.full(len(rows), np.nan)
    known = swing_k > 0
    if known.any() and not known.all():
        swing_k = np.where(known, swing_k, np.interp(cycles, cycles[known], swing_k[known]))
        notes.append("The swing is interpolated between the rows that have one.")
    return History(cycles, values, swing_k if known.any() else None)


def crossing(history: History, criterion: Criterion) -> float | None:
    """The cycle at which the threshold was reached, between the readings around it; None if it has not been.

    ``end_of_life`` decides what counts as a crossing, so a spike does not. The last reading does: benches stop there.
    """
    limit, cycles, values = criterion.threshold, history.cycles[history.read], history.values[history.read]
    if not np.any(values >= limit - 1e-9 * abs(limit)):
        return None
    if cycles[0] == cycles[-1]:
        return float(cycles[0])
    rows = pd.DataFrame({"device": "1", "cycles": cycles, "indicator": values})
    end = end_of_life(rows, None, None, indicator_limit=limit, last_reading="fail").iloc[0]
    if not end["failed"]:
        return None
    after = int(np.searchsorted(cycles, end["cycles"]))
    pair = [max(after - 1, 0), after]
    return float(np.interp(limit, values[pair], cycles[pair]) if values[pair[0]] < limit else cycles[pair[0]])


def read_devices(
    table: pd.DataFrame, criterion: Criterion, notes: list[str], baseline_cycles: float | None = None
) -> tuple[dict[str, History], dict[str, float]]:
    """Every device's history, and the lives of those that reached the threshold, whose histories end there."""
    histories, lives, said = {}, {}, dict[str, list[str]]()
    for name, rows in table.groupby("device", sort=False):
        remarks: list[str] = []
        history = read_history(rows, criterion, remarks, baseline_cycles)
        life, values = crossing(history, criterion), history.values[history.read]
        if not np.any(history.cycles[history.read] > 0):
            remarks = ["Left out, because it has no reading after cycle 0."]
        elif life is not None and life <= history.cycles[history.read][0]:
            remarks = ["Left out, because its first reading is already past the threshold, so its life is not known."]
        elif life is not None:
            histories[name], lives[name] = history.until(life), life
            if life > history.cycles[history.read][-2] and values[-2] < (values[0] + criterion.threshold) / 2:
                remarks.append("Its last reading leaps past the threshold. That counts as failure; delete it if not.")
        else:
            histories[name] = history
        for remark in remarks:
            said.setdefault(remark, []).append(str(name))
    for remark, names in said.items():
        every = len(names) == table["device"].nunique() > 1
        notes.append(f"{'Every device' if every else named(names)}: {remark}")
    return histories, lives


def replay(rows: pd.DataFrame, cycles: Array) -> list[pd.DataFrame]:
    """The rows of one device as they stood at each of these cycles."""
    return [rows.iloc[:stop] for stop in np.searchsorted(rows["cycles"], cycles, side="right")]


def modules_of(devices: Iterable[str], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """The module of each device: as given, or else its name without the letters after its last digit (21H is in 21)."""
    modules = {str(name): re.sub(r"(?<=\d)[ _.-]?[A-Za-z]+$", "", str(name)) for name in devices}
    require(isinstance(given or {}, Mapping), 'modules must map devices to modules, such as {"T1": "A", "T2": "A"}.')
    for name, module in (given or {}).items():
        check_choice("device in modules", str(name), modules)
        modules[str(name)] = str(module)
    return modules
