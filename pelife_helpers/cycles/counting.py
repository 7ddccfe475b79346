"""Count thermal cycles exactly and without bins, in one pass or piece by piece."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice, check_number, require
from ..stresses import Columns
from . import rainflow as rf
from .compiled import as_samples, sample_times, samples
from .heating_time import DIRECTION, INDEX, SPAN, STATE, TAIL, TIME, VALUE, WIDTH, times, waiting
from .miner import miner_sum
from .residue import Rows, append, between, by_definition, halves, joined, looped, room

METHODS = ("rainflow", "A", "B", "C", "D", "E")
RESIDUES = ("half", "repeat")
HEATING_RULES = ("weighted", "reversals")
_PIECE = 1 << 18  # samples whose cycles are summed at a time
_BLOCK = 1 << 15  # samples at a time, so that their turning points stay in the processor's cache


def count_cycles(
    temp_c: ArrayLike,
    time_s: ArrayLike | None = None,
    method: str = "rainflow",
    residue: str = "half",
    *,
    current_a: ArrayLike | None = None,
    exponent: float = 1.53,
    heating: str = "weighted",
    gate_k: float = 0.0,
) -> pd.DataFrame:
    """The cycles of a temperature profile, one a row.

    ``method`` is "rainflow" (ASTM E1049) or one of Ciappa's definitions "A" to "E", of which D needs the
    Coffin-Manson ``exponent`` (the default is that paper's). ``residue`` says what becomes of the swings that stay
    open: "half" counts each as half a cycle, and "repeat" closes them as a repeating mission does.

    Heating (``t_on_s``) runs from the end of the cold plateau to the end of the hot one. Without ``time_s`` it is not
    available. With ``current_a``, each cycle carries the highest current of its heating.
    """
    counter = CycleCounter(method, exponent, heating, gate_k)
    check_choice("residue", residue, RESIDUES)
    return _table(counter.arrays(temp_c, time_s, current_a, then=residue))


def rainflow_damage(temp_c: ArrayLike, life: Callable[[Columns], ArrayLike], residue: str = "half") -> float:
    """Miner's sum over the rainflow cycles of a profile, on two cores and without holding their table.

    ``life`` takes a dict with the swings and temperatures of some cycles and returns their cycles to failure, as
    ``fit.life`` does. There is no time here: for a law with a heating time, use ``mission_life``.
    """
    check_choice("residue", residue, RESIDUES)
    values = as_samples("temp_c", temp_c)

    def damage(cycles: Columns) -> float:
        return miner_sum(cycles["count"], life(cycles))

    def count(half: np.ndarray) -> tuple[float, np.ndarray]:
        counter, pieces = CycleCounter(), np.array_split(half, len(half) // _PIECE + 1)
        return sum(damage(counter.arrays(piece)) for piece in pieces), counter.open_points()[:, VALUE]

    try:
        with ThreadPoolExecutor(1) as thread:  # the swings do not depend on the order in which they close
            later = thread.submit(count, values[len(values) // 2 :])
            (first, first_open), (second, second_open) = count(values[: len(values) // 2]), later.result()
    except InputError:
        samples("temp_c", values)  # names a bad sample by its place in the whole
        raise
    return first + second + damage(CycleCounter().arrays(np.r_[first_open, second_open], then=residue))


class CycleCounter:
    """``count_cycles`` for a profile that arrives in pieces. The cycles do not depend on where it is cut."""

    def __init__(
        self, method: str = "rainflow", exponent: float = 1.53, heating: str = "weighted", gate_k: float = 0.0
    ) -> None:
        check_choice("heating rule", heating, HEATING_RULES)
        self.heating, self.gate_k = heating, check_number("gate_k", gate_k, at_least=0)
        self.method = {name.lower(): name for name in METHODS}.get(str(method).lower(), method)
        check_choice("counting method", self.method, METHODS)
        self.exponent = abs(check_number("exponent", exponent))
        require(self.exponent > 0, "exponent must not be 0.")
        self._latest = np.zeros(STATE)
        self._latest[[INDEX, TIME]] = -1, -np.inf
        self._held = np.zeros(WIDTH)  # the last turning point, whose plateau may yet prove longer
        self._stack, self._top = np.zeros((64, WIDTH)), 0
        self._head = np.zeros((0, WIDTH))  # A to E: the points up to the end of the first whole cycle
        self._given = (False, False)  # time, current
        self._steps = [np.inf, np.inf]  # the first and the last time step

    def feed(
        self, temp_c: ArrayLike, time_s: ArrayLike | None = None, current_a: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The cycles that this piece closes. A piece that is refused leaves the counter as it was."""
        return _table(self.arrays(temp_c, time_s, current_a))

    def finish(self, residue: str = "half") -> pd.DataFrame:
        """The cycles still open if the profile ends here. Feeding may go on afterwards."""
        check_choice("residue", residue, RESIDUES)
        return _table(self.arrays((), then=residue))

    @property
    def step_s(self) -> float:
        """How long the last sample holds: the shorter of the first and the last step."""
        return min(self._steps) if np.isfinite(self._steps[0]) else 0.0

    def arrays(self, temp_c: ArrayLike, time_s: Any = None, current_a: Any = None, then: str = "") -> Columns:
        """``feed``, and ``finish`` too if ``then`` names a residue, as plain arrays."""
        seen = int(self._latest[INDEX]) + 1
        values = samples("temp_c", temp_c, first=seen)
        time = None if time_s is None else sample_times(time_s, len(values), self._latest[TIME], seen)
        load = None if current_a is None else samples("current_a", current_a, len(values), seen)
        given = (time is not None, load is not None)
        require(given != (False, True), "current_a needs time_s.")
        require(given == self._given or not seen or not len(values), "Give the same columns with every piece.")
        if not seen and (len(values) or any(given)):
            self._given = given
        if len(values):
            self._begin(values, time, seen)
        rows = room((len(values) + self._top + 12) // (1 if then or self.method == "C" else 2))
        points, n = np.zeros((min(len(values), _BLOCK) + 1, WIDTH)), 0
        for start in range(0, len(values), _BLOCK):
            block = (None if column is None else column[start : start + _BLOCK] for column in (values, time, load))
            points[0], first = self._held, int(not self._latest[DIRECTION])
            found = rf.turning_points(*block, self._latest, points)
            self._held = points[found].copy()
            n = self._take(points[first:found], rows, n)
        if then and self._latest[DIRECTION]:
            n = self._finish(then, rows, n)
        cycles, indices = rows[0][:, :n], rows[1][:, :n]
        order = np.argsort(indices[0], kind="stable") if then and self.method != "rainflow" else slice(None)
        return self._columns(cycles[:, order], indices[:, order])

    def open_points(self) -> np.ndarray:
        """The turning points that no cycle has closed, and the latest sample."""
        held, latest = self._held.copy(), self._latest[:WIDTH].copy()
        if not self._latest[DIRECTION]:
            return latest[None][: int(latest[INDEX] >= 0)]
        if self._given[0]:
            wait = waiting(self._latest, abs(latest[VALUE] - held[VALUE]), held[TIME])
            held[[SPAN, TAIL]] += wait
            latest[[SPAN, TAIL]] = latest[TIME] - held[TIME] - wait
        return np.vstack([self._stack[: self._top], held, latest])

    def state(self) -> dict[str, Any]:
        stack = self._stack[: self._top]
        return {
            "latest": self._latest,
            "held": self._held,
            "stack": stack,
            "head": self._head,
            "given": self._given,
            "steps": self._steps,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of ``state``, after JSON has turned what is not finite into None."""
        self._latest = np.array(state["latest"], float).reshape(STATE)
        self._latest[TIME] = -np.inf if state["latest"][TIME] is None else self._latest[TIME]
        self._stack, self._head = (np.array(state[key], float).reshape(-1, WIDTH) for key in ("stack", "head"))
        self._held = np.array(state["held"], float).reshape(WIDTH)
        self._top, self._given = len(self._stack), (bool(state["given"][0]), bool(state["given"][1]))
        self._steps = [np.inf if step is None else float(step) for step in state["steps"]]

    def _begin(self, values: np.ndarray, time: np.ndarray | None, seen: int) -> None:
        if time is not None and len(time) + seen > 1:
            first, last = (np.diff(np.r_[self._latest[TIME], ends]) for ends in (time[:2], time[-2:]))
            self._steps = [self._steps[0] if seen > 1 else float(first[1 - seen]), float(last[-1])]
        if not seen:
            self._latest[VALUE], self._held[TIME] = values[0], 0 if time is None else time[0]

    def _take(self, points: np.ndarray, rows: Rows, n: int) -> int:
        """Add turning points to the open ones, and write the cycles that they close from row ``n`` on."""
        if self.method == "rainflow":
            if len(self._stack) < self._top + len(points):
                self._stack = np.vstack([self._stack[: self._top], np.zeros((self._top + 2 * len(points), WIDTH))])
            self._top, n = self._close(points, self._stack, self._top, rows, n)
            return n
        open_points = np.vstack([self._stack[: self._top], points])
        if not len(self._head) and len(open_points) > 3:  # held back, as the start may yet join the mission's end
            first = 3 if open_points[1, VALUE] < open_points[0, VALUE] else 2
            self._head, open_points = open_points[: first + 1].copy(), open_points[first:]
        last = (len(open_points) - 1) // 2 * 2 if len(self._head) else 0
        self._stack, self._top = open_points[last:], len(open_points) - last
        return append(rows, n, by_definition(open_points[: last + 1], self.method, self.exponent))

    def _finish(self, residue: str, rows: Rows, n: int) -> int:
        points = self.open_points()
        if self.method != "rainflow":
            parts = [self._head, points]
            if residue == "repeat":
                parts = [joined(points, self._head, self.step_s) if len(self._head) else looped(points, self.step_s)]
            for part in parts:
                n = append(rows, n, by_definition(part, self.method, self.exponent))
            return n
        top, n = self._close(points[-2:].copy(), points, self._top, rows, n)
        if residue == "half":
            return append(rows, n, halves(points[:top]))
        loop = looped(points[:top], self.step_s)
        stack = np.zeros_like(loop)
        _, n = self._close(loop, stack, 0, rows, n)
        lowest, highest = stack[:1], stack[1:2]  # what remains is lowest, highest, lowest
        swing = highest[:, VALUE] - lowest[:, VALUE]
        duration = stack[0, SPAN] + times(stack[1:3], np.repeat(swing, 2)).sum()
        return append(rows, n, between(lowest, highest, highest, swing, duration))

    def _close(self, points: np.ndarray, stack: np.ndarray, top: int, rows: Rows, n: int) -> tuple[int, int]:
        timed, loaded = (True if flag else None for flag in self._given)
        return rf.close_cycles(points, stack, top, *rows, n, timed, loaded)

    def _columns(self, cycles: np.ndarray, indices: np.ndarray) -> Columns:
        timed, loaded = self._given
        if not timed:
            cycles[rf.T_ON], cycles[rf.DURATION] = np.nan, np.nan
        names = ["swing_k", "temp_min_c", "temp_mean_c", "temp_max_c", "t_on_s", "duration_s", "count"]
        rows = [rf.SWING, rf.LOW, rf.MEAN, rf.HIGH, rf.T_ON, rf.DURATION, rf.COUNT]
        columns = {name: cycles[row] for name, row in zip(names, rows, strict=True)}
        columns |= {"current_a": cycles[rf.CURRENT]} if loaded else {}
        columns |= {"peak_time_s": cycles[rf.PEAK_TIME]} if timed else {}
        return columns | {"start_index": indices[0], "end_index": indices[1]}


def _table(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns, copy=False)
