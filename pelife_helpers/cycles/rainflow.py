"""The kernels of cycle counting: find turning points, and close four-point cycles on a stack of them.

A point is a position in an array of temperatures.
"""

from typing import Any

import numpy as np

from .compiled import kernel

_1, _2, _3 = np.uint64(1), np.uint64(2), np.uint64(3)  # an unsigned index needs no test for being negative


@kernel
def candidates(temp: Any, start: int, end: int) -> Any:
    """The positions from ``start`` to before ``end`` at which the temperature does not simply go on up or down."""
    values, size = temp[start:end], end - start
    stops = np.ones(size, np.uint8)
    before, here, after, inner = values[:-2], values[1:-1], values[2:], stops[1:-1]
    for i in range(size - 2):
        rises = (before[i] < here[i]) & (here[i] < after[i])
        falls = (before[i] > here[i]) & (here[i] > after[i])
        inner[i] = not (rises | falls)
    found, count = np.empty(size, np.int64), np.uint64(0)
    for i in range(size):  # without a branch, which noise would make unpredictable
        found[count] = start + i
        count += stops[i]
    return found[:count]


@kernel
def turning_points(temp: Any, positions: Any, gate_k: float, leg: Any) -> Any:
    """The points among ``positions`` from which the temperature has since turned back, by at least the gate.

    Of a plateau that is its last sample. ``leg`` is carried from call to call: the direction, and the positions of the
    lowest and the highest temperature. Once there is a direction, both are the furthest that the leg has got.
    """
    direction, lowest, highest = leg
    gate_k = max(gate_k, 1e-300)
    found, count, start = np.empty(len(positions), np.int64), 0, 0
    while direction == 0 and start < len(positions):
        at = positions[start]
        lowest = at if temp[at] <= temp[lowest] else lowest
        highest = at if temp[at] >= temp[highest] else highest
        if temp[highest] - temp[lowest] >= gate_k:
            direction = 1 if at == highest else -1
            found[0], count = min(lowest, highest), 1
            lowest = highest = at
        start += 1
    if direction != 0:
        furthest, reached, sign = highest, temp[highest], float(direction)
        for at in positions[start:]:
            value = temp[np.uint64(at)]
            back = sign * (reached - value)
            if back >= gate_k:
                found[count] = furthest
                furthest, reached, sign, count = at, value, -sign, count + 1
            elif back <= 0:
                furthest, reached = at, value
        direction, lowest, highest = int(sign), furthest, furthest
    leg[0], leg[1], leg[2] = direction, lowest, highest
    return found[:count]


@kernel
def close_cycles(temp: Any, points: Any, stack: Any, height: int) -> tuple[Any, ...]:
    """Push the points on the stack, and take off each cycle B-C that its neighbours A and D enclose.

    Returns the points B and C, the stack's new height, and how much of it was left as it was.
    """
    most = (height + len(points)) // 2
    starts, ends = np.empty(most, np.int64), np.empty(most, np.int64)
    top, untouched, count = np.uint64(height), np.uint64(height), np.uint64(0)

    def below(depth: Any) -> float:
        return temp[np.uint64(stack[top - depth])] if top >= depth else 0.0

    a, b, c = below(_3), below(_2), below(_1)  # kept at hand, so that the processor learns early where it goes
    for point in points:
        d = temp[np.uint64(point)]
        while (top >= 3) & (min(a, d) <= min(b, c)) & (max(a, d) >= max(b, c)):
            starts[count], ends[count] = stack[top - _2], stack[top - _1]
            top, count = top - _2, count + _1
            a, b, c = below(_3), below(_2), a
        untouched = min(untouched, top)
        stack[top] = point
        top, a, b, c = top + _1, b, c, d
    return starts[:count], ends[:count], np.int64(top), np.int64(untouched)


@kernel
def without_noise(temp: Any, points: Any, gate_k: float) -> Any:
    """The temperature of each turning point, moved inwards by half the largest reversal within the gate around it.

    The highest sample of a noisy plateau lies that far above the plateau. A clean peak has no such reversal, and stays.
    """
    found = temp[points]
    for k, point in enumerate(points):
        largest, inwards = 0.0, 0.0
        for step in (-1, 1):
            i, furthest = point + step, 0.0
            while 0 <= i < len(temp) and abs(temp[i] - temp[point]) < gate_k:
                distance = abs(temp[i] - temp[point])
                furthest = max(furthest, distance)
                largest, inwards = max(largest, furthest - distance), inwards + temp[i] - temp[point]
                i += step
        found[k] += np.sign(inwards) * largest / 2
    return found
