from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import pelife_helpers as ph
from pelife_helpers.converter.device import device_from
from pelife_helpers.converter.losses import OperatingPoint, mean_losses
from pelife_helpers.showing import size_of

CASES = Path(__file__).parent / "cases"
RELEASED = CASES / "ff300r12ke3_released.yaml"
ANGLE = (np.arange(20_000) + 0.5) * 2 * np.pi / 20_000
AMPS = [0, 50, 100, 200, 300, 450, 580]
CURVES_MJ = [np.add([0, 6.4, 9.8, 16.7, 25.2, 42.3, 65.9], [0, 9.7, 16.9, 30.5, 44.3, 65.1, 84.9])]
CURVES_MJ += [[0, 10.6, 15.0, 21.5, 26.0, 29.1, 29.7]]


def ours(device, current, modulation=0.95, factor=0.9, temp=125.0, volts=600, switching_hz=8000.0):
    point = OperatingPoint(*np.array([[current], [modulation], [factor], [50], [volts], [switching_hz]], float))
    return mean_losses(device.table, point, temp)


def integrated(on_voltage, energy_mj, current, modulation, factor, conducts, switches):
    """The mean over a sine wave at 8 kHz. ``conducts`` and ``switches`` are the sign of the current then, or 0."""
    amps, duty = np.sqrt(2) * current * np.sin(ANGLE), (1 + modulation * np.sin(ANGLE + np.arccos(factor))) / 2
    conduction = duty * abs(amps) * on_voltage(abs(amps)) * (conducts * amps >= 0)
    return np.mean(conduction + 8 * energy_mj(abs(amps)) * (switches * amps > 0))


def line(at_100, at_300):
    return lambda amps: at_100 + (at_300 - at_100) * (amps - 100) / 200


@pytest.mark.parametrize(("current", "igbt", "diode"), [(50, 55.0, 34.8), (100, 95.5, 52.4), (212, 182.4, 78.5)])
def test_the_switching_losses_of_the_shipped_device_follow_its_curves(current, igbt, diode):
    device = ph.read_device()
    assert ours(device, current) - ours(device, current, switching_hz=0.0) == pytest.approx([igbt, diode], rel=0.005)


@pytest.mark.parametrize("current", [5, 36, 71, 150, 400])
@pytest.mark.parametrize(("modulation", "factor"), [(0.95, 0.9), (0.5, -0.8), (0.05, 1.0)])
def test_the_mean_loss_is_the_integral_of_the_curves(current, modulation, factor):
    expected = [
        integrated(volts, lambda amps, mj=mj: np.interp(amps, AMPS, mj), current, modulation, factor, sign, sign)
        for volts, mj, sign in zip([line(1.218, 2.001), line(1.089, 1.660)], CURVES_MJ, [1, -1], strict=True)
    ]
    assert ours(ph.read_device(), current, modulation, factor) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("temp", "volts"), [(125, 600), (-55, 350), (170, 900)])
def test_a_released_file_keeps_its_meaning(temp, volts):
    """Straight lines in the current and the temperature, and an energy in proportion to current and voltage."""
    cold, hot = np.array([[1.173, 1.703], [1.214, 1.652]]), np.array([[1.218, 2.001], [1.089, 1.660]])
    drops = cold + (hot - cold) * (temp - 25) / 100
    slopes = np.array([69.5, 26.0]) / 300 * volts / 600 * (1 + np.array([0.003, 0.006]) * (temp - 125))
    expected = [
        integrated(line(*drop), lambda amps, slope=slope: slope * amps, 350, 0.7, -0.3, sign, sign)
        for drop, slope, sign in zip(drops, slopes, [1, -1], strict=True)
    ]
    assert ours(ph.read_device(RELEASED), 350, 0.7, -0.3, float(temp), volts) == pytest.approx(expected, rel=1e-7)


def test_a_mosfet_conducts_both_ways_and_its_body_diode_recovers():
    figures = ph.read_device(CASES / "sic.yaml").figures
    switch = {key: value for key, value in figures["switch"].items() if not key.startswith("energy")}
    for key, energy in {"turn_on": 9, "turn_off": 5, "recovery": 2}.items():
        switch[key] = [{"temp_c": 25, "voltage_v": 600, "current_a": [400], "energy_mj": [energy]}]
    expected = integrated(lambda amps: 0.006 * amps, lambda amps: 16 * amps / 400, 200, 0.95, 0.9, 0, 1)
    assert ours(device_from(figures | {"switch": switch}, {}), 200) == pytest.approx([expected], rel=1e-6)


def test_losses_settle_with_the_temperature_that_they_cause():
    """The on-voltage bends at 75 and 110 °C, so the balance lies on another piece than the coolant."""
    figures, temps, factors = ph.read_device().figures, [25, 75, 110, 200], [1, 1.05, 1.3, 2.2]
    curves = [
        {"temp_c": temp, "current_a": [100, 300], "voltage_v": [1.1 * factor, 1.7 * factor]}
        for temp, factor in zip(temps, factors, strict=True)
    ]
    device = device_from(figures | {"switch": figures["switch"] | {"conduction": curves}}, {})

    def loss(temp):
        drops = line(*np.multiply([1.1, 1.7], np.interp(temp[0], temps, factors)))
        diode = line(1.214 - 0.00125 * (temp[1] - 25), 1.652 + 0.00008 * (temp[1] - 25))
        hot = 1 + np.array([0.003, 0.006]) * (temp - 125)
        return [
            integrated(drops, lambda amps: hot[0] * np.interp(amps, AMPS, CURVES_MJ[0]), 180, 0.95, 0.9, 1, 1),
            integrated(diode, lambda amps: hot[1] * np.interp(amps, AMPS, CURVES_MJ[1]), 180, 0.95, 0.9, -1, -1),
        ]

    resistance = np.diag([0.0849 + 0.031, 0.15 + 0.055]) + 0.12 + np.array([[0, 0.01], [0.01, 0]])
    expected = optimize.fsolve(lambda temp: 60 + resistance @ loss(temp) - temp, [100, 100])
    log, coupling = {"time_s": [0, 9000], "current_a": 180}, {"coupling_r_k_per_w": [0.01], "coupling_tau_s": [0.5]}
    assert expected[0] > 110
    found = ph.junction_temperatures(log, device=device, **coupling).junction_c.iloc[-1]
    assert found.tolist() == pytest.approx(expected, abs=0.05)


def test_a_released_file_gets_a_caution_at_part_load_of_about_the_right_size():
    law = ph.published_law("held_lesit")
    point, curves = (ph.mission_life(ph.shipped("udds.csv"), law, device=device) for device in (RELEASED, None))
    (caution,) = (text for text in point.cautions if "part load" in text)
    assert size_of(caution) == pytest.approx(curves.damage / point.damage, rel=0.3)
    full = ph.mission_life({"time_s": [0, 1, 60], "current_a": [330, 0, 330]}, law, device=RELEASED)
    assert "part load" not in " ".join(curves.cautions + full.cautions)


def test_a_current_past_the_curves_is_pointed_out():
    found = [ph.junction_temperatures({"time_s": [0, 0.1], "current_a": amps}).cautions for amps in (400, 420)]
    assert found[0] == () and "above 580 A" in found[1][0]
