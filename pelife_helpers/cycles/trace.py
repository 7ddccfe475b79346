"""The samples that open cycles may still need for their heating time, in memory that does not grow with the log."""

import math
from typing import Any

import numpy as np

from .compiled import kernel

# Rows of the samples. LOAD is the highest current since the sample before, both ends included. INNER is the sum of the
# squared swings of the closed cycles that have their minimum at this sample, or at one thinned out just before it.
TEMP, TIME, LOAD, INNER, INDEX = range(5)
BLOCK = 1 << 13  # the trace is thinned after every so many samples of the log, however that is cut into pieces
_SHORT = 512  # a leg of no more samples is kept whole
_LEVELS, _BANDS = 256, 16  # a longer one is kept at so many levels or up to twice that, within so many bands


class Trace:
    """The latest samples of a log in full, and before them the outline of each leg between open turning points."""

    def __init__(self, samples: np.ndarray | None = None) -> None:
        self.samples = np.zeros((INDEX + 1, 0)) if samples is None else samples  # with room to spare
        self.size = self.samples.shape[1]

    def append(self, temp: np.ndarray, time: np.ndarray | None, load: np.ndarray | None, first_index: int) -> None:
        start, self.size = self.size, self.size + len(temp)
        if self.size > self.samples.shape[1]:
            larger = np.zeros((INDEX + 1, 2 * self.size))
            larger[:, :start] = self.samples[:, :start]
            self.samples = larger
        _write(self.samples, start, temp, time, load, first_index)

    def thin(self, anchors: np.ndarray, outline: bool) -> None:
        """Thin the legs from the first of these positions on, and change each in place to where its sample has gone.

        The last must be that of the last sample. Without ``outline`` nothing but the anchors stays.
        """
        self.size = _thin(self.samples, anchors, outline)


@kernel
def _write(samples: Any, start: int, temp: Any, time: Any, load: Any, first_index: int) -> None:
    temps, times = samples[TEMP, start:], samples[TIME, start:]
    loads, indices = samples[LOAD, start:], samples[INDEX, start:]
    for i in range(len(temp)):
        temps[i], indices[i] = temp[i], first_index + i
    if time is not None:
        samples[INNER, start : start + len(temp)] = 0.0
        for i in range(len(temp)):
            times[i] = time[i]
    if load is not None:
        for i in range(len(temp)):
            loads[i] = load[i]


@kernel
def _thin(samples: Any, anchors: Any, outline: bool) -> int:
    first = anchors[0]
    size = first + 1
    for k in range(1, len(anchors)):
        last = anchors[k]
        if not outline:
            kept = np.arange(max(last, first + 1), last + 1)
        elif last - first <= _SHORT:
            kept = np.arange(first + 1, last + 1)
        else:
            kept = first + 1 + np.flatnonzero(_outline(samples[TEMP, first : last + 1])[1:])
        for i in kept:
            load, inner = samples[LOAD, i], samples[INNER, i]
            for dropped in range(first + 1, i if outline else 0):
                load, inner = max(load, samples[LOAD, dropped]), inner + samples[INNER, dropped]
            samples[TEMP, size], samples[TIME, size] = samples[TEMP, i], samples[TIME, i]
            samples[LOAD, size], samples[INNER, size], samples[INDEX, size] = load, inner, samples[INDEX, i]
            first, size = i, size + 1
        anchors[k] = size - 1
    return size


@kernel
def _outline(temp: Any) -> Any:
    """Which samples of a leg to keep: those with which it first reaches each level, and last leaves it.

    The last leaving is noted anew in each band that the leg reaches, as time counts less after a deeper dip. The levels
    are multiples of a power of two, so a leg that is thinned again as it grows loses no more than if thinned once.
    """
    keep = np.zeros(len(temp), np.bool_)
    swing = 1e-9
    for i in range(len(temp)):
        swing = max(swing, abs(temp[i] - temp[0]))
    per_k = 2.0 ** -math.floor(math.log2(swing / _LEVELS))  # levels, and signed so that the leg goes up
    if temp[-1] < temp[0]:
        per_k = -per_k
    band_starts, reached, furthest = [0], np.floor(temp[0] * per_k), temp[0] * per_k
    for i in range(1, len(temp)):
        furthest = max(furthest, temp[i] * per_k)
        if furthest >= reached + 1:
            keep[i - 1] = keep[i] = True
            if np.floor(furthest * (_BANDS / _LEVELS)) > np.floor(reached * (_BANDS / _LEVELS)):
                band_starts.append(i)
            reached = np.floor(furthest)
    end = len(temp)
    for start in band_starts[::-1]:
        nearest, at = np.inf, end - 1
        for i in range(end - 1, start - 1, -1):
            if temp[i] * per_k < nearest:
                if np.floor(temp[i] * per_k) < np.floor(nearest):
                    keep[i] = keep[min(i + 1, end - 1)] = keep[at] = True
                nearest, at = temp[i] * per_k, i
        keep[at], end = True, start
    return keep
