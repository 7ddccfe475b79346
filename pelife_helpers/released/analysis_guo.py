"""The fits of the released notebook 01. Today's notebook makes its own."""

from collections.abc import Callable
from typing import Any

import lmfit
import numpy as np

from ..constants import ZERO_CELSIUS_K
from ..papers.guo import cumulative_life
from ..stresses import is_constant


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
