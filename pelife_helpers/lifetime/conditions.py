"""The conditions at which a model is shown, where the user names none or only some stresses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import check_choice, require
from ..stresses import DESIGN, STRESSES, TEMPERATURES, is_constant
from .model import LifeModel

# A common power-cycling test, for a law that comes without tests. A figure states what it takes from here.
_USUAL = {
    "swing_k": 80.0,
    "temp_min_c": 50.0,
    "temp_mean_c": 90.0,
    "temp_max_c": 130.0,
    "t_on_s": 2.0,
    "duration_s": 6.0,
    "current_a": 300.0,
    "stitch_current_a": 10.0,
    "voltage_v": 1200.0,
    "wire_diameter_um": 300.0,
    "bond_aspect_ratio": 0.3,
}


def varied(fit: LifeModel) -> list[str]:
    """The stresses that the life depends on and that the tests vary."""
    return [name for name in fit.needs if name in fit.ranges and not is_constant(name, np.array(fit.ranges[name]))]


def main_stress(fit: LifeModel) -> str:
    if "swing_k" in fit.needs:
        return "swing_k"
    return next(iter(varied(fit) or fit.needs or fit.tested), "swing_k")


def tested_range(fit: LifeModel, stress: str) -> tuple[float, float]:
    """The tested range of a stress, or a common one if that is not known."""
    return fit.ranges.get(stress, (_USUAL[stress] / 2, _USUAL[stress] * 1.5))


def typical(rows: pd.DataFrame, fit: LifeModel) -> dict[str, float]:
    """The median of each stress of these devices that the fit uses or has a tested range for."""
    return {name: float(rows[name].median()) for name in fit.tested or fit.needs if name in rows}


def group_conditions(tests: pd.DataFrame, fit: LifeModel) -> pd.DataFrame:
    """A row for each group."""
    return pd.DataFrame({group: typical(rows, fit) for group, rows in tests.groupby("group", sort=False)}).T


def usual_condition(fit: LifeModel) -> dict[str, float]:
    """That of the group with the longest life. A law without tests gets a common one, within its ranges."""
    condition: dict[str, float] = {}
    if fit.tested:
        rows = pd.DataFrame(fit.tested) if fit.tests is None else group_conditions(fit.tests, fit)
        lives = fit.life(completed(_filled({}, fit), dict(rows.items())), fit.reference)
        condition = rows.iloc[np.argmax(np.where(fit.extrapolated(rows).any(axis=1), 0, lives))].to_dict()
    return _filled(condition, fit)


def _filled(condition: dict[str, float], fit: LifeModel) -> dict[str, float]:
    filled = dict(condition)
    for name in fit.needs:
        known = name in filled or (name in TEMPERATURES and not TEMPERATURES.keys().isdisjoint(filled))
        if name in DESIGN and name in fit.design:
            filled[name] = fit.design[name]
        elif not known:
            filled[name] = float(np.clip(_USUAL[name], *fit.ranges.get(name, (-np.inf, np.inf))))
    return filled


def completed(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """``given``, with the stresses that it leaves out from ``base``. One temperature replaces another."""
    for name, values in given.items():
        check_choice("stress in conditions", name, STRESSES)
        require(np.size(values), f"conditions gives no value for {name}.")
    has_temperature = not TEMPERATURES.keys().isdisjoint(given)
    kept = {name: value for name, value in base.items() if not (has_temperature and name in TEMPERATURES)}
    return kept | dict(given)
