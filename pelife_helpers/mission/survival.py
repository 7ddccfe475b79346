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
from .ways import BASEPLATE, Way

DRAWS = 4000
_MINER_SEED = 1000  # apart from those of the modes


@dataclass(frozen=True, eq=False)
class Survival:
    """The ways to fail at the fitted coefficients, as arrays [way], or at draws of them, as arrays [draw, way]."""

    models: list[LifeModel]
    locations: np.ndarray  # ln of the life in missions at the law's own failure probability
    sigmas: np.ndarray
    changes: list[np.ndarray]  # of each way's free coefficients: [draw, coefficient]
    miner: Any = 0.0  # the error of Miner's rule in standard deviations, which all ways share: [draw]

    @classmethod
    def of(cls, ways: Sequence[Way], tallies: Sequence[Tally], draws: int = 0) -> "Survival":
        """Each cell of the damage follows its own derivatives. The draws are seeded, and include Miner's error."""
        modes = list(dict.fromkeys(way.mode for way in ways))
        miner = np.random.default_rng(_MINER_SEED).standard_normal(draws) if draws else np.array(0.0)
        locations, sigmas, changes = [], [], []
        for way, tally in zip(ways, tallies, strict=True):
            model, seed = way.model, modes.index(way.mode)
            if draws:
                change, sigma = model.draws(draws, seed)
            else:
                change, sigma = np.zeros(len(model.free)), np.array(model.scatter)
            locations.append(model.miner_error * miner - _log_damage(tally, change) - model.offset(model.reference))
            sigmas.append(sigma)
            changes.append(change)
        models = [way.model for way in ways]
        return cls(models, np.stack(locations, axis=-1), np.stack(sigmas, axis=-1), changes, miner)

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

    def hazard_shares(self, log_missions: float) -> np.ndarray:
        """Each way's share of the failures at this age, at the fitted coefficients."""
        log_hazards = np.full(len(self.models), -np.inf)
        for index in np.flatnonzero(np.isfinite(self.locations)).tolist():
            kind, z = find_scatter(self.models[index].distribution), self._z(log_missions, index)
            log_hazards[index] = kind.log_density(z) - kind.log_surviving(z) - np.log(self.sigmas[index])
        return np.asarray(special.softmax(log_hazards))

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
    modes = {way.mode for way in ways}
    for row, probability in zip(rows, probabilities, strict=True):
        shares = fitted.hazard_shares(row[0])
        if len(modes) > 1 and BASEPLATE not in modes:
            # Joint draws would be lopsided, as the shorter of two uncertain lives is biased low. So each mode's
            # distances to its limits count by its share of the hazard, and add in squares to Miner's error.
            distances = [np.quantile(first.miner_error * drawn.miner, tails)]
            for mode in sorted(modes):
                own = np.where([way.mode == mode for way in ways], shares, 0.0)
                if own.sum() > 1e-9:
                    curved, missed = _of_one_fit(fitted, drawn, tallies, own / own.sum(), row[0], tails)
                    distances.append(own.sum() * (curved + missed - row[0]))
            row[1:] = row[0] + np.array([-1, 1]) * np.linalg.norm(distances, axis=0)
        else:
            row[1:] = np.quantile(drawn.log_quantile(probability, positions), tails)
            if len(modes) == 1 and first.covariance.any():
                row[1:] += _of_one_fit(fitted, drawn, tallies, shares, row[0], tails)[1]
    return rows


def _shortest(fitted: Survival, probability: float) -> float:
    """Without a scatter there is only the chips' life at the law's own probability, or the baseplate's if shorter."""
    offsets = np.array([model.offset(probability) for model in fitted.models])
    if np.isnan(offsets[0]):
        return np.nan
    return float(np.min(fitted.locations + np.nan_to_num(offsets)))


def _of_one_fit(
    fitted: Survival, drawn: Survival, tallies: Sequence[Tally], shares: np.ndarray, log_life: float, tails: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """For the ways that have ``shares`` of the hazard: the limits of their mean life by the draws, and what the same
    draws miss of the fit's exact limits when that life is made linear in the coefficients."""
    chosen = np.flatnonzero(shares).tolist()
    model, weight, sigmas = fitted.models[chosen[0]], shares[chosen], drawn.sigmas[:, chosen[0]]
    location = weight @ fitted.locations[chosen]
    lever = (log_life - location) / model.scatter
    slopes = weight @ [tallies[index].cells[..., 2:].sum(axis=(0, 1)) / tallies[index].damage for index in chosen]
    curved = drawn.locations[:, chosen] @ weight - model.miner_error * drawn.miner + sigmas * lever
    linear = location + drawn.changes[chosen[0]] @ slopes + sigmas * lever
    exact = model.limits(location, slopes, lever, tails[1] - tails[0])[:, 0]
    return np.quantile(curved, tails), exact - np.quantile(linear, tails)


def _log_damage(tally: Tally, changes: np.ndarray) -> np.ndarray:
    cells = tally.cells[tally.cells[..., 1] > 0]
    if not len(cells):
        return np.full(changes.shape[:-1], -np.inf)
    terms = np.log(cells[:, 1]) - changes @ (cells[:, 2:] / cells[:, 1:2]).T
    largest = terms.max(axis=-1)  # SciPy's logsumexp takes several times as long
    return np.asarray(largest + np.log(np.exp(terms - largest[..., None]).sum(axis=-1)))
