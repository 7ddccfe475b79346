from pathlib import Path

import numpy as np
import pytest

import pelife_helpers as ph
from pelife_helpers.converter.vehicle import Vehicle
from pelife_helpers.showing import size_of

SIC = Path(__file__).parents[1] / "mission" / "cases" / "sic.yaml"


@pytest.fixture(params=["udds", pytest.param("wltc", marks=pytest.mark.field)])
def cycle(request):
    path = ph.shipped("udds.csv") if request.param == "udds" else request.getfixturevalue("field") / "wltc_3b.csv"
    return ph.read_profile(path)[["time_s", "speed_m_s"]]


def life(log):
    return ph.mission_life(log, ph.published_law("semikron_igbt"), "half")


@pytest.mark.parametrize("grade", [0, 0.08, -0.2])
@pytest.mark.parametrize("speeds", [(9.5, 10.5), (30, 30), (21, 19)])
def test_the_inverter_delivers_the_power_at_the_wheels(speeds, grade):
    found = Vehicle().operating_point(np.array(speeds, float), np.array([0.0, 1.0]), 600, 0.95, 0.9, grade)
    speed, slope = np.mean(speeds), np.arctan(grade)
    road = 9.81 * (0.01 * np.cos(slope) + np.sin(slope))
    wheels = speed * (1600 * (speeds[1] - speeds[0] + road) + 0.6 * 0.65 * speed**2)
    electrical = 3 * found.modulation * 300 / np.sqrt(2) * found.current_a * found.power_factor
    assert electrical[0] == pytest.approx(wheels / 0.9 if wheels > 0 else wheels * 0.9)


def test_a_parked_car_draws_nothing_on_a_hill_although_the_log_resumes_in_motion():
    assert Vehicle().operating_point(np.array([0, 5.0]), np.array([0, 7200.0]), 600, 0.95, 0.9, 0.2).current_a[0] == 0


def test_a_column_of_grade_loads_the_drive_as_rolling_resistance_does():
    log = {"time_s": np.arange(50), "speed_m_s": 20}
    climbing = ph.junction_temperatures(log | {"grade": 0.03})
    assert climbing.temp_c == pytest.approx(ph.junction_temperatures(log, vehicle={"rolling": 0.04}).temp_c, abs=0.02)


@pytest.mark.parametrize(("hz", "km_h"), [(1, 0.5), (1, 1), (2, 1), (10, 0.01), (10, 0.5), (10, 1), (100, 0.5)])
def test_a_speed_log_has_one_life_at_any_rate_and_usual_rounding(cycle, hz, km_h):
    time = np.arange(cycle["time_s"].iloc[-1] * hz + 1) / hz
    speed = np.round(np.interp(time, cycle["time_s"], cycle["speed_m_s"]) * 3.6 / km_h) * km_h / 3.6
    logged = life({"time_s": time, "speed_m_s": speed})
    assert life(cycle).damage / logged.damage == pytest.approx(1, abs=0.25)
    assert "logged about every" not in " ".join(logged.cautions)


def test_a_rounded_speed_gets_a_caution_that_covers_what_it_does_under_a_steep_law(cycle):
    settings = {"device": SIC, "vehicle": {"mass_kg": 2300, "max_current_a": 450}, "coolant_c": 65}
    logs = cycle, cycle.assign(speed_m_s=np.round(3.6 * cycle["speed_m_s"]) / 3.6)
    fine, rounded = (ph.mission_life(log, ph.published_law("semikron_sic"), "half", **settings) for log in logs)
    (caution,) = (text for text in rounded.cautions if "rounded to 1 km/h" in text)
    assert 0.5 < size_of(caution) / max(fine.damage / rounded.damage, rounded.damage / fine.damage) < 2
    assert "rounded to" not in " ".join(fine.cautions)


def test_a_monitor_too_says_that_a_vehicle_never_starts_cold(cycle):
    monitor = ph.Monitor(ph.published_law("semikron_igbt"))
    monitor.feed(cycle)
    assert "never starts cold" in monitor.result().cautions[0]


@pytest.mark.parametrize("step", [3, 10])
def test_a_coarse_speed_log_gets_a_caution_of_about_the_right_size(cycle, step):
    coarse = life(cycle[::step])
    (caution,) = (text for text in coarse.cautions if f"logged about every {step} s" in text)
    assert 0.5 < size_of(caution) * coarse.damage / life(cycle).damage < 2
