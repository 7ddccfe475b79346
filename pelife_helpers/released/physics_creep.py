"""What the released notebooks 02 and 04 call, and today's write out themselves."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..constants import ZERO_CELSIUS_K
from ..lifetime.laws import Array
from ..papers.ciappa_methods import shear_stress
from ..papers.musallam import continued, quadratic


def shear(temp_c: np.ndarray, time_s: np.ndarray, n: float, ea_ev: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    return temp_c - temp_c[0], shear_stress(np.diff(temp_c) / np.diff(time_s), temp_c[1:], n, ea_ev)


def work(temp_c: np.ndarray, time_s: np.ndarray, n: float, ea_ev: float = 0.0) -> float:
    return float(shear(temp_c, time_s, n, ea_ev)[1] @ np.diff(temp_c))


def snag_creep_rate(stress_mpa: Array, temp_c: Array) -> Array:
    return 9.0e5 * np.sinh(0.06527 * stress_mpa) ** 5.5 * np.exp(-8690 / (temp_c + ZERO_CELSIUS_K))


def strain_per_cycle(swing_k: Array, temp_mean_c: Array, surface: Mapping[str, float]) -> Array:
    return continued(partial(quadratic, **surface), swing_k, temp_mean_c)
