"""The likelihood of lives with survivors, inspections, counted rows and a shift for each run, and its maximum."""

from collections.abc import Callable
from typing import NamedTuple

import lmfit
import numpy as np
import pandas as pd

from .scatter import Scatter

_COARSE = np.linspace(0, 1, 15)[:, None]
_NEGLIGIBLE = 16.0  # in ln L, below its peak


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


class RunLikelihood(NamedTuple):
    value: float  # ln L
    by_mu: np.ndarray  # its derivative by each run's μ
    by_sigma: float  # by ln σ
    by_variance: np.ndarray  # by the variance of each run's shift


class Runs:
    """The lives of a table, sorted by run. ``numbers`` gives each row's run, counting from 0."""

    def __init__(self, lives: Lives, scatter: Scatter, numbers: np.ndarray) -> None:
        order = np.argsort(numbers, kind="stable")
        self.lives, self.scatter, self.numbers = lives.rows(order), scatter, numbers[order]
        self._starts = np.flatnonzero(np.diff(self.numbers, prepend=-1))
        weights, middle = self.lives.count * self.lives.failed, self.lives.middle
        self.failures = self._sums(weights)
        self.oldest = np.maximum.reduceat(middle, self._starts)
        mean = self._sums(weights * middle) / np.maximum(self.failures, 1)
        self.middle = np.where(self.failures > 0, mean, self.oldest)  # a first guess of each run's ln N
        self.squares = float(weights @ (middle - self.middle[self.numbers]) ** 2)  # of the failures about it
        self._grid = self.middle[None]  # the values of each run's ln N that are summed over

    def likelihood(self, mu: np.ndarray, sigma: float, variance: np.ndarray) -> RunLikelihood:
        """Each run's likelihood at μ + shift, summed over a normal shift of this variance on an even grid."""
        shifts = self._grid - mu
        height, by_sigma = self._heights(mu, shifts, sigma, variance)
        counts = height >= height.max(axis=0) - 0.75 * _NEGLIGIBLE
        if counts[[0, -1]].any() or counts.mean(axis=0).min() < 0.3:  # the last grid no longer fits
            low, high = self._reach(mu, sigma, variance)
            nodes = np.fmin(np.fmax(2 * np.max(high - low) / sigma, 40), 400)  # a survivor's edge is as sharp as σ
            shifts = np.linspace(low, high, int(nodes))
            self._grid = mu + shifts
            height, by_sigma = self._heights(mu, shifts, sigma, variance)
        highest = height.max(axis=0)
        mass = np.exp(height - highest)
        total = mass.sum(axis=0)
        share = mass / total
        return RunLikelihood(
            float(np.sum(highest + np.log(total * (shifts[1] - shifts[0]) / np.sqrt(2 * np.pi * variance)))),
            np.sum(share * shifts, axis=0) / variance,
            float(np.sum(share * by_sigma, where=share > 0)),
            (np.sum(share * shifts**2, axis=0) / variance - 1) / (2 * variance),
        )

    def _reach(self, mu: np.ndarray, sigma: float, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shifts between which each run's integrand counts. It has one peak, on which a coarse grid closes in."""
        margin, runs = 6 * np.sqrt(variance), np.arange(len(mu))
        low = np.minimum(self.middle - mu, 0) - margin
        high = np.maximum(self.oldest - mu, 0) + margin
        for _ in range(12):
            width = high - low
            shifts = low + width * _COARSE
            height = self._heights(mu, shifts, sigma, variance)[0]
            counts = height >= height.max(axis=0) - _NEGLIGIBLE
            first, last = counts.argmax(axis=0), len(shifts) - 1 - counts[::-1].argmax(axis=0)
            low, high = shifts[np.maximum(first - 1, 0), runs], shifts[np.minimum(last + 1, len(shifts) - 1), runs]
            if (high - low > width / 4).all():
                break
        return low, high

    def _heights(
        self, mu: np.ndarray, shifts: np.ndarray, sigma: float, variance: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """ln of the integrand at each shift of each run, and its derivative by ln σ."""
        value, _, by_sigma = row_likelihoods(self.lives, self.scatter, (mu + shifts)[:, self.numbers], sigma)
        value[np.isnan(value)] = -np.inf
        return self._sums(value) - shifts**2 / (2 * variance), self._sums(by_sigma)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1)
