"""The likelihood of lives with survivors, inspections and counted rows, and its maximum through lmfit."""

from collections.abc import Callable
from typing import NamedTuple

import lmfit
import numpy as np
import pandas as pd

from .scatter import Scatter


class Lives(NamedTuple):
    """ln N of each row lies above ``low`` and at most at ``high``. The two are equal for an exact failure."""

    low: np.ndarray
    high: np.ndarray
    count: np.ndarray  # type: ignore[assignment]

    @classmethod
    def of(cls, tests: pd.DataFrame) -> "Lives":
        with np.errstate(divide="ignore"):
            cycles, sound = (np.log(tests[name].to_numpy(float)) for name in ("cycles", "cycles_low"))
        failed = tests["failed"].to_numpy(bool)
        low = np.where(failed & ~np.isnan(sound), sound, cycles)
        return cls(low, np.where(failed, cycles, np.inf), tests["count"].to_numpy(float))

    @property
    def failed(self) -> np.ndarray:
        return np.isfinite(self.high)

    @property
    def middle(self) -> np.ndarray:
        """One ln N a row, for starting values and plots."""
        return np.where(self.failed, np.logaddexp(self.low, self.high) - np.log(2), self.low)

    def rows(self, keep: np.ndarray) -> "Lives":
        return Lives(*(column[keep] for column in self))


def log_likelihood(lives: Lives, scatter: Scatter, mu: np.ndarray, sigma: float) -> tuple[float, np.ndarray, float]:
    """ln L, with its derivatives by each row's μ and by ln σ. The density is that of N, so laws compare by AIC."""
    value, by_mu, by_sigma = row_likelihoods(lives, scatter, mu, sigma)
    with np.errstate(all="ignore"):
        return float(value.sum()), by_mu, float(by_sigma.sum())


def row_likelihoods(lives: Lives, scatter: Scatter, mu: np.ndarray, sigma: float) -> tuple[np.ndarray, ...]:
    """The same, row by row. ``mu`` may hold several trials, with the rows along its last axis."""
    with np.errstate(all="ignore"):
        z = (lives.low - mu) / sigma
        value = scatter.log_density(z) - np.log(sigma) - lives.low
        by_z = scatter.log_density_slope(z)
        by_scale = by_z * z + 1
        span = lives.low < lives.high
        if span.any():
            ends = np.array([z[..., span], (lives.high - mu)[..., span] / sigma])
            value[..., span] = scatter.log_between(*ends)
            pull = np.where(np.isfinite(ends), np.exp(scatter.log_density(ends) - value[..., span]), 0.0)
            moment = pull * np.where(np.isfinite(ends), ends, 0.0)
            by_z[..., span], by_scale[..., span] = pull[1] - pull[0], moment[1] - moment[0]
        return lives.count * value, -lives.count * by_z / sigma, -lives.count * by_scale


class Maximum(NamedTuple):
    point: np.ndarray
    covariance: np.ndarray
    log_likelihood: float


def maximise(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]], size: int, rough: bool = False
) -> Maximum | None:
    """The maximum of ``objective``, which gives ln L and its gradient in coordinates of about one standard error.

    The covariance is the inverse of the observed information, not lmfit's, which it would scale by chi-square.
    ``rough`` is for a costly objective, and stops within a few hundredths of a standard error.
    None means that no proper maximum was found.
    """
    last: dict[bytes, tuple[float, np.ndarray]] = {}

    def cost(parameters: lmfit.Parameters) -> tuple[float, np.ndarray]:
        point = np.array([parameter.value for parameter in parameters.values()])
        if point.tobytes() not in last:
            value, gradient = objective(point)
            usable = np.isfinite(value) and np.isfinite(gradient).all() and value > -1e100
            last[point.tobytes()] = (-value, -gradient) if usable else (1e100, np.zeros(size))
        return last[point.tobytes()]

    point, tolerance = np.zeros(size), 1e-2 if rough else 1e-5
    if not size:
        return Maximum(point, np.zeros((0, 0)), objective(point)[0])
    for _ in range(3):
        start = lmfit.create_params(**{f"u{i}": float(value) for i, value in enumerate(point)})
        with np.errstate(all="ignore"):
            found = lmfit.minimize(
                lambda p: cost(p)[0], start, "bfgs", jac=lambda p: cost(p)[1].copy(), tol=tolerance, calc_covar=False
            )
        point = np.array(found.x)
        value, gradient = objective(point)
        steps = 1e-4 * np.eye(size)
        ahead = np.array([objective(point + step)[1] for step in steps])
        if rough:
            information = (gradient - ahead) / 1e-4
        else:
            information = (np.array([objective(point - step)[1] for step in steps]) - ahead) / 2e-4
        if not (np.isfinite(value) and np.isfinite(information).all()):
            return None
        information = (information + information.T) / 2
        if np.linalg.eigvalsh(information)[0] > 1e-7:
            covariance = np.linalg.inv(information)
            if gradient @ covariance @ gradient < (1e-2 if rough else 1e-7):
                return Maximum(point + covariance @ gradient, covariance, value)
    return None
