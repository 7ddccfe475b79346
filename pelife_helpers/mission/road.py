"""What a vehicle's speed says, whichever column drives the mission: how far it went, and how long it parked."""

from dataclasses import dataclass

import numpy as np

from ..constants import HOURS_PER_YEAR
from ..converter.settings import Converter
from ..stresses import Columns

PARKED_S = 600.0  # a vehicle that stands without load, or is not logged, for longer than this has parked
STANDING_M_S = 0.3
# Beside a logged load, a speed is a road vehicle's if it covers this share of its way faster than a lift would
_ROAD_M_S, _ROAD_SHARE = 8.0, 0.1
_IDLE_SHARE, _IDLE_W = 0.05, 5.0  # of the rated current, and a loss: up to these, a logged load is a sensor's offset


def logged_hours(hours_per_year: float, running_share: float) -> float:
    """The hours of log, parking included, that hold these hours under load. A year has room for no more than itself."""
    return min(hours_per_year / running_share, max(hours_per_year, HOURS_PER_YEAR))


@dataclass
class Road:
    """Sums over the pieces of a log. A piece without a speed adds nothing."""

    loads: dict[str, float]  # the logged load that drives the mission, if one does, and up to what it is idle
    distance_m: float = 0.0
    _fast_m: float = 0.0
    _parked_s: float = 0.0
    _standing_s: float = 0.0  # at the end, so far
    _last: Columns | None = None

    @classmethod
    def of(cls, signal: str, converter: Converter) -> "Road":
        idle = {"current_a": _IDLE_SHARE * converter.device.rated_current_a, "power_w": _IDLE_W}
        return cls({signal: idle[signal]} if signal in idle else {})

    @property
    def is_vehicle(self) -> bool:
        return self._fast_m > _ROAD_SHARE * self.distance_m

    @property
    def parked_s(self) -> float:
        return self._parked_s + (self._standing_s if self._standing_s > PARKED_S else 0.0)

    def add(self, piece: Columns) -> None:
        if "speed_m_s" not in piece:
            return
        rows = {name: piece[name] for name in ("time_s", "speed_m_s", *self.loads)}
        if self._last:
            rows = {name: np.r_[self._last[name], column] for name, column in rows.items()}
        self._last = {name: column[-1:].copy() for name, column in rows.items()}
        step, speed, idle = np.diff(rows["time_s"]), np.abs(rows["speed_m_s"][:-1]), self._idle(rows)
        stops_s = np.bincount(np.r_[0, np.cumsum(~idle)], np.r_[self._standing_s, np.where(idle, step, 0.0)])
        self._parked_s += float(stops_s[:-1] @ (stops_s[:-1] > PARKED_S))
        self._standing_s = float(stops_s[-1])
        covered_m = np.where(idle, 0.0, speed * step)
        self.distance_m += float(covered_m.sum())
        self._fast_m += float(covered_m @ (speed > _ROAD_M_S))

    def parked_steps(self, rows: Columns) -> np.ndarray:
        """For each step between these rows, whether the vehicle is parked."""
        idle, step = self._idle(rows), np.diff(rows["time_s"])
        stop = np.cumsum(~idle)
        return np.asarray(idle & (np.bincount(stop, np.where(idle, step, 0.0))[stop] > PARKED_S))

    def _idle(self, rows: Columns) -> np.ndarray:
        standing = np.abs(rows["speed_m_s"]) < STANDING_M_S
        idle = (standing[:-1] & standing[1:]) | (np.diff(rows["time_s"]) > PARKED_S)
        for name, most in self.loads.items():
            idle &= np.abs(rows[name][:-1]) <= most
        return np.asarray(idle)
