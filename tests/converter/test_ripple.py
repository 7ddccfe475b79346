"""The chain against a simulation of its own, which steps through the phase angle and counts what it finds."""

from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.converter.junction import Heating
from pelife_helpers.converter.settings import Converter

DEVICES = {"igbt": None, "sic": Path(__file__).parent / "cases" / "sic.yaml"}
AMPS = np.array([0, 50, 100, 200, 300, 450, 580.0])
SWITCHING_J = (np.array([0, 6.4, 9.8, 16.7, 25.2, 42.3, 65.9]) + [0, 9.7, 16.9, 30.5, 44.3, 65.1, 84.9]) / 1e3
RECOVERY_J = np.array([0, 10.6, 15.0, 21.5, 26.0, 29.1, 29.7]) / 1e3


def loss_lines(device, amps, duty):
    """[chip, loss at 125 °C or its slope, sample] at 600 V and 8 kHz, typed from the datasheets."""
    size = np.abs(amps)

    def line(at_100, at_300):
        return duty * size * (at_100 + (at_300 - at_100) * (size - 100) / 200)

    if device == "sic":
        conduction, switching = duty * size**2, 8000 * 0.014 * size / 400 * 600 / 800 * (amps > 0)
        return np.array([[0.006 * conduction + 1.05 * switching, 2e-5 * conduction + 0.0005 * switching]])
    on, off = 8000 * np.interp(size, AMPS, SWITCHING_J), 8000 * np.interp(size, AMPS, RECOVERY_J)
    igbt = [line(1.218, 2.001) + on, (line(1.218, 2.001) - line(1.173, 1.703)) / 100 + 0.003 * on]
    diode = [line(1.089, 1.660) + off, (line(1.089, 1.660) - line(1.214, 1.652)) / 100 + 0.006 * off]
    return np.array([np.array(igbt) * (amps > 0), np.array(diode) * (amps < 0)])


@numba.njit
def step_through(lines, step, r, tau, coolant):
    chips = len(lines)
    x, temp = np.zeros(r.shape), np.full((chips, len(step) + 1), coolant)
    for i in range(len(step)):
        for source in range(chips):
            power = lines[source, 0, i] + lines[source, 1, i] * (temp[source, i] - 125)
            for k in range(len(tau)):
                gain = 1 - np.exp(-step[i] / tau[k])
                for chip in range(chips):
                    x[chip, source, k] += gain * (r[chip, source, k] * power - x[chip, source, k])
                    temp[chip, i + 1] += x[chip, source, k]
    return temp


def resolved(device, log, start, modulation, factor):
    """Time and each chip's temperature, at 60 points a period or more. Each row of the log holds until the next."""
    time, current, hz = (np.array(log[name], float) for name in ("time_s", "current_a", "frequency_hz"))
    parts = np.maximum(np.diff(time) * np.maximum(60 * hz[:-1] * (current[:-1] > 0), 200), 1).astype(int).clip(max=10**6)
    parts = np.where(current[:-1] > 0, parts, parts.clip(max=300))
    step, current, hz = (np.repeat(column, parts) for column in (np.diff(time) / parts, current[:-1], hz[:-1]))
    angle = start + 2 * np.pi * (np.cumsum(hz * step) - hz * step / 2)
    duty = (1 + modulation * np.sin(angle + np.arccos(factor))) / 2
    networks = Converter.of({"device": DEVICES[device]}).matrix.networks
    r = np.array([[network.r_k_per_w for network in row] for row in networks])
    lines = loss_lines(device, np.sqrt(2) * current * np.sin(angle), duty)
    return np.r_[0, np.cumsum(step)], step_through(lines, step, r, networks[0][0].tau_s, 65.0)


def damage(time, temp):
    """Miner's sums by Held's and by Semikron's law, for a trace that starts and ends at its coldest.

    The rainflow is by three points, and a cycle heats for as long as its two turning points are apart.
    """
    time, temp = np.r_[time, time[-1] + 1], np.r_[temp, temp[0] - 1e-9]
    moves = np.flatnonzero(np.diff(temp))
    turns = moves[np.r_[True, np.diff(np.sign(np.diff(temp)[moves])) != 0]] if len(moves) else []
    stack, cycles = [], [(1e-3, 60, 1)]
    for point in [*turns, len(temp) - 1]:
        stack.append(point)
        while len(stack) > 2 and abs(temp[point] - temp[stack[-2]]) >= abs(temp[stack[-2]] - temp[stack[-3]]):
            first, second = stack[-3:-1]
            rise = (first, second) if temp[second] > temp[first] else (second, point)
            cycles.append((abs(temp[second] - temp[first]), (temp[second] + temp[first]) / 2, np.diff(time[[*rise]])[0]))
            del stack[-3:-1]
    swing, mean, t_on = np.transpose(cycles)
    held = 640 * swing**-5 * np.exp(78e3 / 8.314 / (mean + 273.15))
    small = np.exp(-(swing - 40) / 17)
    semikron = 2.9e9 * 60**small * swing ** (-4.3 - small) * np.exp(4.5e-20 / 1.38e-23 / (mean + 273.15))
    semikron *= (1 + np.maximum(t_on, 0.04) ** -0.75) / (1 + 2**-0.75)
    return np.array([np.sum(1 / held), np.sum(1 / semikron)])


def burst(hz, seconds=5, amps=250, rows=1):
    time = np.r_[np.linspace(0, seconds, rows + 1), 600]
    return {"time_s": time, "current_a": np.r_[np.full(rows, amps), 0, amps], "frequency_hz": np.full(rows + 2, hz)}
