"""Scatter between devices. For both kinds, z = (ln N - μ) / σ has one standard distribution."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..errors import check_choice


class Scatter(NamedTuple):
    name: str
    parameter: str  # what the scatter is called: σ itself, or the Weibull shape 1 / σ
    quantile: Callable[..., Any]
    log_density: Callable[..., Any]
    log_density_slope: Callable[..., Any]
    log_failed: Callable[..., Any]
    log_surviving: Callable[..., Any]

    def convert(self, value: float) -> float:
        """σ to the distribution's usual parameter, and back."""
        return value if self.parameter == "sigma" else 1 / value

    def log_between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """ln P(low < z ≤ high), from whichever tail keeps the digits."""
        with np.errstate(all="ignore"):
            near = np.where(low > 0, self.log_surviving(low), self.log_failed(high))
            far = np.where(low > 0, self.log_surviving(high), self.log_failed(low))
            return near + np.log(-np.expm1(far - near))


def _exp(z: Any) -> Any:
    return np.exp(np.minimum(z, 600.0))


SCATTERS = {
    "lognormal": Scatter(
        "lognormal",
        "sigma",
        special.ndtri,
        lambda z: -0.5 * (z * z + np.log(2 * np.pi)),
        lambda z: -z,
        special.log_ndtr,
        lambda z: special.log_ndtr(-z),
    ),
    "weibull": Scatter(
        "weibull",
        "shape",
        lambda p: np.log(-np.log1p(-p)),
        lambda z: z - _exp(z),
        lambda z: 1 - _exp(z),
        lambda z: np.where(z < -30, z, np.log(-np.expm1(-_exp(np.maximum(z, -30))))),
        lambda z: -_exp(z),
    ),
}


def find_scatter(name: str) -> Scatter:
    check_choice("distribution", str(name).lower(), SCATTERS)
    return SCATTERS[str(name).lower()]
