from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

import pelife_helpers as ph
from pelife_helpers.converter import speed
from pelife_helpers.converter.vehicle import Vehicle
from pelife_helpers.showing import size_of

SIC = {
    "device": Path(__file__).parents[1] / "mission" / "cases" / "sic.yaml",
    "vehicle": {"mass_kg": 2300, "max_current_a": 450},
    "coolant_c": 65,
}


@pytest.fixture(params=["udds", pytest.param("wltc", marks=pytest.mark.field)])
def cycle(request):
    path = ph.shipped("udds.csv") if request.param == "udds" else request.getfixturevalue("field") / "wltc_3b.csv"
    return ph.read_profile(path)[["time_s", "speed_m_s"]]


def life(log):
    return ph.mission_life(log, ph.published_law("semikron_igbt"), "half")


def steep_life(log):
    return ph.mission_life(log, ph.published_law("semikron_sic"), "half", **SIC)


def logged(cycle, hz, km_h, smooth=False):
    """The cycle as a logger of this rate and rounding would have it. 0 km/h is no rounding."""
    time, known = np.arange(cycle["time_s"].iloc[-1] * hz + 1) / hz, (cycle["time_s"], cycle["speed_m_s"])
    found = PchipInterpolator(*known)(time) if smooth else np.interp(time, *known)
    return {"time_s": time, "speed_m_s": np.round(3.6 * found / km_h) * km_h / 3.6 if km_h else found}


@pytest.mark.parametrize("grade", [0, 0.08, -0.2])
@pytest.mark.parametrize("speeds", [(9.5, 10.5), (30, 30), (21, 19)])
def test_the_inverter_delivers_the_power_at_the_wheels(speeds, grade):
    found = Vehicle().operating_point(np.array(speeds, float), np.array([0.0, 1.0]), 600, 0.95, 0.9, grade)
    mean, slope = np.mean(speeds), np.arctan(grade)
    road = 9.81 * (0.01 * np.cos(slope) + np.sin(slope))
    wheels = mean * (1600 * (speeds[1] - speeds[0] + road) + 0.6 * 0.65 * mean**2)
    electrical = 3 * found.modulation * 300 / np.sqrt(2) * found.current_a * found.power_factor
    assert electrical[0] == pytest.approx(wheels / 0.9 if wheels > 0 else wheels * 0.9)


def test_a_parked_car_draws_nothing_on_a_hill_although_the_log_resumes_in_motion():
    assert Vehicle().operating_point(np.array([0, 5.0]), np.array([0, 7200.0]), 600, 0.95, 0.9, 0.2).current_a[0] == 0


def test_a_column_of_grade_loads_the_drive_as_rolling_resistance_does():
    log = {"time_s": np.arange(50), "speed_m_s": 20}
    climbing = ph.junction_temperatures(log | {"grade": 0.03})
    assert climbing.temp_c == pytest.approx(ph.junction_temperatures(log, vehicle={"rolling": 0.04}).temp_c, abs=0.02)


@pytest.mark.parametrize(("hz", "km_h"), [(1, 0.5), (1, 1), (2, 1), (10, 0.5), (10, 1), (10, 1.609)])
def test_a_speed_log_has_one_life_at_any_rate_and_usual_rounding(cycle, hz, km_h):
    found = life(logged(cycle, hz, km_h))
    assert life(cycle).damage / found.damage == pytest.approx(1, abs=0.25)
    assert "logged about every" not in " ".join(found.cautions)


@pytest.mark.parametrize(("hz", "km_h", "smooth"), [(3, 0, True), (20, 0.01, True), (100, 0, False)])
def test_the_rate_does_not_matter_even_under_a_steep_law(hz, km_h, smooth):
    start = ph.read_profile(ph.shipped("udds.csv"))[:126]
    found = steep_life(logged(start, hz, km_h, smooth))
    assert found.damage == pytest.approx(steep_life(start).damage, rel=0.05)
    assert "rounded to" not in " ".join(found.cautions)


@pytest.mark.parametrize(("hz", "km_h"), [(1, 1), (1, 1.609), (5, 0.5)])
def test_the_year_survives_rounding_under_a_steep_law(cycle, hz, km_h):
    law = ph.published_law("semikron_sic")
    fine, rounded = (ph.yearly_life(log, law, climate={10: 365}, **SIC) for log in (cycle, logged(cycle, hz, km_h)))
    assert fine.damage / rounded.damage == pytest.approx(1, abs=0.25)


def test_a_slow_ramp_is_recovered_from_its_rounded_steps():
    """0.2 m/s² passes a step of 1 km/h every 1.4 s, so that plain differences over a second are 0 or 0.28 m/s²."""
    time = np.arange(3001) / 100
    rows = {"time_s": time, "speed_m_s": np.round(3.6 * (10 + 0.2 * time)) / 3.6}
    seconds, _ = speed.by_second(rows, np.zeros(speed.STATE))
    assert np.diff(seconds["speed_m_s"])[5:-1] == pytest.approx(0.2, abs=0.05)


def test_two_trips_with_one_rounded_log_differ_in_life_as_the_caution_says(cycle):
    """Both lie within the rounding of that log, so no method can be within 25 % of both."""
    rounded = logged(cycle, 1, 1)
    reading, true = rounded["speed_m_s"], cycle["speed_m_s"].to_numpy()
    bend = np.r_[0, np.diff(true, 2), 0] * (reading > 0) / 4
    gentle, harsh = (
        steep_life(cycle.assign(speed_m_s=np.clip(true + sign * bend, reading - 0.49 / 3.6, reading + 0.49 / 3.6)))
        for sign in (1, -1)
    )
    assert harsh.damage / gentle.damage > 1.25 / 0.75
    found = steep_life(rounded)
    (caution,) = (text for text in found.cautions if "rounded to 1 km/h" in text)
    assert 0.5 < size_of(caution) / max(found.damage / gentle.damage, harsh.damage / found.damage) < 2


def test_a_law_that_is_steep_in_time_and_current_gets_the_caution_too(cycle, hernes_fit):
    fine, rounded = (ph.mission_life(log, hernes_fit) for log in (cycle, logged(cycle, 1, 1)))
    (caution,) = (text for text in rounded.cautions if "rounded to 1 km/h" in text)
    assert 0.5 < size_of(caution) / max(fine.damage / rounded.damage, rounded.damage / fine.damage) < 2.5


@pytest.mark.parametrize("km_h", [0, 1])
def test_an_untidy_speed_log_does_not_depend_on_the_pieces_or_on_saving(km_h, tmp_path):
    rng = np.random.default_rng(1)
    steps = np.repeat([0.005, 0.1, 1, 0.02, 3, 0.6, 900, 0.1, 1.5, 0.3], [1100, 60, 9, 300, 2, 9, 1, 55, 3, 20])
    time = 1e4 + np.cumsum(steps * rng.choice([1, 1, 0.9], len(steps)))
    km_per_h = np.maximum(20 + 25 * np.sin(time / 5), 0)
    log = pd.DataFrame({"time_s": time, "speed_m_s": (np.round(km_per_h) if km_h else km_per_h) / 3.6})
    log = log.assign(grade=0.03 * np.sin(time), dc_voltage_v=600 + 20 * np.cos(time))
    whole, cut = (ph.Monitor(ph.published_law("semikron_igbt")) for _ in range(2))
    whole.feed(log)
    for start, end in pairwise([0, 1, 2, 333, 1099, 1160, 1161, 1469, 1480, 1481, 1490, len(log)]):
        cut.feed(log[start:end])
        if end == 1099:
            cut.save(tmp_path / "monitor.json")
            cut = ph.Monitor.load(tmp_path / "monitor.json")
    pd.testing.assert_frame_equal(cut.result().summary(), whole.result().summary(), rtol=1e-9, atol=0)


def test_a_fast_log_that_stops_between_two_seconds_is_parked_from_there():
    time = np.r_[np.arange(55) / 10, 7200]
    heat = ph.junction_temperatures({"time_s": time, "speed_m_s": np.maximum(5.4 - time, 0)})
    assert heat.temp_c[-2] > 65 and heat.temp_c[-1] == pytest.approx(60)


def test_a_logged_frequency_lags_with_the_current_so_that_braking_ends_in_no_stall():
    start = ph.read_profile(ph.shipped("udds.csv"))[:135]
    slow, fast = (
        life(log | {"frequency_hz": 18.5 * log["speed_m_s"] + 5 * (log["time_s"] < 125)})
        for log in (logged(start, 1, 0), logged(start, 10, 0))
    )
    assert fast.summary()["temp_max_c"].tolist() == pytest.approx(slow.summary()["temp_max_c"].tolist(), abs=0.5)
    assert "worst rotor angle" not in " ".join(fast.cautions)


def test_a_monitor_too_says_that_a_vehicle_never_starts_cold(cycle):
    monitor = ph.Monitor(ph.published_law("semikron_igbt"))
    monitor.feed(cycle)
    assert "never starts cold" in monitor.result().cautions[0]


@pytest.mark.parametrize("step", [3, 10])
def test_a_coarse_speed_log_gets_a_caution_of_about_the_right_size(cycle, step):
    coarse = life(cycle[::step])
    (caution,) = (text for text in coarse.cautions if f"logged about every {step} s" in text)
    assert 0.5 < size_of(caution) * coarse.damage / life(cycle).damage < 2
