"""The ways in which a converter fails, and the rules by which each one's law sees a counted cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..errors import require
from ..lifetime.model import LifeModel
from ..reading.sources import file_source, shipped
from ..stresses import TEMPERATURES, Columns
from .settings import Settings

BASEPLATE = "baseplate"
CURRENTS = ("current_a", "stitch_current_a")
LOADS = ("current_a", "speed_m_s", "output_w")  # the signals whose current goes through the modelled device
UNMODELLED = ("temp_c", "cycles")  # the signals that pass through no device of ours: a log, and a collective
HERNES_RATING_A = 1000.0  # of the modules in the shipped tests
# A cycle this slow or this large takes at least the lowest tested current, and a lesser one its share of that
PASSIVE_S, PASSIVE_K = 60.0, 150.0


@dataclass(frozen=True, eq=False)
class Way:
    """One chip's failure by one mode, or the baseplate's."""

    chip: str
    mode: str  # ways of one mode come from one fit, and so err together
    model: LifeModel
    settings: Settings
    current_scale: float
    limits: dict[str, tuple[float, float]]  # the ranges that stresses are held in
    floors_current: bool = True  # for passive cycles; false in a monitor that began without that rule

    @property
    def currents(self) -> list[str]:
        return [name for name in CURRENTS if name in self.model.needs]

    @property
    def covers_passive(self) -> bool:
        """Whether a cycle without a current does damage."""
        return all(self.floors_current and name in self.model.ranges for name in self.currents)

    def conditions(self, cycles: Columns) -> dict[str, Any]:
        """The cycles' stresses in the law's terms. Without any current, each takes the highest that was tested."""
        model, stitches = self.model, self.settings.bond_stitches
        conditions: dict[str, Any] = dict(cycles)
        current = cycles.get("current_a", self.settings.cycle_current_a)
        if current is None:
            require(
                not self.currents or (model.fitted and set(self.currents) <= set(model.ranges)),
                f"{model.name} needs a current, and the profile has none. Add current_a, or give cycle_current_a.",
            )
            conditions |= {name: model.ranges[name][1] for name in self.currents}
        else:
            require(
                stitches or "stitch_current_a" not in model.needs,
                f"{model.name} takes the current per bond stitch, not the module's. Give bond_stitches.",
            )
            conditions["current_a"] = current * self.current_scale
            if stitches:
                conditions["stitch_current_a"] = current / stitches
        return conditions

    def held(self, conditions: dict[str, Any]) -> dict[str, Any]:
        """The stresses that the law gets in place of these: those within ``limits``, and a passive cycle's current.

        A power of the current makes any swing harmless at 0 A, though a slow or large one strains the bonds as much.
        """
        held = {name: np.clip(conditions[name], *ends) for name, ends in self.limits.items() if name in conditions}
        for name in self.currents:
            if self.floors_current and name in self.model.ranges and name not in held:
                lowest = self.model.ranges[name][0]
                if np.min(conditions[name]) < lowest:
                    share = np.fmax(conditions.get("t_on_s", 0.0) / PASSIVE_S, conditions["swing_k"] / PASSIVE_K)
                    held[name] = np.maximum(conditions[name], lowest * np.minimum(share, 1))
        return held

    def arguments(self, conditions: dict[str, Any]) -> dict[str, Any]:
        """The law's arguments, for stresses that are held already."""
        return self.model.arguments(conditions, hold=False)

    def log_life(self, conditions: dict[str, Any]) -> np.ndarray:
        return self.model.log_life(self.arguments(conditions))


def ways_to_fail(model: LifeModel, settings: Settings, signal: str, chips: Sequence[str]) -> dict[str, Way]:
    """Every way of these chips, by a label such as "IGBT" or "diode, solder". The baseplate counts as a chip."""
    scale, ways = current_scale(model, settings, signal), {}
    for chip in chips:
        if chip == BASEPLATE:
            ways[chip] = Way(chip, BASEPLATE, _with_scatter(settings.baseplate, model), settings, 1.0, {})
            continue
        for mode, own in model.ways_to_fail(chip).items():
            label = f"{chip}, {mode}" if mode else chip
            ways[label] = Way(chip, mode, own, settings, scale, limits(own, settings))
    return ways


def check_model(model: LifeModel) -> None:
    require(isinstance(model, LifeModel), "model must come from fit_lifetime, load_model or published_law.")
    require(
        not model.knows_one_swing,
        "The tests behind this model failed at one swing, so it cannot tell a large cycle from a small one. Fit it "
        "with the swing's exponent fixed, such as fixed={'alpha': -5}, or {'beta1': -4.416} for cips08.",
    )


def limits(model: LifeModel, settings: Settings) -> dict[str, tuple[float, float]]:
    """The ranges that a law's stresses are held in: its own for the heating time, and the tested ones if asked."""
    held = model.holds(settings.longest_heating_s)
    if model.kind == "pooled":  # a power of the heating time too, with the default of this setting as its own limit
        held = {"t_on_s": (held["t_on_s"][0], max(held["t_on_s"][0], settings.longest_heating_s or np.inf))}
    if settings.hold_in_range:
        names = [name for name in model.needs if name not in ("swing_k", *TEMPERATURES)]
        held = held | {name: model.ranges[name] for name in names if name in model.ranges}
    return held


def current_scale(model: LifeModel, settings: Settings, signal: str) -> float:
    """The tested modules' current for each ampere of the mission: the ratio of their ratings.

    The rating of the shipped tests is known. A current that is logged beside a temperature or a loss belongs to no
    device of ours, and is taken as it is.
    """
    if settings.current_scale:
        return settings.current_scale
    if settings.tested_rating_a:
        return settings.tested_rating_a / settings.device.rated_current_a
    if is_of_hernes(model) and signal in LOADS:
        return HERNES_RATING_A / settings.device.rated_current_a
    return 1.0


def is_of_hernes(model: LifeModel) -> bool:
    return model.source.get("sha256") == _hernes_sha256()


@cache
def _hernes_sha256() -> str:
    return file_source(shipped("hernes2021_modules.csv"))["sha256"]


def _with_scatter(curve: LifeModel, chips: LifeModel) -> LifeModel:
    """A curve that states no scatter takes that of the chips, so that the two can be set in series."""
    if np.isfinite(curve.scatter) or np.isnan(chips.scatter):
        return curve
    return replace(curve, scatter=chips.scatter, distribution=chips.distribution)
