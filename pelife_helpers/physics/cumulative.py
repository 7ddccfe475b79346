"""The damage-based lifetime models of Guo and Lu. The damage of a cycle is in K °C, and a life in cycles."""

import numpy as np

from ..constants import ZERO_CELSIUS_K
from .laws import Array

# As printed with the paper's Figs. 2 to 4, for TO-220 devices
AVERAGE = {"a": -3.97e3, "b": -2.33e4, "c": 7.48e8}
CUMULATIVE = {"alpha": 2.23e-10, "beta": -4.85e3, "gamma": 8.55e-5}
LESIT = {"ln_a": np.log(4.38e6), "alpha": -2.63, "q_j_per_mol": 2.26e4}


def cycle_damage(swing_k: Array, temp_max_c: Array) -> Array:
    """Eq. 1. The printed coefficients need the temperature in °C: with kelvin, lives turn negative."""
    return swing_k * temp_max_c


def average_life(damage: Array, a: float, b: float, c: float) -> Array:
    """Eq. 3, from the average damage of a cycle."""
    return b + c / (damage - a)


def cumulative_life_as_printed(total_damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 as it stands in the text, which the printed coefficients do not belong to."""
    return beta + gamma / (total_damage - alpha)


def cumulative_life(total_damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 in the reciprocal of the total damage, as the caption of Fig. 3 suggests: N = β + γ / (1 / ΣD - α)."""
    return beta + gamma * total_damage / (1 - alpha * total_damage)


def predicted_life(damage: Array, alpha: float, beta: float, gamma: float) -> Array:
    """Eq. 5 without knowing the life: the least N > 0 with (N - β)(1 - α D N) = γ D N, or NaN where there is none."""
    a, b = alpha * damage, 1 + (alpha * beta - gamma) * damage  # a N² - b N + β = 0
    with np.errstate(all="ignore"):
        half = (b + np.copysign(np.sqrt(b * b - 4 * a * beta), b)) / 2
        roots = np.array([half / a, beta / half])
        return np.fmin(*np.where((roots > 0) & (np.asarray(a) * roots < 1) & np.isfinite(roots), roots, np.nan))


def lesit_life(swing_k: Array, temp_max_c: Array, ln_a: float, alpha: float, q_j_per_mol: float) -> Array:
    """Eq. 6: LESIT in the maximum temperature, which it takes in kelvin, with the paper's R of 8.314."""
    return np.exp(ln_a + alpha * np.log(swing_k) + q_j_per_mol / (8.314 * (temp_max_c + ZERO_CELSIUS_K)))
