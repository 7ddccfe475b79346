"""Miner's sum over counted cycles, for every chip and way to fail. Every kind of mission ends here."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..cycles.residue import ROUNDING_K
from ..errors import require
from ..lifetime.model import LifeModel
from ..stresses import Columns
from .life import MissionLife
from .settings import Settings
from .tally import LOAD, Tally
from .ways import check_model, ways_to_fail


class Damage:
    """Takes the cycles of ``chips`` in any order, and gives the life. ``signal`` is what they were counted from."""

    def __init__(self, model: LifeModel, settings: Settings, signal: str, chips: Sequence[str]) -> None:
        check_model(model)
        self.model, self.settings, self.signal = model, settings, signal
        self.ways = ways_to_fail(model, settings, signal, chips)
        self.tallies = {label: Tally.empty(way) for label, way in self.ways.items()}

    def copy(self) -> "Damage":
        other = copy(self)
        other.tallies = {label: tally.copy() for label, tally in self.tallies.items()}
        return other

    def watch(self, chip: str, time_s: np.ndarray, temp_c: np.ndarray) -> None:
        """Enter a chip's temperatures in its time line, which starts at 0."""
        for label in self._labels(chip):
            self.tallies[label].watch(time_s, temp_c)

    def add(self, chip: str, cycles: Columns, kind: str = LOAD) -> None:
        """Add cycles: ``count``, ``swing_k``, all three temperatures, and whatever other stress is known."""
        if len(cycles["count"]) and cycles["swing_k"].min() < ROUNDING_K:
            real = cycles["swing_k"] >= ROUNDING_K
            cycles = {name: column[real] for name, column in cycles.items()}
        if not len(cycles["count"]):
            return
        for label in self._labels(chip):
            way = self.ways[label]
            if "t_on_s" in way.model.needs and "t_on_s" in cycles:
                require(
                    not np.isnan(cycles["t_on_s"][-8:]).any(),
                    f"{way.model.name} needs a heating time, and this profile only cools. Let it repeat, or choose "
                    "another law.",
                )
            self.tallies[label].add(cycles, way, kind)

    def life(
        self,
        duration_s: float,
        sources: Iterable[dict[str, Any]] = (),
        notes: Iterable[str] = (),
        cautions: Iterable[str] = (),
        **more: Any,
    ) -> MissionLife:
        """The life by these sums. ``cautions`` are those of the inputs, and ``more`` are fields of the life."""
        own = self.model, self.settings, self.signal, self.ways, self.tallies
        more["warmest_coolant_c"] = self.settings.coolant_c + self.settings.temp_shift_k
        return MissionLife(
            *own, duration_s, profiles=tuple(sources), notes=tuple(notes), passed=tuple(cautions), **more
        )

    def _labels(self, chip: str) -> list[str]:
        return [label for label, way in self.ways.items() if way.chip == chip]
