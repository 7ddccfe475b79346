from typing import Any

from ..stresses import TEMPERATURES


def life_against(tests: Any, fit: Any, stress: str = "swing_k") -> Any:
    return fit.plot(stress, tests=tests)


def probability_plot(tests: Any, fit: Any) -> Any:
    return fit.plot_probability(tests=tests)


def residuals(tests: Any, fit: Any) -> Any:
    return fit.plot_residuals(tests=tests)[0]


def slider(stress: str, low: float, high: float, start: float) -> tuple[float, float, float, float]:
    low, high = (low - 20, high + 20) if stress in TEMPERATURES else (low / 2, high * 1.5)
    return low, high, (high - low) / 400, start
