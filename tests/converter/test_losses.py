import numpy as np
import pytest

import pelife_helpers as ph
from pelife_helpers.converter.device import device_from
from pelife_helpers.converter.losses import OperatingPoint, average_loss, ripple
from pelife_helpers.converter.vehicle import Vehicle

IGBT, DIODE = ph.read_device().chips
FIGURES = ph.read_device().figures
RESISTIVE = {"kind": "mosfet", "on_voltage_v": {25: [0.5, 1.5], 125: [0.8, 2.4]}, "energy_mj": 5}
(MOSFET,) = device_from(
    {key: FIGURES[key] for key in FIGURES if key != "diode"} | {"switch": FIGURES["switch"] | RESISTIVE}, {}
).chips


def waveform(name, angle, current, modulation, factor):
    """The loss through one period at 125 °C, 600 V and 8 kHz, straight from the datasheet's figures."""
    amps, duty = np.sqrt(2) * current * np.sin(angle), (1 + modulation * np.sin(angle + np.arccos(factor))) / 2
    volts, energy = {"IGBT": ((1.218, 2.001), 0.0695), "diode": ((1.089, 1.660), 0.026), "MOSFET": ((0.8, 2.4), 0.005)}[
        name
    ]
    conduction = (volts[0] + (volts[1] - volts[0]) * (abs(amps) - 100) / 200) * abs(amps) * duty
    own_half = amps < 0 if name == "diode" else amps > 0
    return conduction * (own_half | (name == "MOSFET")) + 8000 * energy * abs(amps) / 300 * own_half


def point(*values):
    return OperatingPoint(*np.array(values, float)[:, None])


@pytest.mark.parametrize("chip", [IGBT, DIODE, MOSFET], ids=lambda chip: chip.name)
@pytest.mark.parametrize(("modulation", "factor"), [(0.95, 0.9), (0.5, -0.8), (0.05, 1.0)])
def test_the_average_loss_is_the_mean_of_the_waveform(chip, modulation, factor):
    p0, p1 = average_loss(chip, point(150, modulation, factor, 50), 600, 8000)[:, 0]
    angle = (np.arange(20_000) + 0.5) * 2 * np.pi / 20_000
    assert p0 + 125 * p1 == pytest.approx(waveform(chip.name, angle, 150, modulation, factor).mean(), rel=1e-6)


@pytest.mark.parametrize("chip", [IGBT, DIODE, MOSFET], ids=lambda chip: chip.name)
@pytest.mark.parametrize("hz", [0.5, 5, 50, 400])
def test_the_ripple_equals_a_finely_sampled_simulation(chip, hz):
    periods, fine = int(hz) + 3, 1000
    time = np.arange(periods * fine + 1) / (fine * hz)
    power = waveform(chip.name, 2 * np.pi * hz * (time + time[1] / 2), 150, 0.3, 0.9)
    rise = chip.network.response(power, time)[-fine - 1 :]
    cycles = ph.count_cycles(rise, time[: fine + 1], residue="repeat").nlargest(2, "swing_k").query("swing_k > 0.01")
    crest, trough, t_on = ripple(chip, chip.network, point(150, 0.3, 0.9, hz), np.array([125.0]), 600, 8000)[..., 0].T
    assert crest[0] - trough[0] == pytest.approx(cycles["swing_k"].iloc[0], rel=0.01)
    assert crest[0] == pytest.approx(rise.max() - rise[1:].mean(), rel=0.01)
    assert crest[1] - trough[1] == pytest.approx(cycles["swing_k"].iloc[1:].sum(), abs=0.02 * np.ptp(rise))
    if chip is not MOSFET:
        assert t_on[0] * hz == pytest.approx(cycles["t_on_s"].iloc[0] * hz, abs=1.5 / 64)


@pytest.mark.parametrize("speeds", [(9.5, 10.5), (30, 30), (21, 19)])
def test_the_inverter_delivers_the_power_at_the_wheels(speeds):
    found = Vehicle().operating_point(np.array(speeds, float), np.array([0.0, 1.0]), 600, 0.95, 0.9)
    speed = np.mean(speeds)
    wheels = speed * (1600 * (speeds[1] - speeds[0] + 0.0981) + 0.6 * 0.65 * speed**2)
    electrical = 3 * found.modulation * 300 / np.sqrt(2) * found.current_a * found.power_factor
    assert electrical[0] == pytest.approx(wheels / 0.9 if wheels > 0 else wheels * 0.9)


def test_a_parked_car_draws_nothing_although_the_log_resumes_in_motion():
    assert Vehicle().operating_point(np.array([0, 5.0]), np.array([0, 7200.0]), 600, 0.95, 0.9).current_a[0] == 0
