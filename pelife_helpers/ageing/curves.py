"""The damage clock, and the curves along which an indicator may rise from new to the end of life."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
PARIS_EXPONENT = 3.27  # of Eng et al. (2023)


def damage_clock(cycles: ArrayLike, rate: ArrayLike) -> Array:
    """The running sum of a rate per cycle, which is known at each reading and linear between readings.

    The first rate also holds for the cycles before the first reading.
    """
    cycles = np.asarray(cycles, dtype=float)
    rate = np.broadcast_to(np.asarray(rate, dtype=float), cycles.shape)
    between = np.concatenate([rate[:1], (rate[1:] + rate[:-1]) / 2])
    return np.cumsum(np.diff(cycles, prepend=0.0) * between)


def crack_progress(life_share: ArrayLike, growth: ArrayLike, m: float = PARIS_EXPONENT) -> Array:
    """How far a Paris crack has come, from 0 to 1, at a share of its life, if it grows ``growth``-fold in all.

    This is Paris' law in closed form, for a constant f and m other than 2. A growth near 1 gives a straight line, and a
    large one a late, sharp rise.
    """
    k, growth = m / 2 - 1, np.asarray(growth, dtype=float)
    return ((1 - np.asarray(life_share, dtype=float) * (1 - growth**-k)) ** (-1 / k) - 1) / (growth - 1)


def wear_curve(
    life_share: ArrayLike, run_in: ArrayLike, run_in_share: ArrayLike, steady: ArrayLike, growth: ArrayLike
) -> Array:
    """An indicator from 0 (new) to 1 (end of life): a run-in that settles, a steady rise, and a Paris crack.

    ``run_in`` and ``steady`` are their parts of the whole rise, and the crack has the rest. ``run_in_share`` is the
    run-in's time constant as a share of life.
    """
    u, run_in, settling, steady = (np.asarray(x, dtype=float) for x in (life_share, run_in, run_in_share, steady))
    settled = np.expm1(-u / settling) / np.expm1(-1 / settling)
    return run_in * settled + steady * u + (1 - run_in - steady) * crack_progress(u, growth)
