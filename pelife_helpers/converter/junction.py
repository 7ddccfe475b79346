"""From the rows of a profile to junction temperatures, and to the ripple that the rows are too far apart to show."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..stresses import Columns
from . import losses
from .settings import Converter
from .vehicle import mean_speed

DESTROYED_C = 400.0  # no result is given past this


class Heated(NamedTuple):
    """Samples after the first row, which only opens the first step. Every other row is one, the last of them last."""

    time_s: np.ndarray
    temp_c: np.ndarray  # [chip, row]; with ripple, its crest
    current_a: np.ndarray | None
    ripple: list[Columns]  # the ripple cycles of each chip


class Heating:
    """The thermal state of the chips. A logged temperature has none."""

    def __init__(self, converter: Converter, signal: str) -> None:
        self.converter, self.signal = converter, signal
        self.modelled = signal not in ("temp_c", "power_w")  # the losses are ours, not the log's
        chips = converter.device.chips[: None if self.modelled else 1]
        self.names = ["logged"] if signal == "temp_c" else [chip.name for chip in chips]
        stages = [
            (point, source, r, tau)
            for point, row in enumerate(converter.matrix.networks[: len(chips)])
            for source, network in enumerate(row[: len(chips)])
            for r, tau in zip(network.r_k_per_w, network.tau_s, strict=True)
        ]
        self._stages = np.array(stages if signal != "temp_c" else []).reshape(-1, 4).T.copy()
        self.state = np.zeros(self._stages.shape[1] + 1)  # the stages' rises, and the step that foster_steps keeps

    @property
    def tau_s(self) -> np.ndarray:
        return self._stages[3]

    def coolant(self, rows: Columns) -> np.ndarray:
        """The logged ambient where there is one. A change of it reaches the junction at once."""
        level = rows.get("ambient_c", self.converter.coolant_c) + self.converter.temp_shift_k
        return np.broadcast_to(level, len(rows["time_s"]))

    def at_rest(self, rows: Columns) -> np.ndarray:
        """The temperature of each chip at the first row of all."""
        start = rows["temp_c"][0] + self.converter.temp_shift_k if self.signal == "temp_c" else self.coolant(rows)[0]
        return np.full((len(self.names), 1), start)

    def advance(self, rows: Columns, with_ripple: bool = True) -> Heated:
        time, logged = rows["time_s"], rows.get("current_a")
        if self.signal == "temp_c":
            return Heated(
                time[1:],
                rows["temp_c"][None, 1:] + self.converter.temp_shift_k,
                None if logged is None else logged[1:],
                [],
            )
        temp = np.empty((len(self.names), len(time) - 1))
        if self.modelled:
            return self._from_operating_point(rows, temp, with_ripple and self.converter.ripple)
        self.converter.matrix.networks[0][0].advance(rows["power_w"], time, self.state, temp[0])
        temp += self.coolant(rows)[1:]
        if temp.size and not -273 < temp.min() <= temp.max() <= DESTROYED_C:
            row = int(np.argmax((temp[0] > DESTROYED_C) | (temp[0] <= -273)))
            raise InputError(
                f"A loss of {rows['power_w'][row]:.4g} W at {time[row]:g} s takes the junction to "
                f"{temp[0, row]:.0f} °C. Check it, the device and the heat sink. power_w is the loss of one chip; "
                "a plant's output belongs in output_w."
            )
        return Heated(time[1:], temp, None if logged is None else logged[:-1], [])

    def totals(self, rows: Columns, heated: Heated) -> dict[str, float]:
        """The distance of these rows, and how long each of the cases lasts that deserve a caution."""
        if self.signal == "temp_c" or (self.signal == "power_w" and rows["power_w"].min() >= 0):
            return {}
        step = np.diff(rows["time_s"])
        if self.signal == "speed_m_s":
            limited = np.equal(heated.current_a, self.converter.car.max_current_a)  # type: ignore[arg-type]
            return {"distance_m": mean_speed(rows["speed_m_s"], rows["time_s"]) @ step, "limited_s": step @ limited}
        totals = {"reversed_s": step @ (rows[self.signal][:-1] < 0) * (self.signal != "output_w")}
        if self.modelled and "frequency_hz" in rows:
            totals["stalled_s"] = step @ ((np.abs(rows["frequency_hz"][:-1]) < 1) & (rows[self.signal][:-1] != 0))
        return totals

    def trace(self, rows: Columns) -> tuple[np.ndarray, np.ndarray]:
        """Advance without ripple, and return each chip's junction temperature at every row and its loss from there on.

        The temperature at the first row is the one that the state holds. A logged temperature has no loss.
        """
        start = np.bincount(self._stages[0].astype(int), self.state[:-1], len(self.names))[:, None] + self.at_rest(rows)
        temp = self.advance(rows, with_ripple=False).temp_c
        loss = np.zeros((len(temp), temp.shape[1] + 1))
        if self.modelled:
            lines = self._loss_lines(self.converter.operating_point(self.signal, rows))
            loss[:, :-1] = lines[:, 0] + lines[:, 1] * temp
        elif self.signal == "power_w":
            loss[0] = rows["power_w"]
        return np.hstack([start, temp]), loss

    def _loss_lines(self, point: losses.OperatingPoint) -> np.ndarray:
        supply = self.converter.dc_voltage_v, self.converter.switching_hz
        return np.array([losses.average_loss(chip, point, *supply) for chip in self.converter.device.chips])

    def _from_operating_point(self, rows: Columns, temp: np.ndarray, with_ripple: bool) -> Heated:
        converter, time = self.converter, rows["time_s"]
        point, supply = converter.operating_point(self.signal, rows), (converter.dc_voltage_v, converter.switching_hz)
        loss = self._loss_lines(point)
        done = losses.self_heating(self._stages, loss, self.coolant(rows).copy(), time, self.state, DESTROYED_C, temp)
        if done < len(time) - 1:
            gain = np.linalg.eigvals(converter.matrix.resistance() * loss[:, 1, done]).real.max()
            what = "Thermal runaway" if gain >= 1 else f"The junction passes {DESTROYED_C:.0f} °C"
            raise InputError(
                f"{what} at {time[done]:g} s and {point.current_a[done]:.4g} A: each kelvin there adds the loss for "
                f"{gain:.2f} K more, and runaway begins at 1. Lower the current or switching_hz, or cool better."
            )
        # A step that holds little of a slow period cannot reach that period's crest, and gets the ripple of 1 Hz
        cycles, periods = [], point.output_hz * np.diff(time)
        point = point._replace(output_hz=np.maximum(point.output_hz, np.minimum(1, 1 / np.diff(time))))
        for index, chip in enumerate(converter.device.chips if with_ripple else ()):
            found = losses.ripple(chip, converter.matrix.networks[index][index], point, temp[index], *supply)
            cycle, row = np.nonzero(found[:, 0] > found[:, 1])
            crest, trough, t_on = found[cycle, :, row].T
            cycles.append(
                {
                    "swing_k": crest - trough,
                    "temp_min_c": temp[index, row] + trough,
                    "temp_mean_c": temp[index, row] + (crest + trough) / 2,
                    "temp_max_c": temp[index, row] + crest,
                    "t_on_s": t_on,
                    "duration_s": 1 / point.output_hz[row],
                    "count": periods[row],
                    "current_a": point.current_a[row],
                    "peak_time_s": time[row],
                }
            )
            temp[index] += found[0, 0]  # a slow cycle reaches up to the ripple's crest
        return Heated(time[1:], temp, point.current_a, cycles)
