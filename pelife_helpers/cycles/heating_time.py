"""The heating time of a cycle in an irregular profile. The laws raise it to a power, so it must not jump.

Let x be the level of a sample, from 0 at the cycle's minimum to 1 at its peak.

1. Outwards from the peak, time counts in full until x has been down to 0.4, then less, and not at all from 0.05.
2. The heating time is the longest (time counted up to a sample) · x⁴ of the samples from the peak on.
3. It is at least what the rise took: the shortest (end of heating - t) / (1 - 1.5 x) of the samples before the peak.

The third step gives back the foot of the rise, which the first discounts together with the cold plateau.
docs/cycles.md gives the formulas and the reasons.
"""

from typing import Any

import numpy as np

from .compiled import kernel
from .trace import INNER, LOAD, TEMP, TIME

COLD, WARM = 0.05, 0.4
FOOT = 1.5  # above 1, so that a straight rise is timed exactly; noise then lengthens the start as it shortens the end
_1 = np.uint64(1)  # an unsigned index needs no test for being negative


@kernel
def _rate(lowest: float, passed: float, passing: float) -> float:
    """How fast time counts once the level has been this low, over a step that adds ``passing`` to the cycles passed.

    Behind one dip that is c, the place of the level between COLD and WARM. Behind n cycles it is
    c / (1 + (n - 1)(1 / c - 1))², so that a train of pulses does not pass for one long heating.
    """
    c = min((lowest - COLD) * (1 / (WARM - COLD)), 1.0)
    if passed + passing <= 1:
        return c
    before, after = max(passed - 1, 0.0), passed + passing - 1
    return c * c * c / ((c + (1 - c) * before) * (c + (1 - c) * after))


@kernel
def heating_times(samples: Any, peaks: Any, bases: Any, lasts: Any, times: Any, currents: Any) -> None:
    """Write the heating time and the current of cycles that rise from the temperatures ``bases`` to ``peaks``.

    ``peaks`` and ``lasts``, past which a cycle does not look, are positions in the ``samples`` of a trace. A base above
    its peak turns the rule upside down, which gives the cooling time. The current is the highest of the heating, each
    with the weight of its time. ``lasts`` and ``currents`` may be None.
    """
    temp, time, load, inner = samples[TEMP], samples[TIME], samples[LOAD], samples[INNER]
    for k in range(len(peaks)):
        peak, base = np.uint64(peaks[k]), bases[k]
        last = np.uint64(len(temp) - 1 if lasts is None else lasts[k])
        scale = 1 / (temp[peak] - base)  # a level is (temperature - base) * scale

        # The time counted before the peak
        i, rise, current, lowest, passed = peak, 0.0, 0.0, 1.0, 0.0
        level, later, step, rate = 1.0, 1.0, 0.0, 0.0
        while (i > 0) & (level > COLD):
            later, level, step = level, (temp[i - _1] - base) * scale, time[i] - time[i - _1]
            passing = inner[i] * (scale * scale)
            rate = _rate(lowest, passed, passing)
            rise, passed, lowest = rise + rate * step, passed + passing, min(lowest, level)
            if currents is not None:
                current = max(current, rate * load[i])
            i -= _1
        rise -= rate * _below_base(step, level, later)

        # The longest weighted time from the peak on
        i, counted, longest, lowest, passed, highest = peak + _1, rise, rise, 1.0, 0.0, 0.0
        while i <= last:
            level = (temp[i] - base) * scale
            if level <= COLD:
                break
            lowest, passing = min(lowest, level), inner[i] * (scale * scale)
            rate, weight = _rate(lowest, passed, passing), (level * level) * (level * level)
            counted, passed = counted + rate * (time[i] - time[i - _1]), passed + passing
            longest = max(longest, counted * weight)
            if currents is not None:
                highest = max(highest, rate * load[i])
                current = max(current, weight * highest)
            i += _1

        # What the rise took. The search ends once no earlier sample can change the answer.
        i, end, took, since, level = peak, time[peak] + (longest - rise), np.inf, 0.0, 1.0
        while (i > 0) & (level > 0) & (took > max(since, longest)):
            later, level, step = level, (temp[i - _1] - base) * scale, time[i] - time[i - _1]
            since = end - time[i - _1] - _below_base(step, level, later)
            share = 1 - FOOT * max(level, 0.0)
            took = min(took, since / share if share > 0 else np.inf)
            i -= _1
        times[k] = max(longest, took) if took < np.inf else longest
        if currents is not None:
            currents[k] = current


@kernel
def _below_base(step: float, level: float, later: float) -> float:
    """How much of a step that rises from ``level`` to ``later`` is spent below the cycle's minimum."""
    return step * level / (level - later) if level < 0 else 0.0


def timed(samples: np.ndarray, peaks: np.ndarray, bases: np.ndarray, lasts: np.ndarray | None = None) -> np.ndarray:
    """``heating_times`` as two rows: the times and the currents."""
    found = np.empty((2, len(peaks)))
    heating_times(samples, peaks, bases, lasts, found[0], found[1])
    return found
