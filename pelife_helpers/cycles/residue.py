"""What becomes of the swings that stay open: half cycles, or cycles that close as the mission repeats."""

import numpy as np

from .heating_time import timed
from .trace import INDEX, TEMP, TIME

ROUNDING_K = 1e-6  # temperatures closer than this differ by arithmetic only
LOGGED_TIME = INDEX + 1  # a further row of samples that repeat: the time that each had in the log
_SEEN = 0.1  # if so much of its swing lies before the log's start, a half cycle's missing leg is not known


def time_halves(samples: np.ndarray, points: np.ndarray, sign: int, stand_in: np.ndarray) -> np.ndarray:
    """The heating time and the current of each leg between these points, or with ``sign`` -1 the cooling time.

    A falling half was heated by the rise into its peak, and never by its own cooling. Where the log starts too late to
    hold that rise, the largest rise in the log stands in, if it took longer. ``stand_in`` is the swing, the time and
    the current of the largest closed cycle. A profile that only falls has no heating time.
    """
    temp = sign * samples[TEMP, points]
    change, legs = np.diff(temp), np.arange(len(points) - 1)
    rising = change > 0
    tops = np.where(rising, legs + 1, legs)
    rise = np.r_[0.0, change][tops]
    seen = rise > 0
    bases = np.where(rising, temp[:-1], np.maximum(temp[1:], temp[np.maximum(tops - 1, 0)]))
    found = np.zeros((2, len(legs)))
    found[:, seen] = timed(samples, points[tops[seen]], sign * bases[seen])

    largest = np.argmax(change)
    if change[largest] > stand_in[0]:
        stand_in = np.r_[change[largest], found[:, largest]]
    if not stand_in[0]:
        return np.full_like(found, np.nan)
    missing = np.clip((1 - rise / np.abs(change)) / _SEEN, 0, 1)
    return np.maximum(found, np.outer(stand_in[1:], missing))


def repeated(samples: np.ndarray, step_s: float, rounds: int) -> np.ndarray:
    """The samples, round after round. Each starts one step after the last ends, or at once if at the same value."""
    same = abs(samples[TEMP, 0] - samples[TEMP, -1]) < ROUNDING_K
    period_s = samples[TIME, -1] - samples[TIME, 0] + (0.0 if same else step_s)
    tiled = np.tile(np.vstack([samples, samples[TIME]]), rounds)
    tiled[TIME] += np.repeat(np.arange(rounds) * period_s, samples.shape[1])
    return tiled
