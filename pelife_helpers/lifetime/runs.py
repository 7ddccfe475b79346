"""The likelihood of devices that were tested in runs, each of which shares an unknown shift of ln N."""

from typing import NamedTuple

import numpy as np

from .likelihood import Lives, row_likelihoods
from .scatter import Scatter

# The trapezoidal rule for a shift, in its own standard deviations: dense at the peak, and out to 12
_STEPS = np.linspace(-3.2, 3.2, 41)[:, None]
_NODES, _WEIGHTS = np.sinh(_STEPS), np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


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
        oldest = np.maximum.reduceat(middle, self._starts)
        mean = self._sums(weights * middle) / np.maximum(self.failures, 1)
        self.middle = np.where(self.failures > 0, mean, oldest)  # a first guess of each run's ln N
        self.squares = float(weights @ (middle - self.middle[self.numbers]) ** 2)  # of the failures about it

    def likelihood(self, mu: np.ndarray, sigma: float, variance: np.ndarray) -> RunLikelihood:
        """Each run's likelihood at μ + shift, integrated over a normal shift of this variance."""
        peak, width = self._peaks(mu, sigma, variance)
        shifts = peak + width * _NODES
        value, _, by_sigma = row_likelihoods(self.lives, self.scatter, (mu + shifts)[:, self.numbers], sigma)
        height = self._sums(value) - shifts**2 / (2 * variance)
        highest = height.max(axis=0)
        mass = np.exp(height - highest) * _WEIGHTS
        total = mass.sum(axis=0)
        share = mass / total
        return RunLikelihood(
            float(np.sum(highest + np.log(total * width / np.sqrt(2 * np.pi * variance)))),
            np.sum(share * shifts, axis=0) / variance,
            float(np.sum(share * self._sums(by_sigma), where=share > 0)),
            (np.sum(share * shifts**2, axis=0) / variance - 1) / (2 * variance),
        )

    def _peaks(self, mu: np.ndarray, sigma: float, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each run's most probable shift and its standard deviation, by Newton's method."""
        peak = np.where(self.failures > 0, self.middle - mu, np.maximum(self.middle - mu, 0))
        nudge = np.array([[0], [1e-4 * sigma]])
        for _ in range(100):
            trials = (mu + peak + nudge)[:, self.numbers]
            slope, nudged = self._sums(row_likelihoods(self.lives, self.scatter, trials, sigma)[1])
            curvature = np.maximum((slope - nudged) / nudge[1], 0) + 1 / variance
            step = (slope - peak / variance) / curvature
            peak = peak + step
            if not (step**2 * curvature > 0.01).any():
                break
        return peak, curvature**-0.5

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1)
