"""The samples that open cycles may still need for their heating time, in memory that does not grow with the log."""

import math
from functools import partial
from typing import Any

import numpy as np

from .compiled import kernel

# Rows of the samples. LOAD is the highest current since the sample before, both ends included. INNER is the sum of the
# swings⁴ of the closed cycles that have their minimum at this sample, or at one thinned out just before it.
TEMP, TIME, LOAD, INNER, INDEX = range(5)
BLOCK = 1 << 15  # the trace is thinned after every so many samples of the log, however that is cut into pieces
_SHORT = 512  # a leg of no more samples is kept whole
_LEVELS, _BANDS = 256, 16  # a longer one is kept at so many levels or up to twice that, within so many bands
_MERGED = 1 / 64  # and wherever the INNER thinned out would pass this share of its own swing⁴, as often at most
_GLANCE = 128  # samples that are passed over at once, if none of them goes further than those before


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

    def thin(self, anchors: np.ndarray, outline: bool, into: np.ndarray) -> None:
        """Thin the legs from the first of these positions on, and change each in place to where its sample has gone.

        The last must be that of the last sample. Without ``outline`` nothing but the anchors stays. The trace moves
        ``into`` an array like its own, or stays if that is its own.
        """
        if into is not self.samples:
            into[:, : anchors[0] + 1] = self.samples[:, : anchors[0] + 1]
        self.size, self.samples = _thin(self.samples, anchors, outline, into), into


@kernel
def _write(samples: Any, start: int, temp: Any, time: Any, load: Any, first_index: int) -> None:
    temps, times = samples[TEMP, start:], samples[TIME, start:]
    loads, inner, indices = samples[LOAD, start:], samples[INNER, start:], samples[INDEX, start:]
    for i in range(len(temp)):
        temps[i], indices[i] = temp[i], first_index + i
    if time is not None:
        for i in range(len(temp)):
            times[i], loads[i], inner[i] = time[i], 0.0, 0.0
    if load is not None:
        for i in range(len(temp)):
            loads[i] = load[i]


@kernel
def _thin(samples: Any, anchors: Any, outline: bool, into: Any) -> int:
    first = anchors[0]
    size = first + 1
    for k in range(1, len(anchors)):
        last = anchors[k]
        start = first + 1 if outline else max(last, first + 1)
        loads, inner = samples[LOAD, start : last + 1], samples[INNER, start : last + 1]
        keep, most = np.ones(len(inner), np.bool_), np.inf
        if len(inner) > _SHORT:
            temp = samples[TEMP, first : last + 1]
            keep, most = _outline(temp)[1:], max((temp[-1] - temp[0]) ** 4 * _MERGED, _sum(inner) / _LEVELS)
        load, merged = 0.0, 0.0
        for i in range(len(inner)):
            load, merged = max(load, loads[i]), merged + inner[i]
            if keep[i] or merged > most:
                into[TEMP, size], into[TIME, size] = samples[TEMP, start + i], samples[TIME, start + i]
                into[LOAD, size], into[INNER, size], into[INDEX, size] = load, merged, samples[INDEX, start + i]
                load, merged, size = 0.0, 0.0, size + 1
        first, anchors[k] = last, size - 1
    return size


@partial(kernel, fastmath={"reassoc"})
def _sum(values: Any) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def _outline(temp: Any) -> Any:
    """Which samples of a leg to keep: those with which it first reaches each level, and last leaves it.

    The last leaving is noted anew in each band that the leg reaches, as time counts less after a deeper dip. The levels
    are multiples of a power of two, so a leg that is thinned again as it grows loses no more than if thinned once.
    """
    keep, swing = np.zeros(len(temp), np.bool_), max(abs(temp[-1] - temp[0]), 1e-9)
    per_k = 2.0 ** -math.floor(math.log2(swing / _LEVELS))  # levels, and signed so that the leg goes up
    if temp[-1] < temp[0]:
        per_k = -per_k
    band_starts, reached = [0], np.floor(temp[0] * per_k)
    for start in range(0, len(temp), _GLANCE):
        if _all_below(temp[start : start + _GLANCE], per_k, reached + 1):
            continue
        for i in range(start, min(start + _GLANCE, len(temp))):
            level = np.floor(temp[i] * per_k)
            if level > reached:
                keep[i - 1] = keep[i] = True
                if np.floor(level * (_BANDS / _LEVELS)) > np.floor(reached * (_BANDS / _LEVELS)):
                    band_starts.append(i)
                reached = level
    end = len(temp)
    for start in band_starts[::-1]:
        nearest, at = np.inf, end - 1
        for stop in range(end, start, -_GLANCE):
            first = max(stop - _GLANCE, start)
            if _all_below(temp[first:stop], -per_k, -nearest):
                continue
            for i in range(stop - 1, first - 1, -1):
                if temp[i] * per_k < nearest:
                    if np.floor(temp[i] * per_k) < np.floor(nearest):
                        keep[i] = keep[min(i + 1, end - 1)] = keep[at] = True
                    nearest, at = temp[i] * per_k, i
        keep[at], end = True, start
    return keep


@kernel
def _all_below(temp: Any, per_k: float, level: float) -> bool:
    """Without a branch, so that the processor takes several samples at once."""
    reaches = False
    for i in range(len(temp)):
        reaches |= temp[i] * per_k >= level
    return not reaches
