"""The settings of the converter and its cooling."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, check_number, require
from ..keywords import setting
from ..stresses import Columns
from .device import Device, read_device
from .losses import OperatingPoint
from .thermal import FosterNetwork, ThermalMatrix, join
from .vehicle import Vehicle

SIGNALS = ("temp_c", "power_w", "current_a", "speed_m_s", "output_w")  # of those in a profile, the first drives it
OPTIONAL_COLUMNS = ("current_a", "ambient_c", "frequency_hz")


@dataclass(frozen=True, eq=False)
class Converter:
    """What turns a load into junction temperatures. The defaults are round assumptions."""

    device: Any = setting(None, "a device file or what read_device returns; None for the FF300R12KE3")
    dc_voltage_v: float = setting(600.0, "V, of the DC link")
    switching_hz: float = setting(8000.0, "Hz, the switching frequency")
    modulation: float = setting(0.95, "the modulation index, up to 1")
    power_factor: float = setting(0.9, "cos φ; a negative one, or a negative current, sends power back")
    output_hz: float = setting(50.0, "Hz, unless the profile has frequency_hz or a speed")
    sink_r_k_per_w: Sequence[float] = setting((0.04, 0.08), "K/W, the heat sink's Foster stages for one position")
    sink_tau_s: Sequence[float] = setting((3.0, 40.0), "s, their time constants")
    coupling_r_k_per_w: Sequence[float] = setting((), "K/W, Foster stages of direct heating between switch and diode")
    coupling_tau_s: Sequence[float] = setting((), "s, their time constants")
    coolant_c: float = setting(60.0, "°C, unless the profile has ambient_c")
    temp_shift_k: float = setting(0.0, "K, added to the coolant, the ambient or a logged temperature")
    vehicle: Mapping[str, float] = setting({}, "figures of the vehicle, such as {'mass_kg': 1900}")
    rated_output_w: float | None = setting(None, "W, a plant's output at full load; None for the log's highest")
    full_load_current_a: float = setting(200.0, "A, the RMS current at that output")
    signal: str = setting("", "the column that drives the mission; empty for the first")
    ripple: bool = setting(True, "whether the ripple at the output frequency is counted")

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        for name in settings:
            check_choice("setting", name, (item.name for item in fields(cls)))
        device = settings.get("device")
        return cls(**{**settings, "device": device if isinstance(device, Device) else read_device(device)})

    def __post_init__(self) -> None:
        positive = ["dc_voltage_v", "switching_hz", "output_hz", "full_load_current_a"]
        if self.rated_output_w is not None:
            positive.append("rated_output_w")
        bounds: dict[str, Any] = {name: {"above": 0} for name in positive} | {
            "modulation": {"above": 0, "at_most": 1},
            "power_factor": {"at_least": -1, "at_most": 1},
            "coolant_c": {"above": -100, "below": 200},
            "temp_shift_k": {"above": -100, "below": 100},
        }
        for name, limits in bounds.items():
            object.__setattr__(self, name, check_number(name, getattr(self, name), **limits))
        if self.signal:
            check_choice("signal", self.signal, SIGNALS)
        require(self.ripple in (True, False), f"ripple must be true or false, not {self.ripple!r}.")
        require(isinstance(self.vehicle, Mapping), "vehicle must be a mapping such as {mass_kg: 1900}.")
        for name in self.vehicle:
            check_choice("figure of the vehicle", name, (item.name for item in fields(Vehicle)))
        self.car, self.matrix  # noqa: B018  (built now, so that bad figures are refused at once)

    @cached_property
    def car(self) -> Vehicle:
        return Vehicle(**self.vehicle)

    @cached_property
    def sink(self) -> FosterNetwork:
        return _network("sink", self.sink_r_k_per_w, self.sink_tau_s)

    def network(self, depth: float | None = None) -> ThermalMatrix:
        chips = self.device.chips
        return join([chip.network for chip in chips], [chip.case_to_sink_k_per_w for chip in chips], self.sink, depth)

    @cached_property
    def matrix(self) -> ThermalMatrix:
        """From each chip's loss to each junction: through the shared heat sink, plus any direct coupling."""
        matrix = self.network()
        if np.size(self.coupling_r_k_per_w) or np.size(self.coupling_tau_s):
            direct = _network("coupling", self.coupling_r_k_per_w, self.coupling_tau_s)
            rows = enumerate(matrix.networks)
            matrix = ThermalMatrix([[z if i == j else z + direct for j, z in enumerate(row)] for i, row in rows])
        return matrix

    def signal_of(self, columns: Any) -> str:
        """The column of a profile that drives the mission."""
        found = [name for name in ([self.signal] if self.signal else SIGNALS) if name in columns]
        require(found, f"The profile needs a column {self.signal or ' or '.join(SIGNALS)}. Name it with columns=.")
        return found[0]

    def operating_point(self, signal: str, rows: Columns) -> OperatingPoint:
        """One point for each step between the rows."""
        if signal == "speed_m_s":
            require(self.power_factor, "A vehicle needs a power_factor other than 0.")
            electrical = self.dc_voltage_v, self.modulation, self.power_factor
            return self.car.operating_point(rows[signal], rows["time_s"], *electrical)
        current = rows[signal][:-1]
        if signal == "output_w":
            require(self.rated_output_w, "A plant's output needs rated_output_w, the output at full_load_current_a.")
            current = current * (self.full_load_current_a / (self.rated_output_w or 1))
        hz = np.abs(rows["frequency_hz"][:-1]) if "frequency_hz" in rows else np.full(len(current), self.output_hz)
        factor = np.where(current < 0, -self.power_factor, self.power_factor)
        return OperatingPoint(np.abs(current), np.full(len(current), self.modulation), factor, hz)

    def table(self, signal: str) -> pd.DataFrame:
        """The settings that turn this signal into a temperature, as text."""
        names = ["coolant_c", "sink_r_k_per_w", "sink_tau_s"]
        names += ["coupling_r_k_per_w", "coupling_tau_s"] * bool(np.size(self.coupling_tau_s))
        names += ["dc_voltage_v", "switching_hz", "modulation", "power_factor"] * (signal != "power_w")
        names += {"current_a": ["output_hz"], "output_w": ["output_hz", "full_load_current_a"]}.get(signal, [])
        values = {name: getattr(self, name) for name in names} | (asdict(self.car) if signal == "speed_m_s" else {})
        texts = {name: ", ".join(f"{item:g}" for item in np.atleast_1d(value)) for name, value in values.items()}
        return pd.DataFrame({"value": {"device": self.device.name} | texts}).rename_axis("setting")

    def to_dict(self) -> dict[str, Any]:
        settings = {item.name: getattr(self, item.name) for item in fields(self)}
        return settings | {"device": {"figures": self.device.figures, "source": self.device.source}}


def _network(name: str, r_k_per_w: Any, tau_s: Any) -> FosterNetwork:
    try:
        network = FosterNetwork(r_k_per_w, tau_s)
        require(network.r_k_per_w.min() > 0, "every resistance must be above 0.")
    except InputError as error:
        raise InputError(f"{name}_r_k_per_w and {name}_tau_s do not make a Foster network: {error}") from None
    return network
