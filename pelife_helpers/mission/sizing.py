"""How far another assumption would move a mission's damage, without running the mission again."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .ways import Way

if TYPE_CHECKING:
    from .life import MissionLife

MATTERS = 1.05  # a smaller factor on the life is not worth a caution
Conditions = dict[str, Any]


def factor_if(life: "MissionLife", log_life: Callable[[Way, Conditions], np.ndarray]) -> float:
    """The factor on the damage if ln N were ``log_life(way, conditions)``, from the typical cycle of each cell."""
    before = after = 0.0
    for label, way in life.ways.items():
        cycles, damage = life.chips[label].typical_cycles()
        if len(damage):
            conditions = way.conditions(cycles)
            with np.errstate(all="ignore"):
                ratio = np.exp(as_held(way, conditions) - log_life(way, conditions))
            before = max(before, damage.sum())
            after = max(after, float(damage @ np.nan_to_num(ratio, nan=1.0, posinf=math.inf)))
    return after / before if before else math.nan


def as_held(way: Way, conditions: Conditions) -> np.ndarray:
    return way.log_life(conditions | way.held(conditions))
