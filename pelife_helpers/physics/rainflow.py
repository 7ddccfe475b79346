"""The two kernels of cycle counting: find turning points, and close four-point cycles on a stack of them.

A point is a row of the columns below. Its *leg* is the time from leaving the previous point to leaving this one, so a
plateau belongs to the leg that arrives at it. ``time`` and ``load`` may be None, which compiles a kernel without them.
"""

from typing import Any

import numpy as np

from .compiled import kernel

# Columns of a point. The span is the leg plus the time before its last fresh start. A twin is the opposite leg of an
# all but equal cycle that this point has closed.
VALUE, INDEX, TIME, LEG, SPAN, LOAD, TWIN_LEG, TWIN_LOAD = range(8)
WIDTH = 8
# The scanner's state: the latest sample as a point that may yet turn, the direction into it, and its own load
DIRECTION, LATEST_LOAD, LEFT_AT = range(WIDTH, WIDTH + 3)
# Rows of the cycles
SWING, LOW, MEAN, HIGH, COUNT, T_ON, DURATION, PEAK_TIME, CURRENT = range(9)

_1, _2, _3 = np.uint64(1), np.uint64(2), np.uint64(3)  # an unsigned index needs no test for being negative
_GATHER = np.frombuffer(bytes(128 >> j for j in range(8)), np.uint64)[0]  # brings eight bytes of 0 or 1 into one
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
_PLACES, _COUNTS = np.argsort(-_BITS, axis=1, kind="stable").astype(np.uint32), _BITS.sum(axis=1).astype(np.uint64)
NEAR = 0.1  # a return to within this share of the swing is a return to the start


@kernel
def turning_points(values: np.ndarray, time: Any, load: Any, state: np.ndarray, points: np.ndarray) -> Any:
    """Write the points that these samples show to be turning points, and return their number."""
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
    seen = state[INDEX]
    for k in range(found):  # the point is the sample before the turn
        at = np.uint64(turns[k])
        points[k, VALUE], points[k, INDEX] = values[at - _1] if at else state[VALUE], seen + turns[k]
        if time is not None:
            now = time[at - _1] if at else state[TIME]
            points[k, TIME], points[k, LEG], points[k, SPAN] = now, now - state[LEFT_AT], now - state[LEFT_AT]
            points[k, TWIN_LEG], state[LEFT_AT] = np.nan, now
    if load is not None:  # the highest load of each leg, both ends included
        highest, latest, k = state[LOAD], state[LATEST_LOAD], 0
        for i in range(size):
            if k < found and turns[k] == i:
                points[k, LOAD], highest = highest, latest
                k += 1
            latest = abs(load[i])
            highest = max(highest, latest)
        state[LOAD], state[LATEST_LOAD] = highest, latest
    if time is not None:
        state[TIME], state[LEG], state[SPAN] = time[-1], time[-1] - state[LEFT_AT], time[-1] - state[LEFT_AT]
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
        d, leg, span, highest = sign * points[k, VALUE], points[k, LEG], points[k, SPAN], points[k, LOAD]
        twin_leg, twin_load = np.nan, np.nan
        while (d >= b) & (a >= c):
            at_a, at_b, at_c = top - _3, top - _2, top - _1
            lows[n], highs[n] = stack[at_b, VALUE], stack[at_c, VALUE]
            starts[n], ends[n] = stack[at_b, INDEX], stack[at_c, INDEX]
            if time is not None:
                # If C is back at A, the branch to D starts afresh and the cycle is A-B-C. Otherwise the cycle is
                # B-C and the part of C-D that regains B, and the branch to D takes all the time since A.
                near = NEAR * (d + a)
                afresh, to_b, to_c = a - c <= near, stack[at_b, LEG], stack[at_c, LEG]
                along = to_b if afresh else leg * (b + c) / (d + c)
                cycles[T_ON, n], cycles[DURATION, n] = along if sign > 0 else to_c, along + to_c
                cycles[PEAK_TIME, n] = stack[at_b if sign > 0 else at_c, TIME]
                leg = leg if afresh else to_b + stack[at_c, SPAN] + span
                passed = stack[at_b, SPAN] + stack[at_c, SPAN]
                resting = passed * (a + b <= near)  # B and C were only noise on A's plateau
                span += passed - resting
                stack[at_a, LEG] += resting
                stack[at_a, SPAN] += resting
                twin = afresh & (d - b <= near)
                twin_leg = to_c if twin else twin_leg
                if load is not None:
                    load_b, load_c = stack[at_b, LOAD], stack[at_c, LOAD]
                    cycles[CURRENT, n] = (load_b if afresh else highest) if sign > 0 else load_c
                    highest = highest if afresh else max(highest, load_b, load_c)
                    twin_load = load_c if twin else twin_load
            n, top, c = n + _1, at_b, a
            b = sign * stack[top - _2, VALUE] if top >= 2 else np.nan
            a = -sign * stack[top - _3, VALUE] if top >= 3 else np.nan
        stack[top, VALUE], stack[top, INDEX] = points[k, VALUE], points[k, INDEX]
        if time is not None:
            stack[top, TIME], stack[top, LEG], stack[top, TWIN_LEG] = points[k, TIME], leg, twin_leg
            stack[top, SPAN], stack[top, LOAD], stack[top, TWIN_LOAD] = span, highest, twin_load
        top, a, b, c, sign = top + _1, b, c, d, -sign
    lows, highs = lows[written:n], highs[written:n]
    swings, means, counts = cycles[SWING][written:n], cycles[MEAN][written:n], cycles[COUNT][written:n]
    for i in range(len(lows)):
        low, high = min(lows[i], highs[i]), max(lows[i], highs[i])
        lows[i], highs[i], swings[i], means[i], counts[i] = low, high, high - low, (low + high) / 2, 1.0
    return np.int64(top), np.int64(n)
