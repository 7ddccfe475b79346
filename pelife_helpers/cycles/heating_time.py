"""The heating time of a cycle in an irregular profile. The laws raise it to a power, so it must not jump.

Let x be the level of a sample, from 0 at the cycle's minimum to 1 at its peak.

1. Each moment from the peak on may end the heating, with the weight x³, and the longest weighted time counts.
2. Outwards from the peak, time counts in full until x has been down to 0.4, then less, and not at all from 0.05.
3. It is at least what the rise took: the shortest (end of heating - t) / (1 - 1.5 x) of the moments before the peak.

The third step gives back the foot of the rise, which the second discounts together with the cold plateau.
docs/cycles.md gives the formulas and the reasons.

The searches jump over the smaller cycles that are timed already, wherever that changes nothing. The sums of rate · time
are taken by parts, so that a stretch at one rate adds exactly nothing, whether it is jumped or not.
"""

from functools import partial
from typing import Any

import numpy as np

from .compiled import kernel
from .trace import INDEX

COLD, WARM = 0.05, 0.4
FOOT = 1.5  # above 1, so that a straight rise is timed exactly; noise then lengthens the start as it shortens the end
SMALL = 1 / 8  # a cycle on the way counts as (its share of the swing)⁴ - SMALL pulses of a train, if that is above 0
_WORTH_A_JUMP = 6  # samples
_1 = np.uint64(1)  # an unsigned index needs no test for being negative

fused = partial(kernel, fastmath={"contract"})


@fused
def heating_times(
    temp: Any, time: Any, load: Any, inner: Any, peaks: Any, bases: Any, lasts: Any, times: Any, currents: Any
) -> None:
    """Write the heating time and the current of cycles that rise from the temperatures ``bases`` to ``peaks``.

    The first four are rows of a trace, and ``peaks`` and ``lasts``, past which a cycle does not look, are positions in
    it. Without ``lasts``, the cycles are those of rainflow in the order of their closing. A base above its peak turns
    the rule upside down, which gives the cooling time. The current is the highest of the heating, each with the weight
    of its time; ``currents`` may be None.
    """
    # The cycles that are timed already, numbered from 1. Each lies above its minimum from a first to a last sample.
    # Its size is the most that one of these holds in ``inner``, as far as that can count for a cycle as large.
    starting, ending = np.zeros(len(temp), np.uint32), np.zeros(len(temp), np.uint32)
    first_of, last_of = np.empty(len(peaks) + 1, np.uint64), np.empty(len(peaks) + 1, np.uint64)
    size_of = np.empty(len(peaks) + 1)

    # The steps are inner functions, as numba would count references to each array that is passed
    def before(peak: Any, base: float) -> Any:
        """From the peak back to the minimum: the first sample, the whole time, the time counted, size and current."""
        scale, own = 1 / (temp[peak] - base), _fourth(temp[peak] - base)
        i, since, counted, size, current = peak, 0.0, 0.0, inner[peak], 0.0
        rate, lowest, pulses = 1.0, WARM, 0.0
        while i > 0:
            if currents is not None:
                current = max(current, rate * load[i])
            i -= _1
            level, since = (temp[i] - base) * scale, time[peak] - time[i]
            if level <= 0:
                since -= (time[i + _1] - time[i]) * (base - temp[i]) / (temp[i + _1] - temp[i])
                break
            if inner[i] > SMALL * own:
                pulses, size = pulses + inner[i] / own - SMALL, max(size, inner[i])
            lowest = min(lowest, level)
            slower = _rate(lowest, pulses)
            counted, rate = counted + (rate - slower) * since, slower
            if ending[i] and size_of[ending[i]] <= SMALL * own:
                i = first_of[ending[i]]
        return i + _1, since, counted + rate * since, size, current

    def after(peak: Any, base: float, limit: Any, rise_s: float) -> Any:
        """From the peak on to the minimum: the last sample, the heating time by steps 1 and 2, size and current."""
        scale, own = 1 / (temp[peak] - base), _fourth(temp[peak] - base)
        i, longest, counted, size, current = peak, rise_s, 0.0, 0.0, 0.0
        rate, lowest, pulses, highest = 1.0, WARM, 0.0, 0.0
        while i < limit:
            level = (temp[i + _1] - base) * scale
            if level <= 0:
                break
            i += _1
            if inner[i] > SMALL * own:
                pulses, size = pulses + inner[i] / own - SMALL, max(size, inner[i])
            lowest = min(lowest, level)
            slower = _rate(lowest, pulses)
            counted, rate = counted + (rate - slower) * longest, slower
            longest = max(longest, (rise_s + (time[i] - time[peak])) * _cube(level))
            if currents is not None:
                highest = max(highest, load[i])
                current = max(current, rate * _cube(level) * highest)
            if starting[i] and size_of[starting[i]] <= SMALL * own:
                top, last = np.uint64(peaks[starting[i] - _1]), last_of[starting[i]]
                at_most = (rise_s + (time[last] - time[peak])) * _cube((temp[top] - base) * scale)
                i = last if at_most <= longest else max(i, top - _1)
        return i, counted + rate * longest, size, current

    def rise_took(peak: Any, base: float, first: Any, foot_s: float, late_s: float) -> float:
        """Step 3, for a heating that left the minimum ``foot_s`` before the peak and ends ``late_s`` after it."""
        scale = 1 / (temp[peak] - base)
        i, fastest = peak, 1 / (late_s + foot_s)
        while i > first:
            i -= _1
            fastest = max(fastest, (1 - FOOT * scale * (temp[i] - base)) / (late_s + (time[peak] - time[i])))
            if ending[i]:
                i = first_of[ending[i]]
        return 1 / fastest

    for k in range(len(peaks)):
        peak, limit = np.uint64(peaks[k]), np.uint64(len(temp) - 1 if lasts is None else lasts[k])
        first, foot_s, rise_s, size_before, current_before = before(peak, bases[k])
        last, heating_s, size_after, current_after = after(peak, bases[k], limit, rise_s)
        late_s = max(heating_s - rise_s, 0.0)
        times[k] = max(heating_s, rise_took(peak, bases[k], first, foot_s, late_s))
        if currents is not None:
            currents[k] = max(current_before, current_after)
        elif lasts is None and last - first > _WORTH_A_JUMP:
            starting[first] = ending[last] = k + 1
            first_of[k + 1], last_of[k + 1], size_of[k + 1] = first, last, max(size_before, size_after)


@fused
def _rate(lowest: float, pulses: float) -> float:
    """How fast time counts once the level has been this low. Behind a train, the discount applies for each pulse."""
    return max(1 - max(pulses, 1.0) * (1 / (WARM - COLD)) * (WARM - lowest), 0.0)


@fused
def _cube(value: float) -> float:
    return value * value * value


@fused
def _fourth(value: float) -> float:
    return (value * value) * (value * value)


def timed(samples: np.ndarray, peaks: np.ndarray, bases: np.ndarray, lasts: np.ndarray | None = None) -> np.ndarray:
    """``heating_times`` as two rows: the times and the currents."""
    found = np.empty((2, len(peaks)))
    heating_times(*samples[:INDEX], peaks, bases, lasts, found[0], found[1])
    return found
