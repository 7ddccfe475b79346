"""The loss curves in a chip's section of a device file, and their values at any current, temperature and voltage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate

from ..errors import check_choice, check_number, require

ENERGIES = ("turn_on", "turn_off", "recovery")
LINE_KEYS = ("on_current_a", "on_voltage_v")  # a straight line, in place of `conduction`
POINT_KEYS = ("energy_mj", "energy_current_a", "energy_voltage_v", "energy_temp_c")  # in place of the ENERGIES
USUAL_ENERGY_PER_K = {"IGBT": 0.003, "diode": 0.006, "MOSFET": 0.0}
COLDEST_C = -60.0
MOST_TEMPERATURES, MOST_VOLTAGES, MOST_CURRENTS = 20, 12, 1000


class Curve(NamedTuple):
    temp_c: float
    voltage_v: float  # of the DC link; 0 for an on-voltage
    current_a: np.ndarray
    values: np.ndarray  # V or J

    def at(self, current_a: np.ndarray) -> np.ndarray:
        """The first and the last piece go on straight, but a falling end is held level."""
        if self.values[-1] < self.values[-2]:
            current_a = np.minimum(current_a, self.current_a[-1])
        return _straight(self.current_a, self.values, current_a)


class Grid(NamedTuple):
    """Nodes between which every curve of a device is straight."""

    voltage_v: np.ndarray
    temp_c: np.ndarray
    current_a: np.ndarray


@dataclass(frozen=True)
class Family:
    """The curves of one loss."""

    curves: Sequence[Curve]
    per_k: float = 0.0  # the relative rise with temperature, where no two curves show it
    is_line: bool = False  # from a straight line or a single point, and then taken as it stands even below 0

    @property
    def shows_temperature(self) -> bool:
        return len(self.curves) > len({curve.voltage_v for curve in self.curves})

    def on(self, grid: Grid) -> np.ndarray:
        """The values at [voltage, temperature, current]. An energy runs straight to 0 at 0 V."""
        voltages = sorted({curve.voltage_v for curve in self.curves})
        groups = [[curve for curve in self.curves if curve.voltage_v == voltage] for voltage in voltages]
        planes = [self._plane(group, max(groups, key=len), grid) for group in groups]
        if voltages == [0]:
            values = np.repeat(planes, len(grid.voltage_v), axis=0)
        else:
            values = _straight([0, *voltages], [0 * planes[0], *planes], grid.voltage_v)
        return values if self.is_line else np.maximum(values, 0)

    def _plane(self, group: list[Curve], fullest: list[Curve], grid: Grid) -> np.ndarray:
        """[temperature, current] at one voltage. A lone curve changes with temperature as the fullest group does."""
        if len(group) > 1:
            return _across(group, grid.temp_c, grid.current_a)
        (curve,) = group
        if len(fullest) == 1:
            return curve.at(grid.current_a) * (1 + self.per_k * (grid.temp_c[:, None] - curve.temp_c))
        plane, level = (_across(fullest, temps, grid.current_a) for temps in (grid.temp_c, [curve.temp_c]))
        return curve.at(grid.current_a) * np.divide(plane, level, out=np.ones_like(plane), where=level > 0)


def _across(curves: list[Curve], temp_c: Any, current_a: np.ndarray) -> np.ndarray:
    curves = sorted(curves, key=lambda curve: curve.temp_c)
    return _straight([curve.temp_c for curve in curves], [curve.at(current_a) for curve in curves], temp_c)


def _straight(nodes: Any, values: Any, at: Any) -> np.ndarray:
    return interpolate.make_interp_spline(nodes, values, k=1, check_finite=False)(at)


def grid_of(families: Sequence[Family]) -> Grid:
    curves = [curve for family in families for curve in family.curves]
    voltages = np.unique([0.0, *(curve.voltage_v for curve in curves)])
    temps = np.unique([COLDEST_C, 25.0, *(curve.temp_c for curve in curves)])
    require(
        len(temps) <= MOST_TEMPERATURES + 2 and len(voltages) <= MOST_VOLTAGES + 1,
        f"The curves may have at most {MOST_TEMPERATURES} temperatures and {MOST_VOLTAGES} voltages.",
    )
    currents = np.unique(np.concatenate([[0.0], *(curve.current_a for curve in curves)]))
    if len(currents) > MOST_CURRENTS:
        currents = np.quantile(currents, np.linspace(0, 1, MOST_CURRENTS))
    return Grid(voltages if len(voltages) > 1 else np.array([0.0, 1.0]), temps, np.r_[currents, 2 * currents[-1]])


def check_keys(where: str, section: Any, keys: Sequence[str], optional: Sequence[str] = ()) -> None:
    require(isinstance(section, Mapping), f"{where} must hold indented lines of `name: value`.")
    for key in section:
        check_choice(f"entry of {where}", key, [*keys, *optional])
    missing = [key for key in keys if key not in section]
    require(not missing, f"{where} lacks {', '.join(missing)}.")


def numbers(name: str, values: Any, **bounds: float) -> np.ndarray:
    require(isinstance(values, list) and values, f"{name} must be a list such as [1.2, 1.7].")
    return np.array([check_number(name, value, **bounds) for value in values])


def on_voltage(chip: str, section: Mapping[str, Any]) -> Family:
    if "conduction" not in section:
        return _on_line(chip, section)
    curves = _curves(f"conduction of the {chip}", section["conduction"], "voltage_v")
    require(curves, f"conduction of the {chip} needs a curve.")
    for curve in curves:
        where = f"conduction of the {chip} at {curve.temp_c:g} °C"
        require(len(curve.values) > 1, f"{where} needs two points.")
        require(curve.values[-1] > curve.values[0], f"{where} must rise with the current.")
    return Family(curves)


def energies(chip: str, section: Mapping[str, Any]) -> dict[str, Family]:
    """Those of the ``ENERGIES`` that the section gives."""
    per_k = section.get("energy_per_k", USUAL_ENERGY_PER_K[chip])
    per_k = check_number(f"energy_per_k of the {chip}", per_k, above=-0.02, below=0.02)
    if "energy_mj" in section:
        bounds: list[Any] = [{"at_least": 0}, {"above": 0}, {"above": 0}, {"above": -100, "below": 250}]
        energy, current, voltage, temp = (
            check_number(f"{key} of the {chip}", section[key], **limits)
            for key, limits in zip(POINT_KEYS, bounds, strict=True)
        )
        curve = Curve(temp, voltage, np.array([0, current]), np.array([0, energy / 1e3]))
        return {"recovery" if chip == "diode" else "turn_on": Family([curve], per_k, is_line=True)}
    found = {}
    for key in ENERGIES:
        if curves := _curves(f"{key} of the {chip}", section.get(key, []), "energy_mj"):
            found[key] = Family([_from_zero(curve) for curve in curves], per_k)
    return found


def _curves(where: str, entries: Any, quantity: str) -> list[Curve]:
    require(isinstance(entries, list), f"{where} must be a list of curves, each starting with a dash.")
    curves = []
    for entry in entries:
        check_keys(f"a curve of {where}", entry, list(dict.fromkeys(["temp_c", "voltage_v", "current_a", quantity])))
        temp = check_number(f"temp_c in {where}", entry["temp_c"], above=-100, below=250)
        currents = numbers(f"current_a in {where}", entry["current_a"], at_least=0, below=1e6)
        values = numbers(f"{quantity} in {where}", entry[quantity], at_least=0, below=1e6)
        require(len(values) == len(currents), f"{where} needs one {quantity} for each current_a, at {temp:g} °C.")
        currents, first = np.unique(currents.round(9), return_index=True)
        require(len(first) == len(values), f"{where} has one current twice, at {temp:g} °C.")
        require(currents[-1] > 0, f"{where} needs a current above 0, at {temp:g} °C.")
        if quantity == "energy_mj":
            voltage = check_number(f"voltage_v in {where}", entry["voltage_v"], at_least=1e-3, below=1e6)
            curves.append(Curve(round(temp, 6), round(voltage, 6), currents, values[first] / 1e3))
        else:
            curves.append(Curve(round(temp, 6), 0.0, currents, values[first]))
    conditions = {(curve.temp_c, curve.voltage_v) for curve in curves}
    require(len(conditions) == len(curves), f"{where} has two curves for the same temperature and voltage.")
    return curves


def _from_zero(curve: Curve) -> Curve:
    if curve.current_a[0] == 0:
        return curve
    return curve._replace(current_a=np.r_[0, curve.current_a], values=np.r_[0, curve.values])


def _on_line(chip: str, section: Mapping[str, Any]) -> Family:
    """v0 + r i, with v0 and r linear in the temperature, fitted to all the points."""
    currents, table = numbers(f"on_current_a of the {chip}", section["on_current_a"], above=0), section["on_voltage_v"]
    where = f"on_voltage_v of the {chip}"
    require(len(set(currents)) > 1, f"on_current_a of the {chip} needs two different currents.")
    require(isinstance(table, Mapping), f"{where} needs a line `temperature: [voltages]` twice.")
    temps = [check_number(f"A temperature in {where}", key, above=-100, below=250) for key in table]
    volts = [numbers(where, row, above=0) for row in table.values()]
    require(
        len(set(temps)) > 1 and all(len(row) == len(currents) for row in volts),
        f"{where} needs two temperatures, each with one voltage for each of on_current_a.",
    )
    fit = np.polynomial.polynomial.polyfit
    lines = fit(currents, np.transpose(volts), 1)  # v0 and r at each temperature
    require(lines[1].min() > 0, f"{where} must rise with the current.")
    at_zero, per_k = fit(temps, lines.T, 1)
    ends, curves = np.array([0, currents.max()]), []
    for temp in (min(temps), max(temps)):
        v0, r = at_zero + per_k * temp
        curves.append(Curve(temp, 0.0, ends, v0 + r * ends))
    return Family(curves, is_line=True)
