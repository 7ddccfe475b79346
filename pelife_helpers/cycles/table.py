"""The table of cycles: from their turning points to swings, temperatures, times and currents."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..stresses import Columns
from . import definitions
from .compiled import kernel
from .heating_time import heating_times, timed
from .rainflow import without_noise
from .residue import LOGGED_TIME, time_halves
from .trace import INDEX, INNER, LOAD, TEMP, TIME

NAMES = (
    *("swing_k", "temp_min_c", "temp_mean_c", "temp_max_c"),
    *("t_on_s", "duration_s", "count", "current_a", "peak_time_s"),
)
SWING, LOW, MEAN, HIGH, T_ON, DURATION, COUNT, CURRENT, PEAK_TIME = range(len(NAMES))
Job = Callable[[], None]


@dataclass
class Rules:
    """How a log is counted, and what it has beside its temperature."""

    method: str
    exponent: float
    heating: str
    gate_k: float
    durations: bool
    has_time: bool = False
    has_current: bool = False


class Table:
    """Room for so many cycles, of which what is never written takes no memory.

    Points are positions in the ``samples`` of a trace.
    """

    def __init__(self, rules: Rules, room: int) -> None:
        self.rules, self.size = rules, 0
        self._values, self._indices = np.empty((len(NAMES), room)), np.empty((2, room), np.int64)

    def add_closed(self, samples: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
        """Rainflow cycles, each between two points, in the order of their closing."""
        self.begin_closed(samples, starts, ends, slice(0, None))()

    def begin_closed(self, samples: np.ndarray, starts: np.ndarray, ends: np.ndarray, around: slice) -> Job:
        """``add_closed`` but for the times, which the returned job adds. It reads only the samples ``around`` them."""
        rows, peaks, valleys = self._add(samples, starts, ends, 1.0)
        if self.rules.has_time:
            _note_closed(samples[INNER], valleys, rows[SWING])
        return partial(self._complete, rows, samples[:INDEX, around], peaks, valleys, around.start)

    def add_halves(self, samples: np.ndarray, points: np.ndarray, largest: np.ndarray) -> None:
        """Each leg of the rainflow residue as half a cycle. ``largest`` is the row of the largest closed cycle."""
        rows, peaks, valleys = self._add(samples, points[:-1], points[1:], 0.5)
        if self.rules.has_time:
            cooled = np.array([largest[SWING], largest[DURATION] - largest[T_ON], 0.0])
            heating, current = time_halves(samples, points, 1, largest[[SWING, T_ON, CURRENT]])
            cooling, _ = time_halves(samples, points, -1, cooled)
            rows[T_ON], rows[CURRENT] = heating, np.nan_to_num(current, nan=samples[LOAD].max())
            rows[DURATION] = 2 * np.nanmean([heating, cooling], axis=0)
        self._apply_options(rows, samples, peaks, valleys)

    def add_by_definition(self, samples: np.ndarray, points: np.ndarray) -> None:
        """The cycles from each minimum to the next. An edge before the first or after the last is half a cycle.

        Definition C counts every edge as a whole cycle. So damage by C is damage by A plus damage by B on any profile.
        """
        if len(points) < 2:
            return
        method, start = self.rules.method, self.size
        edges, peaks, valleys = self._add(samples, points[:-1], points[1:], 1.0)
        if self.rules.has_time:
            self._time_edges(edges, samples, points)
        if self.rules.gate_k:
            self._remove_noise(edges, samples, peaks, valleys)
        if method == "C":
            return
        rises = np.flatnonzero(peaks[:-1] == points[1:-1])  # those that a fall follows
        alone = np.ones(len(peaks), bool)
        alone[rises], alone[rises + 1] = False, False
        edges[COUNT, alone] = 0.5
        swing = definitions.swing(method, edges[SWING, rises], edges[SWING, rises + 1], self.rules.exponent)
        high = edges[HIGH, rises]
        edges[SWING, rises], edges[LOW, rises], edges[MEAN, rises] = swing, high - swing, high - swing / 2
        if self.rules.has_time:
            own = edges[DURATION]
            beside = np.r_[own[1:], own[-2:][0]]  # the next edge, or for the last the one before it
            edges[DURATION] = own + beside
        indices = self._indices[:, start : self.size]
        indices[1, rises] = indices[1, rises + 1]
        kept = np.union1d(rises, np.flatnonzero(alone))
        edges[:, : len(kept)], indices[:, : len(kept)] = edges[:, kept], indices[:, kept]
        self.size = start + len(kept)

    def largest(self, before: np.ndarray) -> np.ndarray:
        """The row of the largest swing, unless the row ``before`` has one as large."""
        swings = self._values[SWING, : self.size]
        if not self.size or swings.max() <= before[SWING]:
            return before
        columns, row = self.columns(), swings.argmax()
        return np.array([columns[name][row] if name in columns else 0.0 for name in NAMES])

    def columns(self, by_start: bool = False) -> Columns:
        values, indices = self._values[:, : self.size], self._indices[:, : self.size]
        if by_start:
            order = np.argsort(indices[0], kind="stable")
            values, indices = values[:, order], indices[:, order]
        columns = dict(zip(NAMES, values, strict=True))
        if not self.rules.has_current:
            del columns["current_a"]
        if not self.rules.durations:
            del columns["duration_s"]
        if not self.rules.has_time:
            del columns["peak_time_s"]
            values[T_ON], values[DURATION] = np.nan, np.nan
        return columns | {"start_index": indices[0], "end_index": indices[1]}

    def _add(self, samples: np.ndarray, starts: np.ndarray, ends: np.ndarray, count: float) -> tuple[np.ndarray, ...]:
        """New rows without their times, and the peak and the valley of each."""
        first, self.size = self.size, self.size + len(starts)
        peaks, valleys = _describe(samples, starts, ends, count, self._values, self._indices, first)
        if self.rules.has_time:
            logged = samples[TIME] if len(samples) <= LOGGED_TIME else samples[LOGGED_TIME]
            self._values[PEAK_TIME, first : self.size] = logged.take(peaks)
        return self._values[:, first : self.size], peaks, valleys

    def _complete(self, rows: np.ndarray, part: np.ndarray, peaks: Any, valleys: Any, offset: int) -> None:
        if not len(peaks) or not (self.rules.has_time or self.rules.gate_k):
            return
        peaks, valleys = peaks - offset, valleys - offset
        is_weighted = self.rules.heating == "weighted"
        if self.rules.has_time and (is_weighted or self.rules.has_current):
            currents = rows[CURRENT] if self.rules.has_current else None
            heating_times(*part, peaks, rows[LOW], None, rows[T_ON], currents)
            if is_weighted and self.rules.durations:
                heating_times(*part, valleys, rows[HIGH], None, rows[DURATION], None)
                rows[DURATION] += rows[T_ON]
        self._apply_options(rows, part, peaks, valleys)

    def _apply_options(self, rows: np.ndarray, samples: np.ndarray, peaks: np.ndarray, valleys: np.ndarray) -> None:
        if self.rules.has_time and self.rules.heating == "reversals":
            rows[T_ON] = np.abs(samples[TIME, peaks] - samples[TIME, valleys])
            rows[DURATION] = 2 * rows[T_ON]
        if self.rules.gate_k:
            self._remove_noise(rows, samples, peaks, valleys)

    def _remove_noise(self, rows: np.ndarray, samples: np.ndarray, peaks: np.ndarray, valleys: np.ndarray) -> None:
        low, high = (without_noise(samples[TEMP], points, self.rules.gate_k) for points in (valleys, peaks))
        rows[LOW], rows[HIGH], rows[SWING], rows[MEAN] = low, high, high - low, (low + high) / 2

    def _time_edges(self, edges: np.ndarray, samples: np.ndarray, points: np.ndarray) -> None:
        """A fall is heated by the rise before it, or at the log's start by the one after it."""
        temp = samples[TEMP, points]
        edges[DURATION] = np.diff(samples[TIME, points])
        rises = np.flatnonzero(np.diff(temp) > 0)
        if not len(rises):
            edges[T_ON], edges[CURRENT] = np.nan, samples[LOAD].max()
            return
        found = timed(samples, points[rises + 1], temp[rises], np.r_[points, points[-1]][rises + 2])
        if self.rules.heating == "reversals":
            found[0] = edges[DURATION, rises]
        heated_by = np.maximum(np.arange(len(points) - 1) - rises[0], 0) // 2
        edges[T_ON], edges[CURRENT] = found[:, heated_by]


@kernel
def _note_closed(inner: Any, valleys: Any, swings: Any) -> None:
    for k in range(len(valleys)):
        inner[np.uint64(valleys[k])] += swings[k] ** 4


@kernel
def _describe(
    samples: Any, starts: Any, ends: Any, count: float, values: Any, indices: Any, first: int
) -> tuple[Any, Any]:
    temp, index = samples[TEMP], samples[INDEX]
    peaks, valleys = np.empty_like(starts), np.empty_like(starts)
    lows, highs = values[LOW, first:], values[HIGH, first:]
    start_indices, end_indices = indices[0, first:], indices[1, first:]
    for k in range(len(starts)):
        start, end = np.uint64(starts[k]), np.uint64(ends[k])
        lows[k], highs[k] = min(temp[start], temp[end]), max(temp[start], temp[end])
        start_indices[k], end_indices[k] = index[start], index[end]
        peaks[k] = starts[k] if temp[start] > temp[end] else ends[k]
    swings, means, counts = values[SWING, first:], values[MEAN, first:], values[COUNT, first:]
    for k in range(len(starts)):
        swings[k], means[k], counts[k] = highs[k] - lows[k], (lows[k] + highs[k]) / 2, count
        valleys[k] = starts[k] + ends[k] - peaks[k]
    return peaks, valleys
