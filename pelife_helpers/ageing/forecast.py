"""The statistics of a remaining-life forecast, on a damage clock and a level scaled from 0 (new) to 1 (threshold).

A device that has reached a level is compared with its peers, the training devices, at the moment when they passed
that level. How much clock they then had left is regressed on what was known of them at that moment:

    ln left = a + b1 ln(clock used) + b2 ln(left / used, by the device's own curve) + effect of swing + scatter

Under Paris' law alone, left and used are in the same ratio for a fast device and a slow one (b1 = 1). Where damage
comes as chance steps, the past says nothing of what is left (b1 = 0). The peers show where between the two a kind of
device lies. The regression is Bayesian, so with few peers the forecast is wide instead of wrong.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression
from scipy.special import expit, gammaln, ndtr, softmax
from scipy.stats import qmc

from .curves import Array, wear_curve

LEVELS = np.linspace(0, 1, 101)
FAINTEST, HIGHEST = 0.02, 0.995  # a level below the first says nothing yet; one above the second is held there
STRETCHES = 100  # a dense log is condensed to so many medians
SMALL = 0.05  # of the shortest life: added to a clock before its logarithm, so that noise near 0 counts for little

# What is assumed before any data. Each pair is a centre and a standard deviation.
EXPONENT = (5.0, 1.5)  # life goes as swing^-exponent
SLOPES = ((0.5, 0.5), (0.0, 0.3))  # b1 and b2
LOG_SCATTER = (np.log(0.3), 0.8)
SCATTERS = np.geomspace(0.02, 3.0, 20)
BEND, BEND_LENGTH = 0.15, 0.2  # ln life may depart from the power law by about so much, over so much of ln swing
SIBLINGS = (0.1, 0.5, 0.8, 0.95)  # correlations between the devices of one module, equally likely
STRANGER, STRANGER_SD = 0.03, 1.5  # the probability that a device is not like its peers, and its ln scatter then
OWN_TOLERANCE, OWN_SD = 0.07, 0.7  # of a curve's fit, as a share of the clock used; and of its ln forecast


@dataclass(frozen=True)
class Course:
    """A history made to rise: the clock at which it passed each of some levels."""

    clock: Array
    level: Array

    def passage(self, levels: Array) -> Array:
        """The clock at each level, or NaN above the highest that was reached."""
        return np.interp(levels, self.level, self.clock, right=np.nan)


def rising_course(clock: Array, level: Array, life: float | None = None) -> Course:
    """The closest rising curve to the readings, without their spikes. With ``life``, it ends there at level 1."""
    size = len(level) // STRETCHES
    if size > 2:
        last = np.s_[len(level) % size :]
        clock, level = (np.median(x[last].reshape(-1, size), axis=1) for x in (clock, level))
    level = np.minimum(median_filter(level, size=3, mode="nearest"), HIGHEST)
    if len(level):
        fit = isotonic_regression(level)
        clock, level = np.add.reduceat(clock, fit.blocks[:-1]) / np.diff(fit.blocks), fit.x[fit.blocks[:-1]]
    if not len(level) or (level[0] > 0 and clock[0] > 0):
        clock, level = np.r_[0.0, clock], np.r_[0.0, level]
    return Course(clock, level) if life is None else Course(np.r_[clock, life], np.r_[level, 1.0])


@dataclass(frozen=True)
class Mixture:
    """ln of the clock that is left after ``start``, as a weighted sum of normal distributions."""

    start: float
    weight: Array
    mean: Array
    sd: Array

    def density(self, life: Array) -> Array:
        """In proportion to the probability density of ln left, at each of these lives."""
        gaps = (np.log(life - self.start)[:, None] - self.mean) / self.sd
        return np.exp(-(gaps**2) / 2) @ (self.weight / self.sd)

    def left(self, now: float, probability: Array) -> Array:
        """Quantiles of the clock that is left at ``now``, given that the device has lasted until then."""

        def beyond(log_left: Array) -> Array:
            return ndtr((self.mean - log_left[:, None]) / self.sd) @ self.weight

        waited = max(now - self.start, 0.0)
        low = np.full(len(probability), np.log(waited) if waited else self.mean.min() - 20)
        high = np.maximum(low, self.mean.max()) + 20
        target = beyond(low) * (1 - probability)
        for _ in range(32):  # bisection
            middle = (low + high) / 2
            further = beyond(middle) >= target
            low, high = np.where(further, middle, low), np.where(further, high, middle)
        return np.exp(high) - waited


@cache
def _curves() -> Array:
    """The share of life at each of ``LEVELS`` (rows), for 256 wear curves that span the plausible ones."""
    a, b, c, d = (qmc.Sobol(4, scramble=False).random(256) + 1 / 512).T[..., None]
    run_in, share = 0.7 * a**2, 1 - np.linspace(1, 0, 400) ** 2
    curves = wear_curve(share, run_in, 0.02 * 25**b, (1 - run_in) * c**2, 1 + 0.1 * 3000**d)
    return np.array([np.interp(LEVELS, curve, share) for curve in curves]).T


def _at(table: Array, levels: Array) -> Array:
    """Rows of a table over ``LEVELS``, interpolated. A level that was not reached gives NaN."""
    position = levels * (len(LEVELS) - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    return table[below] + (position - below)[:, None] * (table[above] - table[below])


def landmarks(course: Course) -> Array:
    """The levels at which a history is compared: its last, and its own points nearest to 1/4, 1/2 and 3/4 of that."""
    known = course.level[course.level > 0]
    return np.unique(known[np.abs(known[:, None] - known[-1] * np.array([0.25, 0.5, 0.75, 1])).argmin(axis=0)])


def own_curve(levels: Array, clocks: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of ln(left / used), by the wear curves that pass through a device's own points.

    ``clocks`` is levels by devices. The curves' parameters are uncertain: each curve counts by how well it fits.
    """
    shares = _at(_curves(), levels)
    seen, curves = clocks / np.maximum(clocks[-1], 1e-300), shares / shares[-1]
    closeness = seen.T @ curves - (curves**2).sum(axis=0) / 2  # minus half the squared distance, plus a constant
    weight = softmax(closeness / OWN_TOLERANCE**2, axis=1)
    ratio = np.log(1 / shares[-1] - 1)
    mean = weight @ ratio
    return mean, np.sqrt(np.maximum(weight @ ratio**2 - mean**2, 0))


def own_forecast(course: Course, doubt: float = 0.0) -> Mixture:
    """What is left of a device by its own curve alone, for where no device has failed yet.

    A flat curve may be the calm before a sharp rise, so a promise of more than its age again only widens the forecast.
    """
    levels, used = landmarks(course), max(float(course.clock[-1]), 1.0)
    ratio, ratio_sd = own_curve(levels, course.passage(levels)[:, None])
    spread = np.sqrt(ratio_sd**2 + OWN_SD**2 + doubt**2 + (np.maximum(ratio, 0) / 2) ** 2)
    return Mixture(used, np.ones(1), np.log(used) + np.minimum(ratio, 0), spread)


def _swing_terms(log_swing: Array) -> Array:
    """A constant, the error of the exponent, and bumps for the bend, each scaled to a weight of unit variance."""
    bumps = np.exp(-((log_swing[:, None] / BEND_LENGTH - np.arange(-7, 8)) ** 2)) / (np.pi / 2) ** 0.25
    return np.column_stack([np.full(len(log_swing), 100.0), -EXPONENT[1] * log_swing, BEND * bumps])


def _regress(terms: Array, values: Array, module: NDArray[np.int64], new: Array) -> tuple[Array, Array, Array, Array]:
    """Bayesian regression of each column of ``values`` on terms whose weights are standard normal before any data.

    For every column, scatter and correlation within a module, it returns the probability, the mean and the variance of
    the line at ``new``, and the scatter. The columns are equally likely.
    """
    size = np.bincount(module)[module, None]
    rows, sums = np.hstack([terms, values]), np.zeros((module.max() + 1, terms.shape[1] + values.shape[1]))
    np.add.at(sums, module, rows)
    parts = []
    for correlation in SIBLINGS if size.max() > 1 else (0.0,):
        shared = 1 + size * correlation / (1 - correlation)
        independent = (rows - (1 - shared**-0.5) * sums[module] / size) / np.sqrt(1 - correlation)
        x, y = np.hsplit(independent, [terms.shape[1]])
        squares, axes = np.linalg.eigh(x.T @ x)
        damped = np.maximum(squares, 0) + SCATTERS[:, None] ** 2
        projected, at = y.T @ x @ axes, new @ axes
        misfit = ((y**2).sum(axis=0)[:, None] - projected**2 @ (1 / damped).T) / SCATTERS**2
        misfit += np.log(damped).sum(axis=1) + 2 * (len(x) - len(squares)) * np.log(SCATTERS)
        misfit += np.sum(np.log(shared) / size + np.log(1 - correlation))
        misfit += ((np.log(SCATTERS) - LOG_SCATTER[0]) / LOG_SCATTER[1]) ** 2
        variance = SCATTERS**2 * (at**2 / damped).sum(axis=1)
        parts.append(np.broadcast_arrays(misfit, projected @ (at / damped).T, variance, SCATTERS))
    misfit, mean, variance, scatter = np.concatenate(parts, axis=-1)
    probability = softmax(-misfit / 2, axis=1) / len(misfit)
    likely = probability > 1e-7
    return probability[likely], mean[likely], variance[likely], scatter[likely]


@dataclass(frozen=True)
class Peers:
    """The training devices. A survivor's life is unknown, so every device has several, all alike if it failed."""

    passage: Array  # LEVELS by devices: the clock at each level, NaN where it was not reached
    lives: Array  # devices by draws
    log_swing: Array  # ln of each device's swing over the clock's reference swing
    module: NDArray[np.int64]

    def only(self, chosen: NDArray[np.bool_]) -> "Peers":
        return Peers(self.passage[:, chosen], self.lives[chosen], self.log_swing[chosen], self.module[chosen])

    @property
    def any_failed(self) -> bool:
        return bool(np.isfinite(self.passage[-1]).any())

    def in_cycles(self, exponent: float) -> "Peers":
        """The same devices with their swings forgotten, for a history that has none."""
        rate = np.exp(exponent * self.log_swing)
        return Peers(self.passage / rate, self.lives / rate[:, None], np.zeros(len(rate)), self.module)

    def exponent(self, of_clock: float) -> tuple[float, float]:
        """The exponent of the swing that these lives show, on a clock that runs with ``of_clock``, and its error."""
        values = np.log(self.lives) - (of_clock - EXPONENT[0]) * self.log_swing[:, None]
        terms = _swing_terms(self.log_swing)
        weight, mean, variance, _ = _regress(
            terms, values - values.mean(), self.module, EXPONENT[1] * np.eye(terms.shape[1])[1]
        )
        change = np.average(mean, weights=weight)
        return EXPONENT[0] + float(change), float(np.average(variance + (mean - change) ** 2, weights=weight)) ** 0.5

    def forecast(self, course: Course, log_swing: float, doubt: float = 0.0) -> tuple[Mixture, float]:
        """What is left of a device with this course, and the probability that it is unlike its peers.

        ``doubt`` is a further standard deviation of ln left.
        """
        if not self.any_failed:
            if course.level[-1] >= FAINTEST:
                return own_forecast(course, doubt), 0.0
            doubt = float(np.hypot(doubt, OWN_SD))  # the peers' lives are forecasts, and may all err the same way
        if course.level[-1] < FAINTEST:
            start, peers, left, known = 0.0, self, self.lives, np.zeros((len(self.lives) + 1, 2))
            unlike, own_mean, own_sd = STRANGER, float(np.log(left).mean()), STRANGER_SD
        else:
            levels = landmarks(course)
            clocks = _at(self.passage, levels)
            reached = np.isfinite(clocks[-1])
            start, peers = float(course.clock[-1]), self.only(reached)
            left = np.maximum(peers.lives - clocks[-1, reached, None], 1e-4 * peers.lives)
            clocks = np.column_stack([clocks[:, reached], course.passage(levels)])  # the device itself comes last
            ratio, ratio_sd = own_curve(levels, clocks)
            small = SMALL * self.lives.min()
            known = np.column_stack([np.log(clocks[-1] + small), ratio])
            untested = EXPONENT[1] * np.abs(peers.log_swing - log_swing).min()
            unlike = _unlike(known[:, 0], (clocks[:-1] + small) / (clocks[-1] + small), levels[-1], untested)
            # A flat curve may be the calm before a sharp rise, so a promise of more than a whole life only widens.
            promise = np.log(start) + ratio[-1] if start else np.log(left).mean()  # no clock used, no pace seen
            own_mean = min(promise, np.log(max(start, np.median(self.lives))))
            own_sd = float(np.linalg.norm([ratio_sd[-1], OWN_SD, (promise - own_mean) / 2]))
        known = known - known[:-1].mean(axis=0)
        slope, slope_sd = np.array(SLOPES).T
        expected = np.log(left).mean() + known @ slope
        terms = np.column_stack([known * slope_sd, _swing_terms(np.append(peers.log_swing, log_swing))])
        weight, mean, variance, scatter = _regress(
            terms[:-1], np.log(left) - expected[:-1, None], peers.module, terms[-1]
        )
        return Mixture(
            start,
            np.append(weight * (1 - unlike), unlike),
            np.append(mean + expected[-1], own_mean),
            np.hypot(np.append(np.sqrt(variance + scatter**2), own_sd), doubt),
        ), unlike

    def draw_lives(self, course: Course, log_swing: float, now: float, probability: Array) -> Array:
        """Possible lives of a survivor, at these quantiles of its own forecast.

        A vague forecast has tails that are wider than the population's, and drawn lives would pass them on as scatter.
        So its tails are thinned by the root of the population's density. That leaves a sharp forecast as it is.
        """
        mixture, unlike = self.forecast(course, log_swing)
        if unlike < 0.5 and len(mixture.weight) > 1:  # the last component, for a stranger, would pass for scatter too
            mixture.weight[-1] *= 1e-6
        lives = now + mixture.left(now, (np.arange(32) + 0.5) / 32)
        weight = np.ones(len(lives))
        if course.level[-1] >= FAINTEST:
            weight = np.sqrt(self.forecast(Course(np.zeros(1), np.zeros(1)), log_swing)[0].density(lives) + 1e-300)
        return np.interp(probability, (np.cumsum(weight) - weight / 2) / weight.sum(), lives)


def _unlike(log_used: Array, shape: Array, level: float, doubt: float) -> float:
    """The probability that the last device is not of the kind of the others: Student's t against a much wider one.

    Its pace (``log_used``) is judged, and its shape: the share of the clock at which it passed each earlier landmark.
    """
    traits = np.vstack([log_used, shape]).T
    peers, deviations = len(traits) - 1, traits - traits[:-1].mean(axis=0)
    assumed = np.append(np.exp(LOG_SCATTER[0]), np.full(len(shape), OWN_TOLERANCE)) ** 2
    spread = (deviations[:-1].T @ deviations[:-1] + 2 * np.diag(assumed)) / peers
    spread += np.diag(assumed) * (2 * FAINTEST / level) ** 2  # at a low level, noise bends any history
    spread[0, 0] += doubt**2

    def log_density(covariance: Array, freedom: float) -> float:
        distance = deviations[-1] @ np.linalg.solve(covariance, deviations[-1])
        power = (freedom + len(covariance)) / 2
        scale = gammaln(power) - gammaln(freedom / 2) - np.linalg.slogdet(freedom * covariance)[1] / 2
        return float(scale - power * np.log1p(distance / freedom))

    wide = spread + np.diag(assumed) * STRANGER_SD**2 / assumed[0]
    odds = log_density(wide, 4) - log_density(spread, peers + 1)
    return float(np.clip(expit(odds + np.log(STRANGER / (1 - STRANGER))), 1e-3, 1 - 1e-3))
