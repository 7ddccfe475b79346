"""A device file: one switch position, typed from a datasheet. data/ff300r12ke3.yaml is the pattern."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_number, require
from ..files import StrPath
from ..reading.sources import file_source, shipped
from ..settings import read_yaml
from .losses import Chip
from .thermal import FosterNetwork

_DEVICE_KEYS = ("name", "rated_current_a", "max_temp_c", "switch", "diode")
_CHIP_KEYS = (
    *("foster_r_k_per_w", "foster_tau_s", "case_to_sink_k_per_w", "on_current_a", "on_voltage_v"),
    *("energy_mj", "energy_current_a", "energy_voltage_v", "energy_temp_c", "energy_per_k"),
)


@dataclass(frozen=True, eq=False)
class Device:
    name: str
    rated_current_a: float
    max_temp_c: float
    chips: tuple[Chip, ...]  # the switch, then the diode if it is a chip of its own
    source: dict[str, str]
    figures: dict[str, Any]  # as the file gives them


def read_device(path: StrPath | None = None) -> Device:
    """Read a device file, or else the shipped FF300R12KE3."""
    path = path or shipped("ff300r12ke3.yaml")
    figures = read_yaml(path)
    try:
        return device_from(figures, file_source(path))
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None


def device_from(figures: Mapping[str, Any], source: dict[str, str]) -> Device:
    _check_keys("the file", figures, _DEVICE_KEYS, optional=("diode",))
    _check_keys("switch", figures["switch"], ("kind", *_CHIP_KEYS))
    kind = str(figures["switch"]["kind"]).lower()
    check_choice("kind of switch", kind, ("igbt", "mosfet"))
    # A MOSFET's channel carries both half-waves, which leaves a diode beside it only its recovery
    chips = [_chip("IGBT" if kind == "igbt" else "MOSFET", figures["switch"], (True, kind == "mosfet"), (True, False))]
    require("diode" in figures or kind == "mosfet", "An IGBT needs a section `diode`.")
    if "diode" in figures:
        _check_keys("diode", figures["diode"], _CHIP_KEYS)
        chips.append(_chip("diode", figures["diode"], (False, kind == "igbt"), (False, True)))
    rating, hottest = (check_number(key, figures[key], above=0) for key in ("rated_current_a", "max_temp_c"))
    return Device(str(figures["name"]), rating, hottest, tuple(chips), source, dict(figures))


def with_network(device: Device, network: FosterNetwork) -> Device:
    """The device with another junction-to-case network for its switch."""
    stages = {"foster_r_k_per_w": network.r_k_per_w.tolist(), "foster_tau_s": network.tau_s.tolist()}
    return device_from(device.figures | {"switch": device.figures["switch"] | stages}, device.source)


def _check_keys(where: str, section: Any, keys: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    require(isinstance(section, Mapping), f"{where} must hold indented lines of `name: value`.")
    for key in section:
        check_choice(f"entry of {where}", key, keys)
    missing = [key for key in keys if key not in section and key not in optional]
    require(not missing, f"{where} lacks {', '.join(missing)}.")


def _chip(name: str, section: Mapping[str, Any], conducts: tuple[bool, bool], switches: tuple[bool, bool]) -> Chip:
    def positive(key: str, values: Any) -> list[float]:
        require(isinstance(values, list) and values, f"{key} of the {name} must be a list such as [1.2, 1.7].")
        return [check_number(f"{key} of the {name}", value, above=0) for value in values]

    def value(key: str, **bounds: float) -> float:
        return check_number(f"{key} of the {name}", section[key], **bounds)

    currents, curves = positive("on_current_a", section["on_current_a"]), section["on_voltage_v"]
    require(len(set(currents)) > 1, f"on_current_a of the {name} needs two different currents.")
    require(isinstance(curves, Mapping), f"on_voltage_v of the {name} needs a line `temperature: [voltages]` twice.")
    temps = [check_number(f"A temperature in on_voltage_v of the {name}", key, above=-100, below=250) for key in curves]
    volts = [positive("on_voltage_v", curve) for curve in curves.values()]
    require(
        len(set(temps)) > 1 and all(len(curve) == len(currents) for curve in volts),
        f"on_voltage_v of the {name} needs two temperatures, each with one voltage for each of on_current_a.",
    )
    fit = np.polynomial.polynomial.polyfit
    lines = fit(currents, np.transpose(volts), 1)  # v0 and r at each temperature
    require(lines[1].min() > 0, f"on_voltage_v of the {name} must rise with the current.")
    energy = (
        value("energy_mj", at_least=0) / 1e3 / value("energy_current_a", above=0) / value("energy_voltage_v", above=0)
    )
    slope = value("energy_per_k", above=-0.02, below=0.02)
    figures = np.vstack([fit(temps, lines.T, 1).T, [energy * (1 - slope * value("energy_temp_c")), energy * slope]])
    r, tau = (positive(key, section[key]) for key in ("foster_r_k_per_w", "foster_tau_s"))
    require(len(r) == len(tau), f"The {name} needs one foster_tau_s for each foster_r_k_per_w.")
    return Chip(name, FosterNetwork(r, tau), value("case_to_sink_k_per_w", at_least=0), figures, conducts, switches)
