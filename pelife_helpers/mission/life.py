"""From a mission's damage to lives with their intervals, and to where the damage comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..constants import HOURS_PER_YEAR
from ..errors import check_choice, check_number, check_whole, require
from ..lifetime.model import LifeModel, probabilities
from ..lifetime.scatter import find_scatter
from .tally import SLOTS, WORST, Tally

DRAWS = 4000


@dataclass(frozen=True, eq=False, repr=False)
class MissionLife:
    """What one mission consumes.

    Public: ``damage``, ``duration_s``, ``distance_m``, ``extrapolated``, ``cautions``, ``notes``, ``summary``,
    ``lives``, ``worst_cycles`` and ``timeline``.
    """

    model: LifeModel
    chips: dict[str, Tally]
    duration_s: float
    distance_m: float
    signal: str
    limits: dict[str, tuple[float, float]]  # the ranges that stresses were held in
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what the reader did to the profile
    start_s: float = 0.0  # where in the mission the count began; the time before it was counted last

    def __repr__(self) -> str:
        return "\n".join((self.summary().to_string(), self.lives().to_string(), *self.cautions))

    @property
    def weakest(self) -> str:
        return max(self.chips, key=lambda name: self.chips[name].damage)

    @property
    def damage(self) -> float:
        """Miner's sum of the most stressed chip, against its median life."""
        return self.chips[self.weakest].damage

    @property
    def extrapolated(self) -> dict[str, float]:
        """The share of the damage that lies outside the tests: along each stress, by combination, and in "any" way."""
        total = sum(tally.damage for tally in self.chips.values())
        shares = {"any": 0.0}
        for tally in self.chips.values():
            for key, amount in tally.sums.items():
                if key.startswith("outside ") and total:
                    shares[key[8:]] = shares.get(key[8:], 0.0) + amount / total
        return {name: round(share, 12) for name, share in shares.items()}

    def summary(self) -> pd.DataFrame:
        """Temperatures, cycles and damage of each chip."""
        rows = {
            name: {
                "temp_min_c": np.nanmin(tally.slots[1]),
                "temp_max_c": np.nanmax(tally.slots[2]),
                "slow_cycles": round(tally.cells[..., 0].sum() - tally.sums.get("ripple cycles", 0.0), 2),
                "ripple_cycles": tally.sums.get("ripple cycles", 0.0),
                "damage": tally.damage,
                "ripple_share": tally.sums.get("ripple damage", 0.0) / (tally.damage or 1),
            }
            for name, tally in self.chips.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("chip")

    def lives(
        self,
        failure_probability: float | Sequence[float] | None = None,
        positions: int = 1,
        hours_per_year: float = HOURS_PER_YEAR,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """The life by which this share of converters has lost a chip: B1, B10 and B50 unless told otherwise.

        The rows differ by the scatter between devices. ``low`` and ``high`` bound each row by the uncertainty of the
        fit. A converter is ``positions`` independent copies of the chips, in series.
        """
        per_year = check_number("hours_per_year", hours_per_year, above=0, at_most=8784)
        if failure_probability is None:
            failure_probability = self.model.anchor if np.isnan(self.model.scatter) else (0.01, 0.1, 0.5)
        shares = probabilities(failure_probability)
        with np.errstate(over="ignore"):
            missions = np.exp([self._log_missions(p, positions, confidence) for p in shares])
        table = pd.DataFrame({"failure_probability": shares})
        hours = self.duration_s / 3600
        units = {"missions": 1.0, "hours": hours, "years": hours / per_year}
        for unit, factor in (units | ({"km": self.distance_m / 1e3} if self.distance_m else {})).items():
            table[[unit, f"{unit}_low", f"{unit}_high"]] = missions * (factor or 1.0)
        return table

    def worst_cycles(self) -> pd.DataFrame:
        """The ten slow cycles that do most damage to the most stressed chip."""
        table = pd.DataFrame(self.chips[self.weakest].worst, columns=WORST)
        table = table.drop(columns="current_a") if table["current_a"].isna().all() else table
        table["peak_time_s"] = self._mission_time(table["peak_time_s"].to_numpy())
        return table.assign(damage_share=table.pop("damage") / self.damage)

    def timeline(self, chip: str = "") -> pd.DataFrame:
        """Lowest and highest temperature, and the damage so far, in up to 2048 slots. Ripple enters at its crest."""
        check_choice("chip", chip or self.weakest, self.chips)
        tally = self.chips[chip or self.weakest]
        time = self._mission_time(np.arange(SLOTS) * tally.slot_s)
        table = pd.DataFrame({"time_s": time, "temp_min_c": tally.slots[1], "temp_max_c": tally.slots[2]})
        table = table.assign(damage=tally.slots[0]).sort_values("time_s", kind="stable")
        return table.assign(damage=table["damage"].cumsum()).dropna().reset_index(drop=True)

    def _mission_time(self, counted_s: np.ndarray) -> np.ndarray:
        time = counted_s + self.start_s
        return np.where(time > self.duration_s, time - self.duration_s, time)

    # What follows serves the test plans and fleets too.

    def locations(self, changes: np.ndarray | None = None) -> np.ndarray:
        """ln of each chip's life in missions at the law's own probability: [chip], or [draw, chip] for ``changes`` of
        the free coefficients. Each cell of the damage follows its own derivatives."""
        found = []
        for tally in self.chips.values():
            cells = tally.cells[tally.cells[..., 1] > 0]
            shifts = np.zeros(len(cells)) if changes is None else changes @ (cells[:, 2:] / cells[:, 1:2]).T
            empty = np.full(shifts.shape[:-1], -np.inf)
            found.append(-(special.logsumexp(np.log(cells[:, 1]) - shifts, axis=-1) if len(cells) else empty))
        return np.stack(found, axis=-1) - self.model.offset(self.model.reference)

    def slopes(self) -> np.ndarray:
        """The derivatives of ``locations`` by the free coefficients: [chip, coefficient]."""
        return np.array([tally.cells[..., 2:].sum(axis=(0, 1)) / (tally.damage or 1) for tally in self.chips.values()])

    def log_surviving(self, log_missions: Any, locations: np.ndarray, sigma: Any, positions: int) -> np.ndarray:
        """ln of the probability that no chip has failed."""
        kind = find_scatter(self.model.distribution)
        z = (np.asarray(log_missions)[..., None] - locations) / np.asarray(sigma)[..., None]
        return positions * kind.log_surviving(z + kind.quantile(self.model.anchor)).sum(axis=-1)

    def log_quantile(self, probability: float, locations: np.ndarray, sigma: Any, positions: int) -> np.ndarray:
        """The inverse of ``log_surviving``, by bisection between all chips being the weakest and one alone."""
        kind, weakest = find_scatter(self.model.distribution), locations.min(axis=-1)
        shares = -np.expm1(np.log1p(-probability) / (positions * np.array([len(self.chips), 1])))
        low, high = (weakest + sigma * (z - kind.quantile(self.model.anchor)) for z in kind.quantile(shares))
        for _ in range(45 if len(self.chips) > 1 else 0):
            middle = (low + high) / 2
            early = self.log_surviving(middle, locations, sigma, positions) > np.log1p(-probability)
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return (low + high) / 2

    def _log_missions(self, probability: float, positions: int, confidence: float) -> np.ndarray:
        """ln of the life and of its limits: those of the fit for a life that is linear in the coefficients, moved by
        what the curvature of the damage sum does to the same quantiles of seeded draws."""
        model, locations = self.model, self.locations()
        check_whole("positions", positions)
        offset = model.offset(probability)
        if not self.damage:
            return np.full(3, np.inf)
        if np.isnan(model.scatter):
            require(positions == 1, f"{model.name} has no scatter, so positions in series cannot be combined.")
            return np.array([locations.min() + offset, np.nan, np.nan])
        middle = self.log_quantile(probability, locations, model.scatter, positions)
        if not model.has_interval or not model.covariance.any():
            return np.array([middle, np.nan, np.nan])
        kind, aged = find_scatter(model.distribution), np.isfinite(locations)
        z = (middle - locations[aged]) / model.scatter
        weight = special.softmax(kind.log_density(z) - kind.log_surviving(z))  # each chip's share of the hazard
        location, slopes, lever = weight @ locations[aged], weight @ self.slopes()[aged], weight @ z
        changes, sigma = model.draws(DRAWS)
        tails = [(1 - confidence) / 2, (1 + confidence) / 2]
        limits = model.limits(location, slopes, lever, confidence)[:, 0]
        curved = np.quantile(self.log_quantile(probability, self.locations(changes), sigma, positions), tails)
        return np.r_[middle, limits + curved - np.quantile(location + changes @ slopes + sigma * lever, tails)]


def mix_missions(missions: Sequence[MissionLife], shares: Sequence[float]) -> MissionLife:
    """One hour of operation, divided among the missions by their shares of the operating time.

    Each mission is taken to repeat within its share; the changes from one to another are not counted as cycles.
    """
    require(len(missions) == len(shares) > 0, "Give one share for each mission.")
    total = sum(check_number("A mission's share", share, at_least=0, at_most=1) for share in shares)
    require(abs(total - 1) < 1e-6, f"The shares of the missions must add up to 1, not {total:g}.")
    first = missions[0]
    require(
        all(m.model.to_dict() == first.model.to_dict() and list(m.chips) == list(first.chips) for m in missions),
        "Missions in a mix need one model and the same chips: all logged temperatures, all losses, or all loads.",
    )
    require(all(mission.duration_s for mission in missions), "A mission in a mix must last longer than 0 s.")
    repeats = [share * 3600 / mission.duration_s for mission, share in zip(missions, shares, strict=True)]
    chips = {name: Tally.empty(first.model) for name in first.chips}
    for mission, repeat in zip(missions, repeats, strict=True):
        for name, tally in mission.chips.items() if repeat else ():
            mixed = chips[name]
            mixed.cells += repeat * tally.cells
            mixed.slots[1, 0] = np.fmin(mixed.slots[1, 0], np.nanmin(tally.slots[1]))
            mixed.slots[2, 0] = np.fmax(mixed.slots[2, 0], np.nanmax(tally.slots[2]))
            mixed.sums |= {key: mixed.sums.get(key, 0.0) + repeat * amount for key, amount in tally.sums.items()}
    distance = sum(repeat * mission.distance_m for mission, repeat in zip(missions, repeats, strict=True))
    cautions = tuple(dict.fromkeys(text for mission in missions for text in mission.cautions))
    return replace(first, chips=chips, duration_s=3600.0, distance_m=distance, cautions=cautions, notes=())
