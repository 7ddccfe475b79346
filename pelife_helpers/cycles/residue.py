"""Cycles from short runs of turning points: what rainflow leaves open, and the definitions A to E."""

from typing import Any

import numpy as np

from . import definitions
from . import rainflow as rf
from .heating_time import DIP, INDEX, LEAD, LOAD, SPAN, TAIL, TIME, TWIN_LOAD, TWIN_TIME, VALUE, times

ROUNDING_K = 1e-6  # temperatures closer than this differ by arithmetic only
Rows = tuple[np.ndarray, np.ndarray]  # the cycles, one a column, and their two sample indices


def room(count: int) -> Rows:
    """Space for so many cycles. What is never written takes no memory."""
    return np.empty((rf.CURRENT + 1, count)), np.empty((2, count), np.int64)


def append(rows: Rows, n: int, new: Rows) -> int:
    end = n + new[0].shape[1]
    rows[0][:, n:end], rows[1][:, n:end] = new
    return end


def between(first: np.ndarray, last: np.ndarray, peak: np.ndarray, swing: np.ndarray, duration: Any) -> Rows:
    """Whole cycles from the points ``first`` to ``last``, each heated along the leg into its ``peak``."""
    cycles, indices = room(len(swing))
    cycles[rf.SWING], cycles[rf.HIGH], cycles[rf.LOW] = swing, peak[:, VALUE], peak[:, VALUE] - swing
    cycles[rf.MEAN], cycles[rf.COUNT], cycles[rf.DURATION] = peak[:, VALUE] - swing / 2, 1.0, duration
    cycles[rf.T_ON], cycles[rf.CURRENT], cycles[rf.PEAK_TIME] = times(peak, swing), peak[:, LOAD], peak[:, TIME]
    indices[:] = first[:, INDEX], last[:, INDEX]
    return cycles, indices


def halves(points: np.ndarray) -> Rows:
    """Each leg as half a cycle.

    The missing half takes its time from an equal cycle that closed there, or else from the larger leg beside it, so a
    falling half is never given its cooling time as heating. A profile that only falls has no heating time.
    """
    first, last = points[:-1], points[1:]
    change = last[:, VALUE] - first[:, VALUE]
    swing, rising, own = np.abs(change), change > 0, np.arange(len(change))
    padded = np.r_[-1.0, swing, -1.0]
    beside = np.where(padded[:-2] >= padded[2:], own - 1, own + 1) % len(own)
    time, load = times(last, swing), last[:, LOAD]
    other = time[beside] * np.minimum(swing / swing[beside], 1) if len(own) > 1 else np.full(1, np.nan)
    twinned = (last[:, DIP] >= 0.8 * swing) | (np.isnan(other) & (last[:, DIP] > 0))
    other, other_load = (
        np.where(twinned, last[:, TWIN_TIME], other),
        np.where(twinned, last[:, TWIN_LOAD], load[beside]),
    )
    cycles, indices = between(first, last, last, swing, time + np.where(np.isnan(other), time, other))
    cycles[rf.T_ON], cycles[rf.CURRENT] = np.where(rising, time, other), np.where(rising, load, other_load)
    cycles[rf.HIGH] = np.maximum(first[:, VALUE], last[:, VALUE])
    cycles[rf.PEAK_TIME] = np.where(rising, last[:, TIME], first[:, TIME])
    cycles[rf.LOW], cycles[rf.COUNT] = np.minimum(first[:, VALUE], last[:, VALUE]), 0.5
    cycles[rf.MEAN] = (first[:, VALUE] + last[:, VALUE]) / 2
    return cycles, indices


def joined(end: np.ndarray, start: np.ndarray, step_s: float) -> np.ndarray:
    """The end of a mission followed by its start: one step later, or at once if the two values are the same."""
    points, seam = np.vstack([end, start]), len(end)
    same = abs(points[seam - 1, VALUE] - points[seam, VALUE]) < ROUNDING_K
    points[seam, [SPAN, TAIL]] += 0.0 if same else step_s
    gone: list[int] = []
    for k in (seam - 1, seam):  # only these two may have stopped being turning points
        before = k - 1 - len(gone)
        if before >= 0 and k + 1 < len(points):
            into, out_of = np.sign(np.diff(points[[before, k, k + 1], VALUE]))
            if into * out_of >= 0:
                _merge(points[before], points[k], points[k + 1])
                gone.append(k)
    return np.delete(points, gone, axis=0)


def _merge(before: np.ndarray, point: np.ndarray, after: np.ndarray) -> None:
    """Hand the leg of a point that does not turn to the next, or to the plateau of the one before if it lies on it."""
    if abs(point[VALUE] - before[VALUE]) < 0.05 * abs(after[VALUE] - before[VALUE]):
        before[[SPAN, TAIL]] += point[SPAN]
        return
    if after[DIP] <= 0.75 * point[DIP]:
        after[TAIL], after[DIP] = point[TAIL] + after[SPAN], point[DIP]
    after[LEAD] = point[LEAD]
    after[SPAN], after[LOAD] = after[SPAN] + point[SPAN], max(after[LOAD], point[LOAD])


def looped(points: np.ndarray, step_s: float) -> np.ndarray:
    """One round of a repeating mission, from its lowest point to that point again."""
    lowest = int(np.argmin(points[:, VALUE]))
    end = points[lowest:].copy()
    end[0, [SPAN, TAIL]] = 0.0
    loop = joined(end, points[: lowest + 1], step_s)
    loop[-1, [SPAN, TAIL]] += loop[0, SPAN]  # both are the same plateau
    loop[0, [SPAN, TAIL]] = 0.0
    return loop


def by_definition(points: np.ndarray, method: str, exponent: float) -> Rows:
    """The cycles from each minimum to the next. An edge before the first or after the last is half a cycle.

    Definition C counts every edge as a whole cycle. So damage by C is damage by A plus damage by B on any profile.
    """
    if len(points) < 2:
        return room(0)
    if method == "C":
        cycles, indices = halves(points)
        cycles[rf.COUNT], cycles[rf.DURATION] = 1.0, points[1:, SPAN]
        cycles[rf.T_ON, 1:] = np.where(np.diff(points[1:, VALUE]) < 0, points[1:-1, SPAN], points[2:, SPAN])
        cycles[rf.CURRENT, 1:] = np.where(np.diff(points[1:, VALUE]) < 0, points[1:-1, LOAD], points[2:, LOAD])
        return cycles, indices
    start = int(points[1, VALUE] < points[0, VALUE])
    first, peak, last = points[start:-2:2], points[start + 1 : -1 : 2], points[start + 2 :: 2]
    swing = definitions.swing(method, peak[:, VALUE] - first[:, VALUE], peak[:, VALUE] - last[:, VALUE], exponent)
    whole = between(first, last, peak, swing, peak[:, SPAN] + last[:, SPAN])
    edges = [0] * start + [len(points) - 2] * ((len(points) - start) % 2 == 0)
    if not edges:
        return whole
    cycles, indices = (np.hstack([a, b[:, edges]]) for a, b in zip(whole, halves(points), strict=True))
    return cycles, indices
