"""The strain and crack laws of solder in Yin, Lu, Musallam et al. (2010)."""

from collections.abc import Mapping

import numpy as np

from ..constants import ZERO_CELSIUS_K
from ..lifetime.laws import Array

SURFACE_BOX = {"swing_k": (6.0, 30.0), "temp_mean_c": (38.0, 58.0)}  # the design points of Yin's Table 2


def snag_creep_rate(stress_mpa: Array, temp_c: Array) -> Array:
    """Creep rate of SnAg in 1/s: A sinh(α σ)^n exp(-Q / R T), Yin's eq. 2 with the constants of Table 1."""
    return 9.0e5 * np.sinh(0.06527 * stress_mpa) ** 5.5 * np.exp(-8690 / (temp_c + ZERO_CELSIUS_K))


def quadratic(
    swing_k: Array, temp_mean_c: Array, c0: float, c1: float, c2: float, c3: float, c4: float, c5: float
) -> Array:
    """c0 + c1 ΔT + c2 Tm + c3 ΔT² + c4 ΔT Tm + c5 Tm², the form of Yin's eqs. 3 and 4."""
    return c0 + c1 * swing_k + c2 * temp_mean_c + c3 * swing_k**2 + c4 * swing_k * temp_mean_c + c5 * temp_mean_c**2


def strain_per_cycle(swing_k: Array, temp_mean_c: Array, surface: Mapping[str, float]) -> Array:
    """Plastic strain from the surface of its logarithm.

    Outside its box the quadratic turns over and would make a harsher cycle seem milder. There it is continued from the
    nearest edge as a power of the swing and an exponential of the temperature, with the slopes at that edge's middle.
    """
    swing, temp = np.clip(swing_k, *SURFACE_BOX["swing_k"]), np.clip(temp_mean_c, *SURFACE_BOX["temp_mean_c"])
    middle_swing, middle_temp = (np.mean(ends) for ends in SURFACE_BOX.values())
    power = swing * (surface["c1"] + 2 * surface["c3"] * swing + surface["c4"] * middle_temp)
    rate = surface["c2"] + surface["c4"] * middle_swing + 2 * surface["c5"] * temp
    return np.exp(quadratic(swing, temp, **surface) + rate * (temp_mean_c - temp)) * (swing_k / swing) ** power


def crack_length_mm(side_mm: float = 12.0, cracked_share: float = 0.2) -> float:
    """How far a crack has run in from every edge of a square joint when it covers this share of the area."""
    return side_mm * (1 - (1 - cracked_share) ** 0.5) / 2


def cycles_to_crack(strain: Array, length_mm: float = 0.635) -> Array:
    """N = L / (0.00562 Δε^1.023), Yin's eq. 5 for SnAg."""
    with np.errstate(divide="ignore"):
        return length_mm / (0.00562 * np.asarray(strain, float) ** 1.023)
