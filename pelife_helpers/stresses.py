"""The stresses that a lifetime law may depend on, and the check of a table of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .constants import ZERO_CELSIUS_K
from .errors import InputError, require
from .text import number

Columns = dict[str, np.ndarray]


class Stress(NamedTuple):
    label: str
    unit: str
    stand_in: float  # takes the place of a stress that was not recorded; the law's scale absorbs it
    span: tuple[float, float]  # wider than any test


STRESSES = {
    "swing_k": Stress("swing", "K", 1.0, (3, 180)),
    "temp_min_c": Stress("minimum temperature", "°C", 60.0, (1, 150)),
    "temp_mean_c": Stress("mean temperature", "°C", 90.0, (1, 180)),
    "temp_max_c": Stress("maximum temperature", "°C", 120.0, (1, 220)),
    "t_on_s": Stress("heating time", "s", 1.0, (0.003, 3000)),
    "duration_s": Stress("cycle duration", "s", 1.0, (0.003, 3000)),
    "current_a": Stress("module current", "A", 1.0, (0.5, 5000)),
    "stitch_current_a": Stress("current per bond stitch", "A", 1.0, (0.5, 5000)),
    "voltage_v": Stress("voltage class", "V", 100.0, (30, 7000)),
    "wire_diameter_um": Stress("bond-wire diameter", "µm", 1.0, (20, 600)),
    "bond_aspect_ratio": Stress("bond aspect ratio", "", 1.0, (0.1, 0.6)),
}
# Conditions at which a law's function is tried out: every stress across its span, each in another order
PROBE = {
    name: np.geomspace(*stress.span, 23)[np.arange(23) * (index + 1) % 23]
    for index, (name, stress) in enumerate(STRESSES.items())
}
DESIGN = ("voltage_v", "wire_diameter_um", "bond_aspect_ratio")  # of the device, not of the load
ONE_SETTING = 3.0  # K or %: the spread of a stress that a bench holds constant
TEMPERATURES = {"temp_min_c": 0.0, "temp_mean_c": 0.5, "temp_max_c": 1.0}  # in swings above the minimum


def position(name: str, values: Any) -> np.ndarray:
    """A stress on the scale on which two values less than 1 apart count as one condition: 1 K, or 1 %."""
    with np.errstate(divide="ignore"):
        return np.asarray(values, float) if name in TEMPERATURES else 100 * np.log(values)


def is_constant(name: str, values: np.ndarray) -> bool:
    return bool(np.ptp(position(name, values)) <= ONE_SETTING)


def stress_columns(conditions: Any) -> Columns:
    """The stresses in a table or dict, as arrays of one length. One temperature gives the other two."""
    require(isinstance(conditions, Mapping) or hasattr(conditions, "columns"), "Give conditions as a table or a dict.")
    names = [name for name in STRESSES if name in conditions]
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(conditions[name], float)) for name in names))
    except (TypeError, ValueError) as error:
        raise InputError(f"The conditions must be numbers, or lists of numbers of one length ({error}).") from error
    found = {name: array.ravel() for name, array in zip(names, arrays, strict=True)}
    require(found, f"The conditions hold no stress. The names are: {', '.join(STRESSES)}.")
    given = next((name for name in TEMPERATURES if name in found), None)
    if given and "swing_k" in found:
        for name, height in TEMPERATURES.items():
            if name not in found:
                found[name] = found[given] + (height - TEMPERATURES[given]) * found["swing_k"]
    return found


def check_stress(name: str, values: np.ndarray) -> None:
    lowest = -ZERO_CELSIUS_K + 1e-9 if name in TEMPERATURES else 0.0
    if len(values) and not (values.min() >= lowest and values.max() < np.inf):
        row = int(np.argmin((values >= lowest) & (values < np.inf)))
        found = "not available" if np.isnan(values[row]) else f"{values[row]:g}, which is impossible"
        raise InputError(f"The law needs {name}, and in row {row + 1} of the conditions it is {found}.")


def described(condition: Mapping[str, Any]) -> str:
    """One condition in words: "swing 80 K, heating time 2 s"."""
    named = (name for name in STRESSES if name in condition)
    return ", ".join(
        f"{STRESSES[name].label} {number(condition[name])} {STRESSES[name].unit}".strip() for name in named
    )
