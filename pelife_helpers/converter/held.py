"""A speed that is logged faster than it is measured, or that repeats a reading when one is missed.

It stands and then jumps, which would be read as coasting and a hard acceleration. So the rows that only repeat a
reading are left out, and the speed runs straight from each reading to the next.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..showing import sized
from ..stresses import Columns
from ..text import number
from .speed import COARSE_S, COARSEST_KM_H

_LONGEST_S = 10.0  # a reading that stands for longer is a steady speed
_ENOUGH_ROWS = 200_000  # of the log's start, from which its logger is judged
_LEAST_M_S = 1 / 3.6  # a single repeat between smaller changes does no harm
_ABOVE_ANY_ROUNDING_M_S = 1.1


@dataclass(frozen=True)
class _Changes:
    """Each change of the reading."""

    row: np.ndarray  # the first with the new reading
    size: np.ndarray
    stood_s: np.ndarray  # how long the old one had been there
    was_repeated: np.ndarray

    @classmethod
    def of(cls, rows: Columns) -> "_Changes":
        steps = np.diff(rows["speed_m_s"])
        row = 1 + np.flatnonzero(steps)
        since = np.r_[0, row][:-1]
        stood_s = rows["time_s"][row] - rows["time_s"][since]
        steps_s = np.diff(rows["time_s"])
        last_s, before_s = steps_s[row - 1], steps_s[np.maximum(row - 2, 0)]
        is_sampled = (
            (last_s <= COARSE_S) & (last_s < 2 * before_s) & (before_s < 2 * last_s)
        )  # not typed by its corners
        return cls(row, steps[row - 1], stood_s, (row - since > 1) & is_sampled)

    def go_on(self, least_m_s: float) -> np.ndarray:
        """Which soon follow another in the same direction, both being larger than this."""
        before = np.r_[0.0, self.size][:-1]
        is_large = np.minimum(np.abs(before), np.abs(self.size)) > least_m_s
        return np.asarray(is_large & (before * self.size > 0) & (self.stood_s <= _LONGEST_S))

    def catch_up(self, least_m_s: float) -> np.ndarray:
        """Which end a repeat in the middle of an acceleration, by about what that acceleration would have added."""
        rate = np.abs(self.size) / self.stood_s
        return np.asarray(self.was_repeated & self.go_on(least_m_s) & (rate > 0.6 * np.r_[0.0, rate][:-1]))


@dataclass(frozen=True)
class Logger:
    """What a log's start says of how its speed was taken."""

    rounding_m_s: float = math.inf  # its smallest change
    update_s: float = 0.0  # the usual time between readings, if they are held throughout
    has_repeats: bool = False
    is_too_coarse: bool = False

    @classmethod
    def of(cls, pieces: Iterable[Columns]) -> "Logger":
        rows = {"time_s": np.zeros(0), "speed_m_s": np.zeros(0)}
        for piece in pieces:
            rows = {name: np.r_[column, piece[name]][:_ENOUGH_ROWS] for name, column in rows.items()}
            if len(rows["time_s"]) == _ENOUGH_ROWS:
                break
        changes = _Changes.of(rows)
        rounding = float(np.abs(changes.size).min(initial=math.inf))
        going_on = changes.go_on(1.5 * rounding)
        held_s = changes.stood_s[going_on & changes.was_repeated]
        is_held = len(held_s) >= max(5, 0.3 * going_on.sum())
        stairs = np.sum(changes.go_on(0) & changes.was_repeated)
        return cls(
            rounding,
            float(np.median(held_s)) if is_held else 0.0,
            is_held or bool(changes.catch_up(max(1.5 * rounding, _LEAST_M_S)).any()),
            not is_held and 3.6 * rounding > COARSEST_KM_H and stairs >= 20,
        )

    @property
    def notes(self) -> list[str]:
        text = f"The speed is read about every {number(self.update_s, 2)} s. The rows that only repeat it are left out."
        return [text] if self.update_s else []

    @property
    def cautions(self) -> list[str]:
        if self.is_too_coarse:
            text = (
                f"The speed moves in steps of {number(3.6 * self.rounding_m_s, 2)} km/h, which count as accelerations. "
                "If that is rounding, the life is too short. Use a log that resolves 0.1 km/h, or the current."
            )
            return [sized(text, math.inf)]
        if self.update_s > COARSE_S:
            text = f"The speed changes only every {number(self.update_s, 2)} s, so peaks of the load are missed."
            return [sized(text, math.inf)]
        if self.has_repeats and not self.update_s:
            return [
                "The speed repeats a reading in the middle of some accelerations, and those rows are left out. If the "
                "other readings are late as well, the life is too short."
            ]
        return []

    def readings(self, pieces: Iterable[Columns]) -> Iterator[Columns]:
        """The log without its repeats. The latest rows wait for the change that may follow them."""
        if not self.has_repeats:
            yield from pieces
            return
        rows: Columns = {}
        done_s = -math.inf
        for piece in pieces:
            rows = {name: np.r_[rows.get(name, []), column] for name, column in piece.items()}
            time, until_s = rows["time_s"], rows["time_s"][-1] - _LONGEST_S
            yield from self._kept(rows, done_s, until_s)
            done_s, first = until_s, max(int(np.searchsorted(time, until_s - 3 * _LONGEST_S)) - 1, 0)
            rows = {name: column[first:] for name, column in rows.items()}
        if rows:
            yield from self._kept(rows, done_s, math.inf)

    def _kept(self, rows: Columns, after_s: float, until_s: float) -> Iterator[Columns]:
        time, changes = rows["time_s"], _Changes.of(rows)
        ramp_s = np.where(changes.catch_up(max(1.5 * self.rounding_m_s, _LEAST_M_S)), changes.stood_s, 0.0)
        if self.update_s:  # after a steady speed, the change came within the last update
            is_brief = changes.stood_s <= min(2.5 * self.update_s, _LONGEST_S)
            ramp_s = np.maximum(ramp_s, np.where(is_brief, changes.stood_s, self.update_s))
        following = np.searchsorted(changes.row, np.arange(len(time)), side="right")
        ramps_from_s = np.r_[time[changes.row] - ramp_s, math.inf][following]
        is_new = np.diff(rows["speed_m_s"], prepend=math.nan) != 0
        keep = (is_new | (time < ramps_from_s + 1e-6)) & (time > after_s) & (time <= until_s)
        if keep.any():
            yield {name: column[keep] for name, column in rows.items()}


def jumps(rows: Columns) -> int:
    """How often a held reading jumps by more than any rounding, for a caller that cannot leave rows out."""
    return int(_Changes.of(rows).catch_up(_ABOVE_ANY_ROUNDING_M_S).sum())
