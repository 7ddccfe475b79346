"""The two kernels of cycle counting: find turning points, and close four-point cycles on a stack of them.

A point is a row of the columns in ``legs``. ``time`` and ``load`` may be None, which compiles a kernel without them.
"""

from typing import Any

import numpy as np

from .compiled import kernel
from .heating_time import (
    DIP,
    DIRECTION,
    INDEX,
    LEAD,
    LOAD,
    SPAN,
    TAIL,
    TIME,
    TWIN_LOAD,
    TWIN_TIME,
    VALUE,
    leg_time,
    ramp,
    remembered,
    time_legs,
)

# Rows of the cycles
SWING, LOW, MEAN, HIGH, COUNT, T_ON, DURATION, PEAK_TIME, CURRENT = range(9)

_1, _2, _3 = np.uint64(1), np.uint64(2), np.uint64(3)  # an unsigned index needs no test for being negative
_GATHER = np.frombuffer(bytes(128 >> j for j in range(8)), np.uint64)[0]  # brings eight bytes of 0 or 1 into one
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_PLACES, _COUNTS = np.argsort(-_BITS, axis=1, kind="stable").astype(np.uint32), _BITS.sum(axis=1).astype(np.uint64)


@kernel
def turning_points(values: np.ndarray, time: Any, load: Any, state: np.ndarray, points: np.ndarray) -> Any:
    """Write the turning points that these samples show, from row 1 on, and return their number.

    Row 0 holds the turning point before them, whose leg is complete only once the next is known.
    """
    size = len(values)
    steps, turns = np.empty(size + 1, np.int8), np.empty(size + 16, np.uint32)
    steps[0], steps[1] = state[DIRECTION], int(values[0] > state[VALUE]) - int(values[0] < state[VALUE])
    later, later_steps, flat = values[1:], steps[2:], steps[1] == 0
    for i in range(size - 1):  # none of these loops branches on the data, which noise would make unpredictable
        later_steps[i] = int(later[i] > values[i]) - int(later[i] < values[i])
        flat |= later[i] == values[i]
    direction, now_steps = steps[0], steps[1:]
    for i in range(size if flat else 0):  # a plateau keeps the direction that led into it
        direction = now_steps[i] = now_steps[i] | (direction & -np.int8(now_steps[i] == 0))
    turned = np.zeros((size + 7) // 8 * 8, np.uint8)
    for i in range(size):
        turned[i] = now_steps[i] != steps[i]
    found, eights = np.uint64(0), turned.view(np.uint64)
    for i in range(len(eights)):  # eight samples at a time: one bit for each, and their places from a table
        bits = (eights[i] * _GATHER) >> np.uint64(56)
        for j in range(8):
            turns[found + np.uint64(j)] = _PLACES[bits, j] + np.uint32(8 * i)
        found += _COUNTS[bits]
    seen, new = state[INDEX], points[1:]
    for k in range(found):  # the point is the sample before the turn
        at = np.uint64(turns[k])
        new[k, VALUE], new[k, INDEX] = values[at - _1] if at else state[VALUE], seen + turns[k]
    if time is not None:
        time_legs(values, time, load, turns[:found], state, points)
    state[VALUE], state[DIRECTION], state[INDEX] = values[-1], steps[-1], seen + size
    return np.int64(found)


@kernel
def close_cycles(
    points: Any, stack: Any, height: int, cycles: Any, indices: Any, written: int, time: Any, load: Any
) -> tuple[Any, Any]:
    """Push the points on the stack, and write each cycle B-C that A and D enclose. Returns both new counts."""
    top, n = np.uint64(height), np.uint64(written)
    lows, highs, starts, ends = cycles[LOW], cycles[HIGH], indices[0], indices[1]
    # A, B and C, the top of the stack, are kept at hand, and signed so that further out is greater
    sign = 1.0 if not top or not len(points) or points[0, VALUE] > stack[top - _1, VALUE] else -1.0
    if not top and len(points) > 1 and points[1, VALUE] > points[0, VALUE]:
        sign = -1.0
    a = -sign * stack[top - _3, VALUE] if top >= 3 else np.nan
    b = sign * stack[top - _2, VALUE] if top >= 2 else np.nan
    c = -sign * stack[top - _1, VALUE] if top >= 1 else np.nan
    for k in range(len(points)):
        d, span, lead, highest = sign * points[k, VALUE], points[k, SPAN], points[k, LEAD], points[k, LOAD]
        tail, dip, twin_time, twin_load = points[k, TAIL], points[k, DIP], points[k, TWIN_TIME], points[k, TWIN_LOAD]
        while (d >= b) & (a >= c):
            at_a, at_b, at_c, swing = top - _3, top - _2, top - _1, b + c
            lows[n], highs[n] = stack[at_b, VALUE], stack[at_c, VALUE]
            starts[n], ends[n] = stack[at_b, INDEX], stack[at_c, INDEX]
            if time is not None:
                # One leg of the cycle is B-C. The other is the last stretch into B if the cycle undoes most of that,
                # and otherwise the part of C-D that regains B.
                span_b, span_c, tail_b = stack[at_b, SPAN], stack[at_c, SPAN], stack[at_b, TAIL]
                lead_b, dip_b = stack[at_b, LEAD], stack[at_b, DIP]
                back = leg_time(span_c, stack[at_c, TAIL], stack[at_c, LEAD], stack[at_c, DIP], swing)
                undone = min(swing / (dip_b + remembered(dip_b, swing) * (a + b - dip_b)), 1.0)
                before = leg_time(span_b, tail_b, lead_b, dip_b, swing) * undone
                after = leg_time(span, tail, lead, dip, d + c) * swing / (d + c)
                share = ramp(undone, 0.5, 0.9)
                along = share * before + (1 - share) * after
                cycles[T_ON, n], cycles[DURATION, n] = along if sign > 0 else back, along + back
                cycles[PEAK_TIME, n] = stack[at_b if sign > 0 else at_c, TIME]
                # A-D is now one leg, with B-C as a dip in it. If C is near A, the leg starts afresh there, and if
                # B is too, all before C was only A's plateau.
                passed, afresh = span_b + span_c, 1 - ramp((a - c) / (a + d), 0.05, 0.15)
                resting = passed * (1 - ramp((a + b) / (a + d), 0.05, 0.15))
                stack[at_a, SPAN] += resting
                stack[at_a, TAIL] += resting
                lead = max(lead_b + afresh * (passed + lead - lead_b) - resting, 0.0)
                deepest = max(dip_b, swing)
                earlier = span + (tail_b + span_c) * (1 - ramp(swing / deepest, 0.6, 0.9))
                tail += (earlier - tail) * (1 - ramp(dip / deepest, 0.6, 0.9))
                own, span = dip >= deepest, span + passed - resting
                twin_time = twin_time if own else back if swing >= dip_b else stack[at_b, TWIN_TIME]
                tail, dip = min(tail, span), max(dip, deepest)
                if load is not None:
                    load_b, load_c = stack[at_b, LOAD], stack[at_c, LOAD]
                    cycles[CURRENT, n] = share * load_b + (1 - share) * highest if sign > 0 else load_c
                    twin_load = twin_load if own else load_c if swing >= dip_b else stack[at_b, TWIN_LOAD]
                    highest += (1 - afresh) * remembered(swing, a + d) * (max(highest, load_b, load_c) - highest)
            n, top, c = n + _1, at_b, a
            b = sign * stack[top - _2, VALUE] if top >= 2 else np.nan
            a = -sign * stack[top - _3, VALUE] if top >= 3 else np.nan
        stack[top, VALUE], stack[top, INDEX] = points[k, VALUE], points[k, INDEX]
        if time is not None:
            stack[top, TIME], stack[top, SPAN], stack[top, TAIL] = points[k, TIME], span, tail
            stack[top, LEAD], stack[top, DIP] = lead, dip
            stack[top, LOAD], stack[top, TWIN_TIME], stack[top, TWIN_LOAD] = highest, twin_time, twin_load
        top, a, b, c, sign = top + _1, b, c, d, -sign
    lows, highs = lows[written:n], highs[written:n]
    swings, means, counts = cycles[SWING][written:n], cycles[MEAN][written:n], cycles[COUNT][written:n]
    for i in range(len(lows)):
        low, high = min(lows[i], highs[i]), max(lows[i], highs[i])
        lows[i], highs[i], swings[i], means[i], counts[i] = low, high, high - low, (low + high) / 2, 1.0
    return np.int64(top), np.int64(n)
