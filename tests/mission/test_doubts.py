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
    "header",
    ["Motor frequency (Hz)", "Generator frequency (Hz)", "Inverter output frequency (Hz)", "Ausgangsfrequenz [Hz]"],
)
def test_the_output_frequency_is_known_by_its_usual_headers(header):
    assert ph.read_profile(PULSES.assign(**{header: 3}))["frequency_hz"].eq(3).all()


@pytest.mark.parametrize(
    "columns",
    [
        {"Motor frequency (kHz)": 8},
        {"Motor frequency (Hz)": np.nan},
        {"Motor frequency (Hz)": 3, "Generator frequency (Hz)": 4},
    ],
)
def test_a_log_is_read_without_such_a_frequency_if_that_is_in_doubt(columns):
    assert "frequency_hz" not in ph.read_profile(PULSES.assign(**columns))


def test_another_column_in_hertz_is_a_caution_unless_it_says_what_it_is():
    leading(ph.mission_life(PULSES.assign(**{"Speed (Hz)": 3}), LAW).cautions, "'Speed (Hz)'")
    assert not ph.read_profile(PULSES.assign(**{"Grid frequency (Hz)": 50, "fs [Hz]": 1})).attrs["cautions"]


@pytest.mark.parametrize("signal", ["current_a", "speed_m_s"])
@pytest.mark.parametrize(
    ("header", "value"), [("switching_hz", 16_000), ("fsw [kHz]", 16), ("PWM frequency (Hz)", 16e3)]
)
def test_a_logged_switching_frequency_acts_as_the_setting_does(signal, header, value):
    log = pd.DataFrame({"time_s": TIME, signal: np.interp(TIME % 60, [0, 20, 40, 60], [0, 25, 25, 0])})
    logged = ph.mission_life(log.assign(**{header: value}), LAW, switching_hz=4000)
    assert logged.damage == approx(ph.mission_life(log, LAW, switching_hz=16_000).damage)
    leading(logged.cautions, "switching_hz=4000 is not used")


@pytest.mark.parametrize("header", ["T_case", "NTC [°C]", "T_inlet", "IGBT temperature [°C]"])
def test_a_temperature_near_the_chip_is_a_caution_beside_a_load(header):
    leading(ph.mission_life(PULSES.assign(**{header: 70 + TIME / 60}), LAW).cautions, header)


@pytest.mark.parametrize("header", ["Inclination", "Altitude [m]"])
def test_a_hill_that_is_not_read_is_a_caution(header):
    (text,) = ph.read_profile(pd.DataFrame({"time_s": [0, 1], "speed_m_s": 5, header: 3})).attrs["cautions"]
    assert header in text


@pytest.mark.parametrize("header", ["Slope [deg]", "Road slope (°)", "incline_deg"])
def test_a_slope_in_degrees_is_its_tangent(header):
    table = ph.read_profile(pd.DataFrame({"time_s": [0, 1, 2], "speed_m_s": 5, header: [0, -2.8624, 16.6992]}))
    assert table["grade"].tolist() == approx([0, -0.05, 0.3], abs=1e-5) and not table.attrs["cautions"]


@pytest.mark.parametrize("header", ["cosphi", "power_factor"])
def test_a_power_factor_that_is_empty_at_rest_still_says_which_way_the_power_flows(header):
    log = PULSES.assign(current_a=PULSES["current_a"].clip(lower=0.05))  # a sensor's offset
    life = ph.mission_life(log.assign(**{header: np.where(log["current_a"] > 1, -0.9, np.nan)}), LAW)
    assert life.damage == approx(ph.mission_life(log, LAW, power_factor=-0.9).damage)
    assert header not in " ".join(life.cautions) and "Interpolated where power_factor" in " ".join(life.notes)


@pytest.mark.parametrize("empty", ["refuse", "drop", "hold", "interpolate"])
@pytest.mark.parametrize(("header", "value"), [("coolant_c", 80), ("Udc", 800)])
def test_a_few_faulty_cells_of_the_operating_point_are_filled_in_and_many_leave_it_out(header, value, empty):
    def read(is_faulty):
        return ph.read_profile(PULSES.assign(**{header: np.where(is_faulty, -999, value)}), empty=empty)

    whole, few, sparse, many = read(False), read((TIME > 10) & (TIME < 45)), read(TIME % 2), read(TIME > 300)
    pd.testing.assert_frame_equal(few, whole)
    pd.testing.assert_frame_equal(sparse, whole)
    assert "is filled in there" in few.attrs["cautions"][0] and not sparse.attrs["cautions"]
    is_asked_for = empty in ("hold", "interpolate")
    pd.testing.assert_frame_equal(many, whole if is_asked_for else PULSES)
    assert size_of(leading(many.attrs["cautions"], "is filled in" if is_asked_for else "is left out")) == np.inf


def test_a_current_that_is_no_rms_is_a_caution():
    time = np.arange(2000) / 1000
    momentary = {"time_s": time, "current_a": 100 * np.sin(100 * np.pi * time + 0.1)}
    leading(ph.mission_life(momentary, LAW).cautions, "changes its sign 100 times a second")
    peak = ph.read_profile(PULSES.rename(columns={"current_a": "I_peak"}), {"current_a": "I_peak"})
    leading(ph.mission_life(peak, LAW).cautions, "as the RMS phase current")


def test_two_signs_that_cancel_are_a_caution():
    back = PULSES.assign(current_a=-PULSES["current_a"])
    leading(ph.mission_life(back, LAW, power_factor=-0.9).cautions, "turns the negative power_factor round")


def test_a_truck_is_not_held_to_a_cars_current_in_silence():
    life = ph.mission_life(ph.shipped("udds.csv"), LAW, vehicle={"mass_kg": 4500}, switching_hz=3000)
    leading(life.cautions, "That is a car's 300 A")


@pytest.mark.parametrize("glitch_w", [4000, 65_535])
def test_one_high_row_does_not_take_the_load_off_a_plants_year(glitch_w):
    hours = np.arange(8760)
    log = pd.DataFrame({"time_s": 3600 * hours, "output_w": np.maximum(3000 * np.sin(np.pi * hours / 12), 0)})
    life = ph.mission_life(log.assign(output_w=log["output_w"].mask(hours == 6, glitch_w)), LAW)
    assert life.damage == approx(ph.mission_life(log, LAW, rated_output_w=3300).damage, rel=0.01)
    leading(life.cautions, "may be a glitch")


def test_a_plant_that_seldom_runs_keeps_its_highest_output_as_full_load():
    log = {"time_s": 3600 * np.arange(8760), "output_w": np.where(np.arange(8760) == 6, 5000, 20)}
    life = ph.mission_life(log, LAW)
    assert life.damage == approx(life.rerun(rated_output_w=5000).damage)
    leading(life.cautions, "Hardly any row comes near it")


def test_ordinary_columns_are_no_caution():
    others = {"Test case": 1, "Total event count": 2, "T_vent_C": 30, "Altitude [m]": 9, "speed_m_s": 5}
    log = PULSES.assign(**others, **{"Coolant temp": 80, "Water inlet temp": 70})
    log = log.rename(columns={"current_a": "Sampled RMS current"})
    table = ph.read_profile(log, {"current_a": "Sampled RMS current"})
    assert not table.attrs["cautions"] and table["coolant_c"].eq(80).all()
    assert not ph.read_profile(PULSES.assign(**others)).attrs["cautions"]


def test_a_switching_frequency_that_is_dead_or_empty_is_a_caution():
    leading(ph.mission_life(PULSES.assign(switching_hz=0), LAW).cautions, "switching_hz is 0 under load")
    leading(ph.mission_life(PULSES.assign(switching_hz=np.nan), LAW).cautions, "switching_hz is left out")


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
    leading(ph.mission_life(log.set_axis(["time_s", "IGBT diode loss"], axis=1), LAW).cautions, "loss_chip")


@pytest.mark.parametrize(("noise_k", "gate_k"), [(0.5, 0), (3, 0), (2, 0.5), (2, 5)])
def test_noise_is_sized_however_large_and_whatever_gate_lets_it_through(noise_k, gate_k):
    time = np.arange(12_000) / 10
    clean = 70 + 15 * np.sin(np.pi * time / 60)
    log = {"time_s": time, "temp_c": clean + np.random.default_rng(0).normal(0, noise_k, len(time))}
    life, right = ph.mission_life(log, LAW, gate_k=gate_k), 10 / LAW.life({"swing_k": 30, "temp_mean_c": 70}, 0.5)[0]
    text = leading(life.cautions, "may be noise")
    assert 0.5 < size_of(text) / (life.damage / right) < 1.2
    assert life.rerun(gate_k=float(re.search(r"gate_k=(\d+)", text)[1])).damage == approx(right, rel=0.4)


@pytest.mark.parametrize("kind", ["filtered", "held"])
def test_noise_that_is_not_white_is_a_caution_too(kind):
    time, white = np.arange(24_000) / 100, np.random.default_rng(0).normal(0, 0.5, 24_000)
    noise = np.convolve(white, np.ones(10) / 10**0.5, "same") if kind == "filtered" else np.repeat(white[:2400], 10)
    life = ph.mission_life({"time_s": time, "temp_c": np.where(time % 16 < 6, 100, 60) + noise}, LAW)
    right = 15 / LAW.life({"swing_k": 40, "temp_mean_c": 80}, 0.5)[0]
    assert size_of(leading(life.cautions, "may be noise")) == approx(life.damage / right, rel=0.2)
    assert life.rerun(gate_k=7 * 0.5).damage == approx(right, rel=0.1)


def test_a_clean_ripple_is_no_noise():
    time = np.arange(20_000) / 500
    log = {"time_s": time, "temp_c": 80 + np.sin(40 * np.pi * time) + 5 * np.sin(np.pi * time / 10)}
    assert "noise" not in " ".join(ph.mission_life(log, LAW).cautions)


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
    leading(ph.mission_life(PULSES.assign(frequency_hz=8000), LAW).cautions, "the switching frequency?")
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
@pytest.mark.parametrize("read", [pd.DataFrame.copy, ph.read_profile])
def test_a_monitor_says_when_it_holds_a_load_through_a_gap(last_a, is_cautioned, read):
    monitor = ph.Monitor(LAW)
    for start_s in (0, 86400):
        monitor.feed(read(pd.DataFrame({"time_s": start_s + np.arange(3), "current_a": [0, 50, last_a]})))
    assert ("there is no row" in " ".join(monitor.result().cautions[:3])) == is_cautioned


def test_a_monitor_keeps_one_caution_of_a_kind():
    monitor = ph.Monitor(LAW)
    for day in range(1, 4):
        log = pd.concat([PULSES, PULSES.assign(time_s=TIME + 2000 * day)])
        monitor.feed(ph.read_profile(log.assign(time_s=log["time_s"] + 86400 * day)))
    assert sum("is gaps" in text for text in monitor.result().cautions) == 1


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
