"""Mean losses of one switch position of a two-level inverter under sinusoidal PWM, and the heat that they make.

At the angle θ of the phase current i = √2 I sin θ, a chip loses d |i| v(|i|, Tj) + fs E(|i|, Tj, V), with the duty
d = (1 + m sin(θ + φ)) / 2. Dead time and current ripple are neglected. ``table`` is always ``Device.table``.
"""

from typing import Any, NamedTuple

import numpy as np

from ..cycles.compiled import kernel

# Gauss's rule on a quarter of the period, which is exact for curves without a bend
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_SINES = np.sin((_NODES + 1) * np.pi / 4)


class OperatingPoint(NamedTuple):
    """Arrays of one length. A negative power factor sends power back to the DC link."""

    current_a: np.ndarray  # RMS
    modulation: np.ndarray
    power_factor: np.ndarray
    output_hz: np.ndarray  # negative while the angle runs backwards
    dc_voltage_v: np.ndarray
    switching_hz: np.ndarray


@kernel
def locate(nodes: np.ndarray, value: float) -> tuple[int, float]:
    """The piece between two nodes that serves a value, and how far along it the value lies."""
    low, high = 0, len(nodes) - 2
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if nodes[middle] <= value else (low, middle - 1)
    return low, (value - nodes[low]) / (nodes[low + 1] - nodes[low])


@kernel
def momentary(table: Any, rms_a: float, sines: Any, volts: float, switching_hz: float, watts: np.ndarray) -> None:
    """Write ``watts[sine, chip, half-wave, kind, temperature]``: conduction loss at full duty, and switching loss."""
    voltages, temps, currents, values = table
    v, up = locate(voltages, volts)
    for j in range(len(sines)):
        amps = np.sqrt(2) * rms_a * sines[j]
        i, on = locate(currents, amps)
        for chip in range(len(values)):
            for half in range(2):
                for t in range(len(temps)):
                    drop = values[chip, half, 0, 0, t, i] * (1 - on) + values[chip, half, 0, 0, t, i + 1] * on
                    low = values[chip, half, 1, v, t, i] * (1 - on) + values[chip, half, 1, v, t, i + 1] * on
                    high = values[chip, half, 1, v + 1, t, i] * (1 - on) + values[chip, half, 1, v + 1, t, i + 1] * on
                    watts[j, chip, half, 0, t] = amps * drop
                    watts[j, chip, half, 1, t] = switching_hz * (low + up * (high - low)) if amps else 0.0


@kernel
def mean_loss(table: Any, point: Any, row: int, watts: np.ndarray, loss: np.ndarray) -> None:
    """Write ``loss[chip, temperature]``, the mean over an output period. ``watts`` is room for ``momentary``."""
    momentary(table, point.current_a[row], _SINES, point.dc_voltage_v[row], point.switching_hz[row], watts)
    lean = point.modulation[row] * point.power_factor[row]
    for chip in range(watts.shape[1]):
        for t in range(loss.shape[1]):
            total = 0.0
            for j in range(len(_SINES)):
                duty = (1 + lean * _SINES[j]) / 2
                conduction = duty * watts[j, chip, 0, 0, t] + (1 - duty) * watts[j, chip, 1, 0, t]
                total += _WEIGHTS[j] / 4 * (conduction + watts[j, chip, 0, 1, t] + watts[j, chip, 1, 1, t])
            loss[chip, t] = total


def mean_losses(table: Any, point: OperatingPoint, temp_c: float) -> np.ndarray:
    """Each chip's mean loss in W at one junction temperature, for the first row of an operating point."""
    temps, chips = table[1], len(table[3])
    watts, loss = np.empty((len(_SINES), chips, 2, 2, len(temps))), np.empty((chips, len(temps)))
    mean_loss(table, point, 0, watts, loss)
    t, along = locate(temps, temp_c)
    return loss[:, t] + along * (loss[:, t + 1] - loss[:, t])


@kernel
def self_heating(table: Any, point: Any, stages: Any, coolant: Any, time: Any, state: Any, limit_c: float) -> Any:
    """Mean temperatures of one or two chips whose losses depend on them, and of any further points.

    ``stages`` has the rows point, source, R and τ, and ``coolant`` one value a step. Each step is implicit: its loss
    is that at its final temperature, which is stable for any length. Returns the steps done below the limit; [point,
    step] of the temperature at the end of each step and of its average through the step; and [chip, step] of the loss.
    """
    temps, chips, count, steps = table[1], len(table[3]), stages.shape[1], len(time) - 1
    points, step = int(stages[0, -1]) + 1, 0.0
    temp, average, powers = np.empty((points, steps)), np.empty((points, steps)), np.empty((chips, steps))
    watts, loss = np.empty((len(_SINES), chips, 2, 2, len(temps))), np.zeros((2, len(temps)))
    gain, lag, z, free, power = np.empty(count), np.empty(count), np.zeros((4, 2)), np.zeros(4), np.zeros(2)
    for i in range(steps):
        if time[i + 1] - time[i] != step:
            step, z = time[i + 1] - time[i], np.zeros((4, 2))
            for k in range(count):
                gain[k] = -np.expm1(-step / stages[3, k])
                lag[k] = gain[k] * stages[3, k] / step
                z[int(stages[0, k]), int(stages[1, k])] += gain[k] * stages[2, k]
        for p in range(len(free)):
            free[p] = coolant[i]
        for k in range(count):
            free[int(stages[0, k])] += state[k] * (1 - gain[k])
        mean_loss(table, point, i, watts, loss)
        if not _balance(temps, loss, z, free, power) <= limit_c:
            return i, temp, average, powers
        for p in range(points):
            temp[p, i], average[p, i] = free[p] + z[p, 0] * power[0] + z[p, 1] * power[1], coolant[i]
        for k in range(count):
            final = stages[2, k] * power[int(stages[1, k])]
            average[int(stages[0, k]), i] += final + lag[k] * (state[k] - final)
            state[k] += gain[k] * (final - state[k])
        for chip in range(chips):
            powers[chip, i] = power[chip]
    return steps, temp, average, powers


@kernel
def _balance(temps: Any, loss: Any, z: Any, free: Any, power: Any) -> float:
    """Solve T = free + z P(T) for two chips, and write P. Returns the higher T, or infinity if there is no balance.

    P is straight between the ``temps``, so each chip climbs from piece to piece until its T lies on the one in use.
    """
    j, k, last = locate(temps, free[0])[0], locate(temps, free[1])[0], len(temps) - 2
    while True:
        p1 = (loss[0, j + 1] - loss[0, j]) / (temps[j + 1] - temps[j])
        q1 = (loss[1, k + 1] - loss[1, k]) / (temps[k + 1] - temps[k])
        p0, q0 = loss[0, j] - p1 * temps[j], loss[1, k] - q1 * temps[k]
        a, b, c, d = 1 - z[0, 0] * p1, -z[0, 1] * q1, -z[1, 0] * p1, 1 - z[1, 1] * q1
        u, v = free[0] + z[0, 0] * p0 + z[0, 1] * q0, free[1] + z[1, 0] * p0 + z[1, 1] * q0
        first = second = np.inf
        if a > 0 and a * d - b * c > 0:
            first, second = (d * u - b * v) / (a * d - b * c), (a * v - c * u) / (a * d - b * c)
        if j < last and first > temps[j + 1]:
            j += 1
        elif k < last and second > temps[k + 1]:
            k += 1
        else:
            power[0], power[1] = p0 + p1 * first, q0 + q1 * second
            return max(first, second)
