"""One chip's damage so far, kept in sums of fixed size: they do not grow with the log or depend on its pieces."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ..cycles.compiled import kernel
from ..cycles.miner import damage
from ..lifetime.model import LifeModel
from ..stresses import Columns

# The cells sort the damage for display and for its interval. Each cycle's damage is computed from its own stresses.
SWING_EDGES_K = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 100, 125, 150, 200])
T_ON_EDGES_S = 10.0 ** np.arange(-4, 8.1, 0.5)
_SWING_CELL = np.searchsorted(SWING_EDGES_K, np.arange(400) / 2, side="right") - 1
SLOTS = 2048  # of the time line; their width doubles as the log grows
WORST = ("damage", "peak_time_s", "swing_k", "temp_min_c", "temp_max_c", "t_on_s", "current_a", "count")


@dataclass
class Tally:
    cells: np.ndarray  # [swing, heating time, sum]: cycles, damage, and damage times each derivative of ln N
    slot_s: float = 2.0**-20
    slots: np.ndarray = field(default_factory=lambda: _no_slots(SLOTS))  # rows: damage, lowest and highest temperature
    worst: np.ndarray = field(default_factory=lambda: np.zeros((0, len(WORST))))
    sums: dict[str, float] = field(default_factory=dict)  # damage by stress that is extrapolated, and others

    @classmethod
    def empty(cls, model: LifeModel) -> "Tally":
        return cls(np.zeros((len(SWING_EDGES_K) - 1, len(T_ON_EDGES_S) - 1, 2 + len(model.free))))

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Tally":
        cells, slots, worst = (np.array(stored[key], float) for key in ("cells", "slots", "worst"))
        return cls(
            cells, float(stored["slot_s"]), slots.reshape(3, SLOTS), worst.reshape(-1, len(WORST)), dict(stored["sums"])
        )

    @property
    def damage(self) -> float:
        return float(self.cells[..., 1].sum())

    def watch(self, time_s: np.ndarray, temp_c: np.ndarray) -> None:
        """Keep the lowest and highest temperature of each slot, so that a plot of any length loses no peak."""
        while time_s[-1] >= SLOTS * self.slot_s:
            even, odd = self.slots[:, ::2], self.slots[:, 1::2]
            halved = [even[0] + odd[0], np.fmin(even[1], odd[1]), np.fmax(even[2], odd[2])]
            self.slots, self.slot_s = np.hstack([halved, _no_slots(SLOTS // 2)]), 2 * self.slot_s
        slots = np.arange(int(time_s[0] / self.slot_s), int(time_s[-1] / self.slot_s) + 1)
        starts = np.searchsorted(time_s, slots * self.slot_s)
        filled = np.diff(starts, append=len(time_s)) > 0
        slots, starts = slots[filled], starts[filled]
        self.slots[1, slots] = np.fmin(self.slots[1, slots], np.minimum.reduceat(temp_c, starts))
        self.slots[2, slots] = np.fmax(self.slots[2, slots], np.maximum.reduceat(temp_c, starts))

    def add(self, cycles: Columns, conditions: Columns, limits: dict[str, Any], model: LifeModel, ripple: bool) -> None:
        """Add cycles, which the law sees as ``conditions`` within ``limits``. Their times start at 0."""
        held = {name: np.clip(conditions[name], *limits[name]) for name in limits if name in conditions}
        stresses = model.arguments(conditions | held)
        location = model.log_life(stresses)
        with np.errstate(over="ignore"):
            each = damage(cycles["count"], np.exp(location + model.offset(model.reference)))
        slopes = model.law.slopes(stresses, model.values, model.free, location)
        with np.errstate(divide="ignore", invalid="ignore"):
            heating = 2 * (np.log10(cycles["t_on_s"]) - np.log10(T_ON_EDGES_S[0])) + 1e-6
        time = cycles["peak_time_s"]
        _sort_in(
            self.cells,
            self.slots[0],
            _SWING_CELL,
            cycles["swing_k"],
            heating,
            time / self.slot_s,
            cycles["count"],
            each,
            slopes,
        )
        flags, total = model.outside(conditions), float(each.sum())
        flags["any"] = reduce(np.logical_or, flags.values(), np.zeros(len(each), bool))
        flags = {f"outside {name}": flag for name, flag in flags.items()}
        flags |= {f"held {name}": np.full(len(each), held[name] != conditions[name]) for name in held}
        for name, flag in flags.items():
            self._sum(name, total if flag.all() else float(each[flag].sum()))
        if ripple:
            self._sum("ripple damage", total)
            self._sum("ripple cycles", float(cycles["count"].sum()))
            return
        self._sum("unheated cycles", float(np.count_nonzero(np.isinf(location) & (cycles["swing_k"] > 1))))
        least = self.worst[-1, 0] if len(self.worst) == 10 else 0.0
        chosen = np.flatnonzero((each >= least) & (each > 0))
        columns = cycles | {"damage": each}
        rows = np.array([columns[name][chosen] if name in columns else np.full(len(chosen), np.nan) for name in WORST])
        worst = np.vstack([self.worst, rows.T])
        self.worst = worst[np.lexsort((worst[:, 1], -worst[:, 0]))[:10]]

    def _sum(self, name: str, amount: float) -> None:
        self.sums[name] = self.sums.get(name, 0.0) + amount


def _no_slots(count: int) -> np.ndarray:
    return np.array([np.zeros(count), np.full(count, np.nan), np.full(count, np.nan)])


@kernel
def _sort_in(
    cells: Any, line: Any, swing_cell: Any, swing: Any, heating: Any, slot: Any, count: Any, each: Any, slopes: Any
) -> None:
    for i in range(len(each)):
        row = swing_cell[int(min(2 * swing[i], len(swing_cell) - 1))]
        column = int(min(heating[i], cells.shape[1] - 1)) if heating[i] > 0 else 0
        cells[row, column, 0] += count[i]
        if each[i] > 0:
            cells[row, column, 1] += each[i]
            line[min(max(int(slot[i]), 0), len(line) - 1)] += each[i]
            for k in range(len(slopes)):
                cells[row, column, 2 + k] += each[i] * slopes[k, i]
