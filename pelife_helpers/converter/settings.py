"""The settings of the converter and its cooling."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, check_number, check_whole, require
from ..keywords import default_of, setting
from ..stresses import Columns
from . import speed
from .device import Device, device_from, read_device
from .losses import OperatingPoint
from .thermal import FosterNetwork, ThermalMatrix, join
from .vehicle import Vehicle

SIGNALS = ("temp_c", "power_w", "current_a", "speed_m_s", "output_w")  # of those in a profile, the first drives it
REPLACED_BY = {  # the columns that take the place of a setting; of those in a profile, the first does
    "coolant_c": ("sink_c", "coolant_c", "ambient_c"),
    "dc_voltage_v": ("dc_voltage_v",),
    "switching_hz": ("switching_hz",),
    "modulation": ("modulation",),
    "power_factor": ("power_factor",),
    "output_hz": ("frequency_hz", "motor_rpm"),
}
OPTIONAL_COLUMNS = ("current_a", "grade", *(column for columns in REPLACED_BY.values() for column in columns))
_NAMES_A_DIODE, _NAMES_A_SWITCH = "(?i:diode)|FWD|FRD", "(?i)igbt|fet|transistor|switch(?!ing)"
_LEAST_POWER_FACTOR = 0.3  # for a vehicle's current, as a logged one passes 0 between driving and braking
_OF_THE_SINK = ("sink_r_k_per_w", "sink_tau_s")
USED, LEFT_OUT = "used", "left out"
_HELD_SINK = FosterNetwork([1e-7], [1e-4])  # one whose temperature is given, and does not rise with the loss


@dataclass(frozen=True, eq=False)
class Converter:
    """What turns a load into junction temperatures. The defaults are round assumptions."""

    device: Any = setting(None, "a device file or what read_device returns; None for the FF300R12KE3")
    dc_voltage_v: float = setting(600.0, "V, of the DC link")
    switching_hz: float = setting(8000.0, "Hz, the switching frequency")
    modulation: float = setting(0.95, "the modulation index, up to 1")
    power_factor: float = setting(0.9, "cos φ; a negative one, or a negative current, sends power back")
    output_hz: float = setting(50.0, "Hz, 0 for a stall; unless the profile has frequency_hz, motor_rpm or a speed")
    sink_r_k_per_w: Sequence[float] = setting((0.04, 0.08), "K/W, the heat sink's Foster stages for one position")
    sink_tau_s: Sequence[float] = setting((3.0, 40.0), "s, their time constants")
    coupling_r_k_per_w: Sequence[float] = setting((), "K/W, Foster stages of direct heating between switch and diode")
    coupling_tau_s: Sequence[float] = setting((), "s, their time constants")
    coolant_c: float = setting(60.0, "°C, unless the profile has sink_c, coolant_c or ambient_c")
    temp_shift_k: float = setting(0.0, "K, added to the coolant, the ambient or a logged temperature")
    vehicle: Mapping[str, float] = setting({}, "figures of the vehicle, such as {'mass_kg': 1900}")
    rated_output_w: float | None = setting(None, "W, a plant's output at full load; None for the log's highest")
    full_load_current_a: float = setting(200.0, "A, the RMS current at that output")
    signal: str = setting("", "the column that drives the mission; empty for the first")
    loss_chip: str = setting(
        "", 'whose loss power_w is, "switch" or "diode"; empty for the diode if its header says so'
    )
    ripple: bool = setting(True, "whether the ripple at the output frequency is counted")
    pole_pairs: int | None = setting(None, "of the motor, to turn a column motor_rpm into the output frequency")
    ignore_columns: Sequence[str] = setting((), "columns to leave out, such as ['ambient_c'] so that coolant_c holds")
    given: Sequence[str] = field(default=())  # the names of the settings that the user gave
    caps_output: bool = field(default=False)  # whether an output above rated_output_w is a glitch, and cut to that
    logged_sink: str = field(default="")  # USED or LEFT_OUT, if the profile has the heat sink's temperature
    sink_scale: float = field(default=1.0)  # on a modelled heat sink's resistance, for sensitivities and tolerances

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        """From a user's keywords, or from those that ``keywords`` gives back."""
        settings = dict(settings)
        given = settings.pop("given", list(settings))
        found = {name: settings.pop(name) for name in ("caps_output", "logged_sink", "sink_scale") if name in settings}
        for name in settings:
            check_choice("setting", name, (item.name for item in fields(cls) if item.metadata))
        if not isinstance(settings.get("device"), Device):
            settings["device"] = read_device(settings.get("device"))
        return cls(**settings, given=sorted(name for name in (*REPLACED_BY, *_OF_THE_SINK) if name in given), **found)

    @classmethod
    def keywords(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The inverse of ``to_dict``. Format 1 did not say what was given: what differs from its default was."""
        defaults = {item.name: default_of(item) for item in fields(cls)}
        given = [name for name in REPLACED_BY if stored.get(name, defaults[name]) != defaults[name]]
        return {"given": given, **stored, "device": device_from(**stored["device"])}

    def __post_init__(self) -> None:
        positive = ["dc_voltage_v", "switching_hz", "full_load_current_a"]
        if self.rated_output_w is not None:
            positive.append("rated_output_w")
        bounds: dict[str, Any] = {name: {"above": 0} for name in positive} | {
            "output_hz": {"at_least": 0},
            "modulation": {"above": 0, "at_most": 1},
            "power_factor": {"at_least": -1, "at_most": 1},
            "coolant_c": {"above": -100, "below": 200},
            "temp_shift_k": {"above": -100, "below": 100},
        }
        for name, limits in bounds.items():
            object.__setattr__(self, name, check_number(name, getattr(self, name), **limits))
        if self.pole_pairs is not None:
            object.__setattr__(self, "pole_pairs", check_whole("pole_pairs", self.pole_pairs))
        ignored = [self.ignore_columns] if isinstance(self.ignore_columns, str) else self.ignore_columns
        require(isinstance(ignored, list | tuple), "ignore_columns must be a list such as ['ambient_c'].")
        for name in ignored:
            check_choice("column to ignore", name, OPTIONAL_COLUMNS)
        object.__setattr__(self, "ignore_columns", tuple(ignored))
        if self.signal:
            check_choice("signal", self.signal, SIGNALS)
        if self.loss_chip:
            check_choice("loss_chip of this device", self.loss_chip, ("switch", "diode")[: len(self.device.chips)])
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
        modelled = _network("sink", self.sink_r_k_per_w, self.sink_tau_s)
        if self.logged_sink == USED:
            return _HELD_SINK
        return FosterNetwork(self.sink_scale * modelled.r_k_per_w, modelled.tau_s)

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

    def signal_of(self, columns: Any, named: Iterable[str] = ()) -> str:
        """The column of a profile that drives the mission. One that the user ``named`` comes before the others."""
        choices = [self.signal] if self.signal else [name for name in SIGNALS if name not in self.ignore_columns]
        found = [name for name in choices if name in columns]
        require(
            found,
            f"The profile needs a column {self.signal or ' or '.join(SIGNALS)}. Name it as you read the file: "
            f"read_profile(file, columns={{'{self.signal or 'current_a'}': 'its header'}}), or stream_profile alike. "
            "In a notebook, that is the parameter columns.",
        )
        signal = next((name for name in found if name in named), found[0])
        require(
            not self.lacks_pole_pairs(signal, columns) or {"motor_rpm", "frequency_hz"}.isdisjoint(named),
            "The column that you named is in rpm, and the output frequency is rpm × pole pairs / 60. Give the setting "
            "pole_pairs.",
        )
        return signal

    def for_profile(self, columns: Any, named: Collection[str], headers: Mapping[str, str]) -> Self:
        """These settings for a profile with these columns, of which the user ``named`` some.

        A loss that is called a diode's is one. A logged heat sink takes the place of the assumed cooling, and that of
        the user's own only if it is named.
        """
        settings, header = self, str(headers.get("power_w", ""))
        is_a_diodes = re.search(_NAMES_A_DIODE, header) and not re.search(_NAMES_A_SWITCH, header)
        if is_a_diodes and not self.loss_chip and len(self.device.chips) > 1:
            settings = replace(self, loss_chip="diode")
        if not self.uses("sink_c", columns):
            return settings
        if "sink_c" not in named and ("coolant_c" in (*self.given, *named) or self.has_own_sink):
            return replace(settings, logged_sink=LEFT_OUT, ignore_columns=(*self.ignore_columns, "sink_c"))
        return replace(settings, logged_sink=USED)

    @property
    def has_own_sink(self) -> bool:
        return any(name in self.given for name in _OF_THE_SINK)

    def logged_coolant(self, columns: Any) -> str:
        """The column that the chips stand on, other than the air's, or "" if there is none."""
        return next((name for name in ("sink_c", "coolant_c") if self.uses(name, columns)), "")

    def chips_under(self, signal: str) -> slice:
        """Which of the device's chips a profile with this signal heats."""
        if signal == "power_w":
            return slice(1, 2) if self.loss_chip == "diode" else slice(0, 1)
        return slice(0, 1 if signal == "temp_c" else len(self.device.chips))

    def lacks_pole_pairs(self, signal: str, columns: Any) -> bool:
        """Whether the profile's only word on the frequency is a motor's speed, which cannot be used."""
        is_needed = signal in ("current_a", "output_w") and not self.column_for("output_hz", signal, columns)
        return is_needed and self.uses("motor_rpm", columns)

    def columns_of(self, columns: Any, signal: str) -> list[str]:
        """The signal, and the optional columns that are there and not ignored."""
        optional = (name for name in OPTIONAL_COLUMNS if self.uses(name, columns))
        return list(dict.fromkeys([signal, *optional]))

    def uses(self, column: str, columns: Any) -> bool:
        return column in columns and column not in self.ignore_columns

    def column_for(self, name: str, signal: str, columns: Any) -> str:
        """The column that takes the place of a setting, or "" if none does."""
        found = [column for column in REPLACED_BY[name] if self.uses(column, columns)]
        if "motor_rpm" in found and not self.pole_pairs:
            found.remove("motor_rpm")
        if name == "output_hz" and signal == "speed_m_s":
            found.append(signal)
        return found[0] if found else ""

    def by_row(self, name: str, rows: Columns) -> Any:
        """The column that stands for a setting, or else the setting."""
        return rows.get(self.column_for(name, "", rows), getattr(self, name))

    def hz_at_rows(self, signal: str, rows: Columns) -> np.ndarray | None:
        """The output frequency, if the profile gives it. It is negative while the motor runs backwards."""
        column = self.column_for("output_hz", signal, rows)
        if column == "motor_rpm":
            return rows[column] * (self.pole_pairs or 0) / 60
        return rows[column] if column == "frequency_hz" else None

    def logged_hz(self, signal: str, rows: Columns) -> np.ndarray | None:
        """The same for each step between the rows."""
        hz = self.hz_at_rows(signal, rows)
        return None if hz is None else hz[:-1]

    def operating_point(self, signal: str, rows: Columns, state: np.ndarray | None = None) -> OperatingPoint:
        """One point for each step between the rows. ``state`` is what ``by_second`` keeps of a vehicle's log."""
        if signal != "speed_m_s":
            return self._by_step(signal, rows)
        seconds, serving = speed.by_second(rows, np.zeros(speed.STATE) if state is None else state)
        return OperatingPoint(*(column[serving] for column in self._by_step(signal, seconds)))

    def _by_step(self, signal: str, rows: Columns) -> OperatingPoint:
        size = len(rows["time_s"]) - 1
        logged: Columns = {
            name: np.array(rows[name][:-1], float)
            for name in ("dc_voltage_v", "switching_hz", "modulation", "power_factor")
            if self.uses(name, rows)
        }
        if (hz := self.logged_hz(signal, rows)) is not None:
            logged["output_hz"] = hz.astype(float)
        if signal == "speed_m_s":
            require(self.power_factor, "A vehicle needs a power_factor other than 0.")
            factor: Any = self.power_factor
            if "power_factor" in logged:
                ends = np.abs(rows["power_factor"])
                larger = np.maximum(ends[:-1], ends[1:])
                factor = np.where(larger > 0, np.maximum(larger, _LEAST_POWER_FACTOR), self.power_factor)
            electrical = logged.get("dc_voltage_v", self.dc_voltage_v), self.modulation, factor
            grade = rows["grade"][:-1] if self.uses("grade", rows) else 0.0
            point = self.car.operating_point(rows[signal], rows["time_s"], *electrical, grade, self.switching_hz)
            backwards = point.power_factor < 0
        else:
            current = np.array(rows[signal][:-1], float)
            if signal == "output_w":
                require(
                    self.rated_output_w, "A plant's output needs rated_output_w, the output at full_load_current_a."
                )
                if self.caps_output:
                    current = np.minimum(current, self.rated_output_w or 1)
                current *= self.full_load_current_a / (self.rated_output_w or 1)
            backwards = current < 0
            factor = np.where(backwards, -self.power_factor, self.power_factor)
            steady = self.modulation, self.output_hz, self.dc_voltage_v, self.switching_hz
            modulation, hz, volts, switching = (np.full(size, value) for value in steady)
            point = OperatingPoint(np.abs(current), modulation, factor, hz, volts, switching)
        if "power_factor" in logged:  # a log may sign the current, the power factor or both
            logged["power_factor"] = np.where(backwards, -np.abs(logged["power_factor"]), logged["power_factor"])
        return point._replace(**logged)

    def table(self, signal: str, columns: Any = ()) -> pd.DataFrame:
        """The settings that turn this signal into a temperature, as text, or the ``columns`` that replace them."""
        names = ["coolant_c", "sink_r_k_per_w", "sink_tau_s"]
        if np.size(self.coupling_tau_s):
            names += ["coupling_r_k_per_w", "coupling_tau_s"]
        if signal != "power_w":
            names += ["dc_voltage_v", "switching_hz", "modulation", "power_factor"]
        if signal in ("current_a", "output_w"):
            names.append("output_hz")
        if signal == "output_w":
            names.append("full_load_current_a")
        if self.pole_pairs:
            names.append("pole_pairs")
        values = {name: getattr(self, name) for name in names}
        if signal == "speed_m_s":
            values |= asdict(self.car)
        texts = {name: ", ".join(f"{item:g}" for item in np.atleast_1d(value)) for name, value in values.items()}
        for name in REPLACED_BY:
            if name in texts and (column := self.column_for(name, signal, columns)):
                texts[name] = f"by row, from {column}"
        if self.logged_sink == USED:
            texts |= dict.fromkeys(["sink_r_k_per_w", "sink_tau_s"], "not used, as the heat sink is logged")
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
