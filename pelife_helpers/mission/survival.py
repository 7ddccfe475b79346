"""A converter as its ways to fail in series: the share that survives so many missions, and the interval of a life."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..errors import require
from ..lifetime.model import LifeModel
from ..lifetime.scatter import find_scatter
from .tally import Tally
from .ways import Way

DRAWS = 4000
_MINER_SEED = 1000  # apart from those of the modes


@dataclass(frozen=True, eq=False)
class Survival:
    """The ways to fail at the fitted coefficients, as arrays [way], or at draws of them, as arrays [draw, way]."""

    models: list[LifeModel]
    locations: np.ndarray  # ln of the life in missions at the law's own failure probability
    sigmas: np.ndarray
    changes: list[np.ndarray]  # of each way's free coefficients: [draw, coefficient]

    @classmethod
    def of(cls, ways: Sequence[Way], tallies: Sequence[Tally], draws: int = 0) -> "Survival":
        """Each cell of the damage follows its own derivatives. The draws are seeded, and include Miner's error."""
        modes = list(dict.fromkeys(way.mode for way in ways))
        locations, sigmas, changes = [], [], []
        for way, tally in zip(ways, tallies, strict=True):
            model, seed = way.model, modes.index(way.mode)
            if draws:
                change, sigma = model.draws(draws, seed)
                miner = model.miner_error * np.random.default_rng(_MINER_SEED + seed).standard_normal(draws)
            else:
                change, sigma, miner = np.zeros(len(model.free)), np.array(model.scatter), np.array(0.0)
            locations.append(miner - _log_damage(tally, change) - model.offset(model.reference))
            sigmas.append(sigma)
            changes.append(change)
        return cls([way.model for way in ways], np.stack(locations, axis=-1), np.stack(sigmas, axis=-1), changes)

    def log_surviving(self, log_missions: Any, positions: int = 1) -> np.ndarray:
        """ln of the probability that nothing has failed. For draws, the last axis of ``log_missions`` is the draw."""
        total = 0.0
        for index, model in enumerate(self.models):
            total += find_scatter(model.distribution).log_surviving(self._z(log_missions, index))
        return positions * np.asarray(total)

    def log_quantile(self, probability: float, positions: int = 1) -> np.ndarray:
        """The inverse of ``log_surviving``, by bisection between all ways sharing the risk and one bearing it alone."""
        share = -np.expm1(np.log1p(-probability) / positions)
        high = self.alone(share).min(axis=-1)
        if len(self.models) == 1:
            return high
        low = self.alone(-np.expm1(np.log1p(-share) / len(self.models))).min(axis=-1)
        for _ in range(45):
            middle = (low + high) / 2
            early = self.log_surviving(middle, positions) > np.log1p(-probability)
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return (low + high) / 2

    def alone(self, probability: float) -> np.ndarray:
        """ln of the life of each way by itself."""
        quantiles = [find_scatter(model.distribution).quantile for model in self.models]
        z = [at(probability) - at(model.anchor) for at, model in zip(quantiles, self.models, strict=True)]
        return self.locations + self.sigmas * z

    def _z(self, log_missions: Any, index: int) -> np.ndarray:
        model = self.models[index]
        distance = (log_missions - self.locations[..., index]) / self.sigmas[..., index]
        return np.asarray(distance + find_scatter(model.distribution).quantile(model.anchor))


def log_lives(
    ways: Sequence[Way], tallies: Sequence[Tally], probabilities: Sequence[float], positions: int, confidence: float
) -> np.ndarray:
    """ln of the life in missions and of its two limits, a row for each failure probability."""
    rows = np.full((len(probabilities), 3), np.nan)
    if not any(tally.damage for tally in tallies):
        return np.full_like(rows, np.inf)
    fitted, first = Survival.of(ways, tallies), ways[0].model
    if np.isnan(fitted.sigmas).any():
        require(positions == 1, f"{first.name} has no scatter, so positions in series cannot be combined.")
        rows[:, 0] = [_shortest(fitted, probability) for probability in probabilities]
        return rows
    rows[:, 0] = [fitted.log_quantile(probability, positions) for probability in probabilities]
    if not any(model.has_interval and (model.covariance.any() or model.miner_error) for model in fitted.models):
        return rows
    drawn, tails = Survival.of(ways, tallies, DRAWS), [(1 - confidence) / 2, (1 + confidence) / 2]
    for row, probability in zip(rows, probabilities, strict=True):
        row[1:] = np.quantile(drawn.log_quantile(probability, positions), tails)
        if len({way.mode for way in ways}) == 1 and first.covariance.any():
            row[1:] += _sampling_error(fitted, drawn, tallies, row[0], confidence)
    return rows


def _shortest(fitted: Survival, probability: float) -> float:
    """Without a scatter there is only the chips' life at the law's own probability, or the baseplate's if shorter."""
    offsets = np.array([model.offset(probability) for model in fitted.models])
    if np.isnan(offsets[0]):
        return np.nan
    return float(np.min(fitted.locations + np.nan_to_num(offsets)))


def _sampling_error(
    fitted: Survival, drawn: Survival, tallies: Sequence[Tally], log_life: float, confidence: float
) -> np.ndarray:
    """What the draws miss of the fit's exact limits, for the life made linear in the coefficients of that one fit."""
    model, aged = fitted.models[0], np.flatnonzero(np.isfinite(fitted.locations)).tolist()
    kind = find_scatter(model.distribution)
    lever = (log_life - fitted.locations[aged]) / model.scatter
    z = lever + kind.quantile(model.anchor)
    weight = special.softmax(kind.log_density(z) - kind.log_surviving(z))  # each way's share of the hazard
    slopes = weight @ [tallies[index].cells[..., 2:].sum(axis=(0, 1)) / tallies[index].damage for index in aged]
    location = weight @ fitted.locations[aged]
    linear = location + drawn.changes[0] @ slopes + drawn.sigmas[:, 0] * (weight @ lever)
    exact = model.limits(location, slopes, weight @ lever, confidence)[:, 0]
    return np.asarray(exact - np.quantile(linear, [(1 - confidence) / 2, (1 + confidence) / 2]))


def _log_damage(tally: Tally, changes: np.ndarray) -> np.ndarray:
    cells = tally.cells[tally.cells[..., 1] > 0]
    if not len(cells):
        return np.full(changes.shape[:-1], -np.inf)
    shifts = changes @ (cells[:, 2:] / cells[:, 1:2]).T
    return np.asarray(special.logsumexp(np.log(cells[:, 1]) - shifts, axis=-1))
