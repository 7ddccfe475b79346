"""Losses of one switch position of a two-level inverter under sinusoidal PWM, and the heat that they make.

A chip has an on-voltage v0 + r i and a switching energy e i V, and all three of v0, r and e are linear in the junction
temperature. So its loss is P0 + P1 Tj. Dead time and current ripple are neglected.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..cycles.compiled import kernel
from .thermal import FosterNetwork

PHASES = 64  # points of one output period


@dataclass(frozen=True, eq=False)
class Chip:
    name: str
    network: FosterNetwork  # junction to case
    case_to_sink_k_per_w: float
    figures: np.ndarray  # rows v0 in V, r in Ω and e in J/(A V); columns their value at 0 °C and their change per K
    conducts: tuple[bool, bool]  # while the phase current is positive, and while it is negative
    switches: tuple[bool, bool]


class OperatingPoint(NamedTuple):
    """Arrays of one length. A negative power factor sends power back to the DC link."""

    current_a: np.ndarray  # RMS
    modulation: np.ndarray
    power_factor: np.ndarray
    output_hz: np.ndarray


def average_loss(chip: Chip, point: OperatingPoint, dc_voltage_v: float, switching_hz: float) -> np.ndarray:
    """P0 in W and P1 in W/K of the loss P0 + P1 Tj, with Tj in °C, averaged over an output period."""
    peak = np.sqrt(2) * point.current_a
    halves, lean = sum(chip.conducts), (chip.conducts[0] - chip.conducts[1]) * point.modulation * point.power_factor
    weights = [
        peak * (halves / (2 * np.pi) + lean / 8),
        peak**2 * (halves / 8 + lean / (3 * np.pi)),
        peak * (sum(chip.switches) * switching_hz * dc_voltage_v / np.pi),
    ]
    return np.array(
        [sum(figure * weight for figure, weight in zip(column, weights, strict=True)) for column in chip.figures.T]
    )


@kernel
def self_heating(stages: Any, loss: Any, coolant: Any, time: Any, state: Any, limit_c: float, temp: Any) -> int:
    """Junction temperatures of one or two chips whose losses depend on them. Returns the steps done below the limit.

    ``stages`` has the rows point, source, R and τ, and ``loss[chip]`` the rows P0 and P1. Each step is implicit: its
    loss is that at its final temperature, which is right for a step of any length.
    """
    count, chips, step = stages.shape[1], len(loss), 0.0
    point, source = stages[0].astype(np.int64), stages[1].astype(np.int64)
    gain, z, free, power = np.empty(count), np.zeros((2, 2)), np.zeros(2), np.zeros(2)
    for i in range(len(time) - 1):
        if time[i + 1] - time[i] != step:
            step, z[:] = time[i + 1] - time[i], 0.0
            for k in range(count):
                gain[k] = -np.expm1(-step / stages[3, k])
                z[point[k], source[k]] += gain[k] * stages[2, k]
        free[:] = coolant[i + 1]
        for k in range(count):
            free[point[k]] += state[k] * (1 - gain[k])
        p0, p1 = loss[0, 0, i], loss[0, 1, i]
        q0, q1 = (loss[1, 0, i], loss[1, 1, i]) if chips == 2 else (0.0, 0.0)
        a, b, c, d = 1 - z[0, 0] * p1, -z[0, 1] * q1, -z[1, 0] * p1, 1 - z[1, 1] * q1
        u, v = free[0] + z[0, 0] * p0 + z[0, 1] * q0, free[1] + z[1, 0] * p0 + z[1, 1] * q0
        first, second = (d * u - b * v) / (a * d - b * c), (a * v - c * u) / (a * d - b * c)
        if a <= 0 or a * d - b * c <= 0 or max(first, second) > limit_c:
            return i
        power[0], power[1] = p0 + p1 * first, q0 + q1 * second
        for k in range(count):
            state[k] += gain[k] * (stages[2, k] * power[source[k]] - state[k])
        temp[0, i] = first
        if chips == 2:
            temp[1, i] = second
    return len(time) - 1


def ripple(
    chip: Chip,
    network: FosterNetwork,
    point: OperatingPoint,
    temp_c: np.ndarray,
    dc_voltage_v: float,
    switching_hz: float,
) -> np.ndarray:
    """The periodic swing of the junction about its mean ``temp_c``, at the output frequency.

    Returns ``[cycle, row, sample]`` with the rows crest and trough in K about the mean, and heating time in s. The
    second cycle is the smaller one of a chip that conducts in both half-waves, and is otherwise 0.
    """
    figures = chip.figures * [[1], [1], [dc_voltage_v * switching_hz]]
    active = np.repeat(np.array([chip.conducts, chip.switches], float), PHASES // 2, axis=1)
    found = np.zeros((2, 3, len(temp_c)))
    _ripple(figures, active, network.r_k_per_w, network.tau_s, np.array([*point, temp_c]), found)
    return found


@kernel
def _ripple(figures: Any, active: Any, r: Any, tau: Any, points: Any, found: Any) -> None:
    angle = 2 * np.pi * np.arange(PHASES) / PHASES
    sine, cosine, stages, known_hz = np.sin(angle), np.cos(angle), len(r), 0.0
    power, rise = np.empty(PHASES + 1), np.empty(PHASES)
    x, gain, ramp, closing = np.empty((4, stages))
    for i in range(points.shape[1]):
        current, modulation, factor, hz, temp = points[:, i]
        if current == 0 or hz <= 0:
            continue
        if hz != known_hz:
            known_hz = hz
            for k in range(stages):
                gain[k], closing[k] = -np.expm1(-1 / (hz * PHASES * tau[k])), -np.expm1(-1 / (hz * tau[k]))
                ramp[k] = r[k] * (1 - gain[k] * hz * PHASES * tau[k])  # the loss is linear between the points
        v0, resistance = figures[0, 0] + figures[0, 1] * temp, figures[1, 0] + figures[1, 1] * temp
        energy, lag, mean = figures[2, 0] + figures[2, 1] * temp, np.sqrt(1 - factor**2), 0.0
        for j in range(PHASES):
            amps = np.sqrt(2) * current * abs(sine[j])
            duty = (1 + modulation * (sine[j] * factor + cosine[j] * lag)) / 2
            power[j] = amps * (active[0, j] * duty * (v0 + resistance * amps) + active[1, j] * energy)
            mean += power[j] / PHASES
        power[PHASES], x[:] = power[0], 0.0
        for _ in range(2):  # one period from rest gives the periodic start of the second in closed form
            for j in range(PHASES):
                total, level, change = 0.0, power[j] - mean, power[j + 1] - power[j]
                for k in range(stages):
                    x[k] += gain[k] * (r[k] * level - x[k]) + ramp[k] * change
                    total += x[k]
                rise[j] = total
            for k in range(stages):
                x[k] /= closing[k]
        # Once round from the crest: each rise from a valley to a peak is a cycle, and the last is the main one
        top, trough, valley, lesser = rise.argmax(), rise.min(), 0, 0.0
        for j in range(top + 1, top + PHASES + 1):
            before, now, after = rise[(j - 1) % PHASES], rise[j % PHASES], rise[(j + 1) % PHASES]
            if before > now <= after:
                valley, lesser = j, now if valley == 0 else max(lesser, now)
            elif before < now > after and j < top + PHASES:
                found[1, 0, i], found[1, 2, i] = now, (j - valley) / (PHASES * hz)
        found[0, 0, i], found[0, 1, i], found[0, 2, i] = rise[top], trough, (top + PHASES - valley) / (PHASES * hz)
        if found[1, 2, i]:
            found[1, 1, i] = min(lesser, found[1, 0, i])
