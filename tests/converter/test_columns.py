"""Columns that take the place of settings."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.converter.settings import Converter

CASES = Path(__file__).parent / "cases"
LOAD = pd.DataFrame({"time_s": [0, 5, 10, 30], "current_a": [150, 60, 0, 150]})
COLUMNS = [
    ("coolant_c", 40, {"coolant_c": 40}),
    ("coolant_c", 40, {"ambient_c": 40}),
    ("coolant_c", 40, {"ambient_c": 10, "coolant_c": 40}),
    ("dc_voltage_v", 400, {"dc_voltage_v": 400}),
    ("modulation", 0.3, {"modulation": 0.3}),
    ("power_factor", -0.5, {"power_factor": -0.5}),
    ("output_hz", 3, {"frequency_hz": -3}),
    ("output_hz", 3, {"motor_rpm": 45}),
]


def life(log, **settings):
    return ph.mission_life(log, ph.published_law("semikron_igbt"), **settings)


@pytest.mark.parametrize(("name", "value", "columns"), COLUMNS)
def test_a_column_does_what_its_setting_does_and_never_replaces_it_in_silence(name, value, columns):
    log, other = LOAD.assign(**columns), {name: 0.9 * value, "pole_pairs": 4}
    by_setting, by_column, both = life(LOAD, **{name: value}), life(log, pole_pairs=4), life(log, **other)
    assert by_setting.damage == pytest.approx(by_column.damage) and both.damage == by_column.damage
    assert "is not used" not in " ".join(by_column.cautions + life(log, **other | {name: value}).cautions)
    assert f"{name}={0.9 * value:g} is not used" in both.cautions[0]
    advice = ast.literal_eval(re.search(r"ignore_columns=(\[.*\])", both.cautions[0])[1])
    followed = life(log, **other, ignore_columns=advice)
    assert followed.damage == life(LOAD, **other).damage and "is not used" not in " ".join(followed.cautions)


def test_a_drive_cycle_with_the_air_temperature_says_first_what_became_of_the_coolant(hernes_fit):
    log = ph.read_profile(ph.shipped("udds.csv")).assign(ambient_c=10.0)
    for settings in ({"coolant_c": 65}, {"coolant_c": 60}, {}):
        first = ph.mission_life(log, hernes_fit, **settings).cautions[0]
        assert "coolant_c" in first and "ignore_columns" in first


def test_a_saved_monitor_remembers_what_was_given(tmp_path):
    for settings in ({}, {"coolant_c": 60}):
        ph.Monitor(ph.published_law("held_lesit"), **settings).save(tmp_path / "monitor.json")
        monitor = ph.Monitor.load(tmp_path / "monitor.json")
        monitor.feed(LOAD.assign(ambient_c=20))
        assert ("coolant_c=60 is not used" in " ".join(monitor.result().cautions)) == bool(settings)


def test_the_current_the_power_factor_or_both_may_carry_the_sign():
    rows = {"time_s": np.arange(5.0), "current_a": np.array([9, -9, 9, -9, 0.0])}
    rows["power_factor"] = np.array([0.8, 0.8, -0.8, -0.8, 1])
    assert Converter.of({}).operating_point("current_a", rows).power_factor.tolist() == [0.8, -0.8, -0.8, -0.8]


def test_a_drive_log_is_followed_row_by_row():
    with pytest.raises(ph.InputError, match="Give the setting pole_pairs"):
        life(ph.stream_profile(CASES / "drive_log.csv", {"current_a": "I (A)", "frequency_hz": "Speed (rpm)"}))
    assert "Give the setting pole_pairs" in life(CASES / "drive_log.csv").cautions[0]
    typed = {"time_s": [0, 4, 6, 10], "current_a": [150, -120, 0, 150]}
    found, expected = life(CASES / "drive_log.csv", pole_pairs=4), life(typed, output_hz=100)
    assert found.signal == "current_a"
    assert found.summary()["temp_max_c"].tolist() == pytest.approx(expected.summary()["temp_max_c"].tolist(), abs=0.3)


@pytest.mark.field
def test_the_diode_of_a_traction_inverter_is_heated_by_braking(field):
    """The released chain gave 125 °C, and 159 °C once the current was signed: at 50 Hz and the default modulation."""
    path, device = field / "exports" / "wltp_drive.xlsx", CASES / "ff300r12ke3_released.yaml"
    peak = life(path, device=device, ignore_columns=["modulation"]).summary()["temp_max_c"]
    assert peak["diode"] == pytest.approx(159, abs=3)
    sheet = pd.read_excel(path, engine="calamine")
    typed = {"time_s": sheet["Time (s)"], "current_a": sheet["I (A)"], "frequency_hz": sheet["Speed (rpm)"] / 15}
    typed |= {"power_factor": sheet["cosphi"], "modulation": sheet["m"]}
    assert life(path, pole_pairs=4).damage == pytest.approx(life(typed).damage)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"ignore_columns": ["ambient"]}, "Did you mean 'ambient_c'"), ({"pole_pairs": 2.5}, "whole number")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ph.InputError, match=message):
        life(LOAD, **settings)
