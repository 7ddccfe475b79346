"""Miner's rule."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, require


def damage(count: ArrayLike, life: ArrayLike) -> np.ndarray:
    """The share of life that each row of cycles consumes. An unlimited life gives none."""
    count, life = np.atleast_1d(np.asarray(count, float)), np.atleast_1d(np.asarray(life, float))
    require(count.shape == life.shape or 1 in (count.size, life.size), "count and life must have one length.")
    if life.size and not life.min() > 0:
        row = int(np.argmin(life > 0))
        raise InputError(f"A life must be above 0, and that of row {row + 1} is {life[row]:g}.")
    require(not count.size or 0 <= count.min() <= count.max() < np.inf, "A count must be finite and at least 0.")
    return count / life


def miner_sum(count: ArrayLike, life: ArrayLike) -> float:
    """Miner's sum D = Σ n / N. Life ends at D = 1.

    Args:
        count: n, the cycles at each condition.
        life: N, the cycles to failure at each condition; infinity for none.
    """
    return float(damage(count, life).sum())


def repeats_to_failure(total_damage: float) -> float:
    """1 / D, which is unlimited without damage."""
    return 1 / total_damage if total_damage > 0 else np.inf
