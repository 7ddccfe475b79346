"""The likelihood of devices that were tested in runs, each of which shares an unknown shift of ln N."""

from typing import NamedTuple

import numpy as np

from .likelihood import Lives, row_likelihoods
from .scatter import Scatter

_COARSE = np.linspace(0, 1, 15)[:, None]
_NEGLIGIBLE = 16.0  # in ln L, below its peak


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
