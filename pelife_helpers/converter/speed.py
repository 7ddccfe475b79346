"""A speed log of any rate and rounding, as the one row a second from which a vehicle's load is computed.

A second is used from the row that completes it, so nothing is held back and the pieces of a log do not matter.
"""

import numpy as np

from ..cycles.compiled import kernel
from ..stresses import Columns

_FINE_KM_H = 0.21  # a speed that resolves this is taken as it is
COARSEST_KM_H = 2.1  # a larger step is no rounding, but a profile that was typed in
COARSE_S = 1.501  # rows that are further apart miss accelerations
SLOW_ROW_S = 0.75  # a row that comes so long after the last is a second of its own
_DENSEST_S = 0.019  # closer rows add nothing to a mean
_WIDER = 0.25  # steps between rows for each km/h; chosen so that the standard drive cycles keep their life
_WINDOW = np.linspace(-1, 1, 49)[1::2]

_COLUMNS = (
    *("time_s", "speed_m_s", "grade", "dc_voltage_v", "switching_hz"),
    *("modulation", "power_factor", "frequency_hz", "motor_rpm"),
)
_TIME, _SPEED, _ROLE, _ROUNDING = 0, 1, len(_COLUMNS), len(_COLUMNS) + 1  # rows of a table of samples
_DROPPED, _KEPT, _BEFORE_A_GAP, _WHOLE = range(4)  # the roles of a sample
_START, _SMALLEST, _HAS_STOOD = range(3)  # the state begins with these; the latest samples follow
_REMEMBERED = 256  # samples, which span 4.8 s or more
STATE = 3 + (_ROUNDING + 1) * _REMEMBERED


def by_second(rows: Columns, state: np.ndarray) -> tuple[Columns, np.ndarray]:
    """The log's rows at whole seconds, and which step between those serves each step of ``rows``. Moves ``state`` on.

    That is the last complete one. A rounded speed needs the rows after it as well, so it is a second later.
    """
    table = _after_the_latest(rows, state)
    _mark(table, state, _REMEMBERED)
    role = table[_ROLE]
    latest = table[:, np.r_[np.flatnonzero(role[:-1])[1 - _REMEMBERED :], -1]]
    latest[_TIME] -= latest[_TIME, -1]
    state[3:] = latest.ravel()

    kept, whole = table[: _SPEED + 1, role != _DROPPED], table[:, role >= _BEFORE_A_GAP]
    reached = np.cumsum(role >= _BEFORE_A_GAP) - 1 - (role == _BEFORE_A_GAP)  # no row knows of the gap after it
    reached = reached[_REMEMBERED:]
    waits = (whole[_ROUNDING] > 0) & (np.diff(whole[_TIME], prepend=-np.inf) <= COARSE_S)
    which = np.flatnonzero(waits[:-1] & (np.diff(whole[_TIME]) <= COARSE_S))
    whole[_SPEED, which] = _unrounded(whole, which, kept)
    serving = reached - 1 - waits[reached]
    first = serving[0] if len(serving) else 0
    seconds = {name: whole[index, first:] for index, name in enumerate(_COLUMNS) if name in rows}
    return seconds, serving - first


def rounding_km_h(state: np.ndarray) -> float:
    """To what the speed has been rounded so far; 0 if it has not been."""
    return float(state[-1])


def _after_the_latest(rows: Columns, state: np.ndarray) -> np.ndarray:
    """The samples that the state remembers, the last of which is the first of ``rows``, and then the other rows."""
    table = np.zeros((_ROUNDING + 1, _REMEMBERED + len(rows["time_s"]) - 1))
    latest = state[3:].reshape(-1, _REMEMBERED)
    is_first = not latest.any()
    for index, name in enumerate(_COLUMNS):
        if name in rows:
            table[index, _REMEMBERED:] = rows[name][1:]
            if is_first:
                latest[index] = rows[name][0]
    if is_first:  # the log is taken to have been steady before
        state[_START], latest[_TIME], latest[_ROLE] = rows["time_s"][0], np.arange(1 - _REMEMBERED, 1), _WHOLE
    table[:, :_REMEMBERED] = latest
    table[_TIME, :_REMEMBERED] += rows["time_s"][0]
    table[_SPEED] = np.abs(table[_SPEED])
    return table


@kernel
def _mark(table: np.ndarray, state: np.ndarray, first: int) -> None:
    """Give each new sample its role, and the rounding in km/h that the log has shown up to there.

    That is its smallest change of speed, once a reading in motion has come twice in a row.
    """
    time, speed, role = table[_TIME], table[_SPEED], table[_ROLE]
    last_kept = last_whole = time[0]
    for i in range(1, len(time)):
        if i >= first:
            step, change = time[i] - time[i - 1], 3.6 * abs(speed[i] - speed[i - 1])
            if change > 1e-9 and (change < state[_SMALLEST] or state[_SMALLEST] == 0):
                state[_SMALLEST] = change
            if change == 0 and speed[i] > 0:
                state[_HAS_STOOD] = 1
            if state[_HAS_STOOD] and _FINE_KM_H < state[_SMALLEST] < COARSEST_KM_H:
                table[_ROUNDING, i] = state[_SMALLEST]
            if step > COARSE_S:
                role[i - 1] = max(role[i - 1], _BEFORE_A_GAP)
            due = state[_START] + np.ceil(last_whole - state[_START] + 0.499)
            if step >= SLOW_ROW_S or time[i] + 0.499 * step >= due:
                role[i] = _WHOLE
            elif time[i] - last_kept >= _DENSEST_S:
                role[i] = _KEPT
        if role[i] != _DROPPED:
            last_kept = time[i]
        if role[i] == _WHOLE:
            last_whole = time[i]


def _unrounded(whole: np.ndarray, which: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The speed at these whole seconds: its mean from one step of the rounding before to one after.

    The window is wider where rows are few, and ends at the next second. The result rounds to the reading; 0 stays 0.
    """
    time, reading, km_h = whole[_TIME, which], whole[_SPEED, which], whole[_ROUNDING, which]
    room = np.minimum(time - whole[_TIME, which - 1], whole[_TIME, which + 1] - time)
    before, after = np.interp([time - room / 2, time + room / 2], kept[_TIME], kept[_SPEED])
    passing_s = room * km_h / np.maximum(3.6 * np.abs(after - before), 1e-9)
    step = time - kept[_TIME, np.searchsorted(kept[_TIME], time) - 1]
    reach = np.minimum(passing_s + _WIDER * km_h * step, room)
    mean = np.interp(time[:, None] + reach[:, None] * _WINDOW, kept[_TIME], kept[_SPEED]).mean(axis=1)
    return np.where(reading > 0, np.clip(mean, reading - km_h / 7.2, reading + km_h / 7.2), 0.0)
