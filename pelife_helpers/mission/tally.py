"""One way to fail's damage so far, in sums of fixed size: they do not grow with the log or depend on its pieces."""

from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..cycles.compiled import kernel
from ..cycles.miner import damage
from ..errors import require
from ..stresses import Columns, stress_columns
from .bins import binned
from .ways import Way

# The cells sort the damage for display and for its interval. Each cycle's damage is computed from its own stresses.
SWING_EDGES_K = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 100, 125, 150, 200])
_LOG_SHORTEST_S = -4
T_ON_EDGES_S = 10.0 ** np.arange(_LOG_SHORTEST_S, 8.1, 0.5)
_SWING_CELL = np.searchsorted(SWING_EDGES_K, np.arange(400) / 2, side="right") - 1
_CELLS = (len(SWING_EDGES_K) - 1, len(T_ON_EDGES_S) - 1)
SLOTS = 2048  # of the time line; their width doubles as the log grows
FIRST_SLOT_S = 2.0**-20
WORST = ("damage", "peak_time_s", "swing_k", "temp_min_c", "temp_max_c", "t_on_s", "current_a", "count")
TYPICAL = ("swing_k", "temp_mean_c", "t_on_s", "duration_s", "current_a")
COLD_STARTS, LOAD, RIPPLE = KINDS = ("cold starts", "load cycles", "ripple")
_ARRAYS = ("cells", "typical", "slots", "worst")
_COUNTS = ("cycles", "samples")  # the endings of the sums that are no damage
MANY_CYCLES = 1_000_000  # past these, the cycles themselves are kept only if the settings ask for it


@dataclass
class Tally:
    cells: np.ndarray  # [swing, heating time, sum]: cycles, damage, and damage times each derivative of ln N
    typical: np.ndarray = field(default_factory=lambda: np.zeros((*_CELLS, 1 + len(TYPICAL))))  # damage, times TYPICAL
    slot_s: float = FIRST_SLOT_S
    slots: np.ndarray = field(default_factory=lambda: _no_slots(SLOTS))  # rows: damage, lowest and highest temperature
    worst: np.ndarray = field(default_factory=lambda: np.zeros((0, len(WORST))))
    sums: dict[str, float] = field(default_factory=dict)  # damage by stress that is extrapolated, and others
    kept: tuple[Columns, ...] | None = ()  # the cycles themselves, or None if some are gone; never saved

    @classmethod
    def empty(cls, way: Way) -> "Tally":
        return cls(np.zeros((*_CELLS, 2 + len(way.model.free))))

    @property
    def damage(self) -> float:
        return float(self.cells[..., 1].sum())

    @property
    def cycles(self) -> Columns | None:
        """The cycles in fine classes, or None if they were not kept."""
        return None if self.kept is None else binned(*self.kept)

    def copy(self) -> "Tally":
        cells, typical, slots = self.cells.copy(), self.typical.copy(), self.slots.copy()
        return Tally(cells, typical, self.slot_s, slots, self.worst, dict(self.sums), self.kept)

    def typical_cycles(self) -> tuple[Columns, np.ndarray]:
        """One cycle for each cell, with the mean stresses of the damage there, and that damage."""
        rows = self.typical[self.typical[..., 0] > 0]
        means = dict(zip(TYPICAL, rows[:, 1:].T / rows[:, 0], strict=True))
        known = {name: column for name, column in means.items() if f"no {name}" not in self.sums}
        return stress_columns(known), rows[:, 0]

    def watch(self, time_s: np.ndarray, temp_c: np.ndarray) -> None:
        """Keep the lowest and highest temperature of each slot, so that a plot of any length loses no peak."""
        self._sum("samples", len(time_s))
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

    def add(self, cycles: Columns, way: Way, kind: str) -> None:
        """Add cycles of one of the KINDS. Their ``peak_time_s``, if they have one, starts at 0."""
        model, count = way.model, cycles["count"]
        conditions = way.conditions(cycles)
        held = way.held(conditions)
        stresses = way.arguments(conditions | held)
        location = model.log_life(stresses)
        with np.errstate(over="ignore"):
            each = damage(count, np.exp(location + model.offset(model.reference)))
        self._sort(cycles, each, model.law.slopes(stresses, model.values, model.free, location))
        self._sum_flagged(model.outside(conditions), each)
        for name in held:
            is_cap = name == "t_on_s" and not way.settings.hold_in_range  # its floor is part of the law
            changed = held[name] < conditions[name] if is_cap else held[name] != conditions[name]
            self._sum(f"held {name}", _where(each, changed))
        if kind != LOAD:
            self._sum(f"{kind} damage", float(each.sum()))
            self._sum(f"{kind} cycles", float(count.sum()))
        if kind != RIPPLE:
            self._keep_worst(cycles | {"damage": each})
            if "current_a" in cycles and not way.covers_passive:
                self._sum("unheated cycles", _where(count, (cycles["current_a"] < 0.1) & (cycles["swing_k"] > 1)))
        self._keep(cycles, way.settings.keep_cycles)

    def absorb(self, other: "Tally", weight: float) -> None:
        """Add the damage of another mission, ``weight`` times. Of its time line only the extremes remain."""
        self.cells += weight * other.cells
        self.typical += weight * other.typical
        self.slots[0, 0] += weight * other.damage
        self.slots[1, 0] = np.fmin.reduce(np.r_[self.slots[1, 0], other.slots[1]])
        self.slots[2, 0] = np.fmax.reduce(np.r_[self.slots[2, 0], other.slots[2]])
        for name, amount in other.sums.items():
            self._sum(name, weight * amount)
        self._rank(other.worst * [weight if name in ("damage", "count") else 1 for name in WORST])
        if self.kept is None or other.kept is None:
            self.kept = None
        else:
            self.kept += tuple(part | {"count": weight * part["count"]} for part in other.kept)

    def scale_damage(self, factor: float) -> None:
        self.cells[..., 1:] *= factor
        self.slots[0] *= factor
        self.worst[:, 0] *= factor
        self.sums |= {name: factor * amount for name, amount in self.sums.items() if not name.endswith(_COUNTS)}

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("cells", "typical", "slot_s", "slots", "worst", "sums")}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], way: Way) -> "Tally":
        """The inverse of ``to_dict``, through JSON. Sums that contradict each other are refused."""
        tally = cls.empty(way)
        tally.cells = np.array(stored["cells"], float).reshape(tally.cells.shape)
        if "typical" in stored:  # format 1 has none
            tally.typical = np.array(stored["typical"], float).reshape(tally.typical.shape)
        tally.slot_s = float(stored["slot_s"])
        tally.slots = np.array(stored["slots"], float).reshape(3, SLOTS)
        tally.worst = np.array(stored["worst"], float).reshape(-1, len(WORST))
        tally.sums = {name: float(amount) for name, amount in stored["sums"].items()}
        tally.kept = None if tally.cells.any() else ()
        tally._check()
        return tally

    def packed(self) -> dict[str, Any]:
        """``to_dict`` with each array's bytes as one text, which is far quicker in JSON than its numbers."""
        texts = {name: b64encode(getattr(self, name).astype("<f8").tobytes()).decode() for name in _ARRAYS}
        return self.to_dict() | texts

    @classmethod
    def unpacked(cls, stored: dict[str, Any], way: Way) -> "Tally":
        return cls.from_dict(stored | {name: np.frombuffer(b64decode(stored[name]), "<f8") for name in _ARRAYS}, way)

    def _check(self) -> None:
        line, lowest, highest = self.slots
        amounts = np.r_[self.cells[..., :2].ravel(), self.typical[..., 0].ravel(), line, list(self.sums.values())]
        require(np.isfinite(np.r_[amounts, self.cells.ravel(), self.typical.ravel()]).all(), "a sum is not a number")
        require(amounts.min() >= 0, "a sum is negative")
        require(not self.cells[self.cells[..., 0] == 0].any(), "there is damage without cycles")
        require(np.isclose(line.sum(), self.damage, rtol=1e-6, atol=0), "the damage is not the sum of its time line")
        parts = [amount for name, amount in self.sums.items() if not name.endswith(_COUNTS)]
        parts += [self.worst[:, 0].sum(), self.typical[..., 0].sum()]
        require(all(part <= self.damage * (1 + 1e-6) for part in parts), "a part of the damage exceeds the whole")
        require(FIRST_SLOT_S <= self.slot_s < 1e12 and np.frexp(self.slot_s)[0] == 0.5, "slot_s is impossible")
        seen = ~np.isnan(lowest) | ~np.isnan(highest)
        in_order = (lowest > -400) & (lowest <= highest) & (highest < 2000)
        require(in_order[seen].all(), "the time line holds impossible temperatures")

    def _sort(self, cycles: Columns, each: np.ndarray, slopes: np.ndarray) -> None:
        self.sums |= {f"no {name}": 0.0 for name in TYPICAL if name not in cycles}
        missing = np.zeros(len(each))
        count, time_s, *stresses = (
            np.require(cycles.get(name, missing), float, ["C", "W"]) for name in ("count", "peak_time_s", *TYPICAL)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            log_t_on = np.log10(stresses[TYPICAL.index("t_on_s")])
        sums = self.cells, self.typical, self.slots[0]
        _sort_in(*sums, _SWING_CELL, log_t_on, time_s / self.slot_s, count, each, slopes, tuple(stresses))

    def _sum_flagged(self, flags: Columns, each: np.ndarray) -> None:
        outside = np.zeros(len(each), bool)
        for name, flag in flags.items():
            self._sum(f"outside {name}", _where(each, flag))
            outside |= flag
        self._sum("outside any", _where(each, outside))

    def _sum(self, name: str, amount: float) -> None:
        self.sums[name] = self.sums.get(name, 0.0) + amount

    def _keep_worst(self, cycles: Columns) -> None:
        least = self.worst[-1, 0] if len(self.worst) == 10 else 0.0
        chosen = np.flatnonzero((cycles["damage"] >= least) & (cycles["damage"] > 0))
        if len(chosen):
            missing = np.full(len(chosen), np.nan)
            self._rank(np.column_stack([cycles[name][chosen] if name in cycles else missing for name in WORST]))

    def _rank(self, rows: np.ndarray) -> None:
        worst = np.vstack([self.worst, rows])
        self.worst = worst[np.lexsort((worst[:, 1], -worst[:, 0]))[:10]]

    def _keep(self, cycles: Columns, always: bool) -> None:
        self._sum("rows of cycles", len(cycles["count"]))
        if self.kept is None or (self.sums["rows of cycles"] > MANY_CYCLES and not always):
            self.kept = None
            return
        self.kept += ({name: cycles[name].copy() for name in (*TYPICAL, "count") if name in cycles},)
        if len(self.kept) > 64 or sum(len(part["count"]) for part in self.kept[1:]) > MANY_CYCLES:
            self.kept = (binned(*self.kept),)


def _where(amounts: np.ndarray, flag: Any) -> float:
    """The sum of the amounts that are flagged. One flag may stand for all."""
    flagged = np.count_nonzero(flag)
    if not flagged:
        return 0.0
    return float(amounts.sum() if flagged == np.size(flag) else amounts.compress(flag).sum())


def _no_slots(count: int) -> np.ndarray:
    return np.array([np.zeros(count), np.full(count, np.nan), np.full(count, np.nan)])


@kernel
def _sort_in(
    cells: Any,
    typical: Any,
    line: Any,
    swing_cell: Any,
    log_t_on: Any,
    slot: Any,
    count: Any,
    each: Any,
    slopes: Any,
    stresses: Any,
) -> None:
    for i in range(len(each)):
        row = swing_cell[int(min(2 * stresses[0][i], len(swing_cell) - 1))]
        heating = 2 * (log_t_on[i] - _LOG_SHORTEST_S) + 1e-6
        column = int(min(heating, cells.shape[1] - 1)) if heating > 0 else 0
        cells[row, column, 0] += count[i]
        if each[i] > 0:
            cells[row, column, 1] += each[i]
            line[min(max(int(slot[i]), 0), len(line) - 1)] += each[i]
            for k in range(len(slopes)):
                cells[row, column, 2 + k] += each[i] * slopes[k, i]
            typical[row, column, 0] += each[i]
            for k in range(len(stresses)):
                if not np.isnan(stresses[k][i]):
                    typical[row, column, 1 + k] += each[i] * stresses[k][i]
