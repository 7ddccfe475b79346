"""A trip and the parking after it, as rows in which the coolant warms up and cools down."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import require
from ..stresses import Columns
from ..text import number
from .road import PARKED_S, Road

BRAKING_M_S2 = 1.0  # from and to rest, where a log stops or starts in motion
_AFTER_A_SWITCH_S = 0.5 * 1.25 ** np.arange(80)  # the times of the rows that are added to a long step
_LONG_STEP_S = 60.0  # a vehicle's speed is a ramp over any shorter step, and needs no rows in it
_LOADS = ("power_w", "current_a", "speed_m_s", "output_w")


@dataclass(frozen=True, eq=False)
class Round:
    """From the start of one trip, at time 0, to the start of the next."""

    rows: Columns  # their coolant_c is as given or logged
    from_zero_c: np.ndarray  # the coolant at each row, if the ambient is 0 °C
    coldness: np.ndarray  # how much of the ambient adds to that: 1 after a long parking, and 0 when warm
    trip_s: float
    running_s: float  # that without any parking within the trip
    period_s: float
    cool_down_s: float
    restarts: np.ndarray  # the rows at which a parking ends
    thermostat_c: float
    by_air: bool = False  # then the coolant is never below the ambient

    @property
    def parked_s(self) -> float:
        return self.period_s - self.trip_s

    def rows_at(self, ambient_c: float, signal: str) -> Columns:
        rows = self.rows | {"coolant_c": self._coolant_c(slice(None), ambient_c)}
        if signal == "temp_c":
            rows["temp_c"] = rows["temp_c"] + rows["coolant_c"] - self.rows["coolant_c"]
        return rows

    def warmth_left(self, ambient_c: np.ndarray, parked_s: np.ndarray) -> np.ndarray:
        """By how many K the coolant is still above the ambient, so long after the trip."""
        end = np.searchsorted(self.rows["time_s"], self.trip_s)
        rise = self._coolant_c(end, ambient_c) - ambient_c
        return np.asarray(rise * np.exp(-parked_s / self.cool_down_s))

    def is_restart(self, cycles: Columns, temp_c: np.ndarray) -> np.ndarray:
        """Which cycles reach down to the end of a parking."""
        found = np.zeros(len(cycles["count"]), bool)
        for row in self.restarts:
            found |= (np.abs(cycles["temp_min_c"] - temp_c[row]) < 2) & (cycles["duration_s"] > PARKED_S)
        return found

    def _coolant_c(self, rows: Any, ambient_c: Any) -> Any:
        """A start that is warmer than the logged one does not carry the coolant past its thermostat."""
        coolant_c = self.from_zero_c[rows] + self.coldness[rows] * ambient_c
        hotter_k = np.maximum(ambient_c - self.thermostat_c, 0)
        coolant_c = np.minimum(coolant_c, self.thermostat_c + self.coldness[rows] * hotter_k)
        return np.maximum(coolant_c, ambient_c) if self.by_air else coolant_c


def one_round(trip: Columns, signal: str, road: Road, period_s: float, warm_up_s: float, cool_down_s: float) -> Round:
    """``trip`` has the column coolant_c, which the coolant goes towards, and a vehicle's has its speed."""
    require(len(trip["time_s"]) > 1, "A trip needs at least two rows.")
    trip = {name: column for name, column in trip.items() if name not in ("ambient_c", "sink_c")}
    trip = _with_its_end(trip | {"time_s": trip["time_s"] - trip["time_s"][0]}, signal)
    highest_c = thermostat_c(trip["time_s"], trip["coolant_c"], warm_up_s)
    trip_s = float(trip["time_s"][-1])
    require(
        trip_s <= period_s * (1 + 1e-9),
        f"The trip lasts {number(trip_s / 3600)} h, so trips_per_day can be at most "
        f"{np.floor(1e3 * 86400 / trip_s) / 1e3:g}. A log of many trips with their parking belongs in mission_life.",
    )
    # The first row comes again, as the start of the next trip
    kept = len(trip["time_s"]) - int(trip_s >= period_s * (1 - 1e-9))
    rows = {name: np.r_[column[:kept], column[0]] for name, column in trip.items()}
    rows["time_s"][-1] = period_s
    parked = np.zeros(kept, bool)
    if "speed_m_s" in rows:
        parked[:-1] = road.parked_steps({name: column[:-1] for name, column in rows.items()})
    parked[-1] = kept == len(trip["time_s"])
    running_s = float(np.diff(rows["time_s"]) @ ~parked)
    rows, parked = _refined(rows, parked, signal)
    warm_up_s, cool_down_s = max(warm_up_s, 1e-9), max(cool_down_s, 1e-9)
    coolant = partial(_coolant, rows["time_s"], parked, warm_up_s, cool_down_s)
    from_zero_c, coldness = coolant(rows["coolant_c"]), 1 - coolant(np.ones(len(parked) + 1))
    restarts = 1 + np.flatnonzero(parked & ~np.r_[parked[1:], False])
    return Round(
        rows, from_zero_c, coldness, min(trip_s, period_s), running_s, period_s, cool_down_s, restarts, highest_c
    )


def thermostat_c(time_s: np.ndarray, coolant_c: np.ndarray, warm_up_s: float) -> float:
    """A logged coolant's highest, or what it is heading for if it still rises over the last fifth of its log."""
    span_s = np.ptp(time_s) / 5
    rise_k = coolant_c[-1] - np.interp(time_s[-1] - span_s, time_s, coolant_c)
    return float(max(coolant_c.max(), coolant_c[-1] + warm_up_s * rise_k / span_s))


def _with_its_end(trip: Columns, signal: str) -> Columns:
    """The trip up to the row at which its load stops. As in a mission, a last row unlike the first holds for a step."""
    time = trip["time_s"]
    if signal in ("speed_m_s", "temp_c") or trip[signal][-1] == trip[signal][0]:
        return trip
    step_s = min(time[1] - time[0], time[-1] - time[-2])
    return {name: np.r_[column, column[-1]] for name, column in trip.items()} | {
        "time_s": np.r_[time, time[-1] + step_s]
    }


def _refined(rows: Columns, parked: np.ndarray, signal: str) -> tuple[Columns, np.ndarray]:
    """More rows in the long steps. A row holds until the next, and a parked step has no load unless it is logged."""
    time = rows["time_s"]
    step, added = np.diff(time), [time]
    is_long = step > (_LONG_STEP_S if signal == "speed_m_s" else 10.0)
    for index in np.flatnonzero(is_long):
        offsets = _AFTER_A_SWITCH_S[0.9 * step[index] > _AFTER_A_SWITCH_S]
        added.append(time[index] + offsets)
        if signal == "speed_m_s" and parked[index]:
            added.append(time[index + 1] - offsets[offsets < min(_LONG_STEP_S, 0.05 * step[index])])
    fine = np.unique(np.concatenate(added))
    before = np.searchsorted(time, fine, side="right") - 1
    refined = {name: column[before] for name, column in rows.items()} | {"time_s": fine}
    off = np.r_[parked, False][before]
    if signal == "temp_c":
        logged = np.interp(fine, time, rows["temp_c"])
        refined["temp_c"] = np.where(off & (fine > time[before]), refined["coolant_c"], logged)
    unloaded = off if signal == "speed_m_s" else off & (before == len(step) - 1)
    for name in _LOADS:
        if name in rows:
            refined[name] = np.where(unloaded, 0.0, refined[name])
    if signal == "speed_m_s":
        speed, after = np.abs(rows[signal]), np.minimum(before + 1, len(time) - 1)
        stopping = speed[before] - BRAKING_M_S2 * (fine - time[before])
        starting = speed[after] - BRAKING_M_S2 * (time[after] - fine)
        refined[signal] = np.where(off, np.maximum(np.maximum(stopping, starting), 0), refined[signal])
    return refined, off[:-1]


def _coolant(
    time_s: np.ndarray, parked: np.ndarray, warm_up_s: float, cool_down_s: float, given_c: np.ndarray
) -> np.ndarray:
    """The coolant of a round that repeats at an ambient of 0 °C.

    Parked, it fades with ``cool_down_s``. On the way it is as given, plus its difference from that at the start,
    which fades with ``warm_up_s``. So a coolant that was logged as it warmed up does not warm up a second time.
    """
    decay = np.r_[0.0, np.cumsum(np.diff(time_s) / np.where(parked, cool_down_s, warm_up_s))]
    switches = np.r_[0, 1 + np.flatnonzero(parked[1:] != parked[:-1]), len(parked)]
    coolant = np.zeros(len(time_s))
    for start, end in pairwise(switches):  # from a start at the ambient
        part = slice(start, end + 1)
        goal, tau_s = (np.zeros(1), cool_down_s) if parked[start] else (given_c[part], warm_up_s)
        coolant[part] = goal + (coolant[start] - goal[0]) * np.exp(-(time_s[part] - time_s[start]) / tau_s)
    return np.asarray(coolant + coolant[-1] / -np.expm1(-decay[-1]) * np.exp(-decay))
