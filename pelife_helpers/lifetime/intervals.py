"""Confidence limits of a fitted life, and draws from the distribution behind them.

A life is ln N = μ + σ z. μ is split into a part that moves with the estimate of σ and an independent rest, and σ² is
taken as scaled chi-square. That gives a non-central t interval, which is exact for complete lognormal data.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special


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
