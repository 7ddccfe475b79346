"""Confidence limits of a fitted life, and draws from the distribution behind them.

A life is ln N = μ + σ z. μ is split into a part that moves with the estimate of σ and an independent rest. The plain
fit takes σ² as scaled chi-square, which gives a non-central t interval and is exact for complete lognormal data. The
informed fit takes ln σ as normal.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

_NODES, _WEIGHTS = special.roots_hermitenorm(31)


class Uncertainty(NamedTuple):
    covariance: np.ndarray  # of the free coefficients and, last, of ln σ
    sigma_ml: float  # σ at the likelihood's maximum
    shrink: float  # 1 less the fitted coefficients over the failures

    @property
    def sigma(self) -> float:
        """σ corrected for the fitted coefficients."""
        return float(self.sigma_ml / np.sqrt(self.shrink))

    @property
    def freedom(self) -> float:
        """The degrees of freedom of ``sigma``."""
        return float(self.shrink / (2 * self.covariance[-1, -1]))

    def sigma_limits(self) -> np.ndarray:
        """The 95 % interval of σ."""
        return self.sigma * np.sqrt(self.freedom / special.chdtri(self.freedom, [0.025, 0.975]))

    def limits(self, location: np.ndarray, slopes: np.ndarray, z: Any, confidence: float) -> np.ndarray:
        """Lower and upper limit of μ + σ z, where ``slopes`` holds the derivatives of μ by the free coefficients."""
        tails = np.array([[1 - confidence], [1 + confidence]]) / 2
        spread = self.covariance[-1, -1]
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0).reshape(len(self.covariance) - 1, len(location))
        variance = np.einsum("in,ij,jn->n", slopes, self.covariance[:-1, :-1], slopes)
        if not spread:  # the scatter was given
            return location + self.sigma_ml * z + np.sqrt(variance) * special.ndtri(tails)
        tied = self.covariance[-1, :-1] @ slopes / spread
        lever = z + tied / self.sigma_ml
        rest = np.sqrt(np.maximum(variance - tied**2 * spread, 0)) / self.sigma_ml
        least = np.abs(lever) / 100 + 1e-12  # keeps the t distribution computable if μ is all but known
        rest = np.maximum(rest, least)
        return location - tied + self.sigma * rest * special.nctdtrit(self.freedom, lever / rest, tails)

    def draws(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Changes of the free coefficients (a row a draw), and values of σ."""
        rng, size, spread = np.random.default_rng(seed), len(self.covariance) - 1, self.covariance[-1, -1]
        tied, ratio = np.zeros(size), np.ones(count)
        if spread:
            tied = self.covariance[-1, :-1] / spread
            ratio = self.sigma / self.sigma_ml * np.sqrt(self.freedom / rng.chisquare(self.freedom, count))
        rest = np.linalg.cholesky(self.covariance[:-1, :-1] - spread * np.outer(tied, tied))
        noise = rng.standard_normal((count, size)) @ rest.T
        return np.outer(ratio - 1, tied) + ratio[:, None] * noise, ratio * self.sigma_ml


class NormalUncertainty(NamedTuple):
    """The unknowns and, last, ln σ are jointly normal."""

    covariance: np.ndarray
    sigma: float

    def limits(self, location: np.ndarray, slopes: np.ndarray, z: Any, confidence: float) -> np.ndarray:
        """Quantiles of μ + σ z, which is normal at each value of σ, by bisection."""
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0).reshape(-1, len(location))
        spread, tied, rest = self._parts()
        sd = np.sqrt(np.einsum("in,ij,jn->n", slopes, rest, slopes)) + 1e-12
        nodes = _NODES[:, None]
        centres = nodes * (tied @ slopes) + z * self.sigma * np.exp(spread * nodes)
        tails = np.array([[1 - confidence], [1 + confidence]]) / 2
        low, high = (end + sd * special.ndtri(tails) for end in (centres.min(axis=0), centres.max(axis=0)))
        for _ in range(45):
            middle = (low + high) / 2
            below = _WEIGHTS @ special.ndtr((middle[:, None] - centres) / sd) / _WEIGHTS.sum() < tails
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return location + (low + high) / 2

    def draws(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        spread, tied, rest = self._parts()
        noise = np.random.default_rng(seed).standard_normal((count, len(self.covariance)))
        changes = noise[:, :-1] @ np.linalg.cholesky(rest).T + noise[:, -1:] * tied
        return changes, self.sigma * np.exp(spread * noise[:, -1])

    def _parts(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The standard deviation of ln σ, how far the unknowns move with one of those, and their other covariance."""
        spread = float(np.sqrt(self.covariance[-1, -1]))
        tied = self.covariance[-1, :-1] / (spread or 1)
        return spread, tied, self.covariance[:-1, :-1] - np.outer(tied, tied)
