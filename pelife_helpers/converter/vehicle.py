"""A simple electric car: from its speed and the road's grade to the operating point of its inverter."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..errors import check_number
from .losses import OperatingPoint

AIR_KG_PER_M3 = 1.2
GRAVITY_M_PER_S2 = 9.81
LONGEST_RAMP_S = 60.0  # over a longer step the speed holds, as in a parking gap


@dataclass(frozen=True)
class Vehicle:
    """A compact car. The figures are round assumptions and belong to no real model."""

    mass_kg: float = 1600.0
    drag_area_m2: float = 0.65
    rolling: float = 0.01
    efficiency: float = 0.9  # from the inverter's terminals to the wheels
    base_speed_m_s: float = 25.0  # the motor's voltage rises in proportion up to here, and then stays
    hz_per_m_s: float = 18.5  # output frequency: a gear of 9, wheels of 0.31 m and 4 pole pairs
    max_current_a: float = 300.0  # RMS; harder braking is left to the friction brakes

    def __post_init__(self) -> None:
        for item in fields(self):
            check_number(item.name, getattr(self, item.name), above=0, at_most=1 if item.name == "efficiency" else None)

    def operating_point(
        self,
        speed_m_s: np.ndarray,
        time_s: np.ndarray,
        dc_voltage_v: Any,
        modulation: float,
        power_factor: Any,
        grade: Any = 0.0,
        switching_hz: float = 0.0,
    ) -> OperatingPoint:
        """One point for each step between samples. The current is what delivers the wheels' power at that voltage.

        A car that stands is held by its brakes.
        """
        speed, step = mean_speed(speed_m_s, time_s), np.diff(time_s).astype(float)
        acceleration = np.where(step <= LONGEST_RAMP_S, np.diff(np.abs(speed_m_s)) / step, 0.0)
        road = GRAVITY_M_PER_S2 * (self.rolling + grade) / np.hypot(1, grade)
        force = self.mass_kg * (acceleration + road) + AIR_KG_PER_M3 / 2 * self.drag_area_m2 * speed**2
        force *= np.where(force > 0, 1 / self.efficiency, self.efficiency)
        watts_per_amp = 3 * modulation * dc_voltage_v / np.sqrt(8) * abs(power_factor)
        power = np.abs(force) * np.maximum(speed, self.base_speed_m_s)
        current = np.divide(power, watts_per_amp, out=np.zeros(len(step)), where=(speed > 0) & (watts_per_amp > 0))
        return OperatingPoint(
            np.minimum(current, self.max_current_a),
            modulation * np.minimum(speed / self.base_speed_m_s, 1),
            np.copysign(power_factor, force),
            self.hz_per_m_s * speed,
            np.full(len(step), dc_voltage_v, float),
            np.full(len(step), switching_hz),
        )


def mean_speed(speed_m_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """The speed of each step between samples."""
    speed = np.abs(speed_m_s)
    return np.where(np.diff(time_s) <= LONGEST_RAMP_S, (speed[:-1] + speed[1:]) / 2, speed[:-1])
