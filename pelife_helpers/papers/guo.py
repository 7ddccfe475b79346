"""The damage-based lifetime models of Guo and Lu. The damage of a cycle is in K °C, and a life in cycles."""

from collections.abc import Callable
from typing import Any

import lmfit
import numpy as np

from ..constants import ZERO_CELSIUS_K
from ..lifetime.laws import Array
from ..stresses import is_constant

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


def _solve(function: Callable[..., Any], y: np.ndarray, **start: Any) -> dict[str, float]:
    def residual(parameters: lmfit.Parameters) -> np.ndarray:
        return function(**parameters.valuesdict()) - y

    with np.errstate(all="ignore"):
        fit = lmfit.minimize(residual, lmfit.create_params(**start), xtol=1e-11, ftol=1e-11, max_nfev=2000)
    return {name: float(value) for name, value in fit.params.valuesdict().items()}


def _hyperbola(x: np.ndarray, cycles: np.ndarray) -> tuple[float, float, float]:
    """α, β and γ of N = β + γ x / (1 - α x), for x from 0 to 1, with the pole kept outside that span."""
    size = cycles.max()
    gamma, beta = np.polyfit(x, cycles / size, 1)
    alpha = {"value": 0.01, "min": -1e3, "max": 0.999}
    found = _solve(lambda **p: cumulative_life(x, **p), cycles / size, alpha=alpha, beta=beta, gamma=gamma)
    return found["alpha"], found["beta"] * size, found["gamma"] * size


def fit_average(damage: np.ndarray, cycles: np.ndarray) -> dict[str, float]:
    """a, b and c of eq. 3, which is the same hyperbola in 1 / D."""
    alpha, beta, gamma = _hyperbola(damage.min() / damage, cycles)
    return {"a": alpha * damage.min(), "b": beta, "c": gamma * damage.min()}


def fit_cumulative(total_damage: np.ndarray, cycles: np.ndarray) -> dict[str, float]:
    """α, β and γ of eq. 5."""
    alpha, beta, gamma = _hyperbola(total_damage / total_damage.max(), cycles)
    return {"alpha": alpha / total_damage.max(), "beta": beta, "gamma": gamma / total_damage.max()}


def fit_lesit(swing_k: np.ndarray, temp_max_c: np.ndarray, cycles: np.ndarray) -> dict[str, float]:
    """ln A, α and Q of eq. 6. The coefficient of a stress that is constant stays 0."""
    stresses = np.array([np.log(swing_k), 1 / (8.314 * (temp_max_c + ZERO_CELSIUS_K))])
    varied = np.array([not is_constant("swing_k", swing_k), not is_constant("temp_max_c", temp_max_c)])
    centre, spread = stresses.mean(axis=1), np.where(varied, stresses.std(axis=1), np.inf)
    design = np.vstack([np.ones(len(cycles)), (stresses - centre[:, None]) / spread[:, None]])
    line = np.linalg.lstsq(design.T, np.log(cycles / cycles.max()))[0]
    start = {f"c{i}": {"value": line[i] * vary, "vary": vary} for i, vary in enumerate([True, *varied.tolist()])}
    level, *slopes = _solve(lambda **p: np.exp(list(p.values()) @ design), cycles / cycles.max(), **start).values()
    alpha, q = slopes / spread
    return {"ln_a": np.log(cycles.max()) + level - centre @ [alpha, q], "alpha": alpha, "q_j_per_mol": q}


def scores(predicted: np.ndarray, cycles: np.ndarray) -> dict[str, float]:
    """R², and the mean and the largest absolute error in cycles."""
    error = np.abs(predicted - cycles)
    return {"r2": 1 - np.mean(error**2) / np.var(cycles), "mean_error": error.mean(), "max_error": error.max()}
