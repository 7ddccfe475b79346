"""The heating time of a slow cycle that is really a train of deep ripple.

The weighted rule of the counter stops counting behind deep dips. Slow cycles are counted on an outline without those
dips, so the same rule is applied here, in closed form, for the ripple that the peak of each cycle had.
"""

import numpy as np

from ..cycles.heating_time import COLD, FOOT, SMALL, WARM
from ..stresses import Columns

TEMP, SWING, PERIOD, HEATING = range(4)  # rows of a table of samples, with the ripple at each
KEPT = 64  # peaks of open cycles whose ripple is remembered, the hottest first
_EARLIER = 0.8  # the level of the dips before a peak over that of its own, as the heat sink was still warming


def shortened(cycles: Columns, samples: np.ndarray) -> np.ndarray:
    """The cycles' heating times. A peak is found among the ``samples`` by its temperature."""
    t_on = cycles["t_on_s"].copy()
    chosen, ripple = _find(cycles["temp_max_c"], samples)
    depth = np.minimum(ripple[SWING] / np.maximum(cycles["swing_k"][chosen], 1e-9), 1)
    deep = _EARLIER * (1 - depth) < WARM
    chosen, ripple, depth = chosen[deep], ripple[:, deep], depth[deep]
    discount = np.minimum((WARM - _EARLIER * (1 - depth)) / (WARM - COLD), 1)
    pulse_s = ripple[PERIOD] / np.maximum(depth**4 - SMALL, 1e-9)  # in which the dips add up to one pulse
    pulses = np.minimum(np.maximum(t_on[chosen] - ripple[HEATING], 0) / pulse_s, 1 / discount)  # then the rate is 0
    first, further = np.minimum(pulses, 1), np.maximum(pulses - 1, 0)
    counted = pulse_s * (first * (1 - discount) + further * (1 - discount * (1 + further / 2)))
    last_rise = ripple[HEATING] / (1 - FOOT * (1 - depth))
    t_on[chosen] = np.minimum(t_on[chosen], np.maximum(ripple[HEATING] + counted, last_rise))
    return t_on


def steadiness(time_s: np.ndarray, hz: np.ndarray, load: np.ndarray) -> np.ndarray:
    """How much of each step's ripple is a train: 1 / (1 + the share by which the frequency changes in a period).

    In a launch the deep ripple is over after a period or two, and the heating goes on.
    """
    change = np.abs(np.diff(hz)) / np.diff(time_s) / np.maximum(hz[:-1] ** 2, 1e-12)
    goes_on = np.minimum(np.abs(load[1:]) / np.maximum(np.abs(load[:-1]), 1e-12), 1)  # or the next frequency is idle
    return np.asarray(1 / (1 + change * goes_on))


def still_open(open_c: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The samples at these temperatures, as a table of fixed size. Its spare columns have no swing."""
    found = _find(np.unique(open_c), samples)[1][:, -KEPT:]
    return np.pad(found, ((0, 0), (0, KEPT - found.shape[1])))


def _find(temp_c: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the temperatures are those of samples with ripple, and these samples."""
    samples = samples[:, samples[SWING] > 0]
    samples = samples[:, np.argsort(samples[TEMP], kind="stable")]
    place = np.searchsorted(samples[TEMP], temp_c - 1e-10)
    found = np.flatnonzero(np.r_[samples[TEMP], np.inf][place] <= temp_c + 1e-10)
    return found, samples[:, place[found]]
