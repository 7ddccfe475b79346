"""Logs that would give a plausible wrong life: each gives the right one, or says so near the top. All are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph
from pelife_helpers.showing import size_of

LAW = ph.published_law("held_lesit", scatter=0.4)
TIME = np.arange(601.0)
PULSES = pd.DataFrame({"time_s": TIME, "current_a": 100.0 * (TIME % 60 > 40)})


def leading(cautions, words):
    (text,) = (text for text in cautions[:3] if words in text)
    return text


@pytest.mark.parametrize(
    "header", ["Motor frequency (Hz)", "Generator frequency (Hz)", "Actual frequency (Hz)", "Ausgangsfrequenz [Hz]"]
)
def test_the_output_frequency_is_known_by_its_usual_headers(header):
    assert ph.read_profile(PULSES.assign(**{header: 3}))["frequency_hz"].eq(3).all()


def test_another_column_in_hertz_is_a_caution_unless_it_says_what_it_is():
    leading(ph.mission_life(PULSES.assign(**{"Speed (Hz)": 3}), LAW).cautions, "'Speed (Hz)'")
    assert not ph.read_profile(PULSES.assign(**{"Grid frequency (Hz)": 50, "f_sw [Hz]": 8000})).attrs["cautions"]


def test_an_outage_that_passes_for_a_rest_is_sized():
    log = pd.concat([PULSES, PULSES.assign(time_s=TIME + 11_400)])
    assert size_of(leading(ph.mission_life(log, LAW).cautions, "is gaps")) == approx(10)
    assert "is gaps" not in " ".join(ph.mission_life(ph.read_profile(log, gaps="rest"), LAW).cautions)


def test_many_rows_that_are_filled_in_are_sized():
    log = PULSES[:600].assign(current_a=PULSES["current_a"].where(TIME < 150))
    assert size_of(leading(ph.read_profile(log, empty="zero").attrs["cautions"], "without a reading")) == approx(4)


@pytest.mark.parametrize("header", ["Diode loss [W]", "P_diode [W]"])
def test_a_diodes_loss_heats_the_diode(header, tmp_path):
    """The datasheet has 0.15 K/W to the case, and the device file 0.055 to the sink, whose own is 0.12."""
    log = pd.DataFrame({"time_s": [0, 5000, 10_000], header: [100, 0, 100]})
    monitor = ph.Monitor(LAW)
    monitor.feed(ph.read_profile(log))
    monitor.save(tmp_path / "monitor.json")
    named = ph.mission_life(log.set_axis(["time_s", "power_w"], axis=1), LAW, loss_chip="diode")
    for life in (ph.mission_life(log, LAW), named, ph.Monitor.load(tmp_path / "monitor.json").result()):
        assert life.summary()["temp_max_c"].to_dict() == approx({"diode": 60 + 32.5}, abs=0.1)
    assert ph.junction_temperatures(log).layer_c(1)["diode"].max() == approx(60 + 17.5, abs=0.1)
    assert ph.mission_life(log, LAW, loss_chip="switch").weakest == "IGBT"


@pytest.mark.parametrize(("noise_k", "gate_k"), [(0.5, 0), (3, 0), (2, 0.5), (2, 5)])
def test_noise_is_sized_however_large_and_whatever_gate_lets_it_through(noise_k, gate_k):
    time = np.arange(12_000) / 10
    clean = 70 + 15 * np.sin(np.pi * time / 60)
    log = {"time_s": time, "temp_c": clean + np.random.default_rng(0).normal(0, noise_k, len(time))}
    life, right = ph.mission_life(log, LAW, gate_k=gate_k), 10 / LAW.life({"swing_k": 30, "temp_mean_c": 70}, 0.5)[0]
    text = leading(life.cautions, "may be noise")
    assert 0.5 < size_of(text) / (life.damage / right) < 1.2
    assert life.rerun(gate_k=float(re.search(r"gate_k=(\d+)", text)[1])).damage == approx(right, rel=0.4)


def test_a_clean_drive_cycle_is_no_noise_and_a_noisy_coolant_is():
    udds = ph.read_profile(ph.shipped("udds.csv"))
    heat = ph.junction_temperatures(udds)
    assert "noise" not in " ".join(ph.mission_life({"time_s": heat.time_s, "temp_c": heat.temp_c}, LAW).cautions)
    noisy = ph.mission_life(udds.assign(coolant_c=np.random.default_rng(0).normal(60, 1, len(udds))), LAW)
    size = size_of(leading(noisy.cautions, "The logged coolant reverses"))
    assert size == approx(noisy.damage / ph.mission_life(udds, LAW).damage, rel=0.3)


def test_a_launch_is_no_glitch():
    time = np.arange(600) / 10
    current = np.interp(time, [1, 1.1, 4, 4.1, 15, 15.1, 18, 18.1], [0, 120, 120, 70, 70, 30, 30, 0])
    ride = {"time_s": time, "current_a": current, "frequency_hz": np.interp(time, [1.5, 4, 15, 18], [0, 50, 50, 0])}
    assert "glitch" not in " ".join(ph.mission_life(ride, LAW).cautions)


def test_figures_in_kilovolts_kilohertz_or_fahrenheit_are_cautions():
    leading(ph.mission_life(PULSES.assign(dc_voltage_v=0.6), LAW).cautions, "in kV?")
    leading(ph.mission_life(PULSES, LAW, switching_hz=10).cautions, "in kHz?")
    weather = pd.DataFrame({"time_s": 86400 * np.arange(365), "Tamb": np.linspace(20, 80, 365)})
    leading(ph.yearly_life(PULSES, LAW, climate=weather).cautions, "°F")


def test_a_current_that_the_log_overrides_is_a_caution(hernes_fit):
    assert "cycle_current_a is not used" in " ".join(ph.mission_life(PULSES, hernes_fit, cycle_current_a=9).cautions)


def test_the_highest_output_of_part_of_a_year_is_a_caution():
    for days, is_cautioned in [(30, True), (365, False)]:
        log = {"time_s": 43200 * np.arange(2 * days), "output_w": np.resize([0, 5e4], 2 * days)}
        assert ("taken as full load" in " ".join(ph.mission_life(log, LAW).cautions)) == is_cautioned


def test_a_monitor_names_a_column_that_a_mission_would_have_read():
    monitor = ph.Monitor(LAW)
    monitor.feed(PULSES.assign(f_out=4, remark=1))
    assert "frequency_hz" in leading(monitor.result().cautions, "is not used, as a monitor")


@pytest.mark.parametrize("mark", [-99, -99.9, -127])
def test_a_monitor_refuses_a_loggers_mark(mark):
    with pytest.raises(ph.InputError, match="at sample 1: no reading"):
        ph.Monitor(LAW).feed({"time_s": [0, 1, 2], "temp_c": [60, mark, 60]})


@pytest.mark.parametrize(("last_a", "is_cautioned"), [(100, True), (0, False)])
def test_a_monitor_says_when_it_holds_a_load_through_a_gap(last_a, is_cautioned):
    monitor = ph.Monitor(LAW)
    for start_s in (0, 86400):
        monitor.feed({"time_s": start_s + np.arange(3), "current_a": [0, 50, last_a]})
    assert ("there is no row" in " ".join(monitor.result().cautions[:3])) == is_cautioned


def test_a_fleet_says_that_a_short_log_starts_anew_each_time(tmp_path):
    PULSES.to_csv(tmp_path / "a.csv", index=False)
    leading(ph.fleet_life(tmp_path, LAW).cautions(), "start from the coolant's temperature each time")
    leading(ph.fleet_life(tmp_path, LAW, "repeat").cautions(), "repeat all year")


def test_a_caution_on_one_unit_moves_a_fleet_by_that_units_share(tmp_path):
    """One unit has a tenth of its log, and so an eleventh of the wear; with all of it the fleet has 20/11 of that."""
    pd.concat([PULSES, PULSES.assign(time_s=TIME + 11_400)]).to_csv(tmp_path / "outage.csv", index=False)
    PULSES.to_csv(tmp_path / "whole.csv", index=False)
    (text,) = (text for text in ph.fleet_life(tmp_path, LAW, "repeat").cautions() if "is gaps" in text)
    assert text.startswith("outage.csv") and size_of(text) == approx(20 / 11, rel=0.1)


def test_a_plan_says_which_chip_to_cycle_and_whose_current_it_means(hernes_fit):
    plan = ph.service_life(ph.mission_life(PULSES, hernes_fit, power_factor=-0.9), prior=False).test_plan()
    assert plan.notes[0].startswith("Cycle the diodes") and "0.3 times as much" in plan.notes[1]
