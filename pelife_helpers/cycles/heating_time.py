"""How long the temperature takes from one turning point to the next, which becomes a cycle's heating time.

The laws raise that time to a power, so it must not jump with a little noise or drift. Every rule here is gradual.

A point's leg runs from leaving the point before to leaving this one: a plateau belongs to the leg that arrives at it.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from .compiled import kernel

# Columns of a point. SPAN is its leg's whole time, and LOAD the highest load on it. Where cycles have closed inside
# the leg, DIP is the deepest, TAIL the time since the last one about as deep, and TWIN that cycle's opposite leg.
# LEAD is the time until the leg was last back at its start.
VALUE, INDEX, TIME, SPAN, TAIL, LEAD, DIP, LOAD, TWIN_TIME, TWIN_LOAD = range(10)
WIDTH = 10
# The scanner's state: the latest sample as a point, the direction into it, its own load, and when the open leg passed
# each distance from its start in RUNGS
DIRECTION, LATEST_LOAD, PASSED = range(WIDTH, WIDTH + 3)
RUNGS = 2.0 ** (np.arange(-8, 24) / 2)  # in K; a swing under 0.9 K has no plateau worth finding
STATE = PASSED + len(RUNGS)

inlined = partial(kernel, inline="always")  # a call would count references to each array


@kernel
def ramp(value: Any, start: float, end: float) -> Any:
    return min(max((value - start) * (1 / (end - start)), 0.0), 1.0)


@kernel
def remembered(dip: Any, swing: Any) -> Any:
    """How much of the time before a dip still counts: all if it is under 30 % of the swing, and none from 60 %."""
    return 1 - ramp(dip / swing, 0.3, 0.6)


@kernel
def leg_time(span: Any, tail: Any, lead: Any, dip: Any, swing: Any) -> Any:
    return min(tail + remembered(dip, swing) * (span - tail), span - lead)


@kernel
def times(points: Any, swing: Any) -> Any:
    """The time of the leg into each point, as a leg of this swing."""
    found = np.empty(len(swing))
    for k in range(len(swing)):
        found[k] = leg_time(points[k, SPAN], points[k, TAIL], points[k, LEAD], points[k, DIP], swing[k])
    return found


@kernel
def time_legs(values: Any, time: Any, load: Any, turns: Any, state: Any, points: Any) -> None:
    """Give the new points their legs. Each turn is the index of the first sample that moves away from a point."""
    started, first = state[DIRECTION] != 0, 0
    for k in range(len(turns)):
        end: Any = np.int64(turns[k])
        now = time[end - 1] if end else state[TIME]
        span, origin, swing = now - points[k, TIME], points[k, VALUE], abs(points[k + 1, VALUE] - points[k, VALUE])
        at_once = k > 0 and (0.07 * swing < RUNGS[0]) | (abs(values[first] - origin) > 0.15 * swing)  # most legs
        if (k or started) and not at_once:
            if not k:
                _note_rungs(values, time, 0, end, origin, state, False)
            rung = _rung(swing)
            if k and rung >= 0:
                for level in (rung, rung + 2):
                    state[PASSED + level] = _passing(values, time, first, end, origin, RUNGS[level], state)
            wait = waiting(state, swing, points[k, TIME])
            span, points[k, SPAN], points[k, TAIL] = span - wait, points[k, SPAN] + wait, points[k, TAIL] + wait
        points[k + 1, TIME], points[k + 1, SPAN], points[k + 1, TAIL], first = now, span, span, end
    if len(turns) or started:
        _note_rungs(values, time, first, len(values), points[len(turns), VALUE], state, len(turns) > 0)
    if load is not None:  # the highest load of each leg, both ends included
        highest, latest, k = state[LOAD], state[LATEST_LOAD], 0
        for i in range(len(values)):
            if k < len(turns) and turns[k] == i:
                k += 1
                points[k, LOAD], highest = highest, latest
            latest = abs(load[i])
            highest = max(highest, latest)
        state[LOAD], state[LATEST_LOAD] = highest, latest
    state[TIME] = time[-1]


@inlined
def waiting(state: Any, swing: float, left_at: float) -> float:
    """How long a leg only creeps before it sets off, as on a plateau that drifts or holds one stray count.

    The line through its passing of about 6 and 12 % of the swing leads back to its true start. That counts if the
    first 6 % took 3.3 times as long as the second, and not at all under 2.5 times: a smooth start has at most 2.4.
    """
    rung = _rung(swing)
    if rung < 0:
        return 0.0
    slow, brisk = state[PASSED + rung] - left_at, state[PASSED + rung + 2] - state[PASSED + rung]
    return (slow - brisk) * ramp(slow / brisk, 2.5, 3.3) if slow > 0 else 0.0


@inlined
def _rung(swing: float) -> Any:
    """The highest rung that is at most 7 % of the swing."""
    return min(math.frexp((0.07 * swing) ** 2 + 1e-300)[1] + 7, len(RUNGS) - 3)


@kernel
def _note_rungs(values: Any, time: Any, first: int, end: int, origin: float, state: Any, new: bool) -> None:
    """Keep when the leg passed each rung, since its earlier samples are gone by the time that its swing is known."""
    reached = 0.0 if new else abs(state[VALUE] - origin)
    for rung in range(len(RUNGS) if end > first else 0):
        if reached < RUNGS[rung] <= abs(values[end - 1] - origin):
            state[PASSED + rung] = _passing(values, time, first, end, origin, RUNGS[rung], state)


@inlined
def _passing(values: Any, time: Any, first: int, end: int, origin: float, distance: float, state: Any) -> float:
    """When the samples from ``first`` to ``end``, which only move away from ``origin``, were this far from it."""
    end -= 1
    while first < end:
        middle = (first + end) // 2
        first, end = (first, middle) if abs(values[middle] - origin) >= distance else (middle + 1, end)
    value, at = (values[first - 1], time[first - 1]) if first else (state[VALUE], state[TIME])
    return at + (time[first] - at) * (distance - abs(value - origin)) / abs(values[first] - value)
