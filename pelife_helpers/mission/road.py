"""What a vehicle's speed says, whichever column drives the mission: how far it went, and how long it parked."""

from dataclasses import dataclass

import numpy as np

from ..stresses import Columns

PARKED_S = 600.0  # a vehicle that stands, or is not logged, for longer than this has parked
STANDING_M_S = 0.3
ROAD_M_S = 8.0  # beside a logged load, a speed that never passes this is a lift's or a conveyor's


@dataclass
class Road:
    """Sums over the pieces of a log. A piece without a speed adds nothing."""

    distance_m: float = 0.0
    fastest_m_s: float = 0.0
    _parked_s: float = 0.0
    _standing_s: float = 0.0  # at the end, so far
    _last: tuple[float, float] | None = None  # time and speed

    @property
    def is_vehicle(self) -> bool:
        return self.fastest_m_s > ROAD_M_S

    @property
    def parked_s(self) -> float:
        return self._parked_s + (self._standing_s if self._standing_s > PARKED_S else 0.0)

    def add(self, piece: Columns) -> None:
        if "speed_m_s" not in piece:
            return
        time, speed = piece["time_s"], np.abs(piece["speed_m_s"])
        if self._last:
            time, speed = np.r_[self._last[0], time], np.r_[self._last[1], speed]
        step, idle = np.diff(time), _idle(time, speed)
        stops_s = np.bincount(np.r_[0, np.cumsum(~idle)], np.r_[self._standing_s, np.where(idle, step, 0.0)])
        self._parked_s += float(stops_s[:-1] @ (stops_s[:-1] > PARKED_S))
        self._standing_s, self._last = float(stops_s[-1]), (time[-1], speed[-1])
        self.distance_m += float(speed[:-1] @ np.where(step > PARKED_S, 0.0, step))
        self.fastest_m_s = max(self.fastest_m_s, float(speed.max()))


def parked_steps(time_s: np.ndarray, speed_m_s: np.ndarray) -> np.ndarray:
    """For each step between the rows, whether the vehicle is parked."""
    idle = _idle(time_s, np.abs(speed_m_s))
    stop = np.cumsum(~idle)
    return np.asarray(idle & (np.bincount(stop, np.where(idle, np.diff(time_s), 0.0))[stop] > PARKED_S))


def _idle(time_s: np.ndarray, speed_m_s: np.ndarray) -> np.ndarray:
    standing = speed_m_s < STANDING_M_S
    return np.asarray((standing[:-1] & standing[1:]) | (np.diff(time_s) > PARKED_S))
