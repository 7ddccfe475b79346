"""Count thermal cycles exactly and without bins, in one pass or piece by piece."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError, check_choice, check_number, require
from ..stresses import Columns
from .compiled import as_samples, sample_times, samples
from .miner import miner_sum
from .rainflow import candidates, close_cycles, turning_points
from .residue import repeated
from .second_core import SecondCore
from .state import State, restored
from .table import Job, Rules, Table
from .trace import BLOCK, TEMP

METHODS = ("rainflow", "A", "B", "C", "D", "E")
RESIDUES = ("half", "repeat")
HEATING_RULES = ("weighted", "reversals")
_PIECE = 1 << 18  # samples whose cycles are summed at a time
_WORTH_SHARING = 8 * BLOCK  # samples; a mission feeds no more at once, and has other work for the second core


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
    """The cycles of a temperature profile, one a row, with their swings, temperatures and heating times.

    Args:
        temp_c: the temperature of each sample, in °C.
        time_s: the time of each sample, in s. Without it, heating time and duration are not available.
        method: "rainflow" (ASTM E1049), or one of Ciappa's definitions "A" to "E".
        residue: "half" counts each swing that stays open as half a cycle; "repeat" closes them as a repeat would.
        current_a: the current of each sample, in A. Each cycle then carries the highest of its heating.
        exponent: that of the Coffin-Manson law, for definition D. The default is Ciappa's.
        heating: "weighted" times the heating from the end of the cold plateau to the end of the hot one, by the rule of
            docs/cycles.md; "reversals" takes the time between the cycle's two reversal points, as AQG 324 does.
        gate_k: reversals smaller than this, in K, are noise. They are not counted, and do not add to a peak.
    """
    counter = CycleCounter(method, exponent, heating, gate_k)
    check_choice("residue", residue, RESIDUES)
    return pd.DataFrame(counter.arrays(temp_c, time_s, current_a, then=residue), copy=False)


def rainflow_damage(temp_c: ArrayLike, life: Callable[[Columns], ArrayLike], residue: str = "half") -> float:
    """Miner's sum over the rainflow cycles of a profile, on two cores and without holding their table.

    ``life`` takes a dict with the swings and temperatures of some cycles and returns their cycles to failure, as
    ``fit.life`` does. There is no time here: for a law with a heating time, use ``mission_life``.

    Args:
        temp_c: the temperature of each sample, in °C.
        life: a function from cycles to their lives, in cycles.
        residue: "half" counts each swing that stays open as half a cycle; "repeat" closes them as a repeat would.
    """
    check_choice("residue", residue, RESIDUES)
    values = as_samples("temp_c", temp_c)

    def damage(cycles: Columns) -> float:
        return miner_sum(cycles["count"], life(cycles))

    def count(half: np.ndarray) -> tuple[float, np.ndarray]:
        counter, pieces = CycleCounter(), np.array_split(half, len(half) // _PIECE + 1)
        turns = (piece[candidates(piece, 0, len(piece))] for piece in pieces)
        return sum(damage(counter.arrays(piece)) for piece in turns), counter.open_temperatures()

    try:
        with ThreadPoolExecutor(1) as thread:  # the swings do not depend on the order in which they close
            later = thread.submit(count, values[len(values) // 2 :])
            (first, first_open), (second, second_open) = count(values[: len(values) // 2]), later.result()
    except InputError:
        samples("temp_c", values)  # names a bad sample by its place in the whole
        raise
    return first + second + damage(CycleCounter().arrays(np.r_[first_open, second_open], then=residue))


class CycleCounter:
    """``count_cycles`` for a profile that arrives in pieces. The cycles do not depend on where it is cut.

    Args:
        method: "rainflow" (ASTM E1049), or one of Ciappa's definitions "A" to "E".
        exponent: that of the Coffin-Manson law, for definition D. The default is Ciappa's.
        heating: the rule for the heating time, "weighted" or "reversals", as in ``count_cycles``.
        gate_k: reversals smaller than this, in K, are noise. They are not counted, and do not add to a peak.
    """

    def __init__(
        self, method: str = "rainflow", exponent: float = 1.53, heating: str = "weighted", gate_k: float = 0.0
    ) -> None:
        self.method = {name.lower(): name for name in METHODS}.get(str(method).lower(), method)
        check_choice("counting method", self.method, METHODS)
        self.exponent = abs(check_number("exponent", exponent))
        require(self.exponent > 0, "exponent must not be 0.")
        check_choice("heating rule", heating, HEATING_RULES)
        self.heating, self.gate_k = heating, check_number("gate_k", gate_k, at_least=0)
        self.durations = True  # False leaves out duration_s, which takes as long to find as the heating time
        self._state = State()

    def feed(
        self, temp_c: ArrayLike, time_s: ArrayLike | None = None, current_a: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The cycles that this piece closes. A piece that is refused leaves the counter as it was.

        Args:
            temp_c: the temperature of each sample, in °C.
            time_s: the time of each sample, in s. Give it with every piece or with none.
            current_a: the current of each sample, in A. Give it with every piece or with none.
        """
        return pd.DataFrame(self.arrays(temp_c, time_s, current_a), copy=False)

    def finish(self, residue: str = "half") -> pd.DataFrame:
        """The cycles still open if the profile ends here. Feeding may go on afterwards.

        Args:
            residue: "half" counts each open swing as half a cycle; "repeat" closes them as a repeat would.
        """
        check_choice("residue", residue, RESIDUES)
        return pd.DataFrame(self.arrays((), then=residue), copy=False)

    @property
    def step_s(self) -> float:
        """How long the last sample holds, in s: the shorter of the first and the last step."""
        return min(self._state.steps_s)

    def arrays(self, temp_c: ArrayLike, time_s: Any = None, current_a: Any = None, then: str = "") -> Columns:
        """``feed``, with a dict of arrays in place of the table.

        Args:
            temp_c: the temperature of each sample, in °C.
            time_s: the time of each sample, in s.
            current_a: the current of each sample, in A.
            then: a residue, to add the cycles of ``finish`` too.
        """
        state, seen = self._state, self._state.seen
        temp = samples("temp_c", temp_c, first=seen)
        time = None if time_s is None else sample_times(time_s, len(temp), state.latest_s, seen)
        current = None if current_a is None else samples("current_a", current_a, len(temp), seen)
        given = (time is not None, current is not None)
        require(given != (False, True), "current_a needs time_s.")
        require(given == state.given or not seen or not len(temp), "Give the same columns with every piece.")
        if not seen and (len(temp) or any(given)):
            state.given = given

        rules = Rules(self.method, self.exponent, self.heating, self.gate_k, self.durations, *state.given)
        points = len(temp) + state.height + 8
        table = Table(rules, points // 2 if self.method == "rainflow" and not then else points)
        self._count_blocks(table, temp, time, current)
        if self.method == "rainflow" and rules.has_time:
            state.largest = table.largest(state.largest)
        if then and state.direction:
            if self.method == "rainflow":
                self._finish_rainflow(table, then)
            else:
                self._finish_by_definition(table, then)
        return table.columns(by_start=bool(then) and self.method != "rainflow")

    def open_temperatures(self) -> np.ndarray:
        """The turning points that no cycle has closed, and the furthest that the last leg has got, in °C."""
        return self._state.samples[TEMP, self._state.open_points()]

    def state(self) -> dict[str, Any]:
        """All that the counter has to remember, for saving as JSON."""
        return self._state.to_dict()

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a saved state, which is refused if it is damaged. The counter needs the settings that it had.

        Args:
            state: what ``state`` returned, in this release or an earlier one.
        """
        self._state = restored(state, self.method == "rainflow")

    def _count_blocks(self, table: Table, temp: Any, time: np.ndarray | None, current: np.ndarray | None) -> None:
        """Count up to the end of each block of the log, and thin the trace there."""
        state, start = self._state, 0
        is_shared = time is not None and len(temp) > _WORTH_SHARING
        with SecondCore() as second_core:
            while start < len(temp):
                block = slice(start, start + BLOCK - state.seen % BLOCK)
                job = self._count(table, *(None if row is None else row[block] for row in (temp, time, current)))
                free, start = state.trace.samples, block.stop
                if job and is_shared and start < len(temp):
                    free = second_core.run(job, free)
                elif job:
                    job()
                if state.seen % BLOCK == 0:
                    state.thin(into=free)

    def _count(self, table: Table, temp: Any, time: np.ndarray | None, current: np.ndarray | None) -> Job | None:
        """Take samples that lie within one block, and write the cycles that they close, but for any job returned."""
        state, start, job = self._state, self._state.trace.size, None
        state.append(temp, time, current)
        trace = state.trace.samples
        points = turning_points(trace[TEMP], candidates(trace[TEMP], start, state.trace.size), self.gate_k, state.leg)
        if state.unclosed:
            points, state.height, state.unclosed = np.r_[state.stack[state.height - 1], points], state.height - 1, False
        state.make_room(len(points))
        if self.method == "rainflow":
            starts, ends, state.height, untouched = close_cycles(trace[TEMP], points, state.stack, state.height)
            around = slice(state.stack[untouched - 1] if untouched else 0, state.trace.size)
            job = table.begin_closed(trace, starts, ends, around)
        else:
            untouched = self._take_by_definition(table, points)
        state.thinned = min(state.thinned, untouched)
        return job

    def _take_by_definition(self, table: Table, new: np.ndarray) -> int:
        """Write the cycles up to the last minimum, and return how much of the stack stays as it was.

        The points up to the end of the first whole cycle are held back, as the start may yet join the mission's end.
        """
        state, trace = self._state, self._state.trace.samples
        points = np.r_[state.stack[state.head : state.height], new]
        if not state.head and len(points) > 3:
            state.head = 4 if trace[TEMP, points[1]] < trace[TEMP, points[0]] else 3
            state.stack[: state.head], points = points[: state.head], points[state.head - 1 :]
        last = (len(points) - 1) // 2 * 2 if state.head else 0
        table.add_by_definition(trace, points[: last + 1])
        state.height = state.head + len(points) - last
        state.stack[state.head : state.height] = points[last:]
        return state.head

    def _finish_rainflow(self, table: Table, residue: str) -> None:
        trace, points = self._state.samples, self._state.open_points()
        starts, ends, height, _ = close_cycles(trace[TEMP], points[-2:].copy(), points, len(points) - 2)
        table.add_closed(trace, starts, ends)
        points = points[:height]
        if residue == "half":
            table.add_halves(trace, points, table.largest(self._state.largest))
            return
        rounds, loop = self._loop(trace, points)
        starts, ends, _, _ = close_cycles(rounds[TEMP], loop, stack := np.empty_like(loop), 0)
        table.add_closed(rounds, np.r_[starts, stack[0]], np.r_[ends, stack[1]])  # lowest, highest, lowest remain

    def _finish_by_definition(self, table: Table, residue: str) -> None:
        trace, points = self._state.samples, self._state.open_points()
        head, tail = points[: self._state.head], points[self._state.head :]
        if residue == "half":
            table.add_by_definition(trace, head)
            table.add_by_definition(trace, tail)
        elif len(head):
            rounds = repeated(trace, self.step_s, 2)
            table.add_by_definition(rounds, self._turns(rounds, np.r_[tail, head + trace.shape[1]]))
        else:
            table.add_by_definition(*self._loop(trace, points))

    def _loop(self, trace: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples of a mission that repeats, and the turning points of one round, from lowest to lowest.

        The rounds on either side hold the heating and the cooling that reach over its ends.
        """
        rounds, size = repeated(trace, self.step_s, 4), trace.shape[1]
        temp = trace[TEMP, points]
        lowest = len(points) - 1 - np.argmin(temp[::-1])
        return rounds, self._turns(rounds, np.r_[points[lowest:], points[: lowest + 1] + size] + size)

    def _turns(self, rounds: np.ndarray, points: np.ndarray) -> np.ndarray:
        """These points, without those that stopped turning when the mission's end was joined to its start."""
        leg = np.array([0, points[0], points[0]])
        return np.r_[turning_points(rounds[TEMP], points, self.gate_k, leg), leg[1]]
