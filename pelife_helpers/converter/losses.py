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
    output_hz: np.ndarray
    dc_voltage_v: np.ndarray


@kernel
def locate(nodes: np.ndarray, value: float) -> tuple[int, float]:
    """The piece between two nodes that serves a value, and how far along it the value lies."""
    low, high = 0, len(nodes) - 2
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if nodes[middle] <= value else (low, middle - 1)
    return low, (value - nodes[low]) / (nodes[low + 1] - nodes[low])


@kernel
def momentary(table: Any, amps: float, volts: float, switching_hz: float, watts: np.ndarray) -> None:
    """Write ``watts[chip, half-wave, kind, temperature]``: the conduction loss at full duty, and the switching loss."""
    voltages, temps, currents, values = table
    (v, up), (i, on) = locate(voltages, volts), locate(currents, amps)
    for chip in range(len(values)):
        for half in range(2):
            for t in range(len(temps)):
                drop = values[chip, half, 0, 0, t, i] * (1 - on) + values[chip, half, 0, 0, t, i + 1] * on
                low = values[chip, half, 1, v, t, i] * (1 - on) + values[chip, half, 1, v, t, i + 1] * on
                high = values[chip, half, 1, v + 1, t, i] * (1 - on) + values[chip, half, 1, v + 1, t, i + 1] * on
                watts[chip, half, 0, t] = amps * drop
                watts[chip, half, 1, t] = switching_hz * (low + up * (high - low))


@kernel
def mean_loss(table: Any, point: Any, row: int, switching_hz: float, watts: np.ndarray, loss: np.ndarray) -> None:
    """Write ``loss[chip, temperature]``, the mean over an output period. ``watts`` is room for ``momentary``."""
    loss[:] = 0.0
    if point.current_a[row] == 0:
        return
    for node in range(len(_SINES)):
        momentary(table, np.sqrt(2) * point.current_a[row] * _SINES[node], point.dc_voltage_v[row], switching_hz, watts)
        duty = (1 + point.modulation[row] * point.power_factor[row] * _SINES[node]) / 2
        for chip in range(loss.shape[0]):
            for t in range(loss.shape[1]):
                conduction = duty * watts[chip, 0, 0, t] + (1 - duty) * watts[chip, 1, 0, t]
                loss[chip, t] += _WEIGHTS[node] / 4 * (conduction + watts[chip, 0, 1, t] + watts[chip, 1, 1, t])


@kernel
def mean_losses(table: Any, point: Any, switching_hz: float, temp_c: float) -> np.ndarray:
    """The mean loss in W at one junction temperature: [chip, row]."""
    temps, chips = table[1], len(table[3])
    watts, loss = np.empty((chips, 2, 2, len(temps))), np.empty((chips, len(temps)))
    found, (t, along) = np.empty((chips, len(point.current_a))), locate(temps, temp_c)
    for row in range(found.shape[1]):
        mean_loss(table, point, row, switching_hz, watts, loss)
        for chip in range(chips):
            found[chip, row] = loss[chip, t] + along * (loss[chip, t + 1] - loss[chip, t])
    return found


@kernel
def self_heating(
    table: Any, point: Any, switching_hz: float, stages: Any, coolant: Any, time: Any, state: Any, limit_c: float
) -> Any:
    """Mean temperatures of one or two chips whose losses depend on them, and of any further points.

    ``stages`` has the rows point, source, R and τ. Each step is implicit: its loss is that at its final temperature,
    which is right for a step of any length. Returns the steps done below the limit; [point, step] of the temperature
    at the end of each step and of its average through the step; and [chip, step] of the loss.
    """
    temps, chips, count, steps = table[1], len(table[3]), stages.shape[1], len(time) - 1
    target, source = stages[0].astype(np.int64), stages[1].astype(np.int64)
    points, step = target.max() + 1, 0.0
    temp, average, powers = np.empty((points, steps)), np.empty((points, steps)), np.empty((chips, steps))
    watts, loss = np.empty((chips, 2, 2, len(temps))), np.zeros((2, len(temps)))
    gain, lag, z, free, power = np.empty(count), np.empty(count), np.zeros((4, 2)), np.zeros(4), np.zeros(2)
    of_chips = loss[:chips]
    for i in range(steps):
        if time[i + 1] - time[i] != step:
            step, z[:] = time[i + 1] - time[i], 0.0
            for k in range(count):
                gain[k] = -np.expm1(-step / stages[3, k])
                lag[k] = gain[k] * stages[3, k] / step
                z[target[k], source[k]] += gain[k] * stages[2, k]
        free[:] = coolant[i + 1]
        for k in range(count):
            free[target[k]] += state[k] * (1 - gain[k])
        mean_loss(table, point, i, switching_hz, watts, of_chips)
        if not _balance(temps, loss, z, free, power) <= limit_c:
            return i, temp, average, powers
        for p in range(points):
            temp[p, i], average[p, i] = free[p] + z[p, 0] * power[0] + z[p, 1] * power[1], coolant[i + 1]
        for k in range(count):
            final = stages[2, k] * power[source[k]]
            average[target[k], i] += final + lag[k] * (state[k] - final)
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
